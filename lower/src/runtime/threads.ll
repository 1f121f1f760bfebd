; Threads: how they start, end and are joined, and their thread-specific values.
;
; A pthread_t points to 32 bytes of the thread's own:
;    0  i32  1 once it has finished, or 2 if its parent has given up waiting for that
;    8  ptr  its result
;   16  i32  1 once it has been started, or 2 if it has given up waiting for that
;   24  ptr  its argument
;
; The files of the runtime are joined into one text. Its definitions are weak, so that one of the user's
; takes their place, though not for the runtime's own calls.

; This thread's pthread_t, and its number.
declare ptr @acquit.self()
declare i64 @acquit.number()
; The pthread_t of the next child, which does not run yet.
declare ptr @acquit.conceive(ptr, ptr)
; Gives a child a copy of this thread's memory, and says whether it waits for a signal.
declare i1 @acquit.spawn(ptr)
; A pthread_t, once it is known to be one.
declare ptr @acquit.thread_at(ptr)
declare void @acquit.joined(ptr)
; Ends the lives of all that is on this thread's stack.
declare void @acquit.unwind()
declare void @acquit.stop()
declare void @acquit.discard()
; Whether the question is about hangs.
declare i1 @acquit.sleeps()
; Whether to wait for ever for a child is no hang, and whether this thread has started another.
declare i1 @acquit.joins_last()
declare i1 @acquit.is_child(ptr)
; The list of the functions that this thread has yet to call, each with its argument.
declare void @acquit.call_first(ptr, ptr)
declare void @acquit.call_last(ptr, ptr)
declare { ptr, ptr } @acquit.next_call()
; Keys, their destructors, and where this thread keeps its value for one.
declare i32 @acquit.new_key(ptr, ptr)
declare ptr @acquit.destructor(i32)
declare ptr @acquit.specific(i32)

@acquit.name = private global [5 x i8] c"main\00"
@acquit.arguments = private global [2 x ptr] [ptr @acquit.name, ptr null]

define weak void @acquit.main(ptr %main) {
  call void @acquit.make_calls()
  call i32 %main(i32 1, ptr @acquit.arguments, ptr getelementptr (ptr, ptr @acquit.arguments, i64 1))
  call void @acquit.run_exit()
  ret void
}

define weak void @acquit.make_calls() {
entry:
  br label %next
next:
  %call = call { ptr, ptr } @acquit.next_call()
  %function = extractvalue { ptr, ptr } %call, 0
  %argument = extractvalue { ptr, ptr } %call, 1
  %none = icmp eq ptr %function, null
  br i1 %none, label %done, label %make
make:
  call void %function(ptr %argument)
  br label %next
done:
  ret void
}

define weak void @acquit.thread(ptr %function, i1 %waits) {
entry:
  %self = call ptr @acquit.self()
  br i1 %waits, label %wait, label %run
wait:
  call void @acquit.await_start(ptr %self)
  br label %run
run:
  %place = getelementptr i8, ptr %self, i64 24
  %argument = load ptr, ptr %place
  %result = call ptr %function(ptr %argument)
  call void @pthread_exit(ptr %result)
  ret void
}

; A thread that is never started must not count as one that hangs. So where hangs matter it looks
; only once, and the runs in which it looks too early are discarded by its parent.
define weak void @acquit.await_start(ptr %self) {
entry:
  %signal = getelementptr i8, ptr %self, i64 16
  %sleeps = call i1 @acquit.sleeps()
  br i1 %sleeps, label %once, label %spin
spin:
  %seen = load atomic i32, ptr %signal acquire
  %unset = icmp eq i32 %seen, 0
  br i1 %unset, label %spin, label %started
once:
  %old = atomicrmw xchg ptr %signal, i32 2 acquire
  %never = icmp eq i32 %old, 0
  br i1 %never, label %give_up, label %started
give_up:
  call void @acquit.stop()
  unreachable
started:
  ret void
}

define weak void @acquit.signal_start(ptr %child) {
entry:
  %signal = getelementptr i8, ptr %child, i64 16
  %sleeps = call i1 @acquit.sleeps()
  br i1 %sleeps, label %agree, label %tell
tell:
  store atomic i32 1, ptr %signal release
  ret void
agree:
  %old = atomicrmw xchg ptr %signal, i32 1 release
  %in_time = icmp eq i32 %old, 0
  br i1 %in_time, label %done, label %late
late:
  call void @acquit.discard()
  unreachable
done:
  ret void
}

define weak i32 @pthread_create(ptr %handle, ptr %attributes, ptr %function, ptr %argument) {
entry:
  %child = call ptr @acquit.conceive(ptr %function, ptr %argument)
  store ptr %child, ptr %handle
  %place = getelementptr i8, ptr %child, i64 24
  store ptr %argument, ptr %place
  %waits = call i1 @acquit.spawn(ptr %child)
  br i1 %waits, label %signal, label %done
signal:
  call void @acquit.signal_start(ptr %child)
  br label %done
done:
  ret i32 0
}

define weak void @pthread_exit(ptr %result) {
  call void @acquit.unwind()
  call void @acquit.make_calls()
  call void @acquit.finish(ptr %result)
  call void @acquit.stop()
  unreachable
}

define weak void @acquit.finish(ptr %result) {
entry:
  %self = call ptr @acquit.self()
  %place = getelementptr i8, ptr %self, i64 8
  store ptr %result, ptr %place
  %joins_last = call i1 @acquit.joins_last()
  br i1 %joins_last, label %agree, label %tell
tell:
  store atomic i32 1, ptr %self release
  ret void
agree:
  %old = atomicrmw xchg ptr %self, i32 1 release
  %in_time = icmp eq i32 %old, 0
  br i1 %in_time, label %done, label %late
late:
  call void @acquit.discard()
  unreachable
done:
  ret void
}

; Where a join may last, a parent looks only once, and stops if its child still runs. The runs in which
; the child finishes after all are discarded. Other joins spin, since only they can close a cycle.
define weak void @acquit.await_finish(ptr %thread) {
entry:
  %joins_last = call i1 @acquit.joins_last()
  %is_child = call i1 @acquit.is_child(ptr %thread)
  %may_last = and i1 %joins_last, %is_child
  br i1 %may_last, label %once, label %spin
spin:
  %finished = load atomic i32, ptr %thread acquire
  %has_finished = icmp eq i32 %finished, 1
  br i1 %has_finished, label %done, label %spin
once:
  %old = atomicrmw xchg ptr %thread, i32 2 acquire
  %never = icmp eq i32 %old, 0
  br i1 %never, label %give_up, label %done
give_up:
  call void @acquit.stop()
  unreachable
done:
  ret void
}

@acquit.joins_itself = private constant [13 x i8] c"joins itself\00"

define weak i32 @pthread_join(ptr %handle, ptr %out) {
entry:
  %thread = call ptr @acquit.thread_at(ptr %handle)
  %self = call ptr @acquit.self()
  %is_self = icmp eq ptr %thread, %self
  br i1 %is_self, label %misuse, label %wait
misuse:
  call void @acquit.misuse(ptr @acquit.joins_itself)
  unreachable
wait:
  call void @acquit.await_finish(ptr %thread)
  call void @acquit.joined(ptr %thread)
  %unwanted = icmp eq ptr %out, null
  br i1 %unwanted, label %done, label %fetch
fetch:
  %place = getelementptr i8, ptr %thread, i64 8
  %result = load ptr, ptr %place
  store ptr %result, ptr %out
  br label %done
done:
  ret i32 0
}

define weak ptr @pthread_self() {
  %self = call ptr @acquit.self()
  ret ptr %self
}

define weak i32 @pthread_equal(ptr %one, ptr %two) {
  %same = icmp eq ptr %one, %two
  %result = zext i1 %same to i32
  ret i32 %result
}

define weak i32 @gettid() {
  %number = call i64 @acquit.number()
  %id = add i64 %number, 1
  ret i64 %id
}

define weak i32 @thrd_join(ptr %handle, ptr %out) {
entry:
  %wide = alloca i64
  %unwanted = icmp eq ptr %out, null
  %place = select i1 %unwanted, ptr null, ptr %wide
  call i32 @pthread_join(ptr %handle, ptr %place)
  br i1 %unwanted, label %done, label %fetch
fetch:
  %result = load i32, ptr %wide
  store i32 %result, ptr %out
  br label %done
done:
  ret i32 0
}

define weak i32 @thrd_create(ptr %handle, ptr %function, ptr %argument) {
  %result = call i32 @pthread_create(ptr %handle, ptr null, ptr %function, ptr %argument)
  ret i32 %result
}

@thrd_exit = weak alias ptr, ptr @pthread_exit
@thrd_current = weak alias ptr, ptr @pthread_self
@thrd_equal = weak alias ptr, ptr @pthread_equal

define weak i32 @__cxa_thread_atexit_impl(ptr %function, ptr %argument) {
  call void @acquit.call_first(ptr %function, ptr %argument)
  ret i32 0
}

@__cxa_thread_atexit = weak alias ptr, ptr @__cxa_thread_atexit_impl

define weak i32 @pthread_key_create(ptr %place, ptr %destructor) {
  %key = call i32 @acquit.new_key(ptr %place, ptr %destructor)
  store i32 %key, ptr %place
  ret i32 0
}

define weak ptr @pthread_getspecific(i32 %key) {
  %place = call ptr @acquit.specific(i32 %key)
  %value = load ptr, ptr %place
  ret ptr %value
}

define weak i32 @pthread_setspecific(i32 %key, ptr %value) {
  %place = call ptr @acquit.specific(i32 %key)
  store ptr %value, ptr %place
  call void @acquit.call_last(ptr @acquit.drop_specific, i32 %key)
  ret i32 0
}

; The exit of the process calls no such destructor.
define weak void @acquit.drop_specific(i32 %key) {
entry:
  %place = call ptr @acquit.specific(i32 %key)
  %value = load ptr, ptr %place
  %destructor = call ptr @acquit.destructor(i32 %key)
  %has_none = icmp eq ptr %destructor, null
  %is_null = icmp eq ptr %value, null
  %is_empty = or i1 %has_none, %is_null
  %exits = load i1, ptr @acquit.exits
  %skips = or i1 %is_empty, %exits
  br i1 %skips, label %done, label %drop
drop:
  store ptr null, ptr %place
  call void %destructor(ptr %value)
  br label %done
done:
  ret void
}

@tss_create = weak alias ptr, ptr @pthread_key_create
@tss_get = weak alias ptr, ptr @pthread_getspecific
@tss_set = weak alias ptr, ptr @pthread_setspecific

; A handler of pthread_cleanup_push runs only where it is popped. While there is one the thread holds
; the address -1, and its pthread_exit is refused.
define weak void @__pthread_register_cancel() {
  call void @acquit.hold(i64 -1)
  ret void
}

define weak void @__pthread_unregister_cancel() {
  call void @acquit.let_go(i64 -1)
  ret void
}

; The functions of `atexit`, each with its argument. The count orders nothing, so that threads which
; both add one are not ordered by that. An entry that the exiting thread does not see came too late.
@acquit.handlers = private global [64 x { ptr, ptr }] zeroinitializer
@acquit.handler_count = private global i32 0
@acquit.exits = private thread_local global i1 false
@acquit.many_handlers = private constant [41 x i8] c"`atexit` is given more than 64 functions\00"

define weak i32 @__cxa_atexit(ptr %function, ptr %argument) {
entry:
  %number = atomicrmw add ptr @acquit.handler_count, i32 1 monotonic
  %fits = icmp ult i32 %number, 64
  br i1 %fits, label %note, label %full
full:
  call void @acquit.limit(ptr @acquit.many_handlers)
  unreachable
note:
  %entry_of = getelementptr { ptr, ptr }, ptr @acquit.handlers, i32 %number
  %place = getelementptr ptr, ptr %entry_of, i64 1
  store ptr %argument, ptr %place
  store atomic ptr %function, ptr %entry_of release
  ret i32 0
}

define weak i32 @acquit.at_exit(ptr %function) {
  call i32 @__cxa_atexit(ptr %function, ptr null)
  ret i32 0
}

@atexit = weak alias ptr, ptr @acquit.at_exit

; Calls the handlers from the last down to number `first`, and after each those that it has added.
define weak i32 @acquit.run_handlers(i32 %first) {
entry:
  %count = load atomic i32, ptr @acquit.handler_count monotonic
  br label %next
next:
  %left = phi i32 [ %count, %entry ], [ %number, %look ], [ %number, %run ]
  %seen = phi i32 [ %count, %entry ], [ %seen, %look ], [ %more, %run ]
  %is_done = icmp ule i32 %left, %first
  br i1 %is_done, label %done, label %look
look:
  %number = sub i32 %left, 1
  %entry_of = getelementptr { ptr, ptr }, ptr @acquit.handlers, i32 %number
  %function = load atomic ptr, ptr %entry_of acquire
  %is_late = icmp eq ptr %function, null
  br i1 %is_late, label %next, label %run
run:
  %place = getelementptr ptr, ptr %entry_of, i64 1
  %argument = load ptr, ptr %place
  call void %function(ptr %argument)
  %more = call i32 @acquit.run_handlers(i32 %seen)
  br label %next
done:
  ret i32 %seen
}

define weak void @acquit.run_exit() {
  store i1 true, ptr @acquit.exits
  call void @acquit.make_calls()
  call i32 @acquit.run_handlers(i32 0)
  ret void
}

define weak void @exit() {
  call void @acquit.run_exit()
  call void @_exit()
  unreachable
}

; Whatever the other threads could do before the exit, they can do before this thread gets here.
define weak void @_exit() {
  call void @acquit.discard()
  unreachable
}

@_Exit = weak alias ptr, ptr @_exit
@quick_exit = weak alias ptr, ptr @_exit
