; The parts of libstdc++ that are not in its headers, for memory, threads and time.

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

; std::thread of libstdc++. It takes over a unique_ptr to an object, whose virtual functions 2 and 1
; run the thread's work and delete the object.
define weak void @_ZNSt6thread15_M_start_threadESt10unique_ptrINS_6_StateESt14default_deleteIS1_EEPFvvE(ptr %thread, ptr %owner) {
  %state = load ptr, ptr %owner
  store ptr null, ptr %owner
  call i32 @pthread_create(ptr %thread, ptr null, ptr @acquit.run_state, ptr %state)
  ret void
}

define weak ptr @acquit.run_state(ptr %state) {
  call void @acquit.call_virtual(ptr %state, i64 2)
  call void @acquit.call_virtual(ptr %state, i64 1)
  ret ptr null
}

define weak void @acquit.call_virtual(ptr %object, i64 %number) {
  %table = load ptr, ptr %object
  %place = getelementptr ptr, ptr %table, i64 %number
  %function = load ptr, ptr %place
  call void %function(ptr %object)
  ret void
}

define weak void @_ZNSt6thread4joinEv(ptr %thread) {
  %handle = load ptr, ptr %thread
  call i32 @pthread_join(ptr %handle, ptr null)
  store ptr null, ptr %thread
  ret void
}

define weak void @_ZNSt6thread6detachEv(ptr %thread) {
  store ptr null, ptr %thread
  ret void
}

; The release of a shared_ptr. Since GCC 12 it first reads both counts with one load, as a shortcut.
; That is a mixed-size access, so this is the long way, which takes the place of the inline function.
define void @_ZNSt16_Sp_counted_baseILN9__gnu_cxx12_Lock_policyE2EE10_M_releaseEv(ptr %counts) {
entry:
  %uses = getelementptr i8, ptr %counts, i64 8
  %old_uses = atomicrmw sub ptr %uses, i32 1 acq_rel
  %was_last_use = icmp eq i32 %old_uses, 1
  br i1 %was_last_use, label %dispose, label %done
dispose:
  call void @acquit.call_virtual(ptr %counts, i64 2)
  %weak = getelementptr i8, ptr %counts, i64 12
  %old_weak = atomicrmw sub ptr %weak, i32 1 acq_rel
  %was_last = icmp eq i32 %old_weak, 1
  br i1 %was_last, label %destroy, label %done
destroy:
  call void @acquit.call_virtual(ptr %counts, i64 3)
  br label %done
done:
  ret void
}

; std::call_once of libstdc++ hands its function over in these.
@_ZSt15__once_callable = weak thread_local global ptr null
@_ZSt11__once_call = weak thread_local global ptr null

define weak void @__once_proxy() {
  %function = load ptr, ptr @_ZSt11__once_call
  call void %function()
  ret void
}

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

; std::condition_variable::wait, whose unique_lock starts with the mutex's address.
define weak void @_ZNSt18condition_variable4waitERSt11unique_lockISt5mutexE(ptr %condition, ptr %guard) {
  %mutex = load ptr, ptr %guard
  call i32 @pthread_cond_wait(ptr %condition, ptr %mutex)
  ret void
}

@_ZNSt18condition_variable10notify_oneEv = weak alias ptr, ptr @pthread_cond_signal
@_ZNSt18condition_variable10notify_allEv = weak alias ptr, ptr @pthread_cond_broadcast
@_ZNSt18condition_variableC1Ev = weak alias ptr, ptr @pthread_cond_init
@_ZNSt18condition_variableD1Ev = weak alias ptr, ptr @pthread_cond_destroy

; The clocks of std::chrono, in nanoseconds.
define weak i64 @_ZNSt6chrono3_V212steady_clock3nowEv() {
  %seconds = call i64 @acquit.seconds()
  %nanoseconds = mul i64 %seconds, 1000000000
  ret i64 %nanoseconds
}

@_ZNSt6chrono3_V212system_clock3nowEv = weak alias ptr, ptr @_ZNSt6chrono3_V212steady_clock3nowEv

; The result of a std::future, which has no exception after its table of virtual functions.
define weak void @_ZNSt13__future_base12_Result_baseC2Ev(ptr %result) {
  %exception = getelementptr ptr, ptr %result, i64 1
  store ptr null, ptr %exception
  ret void
}

; A future waits on a futex. This says whether the time has not run out.
define weak i1 @acquit.await_future(ptr %base, ptr %address, i32 %expected, i1 %is_timed) {
  %timeout = select i1 %is_timed, ptr %address, ptr null
  %error = call i32 @acquit.futex_wait(ptr %address, i32 %expected, ptr %timeout)
  %in_time = icmp ne i32 %error, 110
  ret i1 %in_time
}

@_ZNSt28__atomic_futex_unsigned_base19_M_futex_wait_untilEPjjbNSt6chrono8durationIlSt5ratioILl1ELl1EEEENS2_IlS3_ILl1ELl1000000000EEEE = weak alias ptr, ptr @acquit.await_future
@_ZNSt28__atomic_futex_unsigned_base26_M_futex_wait_until_steadyEPjjbNSt6chrono8durationIlSt5ratioILl1ELl1EEEENS2_IlS3_ILl1ELl1000000000EEEE = weak alias ptr, ptr @acquit.await_future

define weak void @_ZNSt28__atomic_futex_unsigned_base19_M_futex_notify_allEPj(ptr %address) {
  call i64 @acquit.futex_wake(ptr %address, i32 -1)
  ret void
}

@_ZNSt6thread20hardware_concurrencyEv = weak alias ptr, ptr @get_nprocs

; To put a string on a stream reads it. A std::string starts with the address and the number of its bytes.
define weak ptr @_ZStlsISt11char_traitsIcEERSt13basic_ostreamIcT_ES5_PKc(ptr %stream, ptr %string) {
  call i32 @puts(ptr %string)
  ret ptr %stream
}

define weak ptr @_ZStlsIcSt11char_traitsIcESaIcEERSt13basic_ostreamIT_T0_ES7_RKNSt7__cxx1112basic_stringIS4_S5_T1_EE(ptr %stream, ptr %string) {
  %bytes = load ptr, ptr %string
  %place = getelementptr ptr, ptr %string, i64 1
  %size = load i64, ptr %place
  call void @acquit.read(ptr %bytes, i64 %size)
  ret ptr %stream
}
