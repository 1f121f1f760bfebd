; Condition variables and futexes. Either may wake a thread for no reason, so for safety it is
; exact never to sleep. Where hangs matter, a thread puts its bit in the address's set of sleepers,
; and waits until a waker takes it out, unless it wakes for no reason.

; Where the set of the threads that sleep on an address is kept.
declare ptr @acquit.sleepers(ptr)
; Any number below the argument.
declare i64 @acquit.choose(i64)
; 1 if a long time passes, and else 0.
declare i64 @acquit.time_passes()
; 0 or 1, but not 1 for ever.
declare i64 @acquit.spurious()
; The argument, with a case for each of its values.
declare i64 @acquit.known(i64)
declare i64 @llvm.ctpop.i64(i64)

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
  %choice = call i64 @acquit.time_passes()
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

; A condition variable's first word says no more than that it is initialised. Each use reads it.
@pthread_cond_init = weak alias ptr, ptr @pthread_spin_init
@pthread_cond_destroy = weak alias ptr, ptr @pthread_spin_destroy
@cnd_init = weak alias ptr, ptr @pthread_spin_init
@cnd_destroy = weak alias ptr, ptr @pthread_spin_destroy

define weak void @acquit.use_condition(ptr %condition) {
entry:
  %word = load i32, ptr %condition
  %is_zero = icmp eq i32 %word, 0
  br i1 %is_zero, label %done, label %done
done:
  ret void
}

define weak i32 @acquit.notify(ptr %condition, i32 %most) {
entry:
  call void @acquit.use_condition(ptr %condition)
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
  call void @acquit.use_condition(ptr %condition)
  call void @acquit.lie_down(ptr %condition)
  call i32 @pthread_spin_unlock(ptr %mutex)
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

define weak i32 @cnd_timedwait(ptr %condition, ptr %mutex) {
  %error = call i32 @acquit.wait(ptr %condition, ptr %mutex, i1 true)
  %result = call i32 @acquit.in_c11(i32 %error)
  ret i32 %result
}

@pthread_cond_clockwait = weak alias ptr, ptr @pthread_cond_timedwait
@cnd_wait = weak alias ptr, ptr @pthread_cond_wait
@cnd_signal = weak alias ptr, ptr @pthread_cond_signal
@cnd_broadcast = weak alias ptr, ptr @pthread_cond_broadcast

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
