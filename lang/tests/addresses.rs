//! A pointer in a litmus test reaches the object that it came from, and nothing else.

mod common;

use common::{Stop, assert_refused, holds, read, state};

fn c(body: &str) -> String {
    let initial = "x = 1; y = 2; int t[2] = {3, 4}; int u[2] = {5, 6}; p = x; q = y; far = 0;";
    let parameters = "int* x, int* y, int* t, int* u, int** p, int** q, long* far";
    format!("C t\n{{ {initial} }}\nP0({parameters}) {{ {body} }}\nlocations [0:r]")
}

fn x64(code: &str) -> String {
    let initial = "x=1; y=2; int t[2]={3,4}; uint64_t w[2]={5,6}; p=x; 0:rdi=t; 0:rsi=w; 0:rbp=y; n=2; one=1";
    format!("X86_64 t\n{{ {initial} }}\nP0;\n{code};\nlocations [0:rax]")
}

#[test]
fn pointers_move_within_their_object() {
    for (body, value) in [
        ("int r = *(t + 1);", "4"),
        ("int *e = t + 2; int r = e[-1];", "4"),
        ("int r = 0; for (int *e = t; e < t + 2; e++) r += *e;", "7"),
        ("int *e = &t[1]; int r = e - t;", "1"),
        ("int *r = t; r += 1;", "t[1]"),
        ("int r = *(int*) ((char*) t + 4);", "4"),
        ("int r = **p;", "1"),
        ("int a = *p; int r = *(y + (a ^ a)) + *a;", "3"),
        ("int *e = t; if (*x) e = u; int r = e[*x];", "6"),
        ("int r = *x; x = y; r += *x;", "3"),
        ("int r = *p != *q && *p == x && *p;", "1"),
    ] {
        assert_eq!(state(&c(body)), format!("0:r={value}"), "{body}");
    }
    for (code, value) in [
        ("movl 4(%rdi),%eax", "4"),
        ("movq 8(%rsi),%rax", "6"),
        ("addq $4,%rdi; movl (%rdi),%eax", "4"),
        ("movl (one),%ebx; movl t(,%rbx,4),%eax", "4"),
        ("movq $4,%rbx; movl (%rbx,%rdi),%eax", "4"),
        ("movq (p),%rax; movl (%rax),%eax", "1"),
        ("movq (p),%rbx; xorq %rbx,%rbx; movl (%rbp,%rbx,1),%eax", "2"),
        ("movq (p),%rax; cmpq %rax,%rbp; jne L; movq $0,%rax; L:", "x"),
    ] {
        assert_eq!(state(&x64(code)), format!("0:rax={value}"), "{code}");
    }
}

#[test]
fn an_access_outside_its_object_faults() {
    for body in ["*(x + 1) = 9;", "(*p)[1] = 9;", "int *e = t; e[2] = 9;", "int *e = y - 1; *e = 9;", "int *e = 0; *e;"]
    {
        assert_eq!(holds(&c(body)), Err(Stop::Index), "{body}");
    }
    for code in ["movl (n),%ebx; movl $9,(%rdi,%rbx,4)", "movl (one),%ebx; movq (%rsi,%rbx,4),%rax"] {
        assert_eq!(holds(&x64(code)), Err(Stop::Index), "{code}");
    }
}

#[test]
fn even_the_exact_distance_to_another_object_does_not_reach_it() {
    let program = read(&c("**p = **q;"));
    let initial = |name: &str| program.locations.iter().find(|location| location.name == name).unwrap().initial;
    let far = format!("*far = {};", (initial("q") - initial("p")) / 4);
    assert_eq!(holds(&c(&format!("{far} int *e = x + *far; *e = 9;"))), Err(Stop::Index));
    assert_eq!(holds(&c(&format!("{far} int *e = y; if (*x) e = x; e[*far] = 9;"))), Err(Stop::Index));
    assert_refused(&c(&format!("{far} int *e = y; if (*x) e = x + *far; *e = 9;")), "several locations");
}

#[test]
fn what_depends_on_the_layout_of_memory_is_refused() {
    for body in ["int r = x < y;", "int r = y - x;", "int r = (long) *p & 15;", "char r = (char) x;", "int r = t[*p];"]
    {
        assert_refused(&c(body), "numeric value of an address");
    }
    assert_refused(&c("int r = *(int*) ((char*) t + 2);"), "byte 2");
    assert_refused(&c("void *e = far; int r = *(int*) e;"), "mixed-size");
    for (code, words) in [
        ("movl $9,4(%rbp)", "outside `y`"),
        ("movl $9,-4(%rdi)", "outside `t`"),
        ("addq $8,%rdi; movl $9,(%rdi)", "outside `t`"),
        ("movl 4(%rsi),%eax", "byte 4"),
        ("movq (%rdi),%rax", "mixed-size"),
        ("cmpq %rdi,%rsi; jl L; L:", "numeric value of an address"),
        ("andq $7,%rdi", "numeric value of an address"),
    ] {
        assert_refused(&x64(code), words);
    }
    assert_refused("X86 t\n{ 0:EBX=x; y=0 }\nP0;\nADD EBX,$4;\nMOV [EBX],$1;", "outside `x`");
}
