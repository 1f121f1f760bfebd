; The waits of Rust's locks. `std_locks.rs` says when these are used, and why they are exact.

; A mutex is 0 if it is free, and 1 if it is held and nobody sleeps on it.
define weak void @acquit.std.lock(ptr %mutex) {
  call void @acquit.lock(ptr %mutex)
  ret void
}

; A wait can end at any time. The load is std's own, and shows that the condition variable is still there.
define weak void @acquit.std.wait(ptr %condvar, ptr %mutex) {
  load atomic i32, ptr %condvar monotonic
  call void @acquit.unlock(ptr %mutex)
  call void @acquit.std.lock(ptr %mutex)
  ret void
}

; The low 30 bits of a read-write lock count its readers, and a writer sets them all. The two others
; say who sleeps, and stay 0 here.
define weak void @acquit.std.write(ptr %lock) {
entry:
  br label %spin
spin:
  %pair = cmpxchg ptr %lock, i32 0, i32 1073741823 acquire monotonic
  %taken = extractvalue { i32, i1 } %pair, 1
  br i1 %taken, label %done, label %spin
done:
  ret void
}

define weak void @acquit.std.read(ptr %lock) {
entry:
  br label %spin
spin:
  %state = load atomic i32, ptr %lock monotonic
  %has_room = icmp ult i32 %state, 1073741822
  br i1 %has_room, label %try, label %spin
try:
  %more = add i32 %state, 1
  %pair = cmpxchg ptr %lock, i32 %state, i32 %more acquire monotonic
  %taken = extractvalue { i32, i1 } %pair, 1
  br i1 %taken, label %done, label %spin
done:
  ret void
}
