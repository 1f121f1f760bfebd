; libatomic, which clang calls for a struct that is not aligned to its size. Its compare-exchange is strong.

; Each takes a size, an address and an order.
declare i64 @acquit.atomic.load(i64, ptr, i32)
declare void @acquit.atomic.store(i64, ptr, i32, i64)
declare i64 @acquit.atomic.swap(i64, ptr, i32, i64)
declare { i64, i1 } @acquit.atomic.exchange(i64, ptr, i32, i32, i64, i64)

; The word that starts with some bytes. Of more than 8 it has the first, and the access is then refused.
define weak i64 @acquit.get_word(ptr %bytes, i64 %size) {
  %slot = alloca i64
  %part = call i64 @llvm.umin.i64(i64 %size, i64 8)
  store i64 0, ptr %slot
  call void @llvm.memmove.p0.p0.i64(ptr %slot, ptr %bytes, i64 %part, i1 false)
  %word = load i64, ptr %slot
  ret i64 %word
}

define weak void @acquit.put_word(ptr %bytes, i64 %size, i64 %word) {
  %slot = alloca i64
  store i64 %word, ptr %slot
  call void @llvm.memmove.p0.p0.i64(ptr %bytes, ptr %slot, i64 %size, i1 false)
  ret void
}

define weak void @__atomic_load(i64 %size, ptr %atomic, ptr %out, i32 %order) {
  %old = call i64 @acquit.atomic.load(i64 %size, ptr %atomic, i32 %order)
  call void @acquit.put_word(ptr %out, i64 %size, i64 %old)
  ret void
}

define weak void @__atomic_store(i64 %size, ptr %atomic, ptr %in, i32 %order) {
  %new = call i64 @acquit.get_word(ptr %in, i64 %size)
  call void @acquit.atomic.store(i64 %size, ptr %atomic, i32 %order, i64 %new)
  ret void
}

define weak void @__atomic_exchange(i64 %size, ptr %atomic, ptr %in, ptr %out, i32 %order) {
  %new = call i64 @acquit.get_word(ptr %in, i64 %size)
  %old = call i64 @acquit.atomic.swap(i64 %size, ptr %atomic, i32 %order, i64 %new)
  call void @acquit.put_word(ptr %out, i64 %size, i64 %old)
  ret void
}

define weak i1 @__atomic_compare_exchange(i64 %size, ptr %atomic, ptr %in_and_out, ptr %in, i32 %order, i32 %failure) {
entry:
  %expected = call i64 @acquit.get_word(ptr %in_and_out, i64 %size)
  %new = call i64 @acquit.get_word(ptr %in, i64 %size)
  %pair = call { i64, i1 } @acquit.atomic.exchange(i64 %size, ptr %atomic, i32 %order, i32 %failure, i64 %expected, i64 %new)
  %succeeded = extractvalue { i64, i1 } %pair, 1
  br i1 %succeeded, label %done, label %failed
failed:
  %old = extractvalue { i64, i1 } %pair, 0
  call void @acquit.put_word(ptr %in_and_out, i64 %size, i64 %old)
  br label %done
done:
  ret i1 %succeeded
}

define weak i1 @__atomic_is_lock_free(i64 %size) {
  %fits = icmp ule i64 %size, 8
  ret i1 %fits
}
