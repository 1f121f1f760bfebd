//! The instructions of an x86 litmus test do what Intel's manual says.

mod common;

use std::fmt::Write;

use common::{assert_refused, holds, read, run, seeded, state, try_read};
use proptest::prelude::*;
use proptest::sample::select;

fn x64(initial: &str, code: &str, ending: &str) -> String {
    format!("X86_64 t\n{{ {initial} }}\nP0;\n{code};\n{ending}")
}

fn x86(initial: &str, code: &str, ending: &str) -> String {
    format!("X86 t\n{{ {initial} }}\nP0;\n{code};\n{ending}")
}

#[test]
fn a_32_bit_result_clears_the_upper_half() {
    let code = "movl (x),%eax; movq %rax,(y); cmpq $-1,%rax; je L; movq $1,(z); L:";
    assert_eq!(state(&x64("int x=-1", code, "locations [y; z]")), "[y]=4294967295 [z]=1");
    assert_eq!(state(&x64("uint64_t 0:rax=-1", "movl %eax,%eax", "locations [0:rax]")), "0:rax=4294967295");
    assert_eq!(state(&x64("0:eax=-1", "movq %rax,(y)", "locations [y]")), "[y]=4294967295");
}

#[test]
fn a_register_without_a_type_is_an_int_where_that_hides_nothing() {
    for (code, shown, constant, equal) in [
        ("movl $-1,%eax", "-1", "4294967295", true),
        ("movq $7,%rax; movl $-1,%eax", "-1", "-1", true),
        ("movq $-1,%rax", "-1", "4294967295", false),
        ("movq $4294967296,%rax", "4294967296", "0", false),
    ] {
        let text = x64("", code, &format!("exists (0:rax={constant})"));
        assert_eq!((state(&text), holds(&text)), (format!("0:rax={shown}"), Ok(equal)), "{code}");
    }
    assert_eq!(holds(&x64("", "movq $4294967297,%rax", "exists (0:eax=1)")), Ok(true));
}

#[test]
fn the_lower_half_of_a_location_can_be_used_where_that_is_exact() {
    let end = "locations [0:rbx; x]";
    assert_eq!(state(&x64("uint64_t x", "movl $-1,(x); movq (x),%rbx", end)), "0:rbx=4294967295 [x]=4294967295");
    assert_eq!(state(&x64("uint64_t x=0x100000002", "movl (x),%ebx", end)), "0:rbx=2 [x]=4294967298");
    assert_eq!(state(&x64("0:rdi=x", "movl $-1,(%rdi); lock incl (%rdi)", end)), "0:rbx=0 [x]=0");
    assert_eq!(state(&x64("x=5", "movl x,%ebx; movl %ebx,x(%rip)", end)), "0:rbx=5 [x]=5");
}

#[test]
fn symbolic_registers_keep_clear_of_real_ones() {
    assert_eq!(state(&x86("x=1; 0:EAX=0", "MOV %r1,[x]", "locations [%r1] exists (0:EAX=1)")), "0:EAX=0 0:EBX=1");
    assert_eq!(state(&x86("x=1; 0:EAX=7", "MOV [x],%r1", "locations [x]")), "[x]=0");
    assert_eq!(state(&x86("", "MOV %r1,$1", "locations [0:EBX] filter (0:EAX=0)")), "0:EAX=0 0:EBX=0");
    assert_eq!(state(&x86("", "MOV %b,$2; MOV %a,$1", "locations [%a; %b]")), "0:EAX=1 0:EBX=2");
    assert_eq!(state(&x86("", "MOV %r1,$3; LOCK CMPXCHG [x],%r1", "locations [x]")), "[x]=3");
    assert_refused("X86 t\n{}\nP0|P1;\nMOV %r,$1|MOV %r,$2;\nexists (%r=1)", "several threads");
}

#[test]
fn cmpxchg_always_writes_unless_it_is_locked_and_then_it_is_a_fence() {
    let trace = |code| run(&read(&x64("x=1", code, ""))).trace.join(", ");
    assert_eq!(trace("cmpxchgl %ebx,(x)"), "read x acquire, write x release");
    assert_eq!(trace("lock; cmpxchgl (x),%ebx"), "fence seq_cst, read x acq_rel");
}

#[test]
fn what_is_not_modelled_is_refused() {
    for (initial, code, words) in [
        ("", "je L; L:", "flags that no instruction has set"),
        ("", "jmp M; L: cmpl $0,%eax; M: movl (x),%eax; jne L", "flags that no instruction has set"),
        ("", "shll %cl,%eax; je L; L:", "flags that no instruction has set"),
        ("", "shll $2,%eax; jl L; L:", "overflow flag"),
        ("", "movl $1,(x); movq $1,(x)", "both 32 and 64"),
        ("int x", "movq $1,(x)", "mixed-size"),
        ("uint8_t x", "movl (x),%eax", "mixed-size"),
        ("int64_t x=-1", "movl $1,(x)", "other half"),
        ("uint64_t x; 0:rdi=x", "movl $1,4(%rdi)", "byte 4"),
        ("", "movb $1,(x)", "`movb`"),
        ("", "mov $1,%r8w", "`r8w`"),
        ("", "mov %sil,(x)", "`sil`"),
        ("", "movq %xmm0,(x)", "`xmm0`"),
        ("", "movq %rip,(x)", "`rip`"),
        ("0:rdi=x", "movl $1,%fs:0(%rdi)", "segment"),
        ("", "movq (x),%eax", "differ in width"),
        ("", "movl $4294967296,(x)", "does not fit"),
        ("", "lock movl $1,(x)", "`lock`"),
        ("", "lock addl $1,%eax", "`lock`"),
        ("", "addl %eax,$1", "do not fit"),
    ] {
        assert_refused(&x64(initial, code, ""), words);
    }
    assert_refused(&x86("", "MOV [x],AL", ""), "`AL`");
    assert_refused(&x86("", "MOVQ [x],$1", ""), "64-bit");
}

/// An x86 with three registers and one location, written from the manual's definitions of the flags.
#[derive(Default)]
struct Reference {
    /// `rax`, `rbx`, `rcx` and the location.
    cells: [u64; 4],
    zero: Option<bool>,
    sign: Option<bool>,
    overflow: Option<bool>,
}

const LOCATION: usize = 3;

#[derive(Clone, Copy, Debug)]
enum Source {
    Cell(usize),
    Immediate(i32),
}

#[derive(Clone, Copy, Debug)]
struct Instruction {
    mnemonic: &'static str,
    bits: u32,
    to: usize,
    from: Source,
    locked: bool,
}

impl Reference {
    fn execute(&mut self, Instruction { mnemonic, bits, to, from, .. }: Instruction) {
        let (mask, top) = (u64::MAX >> (64 - bits), |value: u64| value >> (bits - 1) & 1 == 1);
        let a = self.cells[to] & mask;
        let (b, other) = match from {
            Source::Cell(cell) => (self.cells[cell] & mask, cell),
            Source::Immediate(value) => (i64::from(value) as u64 & mask, to),
        };
        let sum = |a: u64, b: u64| {
            let sum = a.wrapping_add(b) & mask;
            (sum, Some(top(a) == top(b) && top(sum) != top(a)))
        };
        let difference = |a: u64, b: u64| {
            let difference = a.wrapping_sub(b) & mask;
            (difference, Some(top(a) != top(b) && top(difference) != top(a)))
        };
        let count = b as u32 % bits;
        let (result, overflow) = match mnemonic {
            "mov" => return self.cells[to] = b,
            "xchg" => return (self.cells[other], self.cells[to]) = (a, b),
            "shl" if count == 0 => return self.cells[to] = a,
            "shl" => (a << count & mask, (count == 1).then(|| top(a << 1) != top(a))),
            "add" | "xadd" => sum(a, b),
            "inc" => sum(a, 1),
            "sub" | "cmp" => difference(a, b),
            "dec" => difference(a, 1),
            "cmpxchg" => difference(self.cells[0] & mask, a),
            "and" => (a & b, Some(false)),
            "or" => (a | b, Some(false)),
            _ => (a ^ b, Some(false)),
        };
        (self.zero, self.sign, self.overflow) = (Some(result == 0), Some(top(result)), overflow);
        match mnemonic {
            "cmp" => {}
            "cmpxchg" if result == 0 => self.cells[to] = b,
            "cmpxchg" => self.cells[0] = a,
            "xadd" => (self.cells[other], self.cells[to]) = (a, result),
            _ => self.cells[to] = result,
        }
    }

    fn jumps(&self, mnemonic: &str) -> Option<bool> {
        Some(match mnemonic {
            "je" => self.zero?,
            "jne" => !self.zero?,
            "js" => self.sign?,
            "jns" => !self.sign?,
            "jl" => self.sign? != self.overflow?,
            "jge" => self.sign? == self.overflow?,
            "jle" => (self.sign? != self.overflow?) | self.zero?,
            _ => (self.sign? == self.overflow?) & !self.zero?,
        })
    }
}

impl Instruction {
    /// The nearest instruction that x86 has, for a location of this width.
    fn legal(mut self, location_bits: u32) -> Self {
        self.from = match (self.mnemonic, self.from) {
            ("shl", Source::Cell(_)) => Source::Cell(2),
            ("shl", Source::Immediate(count)) => Source::Immediate(count & 0x61),
            ("xchg" | "xadd" | "cmpxchg", Source::Immediate(_) | Source::Cell(LOCATION)) => Source::Cell(1),
            (_, Source::Cell(LOCATION)) if self.to == LOCATION => Source::Cell(0),
            (_, from) => from,
        };
        self.to = if self.mnemonic == "cmpxchg" { LOCATION } else { self.to };
        self.locked &= self.to == LOCATION && !["mov", "cmp", "shl"].contains(&self.mnemonic);
        if self.to == LOCATION || matches!(self.from, Source::Cell(LOCATION)) {
            self.bits = if self.to == LOCATION { location_bits } else { self.bits.min(location_bits) };
        }
        self
    }

    fn text(self, intel: bool) -> String {
        let cell = |cell: usize| match (cell, ["ax", "bx", "cx", ""][cell]) {
            (LOCATION, _) => if intel { "[m]" } else { "(m)" }.to_owned(),
            (_, name) if intel => format!("e{name}"),
            (_, name) => format!("%{}{name}", if self.bits == 32 { "e" } else { "r" }),
        };
        let mut operands = vec![cell(self.to)];
        match (self.mnemonic, self.from) {
            ("inc" | "dec", _) => {}
            ("shl", Source::Cell(_)) => operands.push("%cl".to_owned()),
            (_, Source::Cell(from)) => operands.push(cell(from)),
            (_, Source::Immediate(value)) => operands.push(format!("${value}")),
        }
        let suffix = if self.bits == 32 { "l" } else { "q" };
        if !intel {
            operands.reverse();
        }
        format!("{}{}{suffix} {}", if self.locked { "lock " } else { "" }, self.mnemonic, operands.join(","))
    }
}

fn value() -> impl Strategy<Value = u64> {
    let edge = (select(&[0, 1, 5, 30, 31, 32, 62, 63][..]), -2..2_i64, any::<bool>());
    let edge = edge.prop_map(|(bits, near, negated)| {
        let value = (1_i64 << bits).wrapping_add(near);
        (if negated { value.wrapping_neg() } else { value }) as u64
    });
    prop_oneof![4 => edge, 2 => 0..3_u64, 1 => any::<u64>()]
}

fn instruction() -> impl Strategy<Value = Instruction> {
    let mnemonics = &["mov", "xchg", "xadd", "cmpxchg", "cmp", "add", "sub", "and", "or", "xor", "shl", "inc", "dec"];
    let from = prop_oneof![(0..4_usize).prop_map(Source::Cell), value().prop_map(|v| Source::Immediate(v as i32))];
    (select(&mnemonics[..]), select(&[32, 64][..]), 0..4_usize, from, any::<bool>())
        .prop_map(|(mnemonic, bits, to, from, locked)| Instruction { mnemonic, bits, to, from, locked })
}

proptest! {
    #![proptest_config(seeded(20_000))]
    #[test]
    fn random_code_agrees_with_the_reference(
        (register_bits, location_bits) in select(&[(32, 32), (64, 32), (64, 64)][..]),
        mut cells in prop::array::uniform4(value()),
        code in prop::collection::vec(instruction(), 1..5),
        jump in select(&["je", "jne", "js", "jns", "jl", "jge", "jle", "jg"][..]),
    ) {
        let intel = register_bits == 32;
        let names = if intel { ["0:EAX", "0:EBX", "0:ECX", "m"] } else { ["0:rax", "0:rbx", "0:rcx", "m"] };
        let (mut initial, mut lines, mut condition) = (String::new(), String::new(), String::new());
        for (cell, name) in names.iter().enumerate() {
            let bits = if cell == LOCATION { location_bits } else { register_bits };
            cells[cell] &= u64::MAX >> (64 - bits);
            _ = write!(initial, "uint{bits}_t {name}={};", cells[cell]);
        }
        let mut reference = Reference { cells, ..Reference::default() };
        let mut shifts_by_a_register = false;
        for instruction in code {
            let instruction = Instruction { bits: instruction.bits.min(register_bits), ..instruction }.legal(location_bits);
            shifts_by_a_register |= instruction.mnemonic == "shl" && matches!(instruction.from, Source::Cell(_));
            reference.execute(instruction);
            lines += &(instruction.text(intel) + ";\n");
        }
        for (name, value) in names.iter().zip(reference.cells) {
            _ = write!(condition, "{name}={value} /\\ ");
        }
        let taken = reference.jumps(jump);
        let code = format!("{lines}{jump} L; movl $1,(fell); L:");
        let code = if intel { code.replace("$1,(fell)", "[fell],$1") } else { code };
        let condition = format!("forall ({condition}fell={})", u8::from(taken == Some(false)));
        let text = (if intel { x86 } else { x64 })(&initial, &code, &condition);
        match try_read(&text) {
            Ok(_) => prop_assert!(taken.is_some() && holds(&text) == Ok(true), "{text}\n{}", state(&text)),
            // The reader does not know a count that is in a register.
            Err(error) => prop_assert!(error.message.contains("flag") && (taken.is_none() || shifts_by_a_register), "{error}\n{text}"),
        }
    }
}
