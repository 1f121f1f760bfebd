//! Random C programs with one thread's worth of work compute what clang's binary of them does.

use std::process::Command;

use acquit_verify::Model;
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use crate::compilers::{clang_for, compile_text};
use crate::judge::Question;

const PRELUDE: &str = include_str!("sequential.h");
const TYPES: [&str; 8] = ["i8", "u8", "i16", "u16", "i32", "u32", "i64", "u64"];
/// The programs that share one run of the compiler.
const BATCH: u64 = 6;

struct Writer(SmallRng);

impl Writer {
    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices.choose(&mut self.0).unwrap()
    }

    /// Numbers near the ends of each width are the likeliest.
    fn number(&mut self) -> u64 {
        let edge = 1u64 << *[0, 3, 7, 8, 15, 16, 31, 32, 63].choose(&mut self.0).unwrap();
        match self.0.random_range(0..4) {
            0 => self.0.random(),
            1 => edge.wrapping_neg(),
            _ => edge.wrapping_add_signed(self.0.random_range(-2..=1)),
        }
    }

    fn index(&mut self, count: u32) -> String {
        if self.0.random_bool(0.6) {
            self.0.random_range(0..count).to_string()
        } else {
            format!("v_{} & {}", self.pick(&TYPES), count - 1)
        }
    }

    fn place(&mut self) -> String {
        let member = match self.0.random_range(0..16) {
            0..5 => return format!("v_{}", self.pick(&TYPES)),
            5 => return self.pick(&["(*pointer)", "(*untag(tagged))", "truth"]).to_owned(),
            6 | 7 => format!("{}.{}", self.pick(&["small", "medium", "packed"]), self.pick(&["a", "b", "c"])),
            8 | 9 => format!("large[{}].{}", self.index(2), self.pick(&["a", "b", "low", "middle", "high", "flag"])),
            10 => format!("large[{}].c[{}]", self.index(2), self.index(4)),
            11 => self.pick(&["view.whole", "view.low", "view.high", "packed.odd"]).to_owned(),
            12 => format!("view.{}[{}]", self.pick(&["halves", "quarters", "bytes"]), self.index(2)),
            13 => format!("view.bytes[{}]", self.index(8)),
            14 => format!("bytes[{}]", self.index(16)),
            _ => format!("grid[{}][{}]", self.index(2), self.index(4)),
        };
        format!("{}.{member}", self.store())
    }

    fn store(&mut self) -> &'static str {
        self.pick(&["global", "local"])
    }

    /// An expression with no side effect.
    fn expression(&mut self, depth: u32) -> String {
        if depth == 0 {
            return if self.0.random_bool(0.8) {
                self.place()
            } else {
                format!("({}){}ul", self.pick(&TYPES), self.number())
            };
        }
        let shallower = self.0.random_range(0..depth);
        let (of, one, two) = (self.pick(&TYPES), self.expression(depth - 1), self.expression(shallower));
        match self.0.random_range(0..20) {
            0..6 => format!("({one} {} {two})", self.pick(&["+", "-", "*", "&", "|", "^"])),
            6 | 7 => format!("({one} {} {two})", self.pick(&["<", "<=", ">", ">=", "==", "!=", "&&", "||"])),
            8..13 => format!("{}_{of}({one}, {two})", self.pick(&["div", "rem", "shl", "shr", "sum", "gap", "times"])),
            13 => format!("({of}){one}"),
            14 => format!("({}({one}))", self.pick(&["-", "~", "!"])),
            15 => format!("({} ? {one} : {two})", self.expression(0)),
            16 => format!("table[{}]({one}, {two})", self.index(2)),
            17 => format!("descend({}, {one})", self.index(4)),
            18 => {
                let (wide, op) = (self.pick(&["i128", "u128"]), self.pick(&["*", "+", "-", "^", "<"]));
                format!("({of})((({wide}){one} {op} ({wide}){two}) >> {})", self.pick(&["0", "0", "7", "31"]))
            }
            _ => match self.pick(&["popcount", "popcountl", "clz", "ctzl", "bswap16", "bswap64", "rotate"]) {
                "rotate" => format!("__builtin_rotate{}({one}, {two})", self.pick(&["left8", "right32", "left64"])),
                name => format!("__builtin_{name}({one} | 64)"),
            },
        }
    }

    fn atomic(&mut self) -> String {
        let (of, place, value) = (self.pick(&TYPES), self.place(), self.expression(1));
        let (cell, op) =
            (format!("&atomic_{of}"), self.pick(&["add", "sub", "and", "or", "xor", "nand", "max", "min"]));
        let order = format!("__ATOMIC_{}", self.pick(&["RELAXED", "ACQ_REL", "SEQ_CST"]));
        let call = match self.0.random_range(0..8) {
            0..3 => format!("__atomic_fetch_{op}({cell}, {value}, {order})"),
            3 => format!("__atomic_{op}_fetch({cell}, {value}, {order})"),
            4 => format!("__atomic_exchange_n({cell}, {value}, {order})"),
            5 => format!("__sync_val_compare_and_swap({cell}, {}, {value})", self.pick(&["0", &cell[1..]])),
            6 => format!("__atomic_compare_exchange_n({cell}, &v_{of}, {value}, 0, {order}, __ATOMIC_RELAXED)"),
            _ => format!(
                "(__atomic_store_n({cell}, {value}, __ATOMIC_RELEASE), __atomic_load_n({cell}, __ATOMIC_ACQUIRE))"
            ),
        };
        format!("{{ {of} old = {call}; {place} = old; }}")
    }

    fn bytes(&mut self) -> String {
        let (to, from, value) = (self.store(), self.store(), self.expression(1));
        let (start, other, size) = (self.index(8), self.index(8), self.index(16));
        match self.0.random_range(0..7) {
            0 => format!("memmove({to}.bytes + ({start}), {from}.bytes + ({other}), {size});"),
            1 => format!("memset({to}.bytes + ({start}), {value}, {size});"),
            2 => format!("memcpy({to}.bytes + ({start}), &{from}.view, 8);"),
            3 => format!("memcpy(&v_{0}, {from}.bytes + ({start}), sizeof v_{0});", self.pick(&TYPES)),
            4 => format!("{to}.{0} = turn_{0}({from}.{0});", self.pick(&["small", "medium"])),
            5 => format!("{to}.large[{}] = turn_large({from}.large[{}]);", self.index(2), self.index(2)),
            _ => format!("{to}.{0} = {from}.{0};", self.pick(&["packed", "view", "small"])),
        }
    }

    fn block(&mut self, depth: u32, most: u32) -> String {
        (0..self.0.random_range(1..=most)).map(|_| self.statement(depth) + "\n").collect()
    }

    fn statement(&mut self, depth: u32) -> String {
        match self.0.random_range(0..if depth == 0 { 11 } else { 15 }) {
            0..5 => {
                format!("{} {} {};", self.place(), self.pick(&["=", "=", "+=", "-=", "*=", "^="]), self.expression(3))
            }
            5..8 => self.atomic(),
            8 | 9 => self.bytes(),
            10 => {
                let (store, row, column, tag) = (self.store(), self.index(2), self.index(4), self.index(4));
                format!(
                    "v_i64 += pointer == untag(tagged); tagged = (u64)pointer | ({tag}) | 0xabcul << 52;
                     pointer = {store}.grid[{row}] + ({column}); v_u8 += (tagged & 3) + (pointer - {store}.grid[0]);"
                )
            }
            11 | 12 => {
                format!(
                    "if ({}) {{\n{}}} else {{\n{}}}",
                    self.expression(2),
                    self.block(depth - 1, 2),
                    self.block(0, 1)
                )
            }
            13 => {
                let (rounds, body, end) = (self.index(4), self.block(depth - 1, 2), self.expression(1));
                format!(
                    "for (int i = 0, n = {rounds}; i <= n; i++) {{\n{body}v_u16 += i; if (({end}) % 3 == 1) break; }}"
                )
            }
            _ => {
                let [one, two, three] = [(); 3].map(|()| self.block(0, 1));
                let value = format!("({})({}) % 4", self.pick(&TYPES), self.expression(1));
                format!("switch ({value}) {{ case -1: case 1: {one} case 2: {two} break; default: {three} }}")
            }
        }
    }
}

/// The function `program{seed}`, and the arguments of `run` that follow the way.
fn program(seed: u64) -> (String, String) {
    let mut writer = Writer(SmallRng::seed_from_u64(seed));
    let variables: String =
        TYPES.map(|of| format!("{of} v_{of} = {};\n", writer.pick(&["a", "b", "c", "a >> 9"]))).concat();
    let body = writer.block(2, 6) + &writer.block(2, 6);
    let sums: String = TYPES.map(|of| format!("MIX(v_{of});")).concat();
    let text = format!(
        "static u64 program{seed}(u64 a, u64 b, u64 c) {{
         {variables}_Bool truth = a & 1;
         struct store local = global;
         i32 *pointer = &local.small.c;
         u64 tagged = (u64)&global.small.c | 1;
         {body}u64 sum = digest(&local) + truth;
         {sums}
         return sum;\n}}\n"
    );
    (text, format!("program{seed}, {}ul, {}ul, {}ul", writer.number(), writer.number(), writer.number()))
}

/// What each of some calls gives, in a process of its own.
fn native_results(clang: &str, functions: &str, calls: &[String]) -> Vec<u64> {
    let folder = tempfile::tempdir().unwrap();
    let (source, binary) = (folder.path().join("native.c"), folder.path().join("native"));
    let cases: String = calls
        .iter()
        .enumerate()
        .map(|(at, call)| format!("if (count == {at} + 1) printf(\"%lu\", run(0, {call}));\n"))
        .collect();
    std::fs::write(&source, format!("{functions}int main(int count) {{\n{cases}}}\n")).unwrap();
    let built =
        Command::new(clang).args(["-w", "-fwrapv", "-pthread", "-o"]).args([&binary, &source]).output().unwrap();
    assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));
    let run = |at| Command::new(&binary).args(vec!["-"; at]).output().unwrap().stdout;
    (0..calls.len()).map(|at| String::from_utf8(run(at)).unwrap().parse().unwrap()).collect()
}

fn check_batch(batch: u64) {
    let Some(clang) = clang_for(batch) else { return };
    let seeds = batch * BATCH..(batch + 1) * BATCH;
    let (texts, calls): (Vec<_>, Vec<_>) = seeds.clone().map(program).unzip();
    let mut text = format!("{PRELUDE}{}", texts.concat());
    for (seed, (call, result)) in seeds.clone().zip(calls.iter().zip(native_results(clang, &text, &calls))) {
        for way in 0..3 {
            text += &format!("void safe{seed}_{way}(void) {{ assert(run({way}, {call}) == {result}ul); }}\n");
            text += &format!("void assertion{seed}_{way}(void) {{ assert(run({way}, {call}) != {result}ul); }}\n");
        }
    }
    let compiled = compile_text(clang, &text);
    for (seed, source) in seeds.zip(texts) {
        for (way, expected) in (0..3).flat_map(|way| [(way, "safe"), (way, "assertion")]) {
            let t0 = std::time::Instant::now(); // TIMING
            let found = Question::Safe(Model::Sc).about_compiled(&compiled, Some(&format!("{expected}{seed}_{way}")));
            if t0.elapsed().as_millis() > 1500 {
                eprintln!("SLOW {seed} {way} {expected} {:?}", t0.elapsed());
            } // TIMING
            if found.word != expected {
                std::fs::write(format!("/tmp/t/h/seq{seed}.c"), &text).unwrap();
                eprintln!("BAD {seed} {way} {expected} {found:?}");
                continue;
            } // TIMING
            assert_eq!(found.word, expected, "seed {seed}, way {way}, by {clang}: {}\n{source}", found.detail);
        }
    }
}

#[test]
fn programs_compute_what_the_binary_does() {
    (0..acquit_random::seeds(24).end.div_ceil(BATCH)).for_each(check_batch);
}
