; The allocator. It fails only if the size overflows.

declare ptr @acquit.allocate(i64)
declare void @acquit.free(ptr)
declare i64 @acquit.size(ptr)
declare void @llvm.memmove.p0.p0.i64(ptr, ptr, i64, i1)
declare void @llvm.memset.p0.i64(ptr, i8, i64, i1)
declare i64 @llvm.umin.i64(i64, i64)
declare { i64, i1 } @llvm.umul.with.overflow.i64(i64, i64)

define weak ptr @malloc(i64 %size) {
  %block = call ptr @acquit.allocate(i64 %size)
  ret ptr %block
}

define weak i1 @acquit.is_alignment(i64 %alignment, i64 %least) {
  %below = sub i64 %alignment, 1
  %others = and i64 %alignment, %below
  %is_power = icmp eq i64 %others, 0
  %is_enough = icmp uge i64 %alignment, %least
  %is_valid = and i1 %is_power, %is_enough
  ret i1 %is_valid
}

@acquit.no_alignment = private constant [49 x i8] c"asks for an alignment that is not a power of two\00"

; C11 leaves an invalid alignment undefined, and versions of glibc differ on it.
define weak ptr @aligned_alloc(i64 %alignment, i64 %size) {
entry:
  %is_valid = call i1 @acquit.is_alignment(i64 %alignment, i64 1)
  br i1 %is_valid, label %allocate, label %misuse
misuse:
  call void @acquit.misuse(ptr @acquit.no_alignment)
  unreachable
allocate:
  %block = call ptr @acquit.allocate(i64 %size)
  ret ptr %block
}

; 22 is EINVAL.
define weak i32 @posix_memalign(ptr %place, i64 %alignment, i64 %size) {
entry:
  %is_valid = call i1 @acquit.is_alignment(i64 %alignment, i64 8)
  br i1 %is_valid, label %allocate, label %invalid
invalid:
  ret i32 22
allocate:
  %block = call ptr @acquit.allocate(i64 %size)
  store ptr %block, ptr %place
  ret i32 0
}

define weak ptr @calloc(i64 %count, i64 %each) {
entry:
  %product = call { i64, i1 } @llvm.umul.with.overflow.i64(i64 %count, i64 %each)
  %size = extractvalue { i64, i1 } %product, 0
  %overflows = extractvalue { i64, i1 } %product, 1
  br i1 %overflows, label %fail, label %clear
fail:
  ret ptr null
clear:
  %block = call ptr @acquit.allocate(i64 %size)
  call void @llvm.memset.p0.i64(ptr %block, i8 0, i64 %size, i1 false)
  ret ptr %block
}

define weak ptr @realloc(ptr %old, i64 %size) {
entry:
  %new = call ptr @acquit.allocate(i64 %size)
  %is_first = icmp eq ptr %old, null
  br i1 %is_first, label %done, label %move
move:
  %old_size = call i64 @acquit.size(ptr %old)
  %kept = call i64 @llvm.umin.i64(i64 %old_size, i64 %size)
  call void @llvm.memmove.p0.p0.i64(ptr %new, ptr %old, i64 %kept, i1 false)
  call void @acquit.free(ptr %old)
  br label %done
done:
  ret ptr %new
}

define weak void @free(ptr %block) {
entry:
  %is_null = icmp eq ptr %block, null
  br i1 %is_null, label %done, label %release
release:
  call void @acquit.free(ptr %block)
  br label %done
done:
  ret void
}

@memalign = weak alias ptr, ptr @aligned_alloc
