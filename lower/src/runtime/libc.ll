; The allocator, strings, the clock and system calls. Allocation never fails.

declare ptr @acquit.allocate(i64)
declare void @acquit.free(ptr)
declare i64 @acquit.size(ptr)
; Ends the thread with something that is not modelled, which the string names.
declare void @acquit.refuse(ptr)
; Notes that a proof depends on how time is modelled.
declare void @acquit.clock()
declare i64 @acquit.choose(i64)
declare i32 @acquit.futex_wait(ptr, i32, ptr)
declare i64 @acquit.futex_wake(ptr, i32)
declare i32 @gettid()
declare void @llvm.memmove.p0.p0.i64(ptr, ptr, i64, i1)
declare void @llvm.memset.p0.i64(ptr, i8, i64, i1)
declare i64 @llvm.umin.i64(i64, i64)

@stdout = weak constant ptr null
@stderr = weak constant ptr null
@__libc_single_threaded = weak constant i8 0
@acquit.errno = private thread_local global i32 0

define weak ptr @__errno_location() {
  ret ptr @acquit.errno
}

define weak ptr @malloc(i64 %size) {
  %block = call ptr @acquit.allocate(i64 %size)
  ret ptr %block
}

define weak ptr @aligned_alloc(i64 %alignment, i64 %size) {
  %block = call ptr @acquit.allocate(i64 %size)
  ret ptr %block
}

define weak i32 @posix_memalign(ptr %place, i64 %alignment, i64 %size) {
  %block = call ptr @acquit.allocate(i64 %size)
  store ptr %block, ptr %place
  ret i32 0
}

define weak ptr @calloc(i64 %count, i64 %each) {
  %size = mul i64 %count, %each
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
; C++'s new and delete: for arrays, with alignments and with sizes.
@_Znwm = weak alias ptr, ptr @malloc
@_Znam = weak alias ptr, ptr @malloc
@_ZnwmSt11align_val_t = weak alias ptr, ptr @malloc
@_ZnamSt11align_val_t = weak alias ptr, ptr @malloc
@_ZnwmRKSt9nothrow_t = weak alias ptr, ptr @malloc
@_ZdlPv = weak alias ptr, ptr @free
@_ZdaPv = weak alias ptr, ptr @free
@_ZdlPvm = weak alias ptr, ptr @free
@_ZdaPvm = weak alias ptr, ptr @free
@_ZdlPvSt11align_val_t = weak alias ptr, ptr @free
@_ZdaPvSt11align_val_t = weak alias ptr, ptr @free
@_ZdlPvmSt11align_val_t = weak alias ptr, ptr @free
@_ZdaPvmSt11align_val_t = weak alias ptr, ptr @free

; std::call_once of libstdc++ hands its function over in these.
@_ZSt15__once_callable = weak thread_local global ptr null
@_ZSt11__once_call = weak thread_local global ptr null

define weak void @__once_proxy() {
  %function = load ptr, ptr @_ZSt11__once_call
  call void %function()
  ret void
}

define weak ptr @memmove(ptr %to, ptr %from, i64 %size) {
  call void @llvm.memmove.p0.p0.i64(ptr %to, ptr %from, i64 %size, i1 false)
  ret ptr %to
}

@memcpy = weak alias ptr, ptr @memmove

define weak ptr @memset(ptr %to, i32 %value, i64 %size) {
  %byte = trunc i32 %value to i8
  call void @llvm.memset.p0.i64(ptr %to, i8 %byte, i64 %size, i1 false)
  ret ptr %to
}

define weak i32 @acquit.compare(ptr %one, ptr %two, i64 %size, i1 %are_strings) {
entry:
  br label %next
next:
  %at = phi i64 [ 0, %entry ], [ %after, %same ]
  %is_end = icmp eq i64 %at, %size
  br i1 %is_end, label %equal, label %read
read:
  %left_place = getelementptr i8, ptr %one, i64 %at
  %right_place = getelementptr i8, ptr %two, i64 %at
  %left = load i8, ptr %left_place
  %right = load i8, ptr %right_place
  %agree = icmp eq i8 %left, %right
  br i1 %agree, label %same, label %differ
same:
  %after = add i64 %at, 1
  %last = select i1 %are_strings, i8 %left, i8 1
  %ends = icmp eq i8 %last, 0
  br i1 %ends, label %equal, label %next
differ:
  %wide_left = zext i8 %left to i32
  %wide_right = zext i8 %right to i32
  %difference = sub i32 %wide_left, %wide_right
  ret i32 %difference
equal:
  ret i32 0
}

define weak i32 @memcmp(ptr %one, ptr %two, i64 %size) {
  %result = call i32 @acquit.compare(ptr %one, ptr %two, i64 %size, i1 false)
  ret i32 %result
}

@bcmp = weak alias ptr, ptr @memcmp

define weak i32 @strncmp(ptr %one, ptr %two, i64 %size) {
  %result = call i32 @acquit.compare(ptr %one, ptr %two, i64 %size, i1 true)
  ret i32 %result
}

define weak i32 @strcmp(ptr %one, ptr %two) {
  %result = call i32 @acquit.compare(ptr %one, ptr %two, i64 -1, i1 true)
  ret i32 %result
}

define weak i64 @strlen(ptr %string) {
entry:
  br label %next
next:
  %length = phi i64 [ 0, %entry ], [ %longer, %next ]
  %place = getelementptr i8, ptr %string, i64 %length
  %byte = load i8, ptr %place
  %longer = add i64 %length, 1
  %ends = icmp eq i8 %byte, 0
  br i1 %ends, label %done, label %next
done:
  ret i64 %length
}

define weak ptr @strcpy(ptr %to, ptr %from) {
  %length = call i64 @strlen(ptr %from)
  %size = add i64 %length, 1
  call void @llvm.memmove.p0.p0.i64(ptr %to, ptr %from, i64 %size, i1 false)
  ret ptr %to
}

@acquit.other_file = private constant [53 x i8] c"a `write` to a file other than the standard outputs,\00"

define weak i64 @write(i32 %file, ptr %bytes, i64 %size) {
entry:
  switch i32 %file, label %other [ i32 1, label %done  i32 2, label %done ]
other:
  call void @acquit.refuse(ptr @acquit.other_file)
  unreachable
done:
  ret i64 %size
}

@acquit.other_setting = private constant [44 x i8] c"`sysconf`, of anything but the page's size,\00"

define weak i64 @sysconf(i32 %name) {
entry:
  %is_page = icmp eq i32 %name, 30
  br i1 %is_page, label %page, label %other
page:
  ret i64 4096
other:
  call void @acquit.refuse(ptr @acquit.other_setting)
  unreachable
}

; The clock counts leaps of 2^32 seconds. It makes one if the thread has slept since it last
; looked, and can make three for no reason.
@acquit.leaps = private thread_local global i64 1
@acquit.free_leaps = private thread_local global i64 3
@acquit.has_slept = private thread_local global i64 0

define weak void @acquit.pass_time() {
  store i64 1, ptr @acquit.has_slept
  ret void
}

define weak i32 @nanosleep() {
  call void @acquit.pass_time()
  ret i32 0
}

@clock_nanosleep = weak alias ptr, ptr @nanosleep
@sleep = weak alias ptr, ptr @nanosleep
@usleep = weak alias ptr, ptr @nanosleep
@thrd_sleep = weak alias ptr, ptr @nanosleep

define weak i32 @clock_gettime(i32 %clock, ptr %time) {
entry:
  call void @acquit.clock()
  %slept = load i64, ptr @acquit.has_slept
  store i64 0, ptr @acquit.has_slept
  %free = load i64, ptr @acquit.free_leaps
  %is_awake = icmp eq i64 %slept, 0
  %has_some = icmp ne i64 %free, 0
  %may_leap = and i1 %is_awake, %has_some
  br i1 %may_leap, label %toss, label %tell
toss:
  %choice = call i64 @acquit.choose(i64 2)
  %stays = icmp eq i64 %choice, 0
  br i1 %stays, label %tell, label %leap
leap:
  %fewer = sub i64 %free, 1
  store i64 %fewer, ptr @acquit.free_leaps
  br label %tell
tell:
  %step = phi i64 [ %slept, %entry ], [ 0, %toss ], [ 1, %leap ]
  %before = load i64, ptr @acquit.leaps
  %leaps = add i64 %before, %step
  store i64 %leaps, ptr @acquit.leaps
  %seconds = shl i64 %leaps, 32
  store i64 %seconds, ptr %time
  %nanoseconds = getelementptr i64, ptr %time, i64 1
  store i64 0, ptr %nanoseconds
  ret i32 0
}

@acquit.other_call = private constant [62 x i8] c"a system call other than `gettid` and a futex's wait and wake\00"

; The numbers are those of x86-64, and then those of AArch64. Operations 9 and 10 have a set of bits,
; which must be all of them.
define weak i64 @syscall(i64 %number, ptr %address, i32 %operation, i32 %value, ptr %timeout, ptr %other, i32 %bits) {
entry:
  switch i64 %number, label %unknown [ i64 202, label %futex  i64 186, label %id  i64 98, label %futex  i64 178, label %id ]
id:
  %own = call i32 @gettid()
  ret i32 %own
futex:
  %command = and i32 %operation, 127
  switch i32 %command, label %unknown [ i32 0, label %wait  i32 1, label %wake  i32 9, label %some  i32 10, label %some ]
some:
  %all = icmp eq i32 %bits, -1
  %kind = select i1 %all, i32 %command, i32 0
  switch i32 %kind, label %unknown [ i32 9, label %wait  i32 10, label %wake ]
wake:
  %woken = call i64 @acquit.futex_wake(ptr %address, i32 %value)
  ret i64 %woken
wait:
  %error = call i32 @acquit.futex_wait(ptr %address, i32 %value, ptr %timeout)
  %succeeded = icmp eq i32 %error, 0
  br i1 %succeeded, label %done, label %failed
failed:
  store i32 %error, ptr @acquit.errno
  ret i64 -1
done:
  ret i64 0
unknown:
  call void @acquit.refuse(ptr @acquit.other_call)
  unreachable
}
