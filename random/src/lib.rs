//! Seeded random programs, for the tests of the other crates.
//!
//! Each has a constant `ROUNDS`: its threads repeat that many times, or for ever if it is 0. So one
//! text gives an endless program, and bounded ones whose runs are runs of it.

use acquit_lang::{Op, Options, Order, Program, Source, parse};
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

/// What a program is made to exercise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Theme {
    /// Accesses of every order and a few fences, with an assertion about what was read.
    Orders,
    /// The same, with most accesses or many fences `seq_cst`.
    SeqCst,
    /// Plain accesses, guarded by what atomic ones have read.
    Races,
    /// Locks and hand-overs around a critical block.
    Locks,
    /// Counters that are compared with each other.
    Counters,
}

impl Theme {
    /// Every theme.
    pub const ALL: [Self; 5] = [Self::Orders, Self::SeqCst, Self::Races, Self::Locks, Self::Counters];
}

/// Marks a load or a store of an atomic location as plain, which the language cannot say.
const PLAIN: &str = "relaxed /*plain*/";

/// Reads a text of [`text`].
///
/// # Panics
///
/// If it is not a program.
pub fn program(text: &str, rounds: i64) -> Program {
    let options = Options::default().define("ROUNDS", rounds);
    let mut program =
        parse(&Source::new("random.acq", text), &options).unwrap_or_else(|error| panic!("{error} in\n{text}"));
    for instruction in program.threads.iter_mut().flat_map(|thread| &mut thread.code) {
        if let Op::Load { order, .. } | Op::Store { order, .. } = &mut instruction.op
            && text[instruction.span.range()].contains(PLAIN)
        {
            *order = Order::NonAtomic;
        }
    }
    program
}

/// The text of a program, which depends on nothing but the theme and the seed.
pub fn text(theme: Theme, seed: u64) -> String {
    threads_as(theme, seed, |body| {
        format!(
            "let n = 0;\n    while ROUNDS == 0 || n < ROUNDS {{\n        \
             if ROUNDS {{ n = n + 1; }}\n        {body}\n    }}"
        )
    })
}

/// The same program with just one round, so that its final states show all that the threads have read.
pub fn text_of_one_round(theme: Theme, seed: u64) -> String {
    // Only a lock can start its round again.
    threads_as(theme, seed, |body| if theme == Theme::Locks { format!("loop {{ {body} break; }}") } else { body })
}

/// The seeds that a test should try: a few, unless `PROPTEST_CASES` asks for another number.
///
/// # Panics
///
/// If that is not a number.
pub fn seeds(few: u64) -> std::ops::Range<u64> {
    0..std::env::var("PROPTEST_CASES").map_or(few, |cases| cases.parse().expect("PROPTEST_CASES is a number"))
}

/// A program in which `wrap` has made each thread from one round of it.
fn threads_as(theme: Theme, seed: u64, wrap: impl Fn(String) -> String) -> String {
    let mut rng = SmallRng::seed_from_u64(seed);
    let strength = if theme == Theme::SeqCst { 0.75 } else { *[0.0, 0.1, 0.3].choose(&mut rng).unwrap_or(&0.0) };
    let mut writer = Writer { weakness: rng.random_range(0.0..0.6), strength, rng, results: 0, lines: Vec::new() };
    let mut text = "const ROUNDS = 0;\nshared x, y, z, a[2];\ndata d;\n".to_owned();
    let (threads, plot) = (writer.pick(&[2, 2, 2, 3, 3]), writer.rng.random_range(0..12));
    for thread in 0..threads {
        writer.results = 0;
        match theme {
            Theme::Orders | Theme::SeqCst => writer.orders(thread, theme == Theme::SeqCst && plot % 2 == 0),
            Theme::Races => writer.races(plot % 3 == 0),
            Theme::Locks => writer.lock(thread, threads, plot % 4),
            Theme::Counters => writer.counters(thread, plot % 4),
        }
        let body = std::mem::take(&mut writer.lines).join("\n        ");
        text += &format!("thread T{thread} {{\n    {}\n}}\n", wrap(body));
    }
    text
}

struct Writer {
    rng: SmallRng,
    /// How likely an order is to be `seq_cst`, and how likely any other is to be `relaxed`.
    strength: f64,
    weakness: f64,
    /// How many results the thread has named so far.
    results: usize,
    lines: Vec<String>,
}

impl Writer {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.random_range(0..choices.len())]
    }

    fn order(&mut self, usual: &[&'static str]) -> &'static str {
        match () {
            () if self.rng.random_bool(self.strength) => "seq_cst",
            () if self.rng.random_bool(self.weakness) => "relaxed",
            () => self.pick(usual),
        }
    }

    fn load(&mut self, location: &str) -> String {
        format!("{location}.load({})", self.order(&["acquire"]))
    }

    fn store(&mut self, location: &str, value: impl std::fmt::Display) -> String {
        format!("{location}.store({value}, {});", self.order(&["release"]))
    }

    fn update(&mut self, location: &str, method: &str, operands: impl std::fmt::Display) -> String {
        format!("{location}.{method}({operands}, {})", self.order(&["acq_rel", "acq_rel", "acquire", "release"]))
    }

    fn say(&mut self, line: String) {
        self.lines.push(line);
    }

    /// Gives a result a name.
    fn name(&mut self, value: &str) -> String {
        let name = format!("r{}", self.results);
        self.results += 1;
        self.say(format!("let {name} = {value};"));
        name
    }

    fn maybe_fence(&mut self, chance: f64) {
        if self.rng.random_bool(chance) {
            let order =
                if self.strength > 0.5 { "seq_cst" } else { self.pick(&["acquire", "release", "acq_rel", "seq_cst"]) };
            self.say(format!("fence({order});"));
        }
    }

    /// A test of one of the thread's results.
    fn test(&mut self) -> String {
        let value = self.rng.random_range(0..3);
        if self.results == 0 {
            "1".to_owned()
        } else {
            format!("r{} == {value}", self.rng.random_range(0..self.results))
        }
    }

    /// Any access of any location.
    fn access(&mut self) {
        let indexed = format!("a[{}]", self.test());
        let (location, [new, old]) =
            (self.pick(&["x", "x", "x", "y", "y", "y", "z", &indexed]), [(); 2].map(|()| self.rng.random_range(0..3)));
        let read = match self.rng.random_range(0..12) {
            0..4 => self.load(location),
            4 => self.update(location, "swap", new),
            5 => self.update(location, "cas", format!("{old}, {new}")),
            6 => {
                let load = self.load(location);
                return self.say(format!("await {load} != {old};"));
            }
            7 => {
                let (test, store) = (self.test(), self.store(location, new));
                return self.say(format!("if {test} {{ {store} }}"));
            }
            _ => {
                let store = self.store(location, new);
                return self.say(store);
            }
        };
        self.name(&read);
    }

    fn orders(&mut self, thread: usize, by_fences: bool) {
        let strength = self.strength;
        for _ in 0..self.rng.random_range(2..5) {
            self.strength = if by_fences { 0.1 } else { strength };
            self.access();
            self.strength = strength;
            self.maybe_fence(if by_fences { 0.5 } else { 0.15 });
        }
        let (one, two) = (self.test(), self.test());
        if self.results > 0 {
            let is_assertion = thread == 0 && self.rng.random();
            self.say(if is_assertion {
                format!("assert !({one} && {two});")
            } else {
                format!("if {one} && {two} {{ critical {{}} }}")
            });
        }
    }

    fn races(&mut self, mixed: bool) {
        for _ in 0..self.rng.random_range(1..3) {
            self.access();
            self.maybe_fence(0.15);
        }
        let plain = match (mixed, self.rng.random()) {
            (true, true) => format!("y.store(1, {PLAIN});"),
            (true, false) => format!("y.load({PLAIN});"),
            (false, true) => "d = 1;".to_owned(),
            (false, false) => "assert d != 2;".to_owned(),
        };
        let test = self.test();
        self.say(format!("if {test} {{ {plain} }}"));
        self.maybe_fence(0.15);
        self.access();
    }

    /// A textbook protocol with random orders, and now and then a stray access.
    fn lock(&mut self, me: usize, threads: usize, plot: usize) {
        let (mine, next) = (["x", "y", "z"][me], ["x", "y", "z"][(me + 1) % threads]);
        let (enter, leave) = match plot {
            0 => (format!("await {} == 0;", self.update("x", "swap", 1)), self.store("x", 0)),
            1 => (format!("await {} == 0;", self.update("x", "cas", "0, 1")), self.update("x", "fetch_and", 0) + ";"),
            2 => (format!("await {} == {me};", self.load("x")), self.store("x", (me + 1) % threads)),
            _ => {
                let raise = self.store(mine, 1);
                self.say(raise);
                self.maybe_fence(0.7);
                let other = ["x", "y", "z"][(me + threads - 1) % threads];
                let (one, two, lower) = (self.load(next), self.load(other), self.store(mine, 0));
                (format!("if {one} || {two} {{ {lower} continue; }}"), lower)
            }
        };
        self.say(enter);
        self.maybe_fence(0.3);
        let inside = self.pick(&[
            "critical { d = 1; }",
            "d = 1 - d;",
            "critical {}",
            "z.store(2, relaxed); assert z.load(relaxed) == 2;",
        ]);
        self.say(inside.to_owned());
        self.maybe_fence(0.3);
        self.say(leave);
        if self.rng.random_bool(0.15) {
            self.access();
        }
    }

    fn counters(&mut self, me: usize, plot: usize) {
        let (step, slack) = (self.pick(&[1, 1, 1, 1, 2, -1]), self.rng.random_range(0..4));
        match (plot, me) {
            // A ticket lock.
            (0, _) => {
                let take = self.update("x", "fetch_add", 1);
                let (ticket, serving) = (self.name(&take), self.load("y"));
                let test = self.pick(&["==", "==", ">=", "<="]);
                let pass = self.store("y", format!("{ticket} + {step}"));
                self.say(format!("await {serving} {test} {ticket}; critical {{ d = 1; }} {pass}"));
            }
            // One counter that follows another, within some slack.
            (1, 0) | (1, 1) => {
                let [own, other] = if me == 0 { ["x", "y"] } else { ["y", "x"] };
                let (load, seen) = (self.load(own), self.load(other));
                let at = self.name(&load);
                let advance = self.store(own, format!("{at} + 1"));
                self.say(if me == 0 {
                    format!("await {at} - {seen} < {slack}; a[{at} % 2].store({at} & 2, relaxed); {advance}")
                } else {
                    format!("await {seen} != {at}; assert a[{at} % 2].load(relaxed) == {at} & 2; {advance}")
                });
            }
            // Two counters that one thread moves, and the others watch.
            (_, 0) => {
                for location in ["x", "y"] {
                    let load = self.load(location);
                    let advance = if self.rng.random() {
                        self.store(location, format!("{load} + {step}"))
                    } else {
                        self.update(location, "fetch_add", step) + ";"
                    };
                    self.say(advance);
                    self.maybe_fence(0.2);
                }
            }
            _ => {
                let reads = [(); 2].map(|()| {
                    let location = self.pick(&["x", "y"]);
                    let load = self.load(location);
                    self.maybe_fence(0.2);
                    self.name(&load)
                });
                let [one, two] = &reads;
                let claim = match self.rng.random_range(0..6) {
                    0 => format!("{one} <= {two}"),
                    1 => format!("{one} - {two} <= {slack}"),
                    2 => format!("{two} - {one} != {}", 3 * slack),
                    3 => format!("{one} >= 0"),
                    4 => format!("{one} % 2 == 0 || {one} != {two} + {slack}"),
                    _ => format!("{one} < {}", 2 + 3 * slack),
                };
                self.say(format!("assert {claim};"));
            }
        }
    }
}
