; Output, the clock and system calls.

; Each ends the thread: with something that is not modelled, which the string names, or at a limit.
declare void @acquit.refuse(ptr)
declare void @acquit.limit(ptr)
; Ends the thread with a violation: a call whose behaviour is undefined, which the string describes.
declare void @acquit.misuse(ptr)
; Each notes that a proof depends on how time, or a random seed, is modelled.
declare void @acquit.clock()
declare void @acquit.seed()
; The number of processors, which a proof then depends on too.
declare i64 @acquit.processors()
; Reads some bytes, and does nothing with them.
declare void @acquit.read(ptr, i64)
; The set of the arguments after a format that are strings.
declare i64 @acquit.strings_in(ptr)

@stdout = weak constant ptr null
@stderr = weak constant ptr null
@__libc_single_threaded = weak constant i8 0
@acquit.errno = private thread_local global i32 0

define weak ptr @__errno_location() {
  ret ptr @acquit.errno
}

; What is printed is not looked at, but a string must be there to be read.
define weak i32 @puts(ptr %string) {
  call i64 @strlen(ptr %string)
  ret i32 0
}

@fputs = weak alias ptr, ptr @puts

define weak i64 @fwrite(ptr %bytes, i64 %each, i64 %count) {
  %size = mul i64 %each, %count
  call void @acquit.read(ptr %bytes, i64 %size)
  ret i64 %count
}

define weak void @acquit.put_strings(i64 %set, ptr %a, ptr %b, ptr %c, ptr %d, ptr %e, ptr %f) {
entry:
  %is_empty = icmp eq i64 %set, 0
  br i1 %is_empty, label %done, label %first
first:
  %is_string = trunc i64 %set to i1
  %string = select i1 %is_string, ptr %a, ptr null
  %is_null = icmp eq ptr %string, null
  br i1 %is_null, label %others, label %put
put:
  call i32 @puts(ptr %string)
  br label %others
others:
  %rest = lshr i64 %set, 1
  call void @acquit.put_strings(i64 %rest, ptr %b, ptr %c, ptr %d, ptr %e, ptr %f, ptr null)
  br label %done
done:
  ret void
}

define weak i32 @printf(ptr %format, ptr %a, ptr %b, ptr %c, ptr %d, ptr %e, ptr %f) {
  %set = call i64 @acquit.strings_in(ptr %format)
  call void @acquit.put_strings(i64 %set, ptr %a, ptr %b, ptr %c, ptr %d, ptr %e, ptr %f)
  ret i32 0
}

define weak i32 @fprintf(ptr %file, ptr %format, ptr %a, ptr %b, ptr %c, ptr %d, ptr %e, ptr %f) {
  call i32 @printf(ptr %format, ptr %a, ptr %b, ptr %c, ptr %d, ptr %e, ptr %f)
  ret i32 0
}

define weak i64 @getrandom(ptr %bytes, i64 %size) {
  call void @acquit.seed()
  call void @llvm.memset.p0.i64(ptr %bytes, i8 0, i64 %size, i1 false)
  ret i64 %size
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

@acquit.other_setting = private constant [26 x i8] c"this setting of `sysconf`\00"

define weak i32 @get_nprocs() {
  %count = call i64 @acquit.processors()
  ret i32 %count
}

define weak i32 @getpid() {
  ret i32 1
}

@acquit.error_text = private constant [6 x i8] c"error\00"

define weak ptr @strerror() {
  ret ptr @acquit.error_text
}

declare i32 @rand()

define weak i32 @rand_r(ptr %seed) {
  store i32 0, ptr %seed
  %any = call i32 @rand()
  ret i32 %any
}

define weak i64 @sysconf(i32 %name) {
entry:
  switch i32 %name, label %other [ i32 30, label %page  i32 83, label %processors  i32 84, label %processors ]
processors:
  %count = call i64 @acquit.processors()
  ret i64 %count
page:
  ret i64 4096
other:
  call void @acquit.refuse(ptr @acquit.other_setting)
  unreachable
}

; The clock counts leaps of 2^24 seconds, which pass a deadline and leave room for a count of
; nanoseconds. It makes one if the thread has slept since it last looked, and can make three for no reason.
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

define weak i64 @acquit.seconds() {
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
  %choice = call i64 @acquit.time_passes()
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
  %seconds = shl i64 %leaps, 24
  ret i64 %seconds
}

define weak i64 @clock() {
  %seconds = call i64 @acquit.seconds()
  %microseconds = mul i64 %seconds, 1000000
  ret i64 %microseconds
}

define weak i32 @gettimeofday(ptr %time) {
  call i32 @clock_gettime(i32 0, ptr %time)
  ret i32 0
}

define weak i32 @timespec_get(ptr %time, i32 %base) {
  call i32 @clock_gettime(i32 0, ptr %time)
  ret i32 %base
}

define weak i64 @time(ptr %place) {
entry:
  %seconds = call i64 @acquit.seconds()
  %unwanted = icmp eq ptr %place, null
  br i1 %unwanted, label %done, label %put
put:
  store i64 %seconds, ptr %place
  br label %done
done:
  ret i64 %seconds
}

define weak i32 @clock_gettime(i32 %clock, ptr %time) {
  %seconds = call i64 @acquit.seconds()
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
