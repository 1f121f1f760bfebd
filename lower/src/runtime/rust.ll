; How a Rust program starts, and what takes the place of its printing.

; core::fmt::write.
declare ptr @acquit.formatter()

; The function that looks at a test's result has a result of its own, which needs room.
define weak void @acquit.rust(ptr %main) {
  %result = alloca [64 x i8]
  call void %main(ptr %result, ptr null)
  call void @acquit.run_exit()
  ret void
}

; std::rt::lang_start_internal, without the setting up. Its argument is a `&dyn Fn() -> i32`, whose
; table has the destructor, the size, the alignment, `call_once`, `call_mut` and `call`.
define weak i64 @acquit.lang_start(ptr %closure, ptr %table) {
  %place = getelementptr ptr, ptr %table, i64 5
  %call = load ptr, ptr %place
  call i32 %call(ptr %closure)
  ret i64 0
}

; std::thread::available_parallelism, which would read files. This is `Ok` of the count.
define weak { i64, ptr } @acquit.parallelism() {
  %count = call i64 @acquit.processors()
  %word = inttoptr i64 %count to ptr
  %result = insertvalue { i64, ptr } zeroinitializer, ptr %word, 1
  ret { i64, ptr } %result
}

; std::io::_print and _eprint. The real ones take a lock, which would order accesses that the user's
; own code does not. `fmt::Arguments` is a pointer before Rust 1.93, and two words since.
define weak void @acquit.print(ptr %first, ptr %second) {
  %write = call ptr @acquit.formatter()
  call i1 %write(ptr @acquit.sink, ptr @acquit.sink, ptr %first, ptr %second)
  ret void
}

; The table of a `dyn fmt::Write`: no destructor, size 0, alignment 1, `write_str`, `write_char` and `write_fmt`.
@acquit.sink = private constant { ptr, i64, i64, ptr, ptr, ptr } { ptr null, i64 0, i64 1, ptr @acquit.write_string, ptr @acquit.write_character, ptr @acquit.write_arguments }

define weak i1 @acquit.write_string(ptr %sink, ptr %bytes, i64 %size) {
  call void @acquit.read(ptr %bytes, i64 %size)
  ret i1 false
}

define weak i1 @acquit.write_character() {
  ret i1 false
}

define weak i1 @acquit.write_arguments(ptr %sink, ptr %first, ptr %second) {
  call void @acquit.print(ptr %first, ptr %second)
  ret i1 false
}
