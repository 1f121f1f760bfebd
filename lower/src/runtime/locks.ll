; Mutexes, spin locks and read-write locks. Each keeps its state in the first bytes of the user's own object, where glibc's
; static initialisers put zeros.

; How often this thread holds a lock. To let go of one that it does not hold is a fault.
declare i32 @acquit.holds(ptr)
declare void @acquit.hold(ptr)
declare void @acquit.let_go(ptr)
; Forgets that this thread held the lock that was at an address before.
declare void @acquit.renew(ptr)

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
  call void @acquit.renew(ptr %lock)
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

define weak i32 @pthread_spin_unlock(ptr %lock) {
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

; To destroy a lock makes it uninitialised, so that a later use is a fault.
define weak i32 @pthread_spin_destroy(ptr %lock) {
entry:
  %held = call i32 @acquit.holds(ptr %lock)
  %is_free = icmp eq i32 %held, 0
  br i1 %is_free, label %destroy, label %busy
destroy:
  store i32 undef, ptr %lock
  ret i32 0
busy:
  ret i32 16
}

; A wait with a deadline is one attempt: one that succeeds later is as if the thread had come later.
; 110 is ETIMEDOUT.
define weak i32 @acquit.in_time(i32 %error) {
entry:
  %is_busy = icmp eq i32 %error, 16
  br i1 %is_busy, label %late, label %done
late:
  call void @acquit.pass_time()
  ret i32 110
done:
  ret i32 %error
}

; C11's name for an error: 1 is thrd_busy, and 4 thrd_timedout.
define weak i32 @acquit.in_c11(i32 %error) {
entry:
  switch i32 %error, label %done [ i32 16, label %busy  i32 110, label %late ]
busy:
  ret i32 1
late:
  ret i32 4
done:
  ret i32 %error
}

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
  call i32 @acquit.make_mutex(ptr %mutex, i32 %kind)
  ret i32 0
}

; Bit 0 is mtx_recursive, and bit 1 only allows a deadline.
define weak i32 @mtx_init(ptr %mutex, i32 %type) {
  %kind = and i32 %type, 1
  call i32 @acquit.make_mutex(ptr %mutex, i32 %kind)
  ret i32 0
}

define weak i32 @acquit.make_mutex(ptr %mutex, i32 %kind) {
  call i32 @pthread_spin_init(ptr %mutex)
  %place = getelementptr i8, ptr %mutex, i64 16
  store i32 %kind, ptr %place
  ret i32 0
}

@pthread_mutexattr_init = weak alias ptr, ptr @pthread_spin_init

define weak i32 @pthread_mutexattr_settype(ptr %attributes, i32 %kind) {
  store i32 %kind, ptr %attributes
  ret i32 0
}

define weak i32 @pthread_mutexattr_gettype(ptr %attributes, ptr %place) {
  %kind = load i32, ptr %attributes
  store i32 %kind, ptr %place
  ret i32 0
}

@pthread_mutex_destroy = weak alias ptr, ptr @pthread_spin_destroy
@mtx_destroy = weak alias ptr, ptr @pthread_spin_destroy

; 1 is EPERM, which only a mutex that checks for errors gives.
define weak i32 @pthread_mutex_unlock(ptr %mutex) {
entry:
  %held = call i32 @acquit.holds(ptr %mutex)
  %is_foreign = icmp eq i32 %held, 0
  br i1 %is_foreign, label %read, label %unlock
read:
  %place = getelementptr i8, ptr %mutex, i64 16
  %kind = load i32, ptr %place
  %checks = icmp eq i32 %kind, 2
  br i1 %checks, label %refuse, label %unlock
unlock:
  call i32 @pthread_spin_unlock(ptr %mutex)
  ret i32 0
refuse:
  ret i32 1
}

@mtx_unlock = weak alias ptr, ptr @pthread_spin_unlock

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

define weak i32 @mtx_trylock(ptr %mutex) {
  %error = call i32 @pthread_mutex_trylock(ptr %mutex)
  %result = call i32 @acquit.in_c11(i32 %error)
  ret i32 %result
}

define weak i32 @pthread_mutex_timedlock(ptr %mutex) {
  %error = call i32 @pthread_mutex_trylock(ptr %mutex)
  %result = call i32 @acquit.in_time(i32 %error)
  ret i32 %result
}

@pthread_mutex_clocklock = weak alias ptr, ptr @pthread_mutex_timedlock

define weak i32 @mtx_timedlock(ptr %mutex) {
  %error = call i32 @pthread_mutex_timedlock(ptr %mutex)
  %result = call i32 @acquit.in_c11(i32 %error)
  ret i32 %result
}

; A read-write lock holds the number of its readers, or -1 for a writer.
@pthread_rwlock_init = weak alias ptr, ptr @pthread_spin_init
@pthread_rwlock_destroy = weak alias ptr, ptr @pthread_spin_destroy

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

define weak i32 @pthread_rwlock_timedrdlock(ptr %lock) {
  %error = call i32 @pthread_rwlock_tryrdlock(ptr %lock)
  %result = call i32 @acquit.in_time(i32 %error)
  ret i32 %result
}

define weak i32 @pthread_rwlock_timedwrlock(ptr %lock) {
  %error = call i32 @pthread_rwlock_trywrlock(ptr %lock)
  %result = call i32 @acquit.in_time(i32 %error)
  ret i32 %result
}

@pthread_rwlock_clockrdlock = weak alias ptr, ptr @pthread_rwlock_timedrdlock
@pthread_rwlock_clockwrlock = weak alias ptr, ptr @pthread_rwlock_timedwrlock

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
