; Locks and waits. Each keeps its state in the first bytes of the user's own object, where glibc's
; static initialisers put zeros.

; How often this thread holds a lock. To let go of one that it does not hold is a fault.
declare i32 @acquit.holds(ptr)
declare void @acquit.hold(ptr)
declare void @acquit.let_go(ptr)
declare i1 @acquit.sleeps()
declare i64 @acquit.number()
; Where the set of the threads that sleep on an address is kept.
declare ptr @acquit.sleepers(ptr)
; Any number below the argument.
declare i64 @acquit.choose(i64)
; 0 or 1, but not 1 for ever.
declare i64 @acquit.spurious()
; The argument, with a case for each of its values.
declare i64 @acquit.known(i64)
declare i64 @llvm.ctpop.i64(i64)
declare void @acquit.pass_time()

define weak void @acquit.lock(ptr %lock) {
entry:
  br label %spin
spin:
  %pair = cmpxchg ptr %lock, i32 0, i32 1 acquire monotonic
  %taken = extractvalue { i32, i1 } %pair, 1
  br i1 %taken, label %done, label %spin
done:
  ret void
}

define weak void @acquit.unlock(ptr %lock) {
  store atomic i32 0, ptr %lock release
  ret void
}

define weak i32 @pthread_spin_init(ptr %lock) {
  store i32 0, ptr %lock
  ret i32 0
}

define weak i32 @pthread_spin_lock(ptr %lock) {
  call void @acquit.lock(ptr %lock)
  call void @acquit.hold(ptr %lock)
  ret i32 0
}

; 16 is EBUSY.
define weak i32 @pthread_spin_trylock(ptr %lock) {
entry:
  %pair = cmpxchg ptr %lock, i32 0, i32 1 acquire monotonic
  %taken = extractvalue { i32, i1 } %pair, 1
  br i1 %taken, label %hold, label %busy
hold:
  call void @acquit.hold(ptr %lock)
  ret i32 0
busy:
  ret i32 16
}

define weak i32 @pthread_mutex_unlock(ptr %lock) {
entry:
  call void @acquit.let_go(ptr %lock)
  %held = call i32 @acquit.holds(ptr %lock)
  %is_last = icmp eq i32 %held, 0
  br i1 %is_last, label %unlock, label %done
unlock:
  call void @acquit.unlock(ptr %lock)
  br label %done
done:
  ret i32 0
}

@pthread_spin_unlock = weak alias ptr, ptr @pthread_mutex_unlock
@mtx_unlock = weak alias ptr, ptr @pthread_mutex_unlock

; A mutex has its kind at offset 16: 1 is recursive, and 2 checks for errors.
define weak i32 @pthread_mutex_init(ptr %mutex, ptr %attributes) {
entry:
  %plain = icmp eq ptr %attributes, null
  br i1 %plain, label %set, label %read
read:
  %wanted = load i32, ptr %attributes
  br label %set
set:
  %kind = phi i32 [ 0, %entry ], [ %wanted, %read ]
  call i32 @mtx_init(ptr %mutex, i32 %kind)
  ret i32 0
}

define weak i32 @mtx_init(ptr %mutex, i32 %kind) {
  store i32 0, ptr %mutex
  %place = getelementptr i8, ptr %mutex, i64 16
  store i32 %kind, ptr %place
  ret i32 0
}

@pthread_mutexattr_init = weak alias ptr, ptr @pthread_spin_init

define weak i32 @pthread_mutexattr_settype(ptr %attributes, i32 %kind) {
  store i32 %kind, ptr %attributes
  ret i32 0
}

define weak i32 @pthread_mutex_destroy(ptr %mutex) {
  store i32 undef, ptr %mutex
  ret i32 0
}

@mtx_destroy = weak alias ptr, ptr @pthread_mutex_destroy

; The kind of a mutex that this thread holds already, and else 0.
define weak i32 @acquit.kind_if_held(ptr %mutex) {
entry:
  %held = call i32 @acquit.holds(ptr %mutex)
  %is_free = icmp eq i32 %held, 0
  br i1 %is_free, label %free, label %read
read:
  %place = getelementptr i8, ptr %mutex, i64 16
  %kind = load i32, ptr %place
  ret i32 %kind
free:
  ret i32 0
}

; 35 is EDEADLK.
define weak i32 @pthread_mutex_lock(ptr %mutex) {
entry:
  %kind = call i32 @acquit.kind_if_held(ptr %mutex)
  switch i32 %kind, label %take [ i32 1, label %hold  i32 2, label %refuse ]
take:
  call void @acquit.lock(ptr %mutex)
  br label %hold
hold:
  call void @acquit.hold(ptr %mutex)
  ret i32 0
refuse:
  ret i32 35
}

@mtx_lock = weak alias ptr, ptr @pthread_mutex_lock

define weak i32 @pthread_mutex_trylock(ptr %mutex) {
entry:
  %kind = call i32 @acquit.kind_if_held(ptr %mutex)
  %again = icmp eq i32 %kind, 1
  br i1 %again, label %hold, label %try
hold:
  call void @acquit.hold(ptr %mutex)
  ret i32 0
try:
  %result = call i32 @pthread_spin_trylock(ptr %mutex)
  ret i32 %result
}

; 1 is thrd_busy.
define weak i32 @mtx_trylock(ptr %mutex) {
  %error = call i32 @pthread_mutex_trylock(ptr %mutex)
  %busy = icmp ne i32 %error, 0
  %result = zext i1 %busy to i32
  ret i32 %result
}

; A read-write lock holds the number of its readers, or -1 for a writer.
@pthread_rwlock_init = weak alias ptr, ptr @pthread_spin_init

define weak i32 @pthread_rwlock_tryrdlock(ptr %lock) {
entry:
  br label %look
look:
  %readers = load atomic i32, ptr %lock monotonic
  %written = icmp slt i32 %readers, 0
  br i1 %written, label %busy, label %try
try:
  %more = add i32 %readers, 1
  %pair = cmpxchg ptr %lock, i32 %readers, i32 %more acquire monotonic
  %taken = extractvalue { i32, i1 } %pair, 1
  br i1 %taken, label %hold, label %look
hold:
  call void @acquit.hold(ptr %lock)
  ret i32 0
busy:
  ret i32 16
}

; A writer is known by holding the address after the lock's.
define weak i32 @pthread_rwlock_trywrlock(ptr %lock) {
entry:
  %pair = cmpxchg ptr %lock, i32 0, i32 -1 acquire monotonic
  %taken = extractvalue { i32, i1 } %pair, 1
  br i1 %taken, label %hold, label %busy
hold:
  %writing = getelementptr i8, ptr %lock, i64 1
  call void @acquit.hold(ptr %writing)
  ret i32 0
busy:
  ret i32 16
}

define weak i32 @acquit.retry(ptr %attempt, ptr %lock) {
entry:
  br label %spin
spin:
  %error = call i32 %attempt(ptr %lock)
  %taken = icmp eq i32 %error, 0
  br i1 %taken, label %done, label %spin
done:
  ret i32 0
}

define weak i32 @pthread_rwlock_rdlock(ptr %lock) {
  %result = call i32 @acquit.retry(ptr @pthread_rwlock_tryrdlock, ptr %lock)
  ret i32 %result
}

define weak i32 @pthread_rwlock_wrlock(ptr %lock) {
  %result = call i32 @acquit.retry(ptr @pthread_rwlock_trywrlock, ptr %lock)
  ret i32 %result
}

define weak i32 @pthread_rwlock_unlock(ptr %lock) {
entry:
  %writing = getelementptr i8, ptr %lock, i64 1
  %held = call i32 @acquit.holds(ptr %writing)
  %reads = icmp eq i32 %held, 0
  br i1 %reads, label %reader, label %writer
reader:
  call void @acquit.let_go(ptr %lock)
  atomicrmw sub ptr %lock, i32 1 release
  ret i32 0
writer:
  call void @acquit.let_go(ptr %writing)
  call void @acquit.unlock(ptr %lock)
  ret i32 0
}

define weak i32 @sem_init(ptr %semaphore, i32 %between_processes, i32 %count) {
  store i32 %count, ptr %semaphore
  ret i32 0
}

define weak i32 @sem_post(ptr %semaphore) {
  atomicrmw add ptr %semaphore, i32 1 release
  ret i32 0
}

define weak i32 @sem_trywait(ptr %semaphore) {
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
  ret i32 -1
}

define weak i32 @sem_wait(ptr %semaphore) {
  %result = call i32 @acquit.retry(ptr @sem_trywait, ptr %semaphore)
  ret i32 %result
}

; A barrier has how many must come, how many have come, and a phase that flips when all have.
define weak i32 @pthread_barrier_init(ptr %barrier, ptr %attributes, i32 %count) {
  store i32 %count, ptr %barrier
  %arrived = getelementptr i32, ptr %barrier, i64 1
  store i32 0, ptr %arrived
  %phase = getelementptr i32, ptr %barrier, i64 2
  store i32 0, ptr %phase
  ret i32 0
}

; -1 is PTHREAD_BARRIER_SERIAL_THREAD.
define weak i32 @pthread_barrier_wait(ptr %barrier) {
entry:
  %count = load i32, ptr %barrier
  %arrived = getelementptr i32, ptr %barrier, i64 1
  %phase = getelementptr i32, ptr %barrier, i64 2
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

; The guard of a static in C++: its first byte says that it is initialised, and its second word is a lock.
define weak i32 @__cxa_guard_acquire(ptr %guard) {
entry:
  %lock = getelementptr i8, ptr %guard, i64 4
  call void @acquit.lock(ptr %lock)
  %ready = load atomic i8, ptr %guard monotonic
  %is_first = icmp eq i8 %ready, 0
  br i1 %is_first, label %first, label %later
first:
  ret i32 1
later:
  call void @acquit.unlock(ptr %lock)
  ret i32 0
}

define weak void @__cxa_guard_release(ptr %guard) {
  store atomic i8 1, ptr %guard release
  %lock = getelementptr i8, ptr %guard, i64 4
  call void @acquit.unlock(ptr %lock)
  ret void
}

; Sleeping. A condition variable or a futex may wake a thread for no reason, so for safety it is
; exact never to sleep. Where hangs matter, a thread puts its bit in the address's set of sleepers,
; and waits until a waker takes it out, unless it wakes for no reason.

define weak i64 @acquit.bit() {
  %number = call i64 @acquit.number()
  %bit = shl i64 1, %number
  ret i64 %bit
}

define weak void @acquit.lie_down(ptr %address) {
entry:
  %sleeps = call i1 @acquit.sleeps()
  br i1 %sleeps, label %enter, label %done
enter:
  %sleepers = call ptr @acquit.sleepers(ptr %address)
  %bit = call i64 @acquit.bit()
  atomicrmw or ptr %sleepers, i64 %bit acq_rel
  br label %done
done:
  ret void
}

define weak void @acquit.get_up(ptr %address) {
entry:
  %sleeps = call i1 @acquit.sleeps()
  br i1 %sleeps, label %leave, label %done
leave:
  %sleepers = call ptr @acquit.sleepers(ptr %address)
  %bit = call i64 @acquit.bit()
  %others = xor i64 %bit, -1
  atomicrmw and ptr %sleepers, i64 %others monotonic
  br label %done
done:
  ret void
}

; Says whether the time ran out.
define weak i1 @acquit.sleep(ptr %address, i1 %is_timed) {
entry:
  br i1 %is_timed, label %timed, label %untimed
timed:
  call void @acquit.get_up(ptr %address)
  %choice = call i64 @acquit.choose(i64 2)
  %expired = icmp ne i64 %choice, 0
  br i1 %expired, label %late, label %done
late:
  call void @acquit.pass_time()
  ret i1 true
untimed:
  %sleeps = call i1 @acquit.sleeps()
  br i1 %sleeps, label %toss, label %done
toss:
  %toss_up = call i64 @acquit.spurious()
  %stays = icmp eq i64 %toss_up, 0
  %sleepers = call ptr @acquit.sleepers(ptr %address)
  %bit = call i64 @acquit.bit()
  br i1 %stays, label %spin, label %leave
leave:
  call void @acquit.get_up(ptr %address)
  br label %done
spin:
  %set = load atomic i64, ptr %sleepers acquire
  %own = and i64 %set, %bit
  %woken = icmp eq i64 %own, 0
  br i1 %woken, label %done, label %spin
done:
  ret i1 false
}

; Wakes any `most` of the threads that sleep on an address, and says how many it woke.
define weak i64 @acquit.wake(ptr %address, i32 %most) {
entry:
  %sleepers = call ptr @acquit.sleepers(ptr %address)
  %all = icmp ugt i32 %most, 63
  br i1 %all, label %everyone, label %look
everyone:
  %were = atomicrmw xchg ptr %sleepers, i64 0 acq_rel
  %any = icmp ne i64 %were, 0
  %some = zext i1 %any to i64
  ret i64 %some
look:
  %woken = phi i32 [ 0, %entry ], [ %more, %take ]
  %enough = icmp uge i32 %woken, %most
  br i1 %enough, label %done, label %read
read:
  %unknown = atomicrmw or ptr %sleepers, i64 0 acq_rel
  %set = call i64 @acquit.known(i64 %unknown)
  %count = call i64 @llvm.ctpop.i64(i64 %set)
  switch i64 %count, label %choose [ i64 0, label %done  i64 1, label %skip ]
choose:
  %choice = call i64 @acquit.choose(i64 %count)
  %chosen = call i64 @acquit.known(i64 %choice)
  br label %skip
skip:
  %rest = phi i64 [ %set, %read ], [ %set, %choose ], [ %without_lowest, %skip ]
  %left = phi i64 [ 0, %read ], [ %chosen, %choose ], [ %fewer, %skip ]
  %below = sub i64 %rest, 1
  %without_lowest = and i64 %rest, %below
  %fewer = sub i64 %left, 1
  %there = icmp eq i64 %left, 0
  br i1 %there, label %take, label %skip
take:
  %bit = xor i64 %rest, %without_lowest
  %others = xor i64 %bit, -1
  %before = atomicrmw and ptr %sleepers, i64 %others acq_rel
  %still = and i64 %before, %bit
  %slept = icmp ne i64 %still, 0
  %one = zext i1 %slept to i32
  %more = add i32 %woken, %one
  br label %look
done:
  ret i32 %woken
}

define weak i32 @acquit.notify(ptr %condition, i32 %most) {
entry:
  %sleeps = call i1 @acquit.sleeps()
  br i1 %sleeps, label %wake, label %done
wake:
  call i64 @acquit.wake(ptr %condition, i32 %most)
  br label %done
done:
  ret i32 0
}

define weak i32 @pthread_cond_signal(ptr %condition) {
  call i32 @acquit.notify(ptr %condition, i32 1)
  ret i32 0
}

define weak i32 @pthread_cond_broadcast(ptr %condition) {
  call i32 @acquit.notify(ptr %condition, i32 -1)
  ret i32 0
}

; 110 is ETIMEDOUT.
define weak i32 @acquit.wait(ptr %condition, ptr %mutex, i1 %is_timed) {
  call void @acquit.lie_down(ptr %condition)
  call i32 @pthread_mutex_unlock(ptr %mutex)
  %expired = call i1 @acquit.sleep(ptr %condition, i1 %is_timed)
  call i32 @pthread_mutex_lock(ptr %mutex)
  %result = select i1 %expired, i32 110, i32 0
  ret i32 %result
}

define weak i32 @pthread_cond_wait(ptr %condition, ptr %mutex) {
  %result = call i32 @acquit.wait(ptr %condition, ptr %mutex, i1 false)
  ret i32 %result
}

define weak i32 @pthread_cond_timedwait(ptr %condition, ptr %mutex) {
  %result = call i32 @acquit.wait(ptr %condition, ptr %mutex, i1 true)
  ret i32 %result
}

; std::condition_variable::wait, whose unique_lock starts with the mutex's address.
define weak void @_ZNSt18condition_variable4waitERSt11unique_lockISt5mutexE(ptr %condition, ptr %guard) {
  %mutex = load ptr, ptr %guard
  call i32 @pthread_cond_wait(ptr %condition, ptr %mutex)
  ret void
}

@pthread_cond_clockwait = weak alias ptr, ptr @pthread_cond_timedwait
@cnd_wait = weak alias ptr, ptr @pthread_cond_wait
@cnd_signal = weak alias ptr, ptr @pthread_cond_signal
@cnd_broadcast = weak alias ptr, ptr @pthread_cond_broadcast
@_ZNSt18condition_variable10notify_oneEv = weak alias ptr, ptr @pthread_cond_signal
@_ZNSt18condition_variable10notify_allEv = weak alias ptr, ptr @pthread_cond_broadcast

; Gives 0, or an error: 11 is EAGAIN.
define weak i32 @acquit.futex_wait(ptr %address, i32 %expected, ptr %timeout) {
entry:
  call void @acquit.lie_down(ptr %address)
  %value = load atomic i32, ptr %address monotonic
  %same = icmp eq i32 %value, %expected
  br i1 %same, label %sleep, label %changed
changed:
  call void @acquit.get_up(ptr %address)
  ret i32 11
sleep:
  %is_timed = icmp ne ptr %timeout, null
  %expired = call i1 @acquit.sleep(ptr %address, i1 %is_timed)
  %error = select i1 %expired, i32 110, i32 0
  ret i32 %error
}

; Where no thread sleeps, whether one was woken is left open.
define weak i64 @acquit.futex_wake(ptr %address, i32 %most) {
entry:
  %sleeps = call i1 @acquit.sleeps()
  br i1 %sleeps, label %wake, label %guess
wake:
  %woken = call i64 @acquit.wake(ptr %address, i32 %most)
  ret i64 %woken
guess:
  %any = call i64 @acquit.choose(i64 2)
  ret i64 %any
}
