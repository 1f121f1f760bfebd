; The functions of <string.h>, and those that read a number from a string.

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

define weak ptr @strcat(ptr %to, ptr %from) {
  %length = call i64 @strlen(ptr %to)
  %end = getelementptr i8, ptr %to, i64 %length
  call ptr @strcpy(ptr %end, ptr %from)
  ret ptr %to
}

define weak ptr @strdup(ptr %string) {
  %length = call i64 @strlen(ptr %string)
  %size = add i64 %length, 1
  %copy = call ptr @acquit.allocate(i64 %size)
  call void @llvm.memmove.p0.p0.i64(ptr %copy, ptr %string, i64 %size, i1 false)
  ret ptr %copy
}

; The position of the first byte that is one of two, or else `size`.
define weak i64 @acquit.find(ptr %bytes, i8 %one, i8 %two, i64 %size) {
entry:
  br label %next
next:
  %at = phi i64 [ 0, %entry ], [ %after, %read ]
  %is_end = icmp eq i64 %at, %size
  br i1 %is_end, label %done, label %read
read:
  %place = getelementptr i8, ptr %bytes, i64 %at
  %byte = load i8, ptr %place
  %after = add i64 %at, 1
  %is_one = icmp eq i8 %byte, %one
  %is_two = icmp eq i8 %byte, %two
  %is_found = or i1 %is_one, %is_two
  br i1 %is_found, label %done, label %next
done:
  ret i64 %at
}

define weak i64 @strnlen(ptr %string, i64 %size) {
  %length = call i64 @acquit.find(ptr %string, i8 0, i8 0, i64 %size)
  ret i64 %length
}

define weak ptr @strncpy(ptr %to, ptr %from, i64 %size) {
  %length = call i64 @strnlen(ptr %from, i64 %size)
  call void @llvm.memset.p0.i64(ptr %to, i8 0, i64 %size, i1 false)
  call void @llvm.memmove.p0.p0.i64(ptr %to, ptr %from, i64 %length, i1 false)
  ret ptr %to
}

define weak ptr @memchr(ptr %bytes, i32 %value, i64 %size) {
  %byte = trunc i32 %value to i8
  %at = call i64 @acquit.find(ptr %bytes, i8 %byte, i8 %byte, i64 %size)
  %place = getelementptr i8, ptr %bytes, i64 %at
  %is_absent = icmp eq i64 %at, %size
  %result = select i1 %is_absent, ptr null, ptr %place
  ret ptr %result
}

define weak ptr @strchr(ptr %string, i32 %value) {
  %byte = trunc i32 %value to i8
  %at = call i64 @acquit.find(ptr %string, i8 %byte, i8 0, i64 -1)
  %place = getelementptr i8, ptr %string, i64 %at
  %result = call ptr @memchr(ptr %place, i32 %value, i64 1)
  ret ptr %result
}

define weak i64 @atol(ptr %string) {
entry:
  %first = load i8, ptr %string
  %rest = getelementptr i8, ptr %string, i64 1
  switch i8 %first, label %digits [
    i8 32, label %space  i8 9, label %space  i8 10, label %space  i8 11, label %space  i8 12, label %space  i8 13, label %space
    i8 43, label %sign  i8 45, label %sign ]
space:
  %later = call i64 @atol(ptr %rest)
  ret i64 %later
sign:
  br label %digits
digits:
  %place = phi ptr [ %string, %entry ], [ %rest, %sign ], [ %after, %more ]
  %number = phi i64 [ 0, %entry ], [ 0, %sign ], [ %sum, %more ]
  %byte = load i8, ptr %place
  %digit = sub i8 %byte, 48
  %is_digit = icmp ult i8 %digit, 10
  br i1 %is_digit, label %more, label %done
more:
  %tens = mul i64 %number, 10
  %units = zext i8 %digit to i64
  %sum = add i64 %tens, %units
  %after = getelementptr i8, ptr %place, i64 1
  br label %digits
done:
  %is_negative = icmp eq i8 %first, 45
  %negative = sub i64 0, %number
  %result = select i1 %is_negative, i64 %negative, i64 %number
  ret i64 %result
}

define weak i32 @atoi(ptr %string) {
  %wide = call i64 @atol(ptr %string)
  %number = trunc i64 %wide to i32
  ret i32 %number
}

declare i64 @llvm.abs.i64(i64, i1)

define weak i64 @labs(i64 %number) {
  %result = call i64 @llvm.abs.i64(i64 %number, i1 true)
  ret i64 %result
}

@abs = weak alias ptr, ptr @labs
@llabs = weak alias ptr, ptr @labs

declare i64 @llvm.cttz.i64(i64, i1)

define weak i32 @ffsl(i64 %bits) {
  %zeros = call i64 @llvm.cttz.i64(i64 %bits, i1 false)
  %below = trunc i64 %zeros to i32
  %first = add i32 %below, 1
  %is_empty = icmp eq i64 %bits, 0
  %position = select i1 %is_empty, i32 0, i32 %first
  ret i32 %position
}

@ffs = weak alias ptr, ptr @ffsl
@ffsll = weak alias ptr, ptr @ffsl
