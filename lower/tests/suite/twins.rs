//! Writes one random concurrent program both in C and in `.acq`, which share no front end.
//!
//! Each main thread ends with an *outcome*, made of what it and the threads that it has joined have read.
//! In C it passes that to `report`, which is left to be defined.
//!
//! `.acq` has neither spawning nor a heap, so it spells them out. A thread waits for a release of its
//! parent's, and ends with one. A block has a plain cell that says whether it is alive, and every access reads that.

use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

/// Marks an access of an atomic location as plain: see `acquit_random::program`.
const PLAIN: &str = "relaxed /*plain*/";

const C_PRELUDE: &str = "#include <assert.h>
#include <pthread.h>
#include <stdlib.h>
enum { relaxed = 0, acquire = 2, release, acq_rel, seq_cst };
long x, y, a[2], d, e[2], seen[4], *p;
pthread_t t1, t2, t3;
void *thread1(void *), *thread2(void *), *thread3(void *);
void report(long outcome);
";
const ACQ_PRELUDE: &str = "const ROUNDS = 0;
shared x, y, a[2], p, started[4], finished[4];
data d, e[2], seen[4], alive[5], value[5];
";

/// What a program is made to exercise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Theme {
    /// Atomic accesses and fences.
    Orders,
    /// Plain accesses, guarded by what atomic ones have read.
    Races,
    /// Plain accesses around the starts and joins of threads, some of them nested or conditional.
    Families,
    /// Blocks that are published, used and freed.
    Heap,
    /// Loops that wait, and loops that are longer than lowering unrolls.
    Loops,
}

pub(crate) struct Twins {
    pub(crate) c: String,
    pub(crate) acq: String,
    rng: SmallRng,
    theme: Theme,
    /// How often an order is weaker than release or acquire.
    weakness: f64,
    thread: usize,
    has_block: bool,
    has_long_loop: bool,
}

impl Twins {
    pub(crate) fn new(theme: Theme, seed: u64) -> Self {
        let mut rng = SmallRng::seed_from_u64(seed);
        let (c, acq, weakness) = (C_PRELUDE.to_owned(), ACQ_PRELUDE.to_owned(), rng.random_range(0.0..0.6));
        let mut twins = Self { c, acq, rng, theme, weakness, thread: 0, has_block: false, has_long_loop: false };
        let count = if theme == Theme::Families { twins.rng.random_range(2..=4) } else { twins.pick(&[2, 2, 3]) };
        let nests = if theme == Theme::Families { 0.5 } else { 0.1 };
        let parents: Vec<_> = (0..count)
            .map(|child| if twins.rng.random_bool(nests) { twins.rng.random_range(0..child.max(1)) } else { 0 })
            .collect();
        for thread in 0..count {
            twins.write_thread(thread, &(1..count).filter(|&child| parents[child] == thread).collect::<Vec<_>>());
        }
        twins
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.rng).unwrap()
    }

    fn put(&mut self, c: &str, acq: &str) {
        self.c += &format!("{c}\n");
        self.acq += &format!("{acq}\n");
    }

    fn put_both(&mut self, text: &str) {
        self.put(text, text);
    }

    fn order(&mut self, strong: &[&'static str]) -> &'static str {
        if self.rng.random_bool(self.weakness) { "relaxed" } else { self.pick(strong) }
    }

    fn register(&mut self) -> &'static str {
        self.pick(&["r", "r", "s"])
    }

    fn value(&mut self) -> &'static str {
        self.pick(&["1", "1", "1", "2", "0", "(r + 1) & 3", "s & 1"])
    }

    fn atomic(&mut self) -> &'static str {
        self.pick(&["x", "x", "x", "y", "y", "y", "a[0]", "a[r & 1]"])
    }

    fn test(&mut self) -> String {
        format!("{} {} {}", self.register(), self.pick(&["==", "==", "!=", "<"]), self.pick(&["1", "1", "2", "0", "s"]))
    }

    fn write_thread(&mut self, thread: usize, children: &[usize]) {
        (self.thread, self.has_block) = (thread, false);
        self.put(
            &if thread == 0 { "int main() {".to_owned() } else { format!("void *thread{thread}(void *_) {{") },
            &format!("thread T{thread} {{"),
        );
        self.put("long r = 0, s = 0, *q;", "let r = 0; let s = 0; let q = 0;");
        if thread > 0 {
            // It is told 1 to run, and 2 if its parent has decided not to start it.
            self.put("", &format!("await started[{thread}].load(acquire) != 0;"));
            self.put("", &format!("if started[{thread}].load(acquire) == 1 {{"));
        }
        let between = if self.theme == Theme::Families { 2 } else { 0 };
        for &child in children {
            self.statements(0, between);
            self.start(child);
        }
        self.statements(if self.theme == Theme::Families { 0 } else { 2 }, 3);
        let mut outcome = "(r & 3) * 4 + (s & 3)".to_owned();
        for &child in children {
            let condition = match self.rng.random_range(0..8) {
                0 => "0".to_owned(),
                1 => self.test(),
                _ => "1".to_owned(),
            };
            if condition == "1" {
                outcome = format!("({outcome}) * 16 + seen[{child}]");
            }
            self.put(
                &format!("if (t{child} && {condition}) pthread_join(t{child}, 0);"),
                &format!("if t{child} && {condition} {{ await finished[{child}].load(acquire); }}"),
            );
            self.statements(0, between);
        }
        if thread == 0 {
            self.put(&format!("report({outcome});"), &format!("let outcome = {outcome};"));
        } else {
            self.put_both(&format!("seen[{thread}] = ({outcome}) % 13;"));
        }
        self.put(
            "return 0; }",
            &if thread == 0 { "}".to_owned() } else { format!("finished[{thread}].store(1, release); }} else {{") },
        );
        if thread > 0 {
            let refusals: String =
                children.iter().map(|child| format!("started[{child}].store(2, relaxed); ")).collect();
            self.put("", &format!("{refusals}}} }}"));
        }
    }

    fn start(&mut self, child: usize) {
        let condition = if self.rng.random_bool(0.15) { self.test() } else { "1".to_owned() };
        self.put(
            &format!("if ({condition}) pthread_create(&t{child}, 0, thread{child}, 0);"),
            &format!("let t{child} = {condition}; started[{child}].store(2 - t{child}, release);"),
        );
    }

    fn statements(&mut self, least: u32, most: u32) {
        for _ in 0..self.rng.random_range(least..=most) {
            match (self.theme, self.rng.random_range(0..10)) {
                (Theme::Races, 0..3) => self.guarded(Self::plain),
                (Theme::Races, 3 | 4) => self.hand_over(),
                (Theme::Families, 0..4) => self.plain(),
                (Theme::Families, 4..7) => self.guarded(Self::plain),
                (Theme::Heap, 0..=7) => self.heap(),
                (Theme::Loops, 0..5) => self.repeat(),
                (_, 9) => self.guarded(Self::access),
                _ => self.access(),
            }
        }
    }

    fn guarded(&mut self, body: fn(&mut Self)) {
        if self.rng.random_bool(0.7) {
            self.load("r");
        }
        let test = if self.rng.random_bool(0.6) { "r == 1".to_owned() } else { self.test() };
        self.put_both(&format!("if ({test}) {{"));
        if self.rng.random_bool(0.2) {
            self.fence();
        }
        body(self);
        self.put_both("}");
    }

    fn hand_over(&mut self) {
        self.plain();
        if self.rng.random_bool(0.2) {
            self.fence();
        }
        self.store();
    }

    fn load(&mut self, to: &str) {
        let (cell, order) = (self.atomic(), self.order(&["acquire", "seq_cst"]));
        self.put(&format!("{to} = __atomic_load_n(&{cell}, {order});"), &format!("{to} = {cell}.load({order});"));
    }

    fn store(&mut self) {
        let (cell, value, order) = (self.atomic(), self.value(), self.order(&["release", "seq_cst"]));
        self.put(&format!("__atomic_store_n(&{cell}, {value}, {order});"), &format!("{cell}.store({value}, {order});"));
    }

    fn fence(&mut self) {
        let order = self.pick(&["acquire", "release", "acq_rel", "seq_cst", "seq_cst"]);
        self.put(&format!("__atomic_thread_fence({order});"), &format!("fence({order});"));
    }

    fn access(&mut self) {
        let (to, cell, value) = (self.register(), self.atomic(), self.value());
        let order = self.order(&["acquire", "release", "acq_rel", "seq_cst"]);
        match self.rng.random_range(0..13) {
            0..4 => self.load(to),
            4..8 => self.store(),
            8 => self.fence(),
            9 => self.put(
                &format!("{to} = __atomic_exchange_n(&{cell}, {value}, {order});"),
                &format!("{to} = {cell}.swap({value}, {order});"),
            ),
            10 => {
                let op = self.pick(&["add", "sub", "or", "xor", "and"]);
                self.put(
                    &format!("{to} = __atomic_fetch_{op}(&{cell}, {value}, {order});"),
                    &format!("{to} = {cell}.fetch_{op}({value}, {order});"),
                );
            }
            _ => {
                let (old, weak) = (self.pick(&[0, 0, 1]), self.pick(&["", "_weak"]));
                let failure = if matches!(order, "relaxed" | "release") { "relaxed" } else { self.order(&["acquire"]) };
                self.put(
                    &format!("{to} = __atomic_compare_exchange_n(&{cell}, &(long){{{old}}}, {value}, {}, {order}, {failure});", u8::from(!weak.is_empty())),
                    &format!("{to} = {cell}.compare_exchange{weak}({old}, {value}, {order}, {failure});"),
                );
            }
        }
    }

    fn plain(&mut self) {
        let (to, value) = (self.register(), self.value());
        let (cell, atomic) = (self.pick(&["d", "d", "e[0]", "e[1]", "e[s & 1]"]), self.atomic());
        match self.rng.random_range(0..12) {
            0..5 => self.put_both(&format!("{to} = {cell};")),
            5..9 => self.put_both(&format!("{cell} = {value};")),
            9 => self.put_both(&format!("assert ({cell} != 2);")),
            10 => self.put(&format!("{to} = {atomic};"), &format!("{to} = {atomic}.load({PLAIN});")),
            _ => self.put(&format!("{atomic} = {value};"), &format!("{atomic}.store({value}, {PLAIN});")),
        }
    }

    /// Each thread allocates one block at most. In `.acq` its address is the thread's number plus 1, and
    /// its value is -1 until it is written.
    fn heap(&mut self) {
        let (own, usable) = (self.thread + 1, "assert (alive[q] == 1);");
        if !self.has_block && self.rng.random_bool(if self.thread == 0 { 0.8 } else { 0.3 }) {
            let (order, written) = (self.order(&["release"]), self.rng.random_range(0..8));
            self.has_block = true;
            self.put("q = malloc(8);", &format!("q = {own}; alive[q] = 1; value[q] = -1;"));
            let write = |twins: &mut Self| twins.put("*q = 1;", &format!("{usable} value[q] = 1;"));
            (written > 1).then(|| write(self));
            self.put(&format!("__atomic_store_n(&p, q, {order});"), &format!("p.store(q, {order});"));
            (written == 1).then(|| write(self));
            return;
        }
        let takes = self.rng.random_bool(0.6);
        if takes {
            let order = self.order(&["acquire", "acq_rel"]);
            self.put(&format!("q = __atomic_exchange_n(&p, 0, {order});"), &format!("q = p.swap(0, {order});"));
        } else {
            let order = self.order(&["acquire"]);
            self.put(&format!("q = __atomic_load_n(&p, {order});"), &format!("q = p.load({order});"));
        }
        self.put_both("if (q) {");
        for _ in 0..self.rng.random_range(1..=3) {
            match self.rng.random_range(0..6) {
                0..3 => self.put("s = *q;", &format!("{usable} s = value[q]; assert (s != -1);")),
                3 => self.put("*q = 2;", &format!("{usable} value[q] = 2;")),
                _ => self.access(),
            }
        }
        if self.rng.random_bool(if takes { 0.7 } else { 0.1 }) {
            self.put("free(q);", &format!("{usable} alive[q] = 2;"));
        }
        self.put_both("}");
    }

    fn repeat(&mut self) {
        let (cell, wanted, order) = (self.atomic(), self.pick(&[0, 1, 1]), self.order(&["acquire"]));
        let (c_load, acq_load) = (format!("__atomic_load_n(&{cell}, {order})"), format!("{cell}.load({order})"));
        let kinds = if std::mem::replace(&mut self.has_long_loop, true) { 3 } else { 7 };
        let count = |twins: &mut Self, rounds: u32| {
            twins.put(&format!("for (long i = 0; i < {rounds}; i++) {{"), &format!("for i in 0..{rounds} {{"))
        };
        match self.rng.random_range(0..kinds) {
            0 => self.put(&format!("while ({c_load} != {wanted}) {{}}"), &format!("await {acq_load} == {wanted};")),
            1 => {
                let (unlock, weak) = (self.order(&["release"]), self.pick(&["", "_weak"]));
                self.put(
                    &format!(
                        "while (!__atomic_compare_exchange_n(&a[1], &(long){{0}}, 1, {}, {order}, relaxed)) {{}}",
                        u8::from(!weak.is_empty())
                    ),
                    &format!("while !a[1].compare_exchange{weak}(0, 1, {order}, relaxed) {{}}"),
                );
                self.put_both("s = d; d = (s + 1) & 3;");
                self.put(&format!("__atomic_store_n(&a[1], 0, {unlock});"), &format!("a[1].store(0, {unlock});"));
            }
            2 => {
                count(self, 2);
                self.access();
                self.put_both("}");
            }
            3 | 4 => {
                let (rounds, last) = (self.pick(&[19, 21, 23]), self.pick(&[18, 20, 22]));
                count(self, rounds);
                self.put_both(&format!("e[i & 1] = i; s = (s + i) & 3; if (i == {last}) {{"));
                self.store();
                self.put_both("} }");
            }
            _ => {
                let (rounds, result) = (self.pick(&[3, 100, 139, 142]), self.pick(&["1", "1", "i & 3", "i == 141"]));
                count(self, rounds);
                let leave = format!("{{ s = {result}; break; }} }}");
                self.put(&format!("if ({c_load} == {wanted}) {leave}"), &format!("if {acq_load} == {wanted} {leave}"));
            }
        }
    }
}
