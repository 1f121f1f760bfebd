; The parts of libstdc++'s containers that are not in its headers.

; A node of std::list has the next one, and then the one before.
define weak void @acquit.chain(ptr %first, ptr %second) {
  store ptr %second, ptr %first
  %place = getelementptr ptr, ptr %second, i64 1
  store ptr %first, ptr %place
  ret void
}

define weak ptr @acquit.before(ptr %node) {
  %place = getelementptr ptr, ptr %node, i64 1
  %before = load ptr, ptr %place
  ret ptr %before
}

define weak void @_ZNSt8__detail15_List_node_base7_M_hookEPS0_(ptr %node, ptr %position) {
  %before = call ptr @acquit.before(ptr %position)
  call void @acquit.chain(ptr %before, ptr %node)
  call void @acquit.chain(ptr %node, ptr %position)
  ret void
}

define weak void @_ZNSt8__detail15_List_node_base9_M_unhookEv(ptr %node) {
  %before = call ptr @acquit.before(ptr %node)
  %after = load ptr, ptr %node
  call void @acquit.chain(ptr %before, ptr %after)
  ret void
}

define weak void @_ZNSt8__detail15_List_node_base11_M_transferEPS0_S1_(ptr %position, ptr %first, ptr %end) {
entry:
  %stays = icmp eq ptr %position, %end
  br i1 %stays, label %done, label %move
move:
  %before_position = call ptr @acquit.before(ptr %position)
  %before_first = call ptr @acquit.before(ptr %first)
  %last = call ptr @acquit.before(ptr %end)
  call void @acquit.chain(ptr %before_first, ptr %end)
  call void @acquit.chain(ptr %before_position, ptr %first)
  call void @acquit.chain(ptr %last, ptr %position)
  br label %done
done:
  ret void
}

; Moves all the nodes of one list to another, which is empty.
define weak void @acquit.move_all(ptr %to, ptr %from) {
entry:
  %first = load ptr, ptr %from
  %is_empty = icmp eq ptr %first, %from
  br i1 %is_empty, label %done, label %move
move:
  call void @_ZNSt8__detail15_List_node_base11_M_transferEPS0_S1_(ptr %to, ptr %first, ptr %from)
  br label %done
done:
  ret void
}

define weak void @_ZNSt8__detail15_List_node_base4swapERS0_S1_(ptr %one, ptr %two) {
  %spare = alloca { ptr, ptr }
  call void @acquit.chain(ptr %spare, ptr %spare)
  call void @acquit.move_all(ptr %spare, ptr %one)
  call void @acquit.move_all(ptr %one, ptr %two)
  call void @acquit.move_all(ptr %two, ptr %spare)
  ret void
}

define weak void @_ZNSt8__detail15_List_node_base10_M_reverseEv(ptr %head) {
entry:
  br label %next
next:
  %node = phi ptr [ %head, %entry ], [ %after, %next ]
  %after = load ptr, ptr %node
  %before = call ptr @acquit.before(ptr %node)
  store ptr %before, ptr %node
  call void @acquit.set_link(ptr %node, i64 1, ptr %after)
  %is_round = icmp eq ptr %after, %head
  br i1 %is_round, label %done, label %next
done:
  ret void
}

; The tree of std::map and std::set is not balanced here, which only its speed would show. A node
; has four words: its colour, its parent, and its left and right children. Only the header is red,
; which is 0. Its parent is the root, and its children are the least and the greatest node.
define weak ptr @acquit.link(ptr %node, i64 %word) {
  %place = getelementptr ptr, ptr %node, i64 %word
  %linked = load ptr, ptr %place
  ret ptr %linked
}

define weak void @acquit.set_link(ptr %node, i64 %word, ptr %linked) {
  %place = getelementptr ptr, ptr %node, i64 %word
  store ptr %linked, ptr %place
  ret void
}

define weak i1 @acquit.is_header(ptr %node) {
  %colour = load i32, ptr %node
  %is_red = icmp eq i32 %colour, 0
  ret i1 %is_red
}

; The last node on one side of a subtree, or `none` if that is empty.
define weak ptr @acquit.outermost(ptr %top, i64 %side, ptr %none) {
entry:
  br label %next
next:
  %last = phi ptr [ %none, %entry ], [ %node, %down ]
  %node = phi ptr [ %top, %entry ], [ %child, %down ]
  %is_null = icmp eq ptr %node, null
  br i1 %is_null, label %done, label %down
down:
  %child = call ptr @acquit.link(ptr %node, i64 %side)
  br label %next
done:
  ret ptr %last
}

; The next node in order, towards one side.
define weak ptr @acquit.neighbour(ptr %start, i64 %side) {
entry:
  %child = call ptr @acquit.link(ptr %start, i64 %side)
  %is_leaf = icmp eq ptr %child, null
  br i1 %is_leaf, label %up, label %down
down:
  %other_side = xor i64 %side, 1
  %below = call ptr @acquit.outermost(ptr %child, i64 %other_side, ptr null)
  ret ptr %below
up:
  %node = phi ptr [ %start, %entry ], [ %parent, %look ]
  %parent = call ptr @acquit.link(ptr %node, i64 1)
  %is_top = call i1 @acquit.is_header(ptr %parent)
  br i1 %is_top, label %done, label %look
look:
  %outer = call ptr @acquit.link(ptr %parent, i64 %side)
  %is_outer = icmp eq ptr %outer, %node
  br i1 %is_outer, label %up, label %done
done:
  ret ptr %parent
}

define weak ptr @_ZSt18_Rb_tree_incrementPSt18_Rb_tree_node_base(ptr %node) {
  %next = call ptr @acquit.neighbour(ptr %node, i64 3)
  ret ptr %next
}

define weak ptr @_ZSt18_Rb_tree_decrementPSt18_Rb_tree_node_base(ptr %node) {
entry:
  %is_end = call i1 @acquit.is_header(ptr %node)
  br i1 %is_end, label %end, label %inner
end:
  %greatest = call ptr @acquit.link(ptr %node, i64 3)
  ret ptr %greatest
inner:
  %before = call ptr @acquit.neighbour(ptr %node, i64 2)
  ret ptr %before
}

@_ZSt18_Rb_tree_incrementPKSt18_Rb_tree_node_base = weak alias ptr, ptr @_ZSt18_Rb_tree_incrementPSt18_Rb_tree_node_base
@_ZSt18_Rb_tree_decrementPKSt18_Rb_tree_node_base = weak alias ptr, ptr @_ZSt18_Rb_tree_decrementPSt18_Rb_tree_node_base

; Hangs a subtree, which may be empty, on one side of a node. Below the header it becomes the root.
define weak void @acquit.hang(ptr %parent, i1 %is_left, ptr %subtree) {
entry:
  %is_root = call i1 @acquit.is_header(ptr %parent)
  %side = select i1 %is_left, i64 2, i64 3
  %word = select i1 %is_root, i64 1, i64 %side
  call void @acquit.set_link(ptr %parent, i64 %word, ptr %subtree)
  %is_empty = icmp eq ptr %subtree, null
  br i1 %is_empty, label %done, label %adopt
adopt:
  call void @acquit.set_link(ptr %subtree, i64 1, ptr %parent)
  br label %done
done:
  ret void
}

define weak void @acquit.find_ends(ptr %header) {
  %root = call ptr @acquit.link(ptr %header, i64 1)
  %least = call ptr @acquit.outermost(ptr %root, i64 2, ptr %header)
  %greatest = call ptr @acquit.outermost(ptr %root, i64 3, ptr %header)
  call void @acquit.set_link(ptr %header, i64 2, ptr %least)
  call void @acquit.set_link(ptr %header, i64 3, ptr %greatest)
  ret void
}

define weak void @_ZSt29_Rb_tree_insert_and_rebalancebPSt18_Rb_tree_node_baseS0_RS_(i1 %is_left, ptr %node, ptr %parent, ptr %header) {
  store i32 1, ptr %node
  call void @acquit.set_link(ptr %node, i64 2, ptr null)
  call void @acquit.set_link(ptr %node, i64 3, ptr null)
  call void @acquit.hang(ptr %parent, i1 %is_left, ptr %node)
  call void @acquit.find_ends(ptr %header)
  ret void
}

; The right subtree takes the node's place, and the left one goes below the least node of that.
define weak ptr @_ZSt28_Rb_tree_rebalance_for_erasePSt18_Rb_tree_node_baseRS_(ptr %node, ptr %header) {
entry:
  %parent = call ptr @acquit.link(ptr %node, i64 1)
  %left = call ptr @acquit.link(ptr %node, i64 2)
  %right = call ptr @acquit.link(ptr %node, i64 3)
  %has_no_right = icmp eq ptr %right, null
  br i1 %has_no_right, label %replace, label %merge
merge:
  %least = call ptr @acquit.outermost(ptr %right, i64 2, ptr null)
  call void @acquit.hang(ptr %least, i1 true, ptr %left)
  br label %replace
replace:
  %heir = phi ptr [ %left, %entry ], [ %right, %merge ]
  %sibling = call ptr @acquit.link(ptr %parent, i64 2)
  %is_left = icmp eq ptr %sibling, %node
  call void @acquit.hang(ptr %parent, i1 %is_left, ptr %heir)
  call void @acquit.find_ends(ptr %header)
  ret ptr %node
}

; A hash table grows once it has more elements than buckets. The order of its elements is not
; specified, and is not that of the real library.
define weak { i8, i64 } @_ZNKSt8__detail20_Prime_rehash_policy14_M_need_rehashEmmm(ptr %policy, i64 %buckets, i64 %elements, i64 %new) {
  %wanted = add i64 %elements, %new
  %is_full = icmp uge i64 %wanted, %buckets
  %grows = zext i1 %is_full to i8
  %twice = shl i64 %wanted, 1
  %more = add i64 %twice, 11
  %half = insertvalue { i8, i64 } undef, i8 %grows, 0
  %whole = insertvalue { i8, i64 } %half, i64 %more, 1
  ret { i8, i64 } %whole
}

define weak i64 @_ZNKSt8__detail20_Prime_rehash_policy11_M_next_bktEm(ptr %policy, i64 %least) {
  %buckets = or i64 %least, 1
  ret i64 %buckets
}

; FNV-1a.
define weak i64 @_ZSt11_Hash_bytesPKvmm(ptr %bytes, i64 %size, i64 %seed) {
entry:
  br label %next
next:
  %at = phi i64 [ 0, %entry ], [ %after, %mix ]
  %hash = phi i64 [ %seed, %entry ], [ %mixed, %mix ]
  %is_end = icmp eq i64 %at, %size
  br i1 %is_end, label %done, label %mix
mix:
  %place = getelementptr i8, ptr %bytes, i64 %at
  %byte = load i8, ptr %place
  %wide = zext i8 %byte to i64
  %both = xor i64 %hash, %wide
  %mixed = mul i64 %both, 1099511628211
  %after = add i64 %at, 1
  br label %next
done:
  ret i64 %hash
}
