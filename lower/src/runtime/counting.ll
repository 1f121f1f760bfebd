; Semaphores, barriers and once. Each keeps its state in the first bytes of the user's own object.

define weak i32 @sem_init(ptr %semaphore, i32 %between_processes, i32 %count) {
  store i32 %count, ptr %semaphore
  ret i32 0
}

define weak i32 @sem_post(ptr %semaphore) {
  atomicrmw add ptr %semaphore, i32 1 release
  ret i32 0
}

; 16 is EBUSY.
define weak i32 @acquit.take_permit(ptr %semaphore) {
entry:
  br label %look
look:
  %count = load atomic i32, ptr %semaphore monotonic
  %none = icmp eq i32 %count, 0
  br i1 %none, label %busy, label %try
try:
  %fewer = sub i32 %count, 1
  %pair = cmpxchg ptr %semaphore, i32 %count, i32 %fewer acquire monotonic
  %taken = extractvalue { i32, i1 } %pair, 1
  br i1 %taken, label %done, label %look
done:
  ret i32 0
busy:
  ret i32 16
}

define weak i32 @sem_wait(ptr %semaphore) {
  %result = call i32 @acquit.retry(ptr @acquit.take_permit, ptr %semaphore)
  ret i32 %result
}

; Gives 0 if there is no error. Otherwise it sets errno to `number`, and gives -1.
define weak i32 @acquit.report(i32 %error, i32 %number) {
entry:
  %succeeded = icmp eq i32 %error, 0
  br i1 %succeeded, label %done, label %failed
failed:
  store i32 %number, ptr @acquit.errno
  ret i32 -1
done:
  ret i32 0
}

; 11 is EAGAIN.
define weak i32 @sem_trywait(ptr %semaphore) {
  %error = call i32 @acquit.take_permit(ptr %semaphore)
  %result = call i32 @acquit.report(i32 %error, i32 11)
  ret i32 %result
}

define weak i32 @sem_timedwait(ptr %semaphore) {
  %busy = call i32 @acquit.take_permit(ptr %semaphore)
  %error = call i32 @acquit.in_time(i32 %busy)
  %result = call i32 @acquit.report(i32 %error, i32 %error)
  ret i32 %result
}

define weak i32 @sem_getvalue(ptr %semaphore, ptr %place) {
  %count = load atomic i32, ptr %semaphore monotonic
  store i32 %count, ptr %place
  ret i32 0
}

@sem_clockwait = weak alias ptr, ptr @sem_timedwait
@sem_destroy = weak alias ptr, ptr @pthread_spin_destroy
@pthread_barrier_destroy = weak alias ptr, ptr @pthread_spin_destroy

; A barrier has how many must come. How many have come, and a phase that flips when all have, are kept
; where its sleepers would be, since the first thread to leave may free it while the others still wait.
; 22 is EINVAL.
define weak i32 @pthread_barrier_init(ptr %barrier, ptr %attributes, i32 %count) {
  store i32 %count, ptr %barrier
  %is_empty = icmp eq i32 %count, 0
  %error = select i1 %is_empty, i32 22, i32 0
  ret i32 %error
}

@acquit.no_barrier = private constant [43 x i8] c"waits at a barrier that is not initialised\00"

; -1 is PTHREAD_BARRIER_SERIAL_THREAD.
define weak i32 @pthread_barrier_wait(ptr %barrier) {
entry:
  %count = load i32, ptr %barrier
  %is_unset = icmp eq i32 %count, 0
  br i1 %is_unset, label %misuse, label %arrive
misuse:
  call void @acquit.misuse(ptr @acquit.no_barrier)
  unreachable
arrive:
  %arrived = call ptr @acquit.sleepers(ptr %barrier)
  %phase = getelementptr i32, ptr %arrived, i64 1
  %present = load atomic i32, ptr %phase monotonic
  %before = atomicrmw add ptr %arrived, i32 1 acq_rel
  %now = add i32 %before, 1
  %is_last = icmp eq i32 %now, %count
  br i1 %is_last, label %open, label %spin
open:
  store atomic i32 0, ptr %arrived monotonic
  %next = xor i32 %present, 1
  store atomic i32 %next, ptr %phase release
  ret i32 -1
spin:
  %seen = load atomic i32, ptr %phase acquire
  %closed = icmp eq i32 %seen, %present
  br i1 %closed, label %spin, label %done
done:
  ret i32 0
}

; A once holds 1 while its function runs, and then 2.
define weak i32 @pthread_once(ptr %once, ptr %function) {
entry:
  br label %spin
spin:
  %pair = cmpxchg ptr %once, i32 0, i32 1 acquire acquire
  %old = extractvalue { i32, i1 } %pair, 0
  switch i32 %old, label %spin [ i32 0, label %run  i32 2, label %done ]
run:
  call void %function()
  store atomic i32 2, ptr %once release
  br label %done
done:
  ret i32 0
}

@call_once = weak alias ptr, ptr @pthread_once
