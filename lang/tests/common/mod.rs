//! Runs a program with one thread after the other, which is all that a test of a reader needs.

#![allow(dead_code, unreachable_pub, reason = "each test file uses a part of this")]

use acquit_lang::{Error, Op, Options, Program, Source, Subject, UpdateOp, Value, parse};
use proptest::test_runner::{Config, RngSeed};

/// Why a run ended early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    Index,
    Division,
    Assertion,
    Blocked,
    Cutoff,
    Endless,
}

pub struct Run {
    /// Each access and fence.
    pub trace: Vec<String>,
    /// The value of each observable.
    pub end: Result<Vec<Value>, Stop>,
}

/// The same cases each time. `PROPTEST_CASES` asks for more.
pub fn seeded(cases: u32) -> Config {
    let cases = std::env::var("PROPTEST_CASES").map_or(cases, |cases| cases.parse().unwrap());
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub fn try_read(text: &str) -> Result<Program, Error> {
    parse(&Source::new("test", text), &Options::default())
}

#[track_caller]
pub fn read(text: &str) -> Program {
    try_read(text).unwrap_or_else(|error| panic!("{error}, at `{}` of\n{text}", &text[error.span.range()]))
}

/// Checks that a text is refused with a message or advice that has these words.
#[track_caller]
pub fn assert_refused(text: &str, words: &str) {
    let Err(error) = try_read(text) else { panic!("this is not refused:\n{text}") };
    let said = format!("{} ({})", error.message, error.help.unwrap_or_default());
    assert!(said.contains(words), "expected `{words}`, found `{said}`, for\n{text}");
}

/// Whether the final state of a litmus test satisfies its proposition.
#[track_caller]
pub fn holds(text: &str) -> Result<bool, Stop> {
    let program = read(text);
    Ok(program.litmus.as_ref().unwrap().proposition.holds(&run(&program).end?).unwrap())
}

/// The final state, as in `T.a=1 x=2`.
#[track_caller]
pub fn state(text: &str) -> String {
    let program = read(text);
    let values = run(&program).end.unwrap_or_else(|stop| panic!("{stop:?} in\n{text}"));
    let shown = |(index, value): (usize, Value)| {
        let value = match &program.litmus {
            Some(litmus) if litmus.pointee(value).is_none() => litmus.numeral(index, value, false),
            _ => program.show(value),
        };
        format!("{}={value}", program.observables[index].name)
    };
    values.into_iter().enumerate().map(shown).collect::<Vec<_>>().join(" ")
}

/// A run in which each choice is the least.
pub fn run(program: &Program) -> Run {
    run_with(program, |usual| usual)
}

/// A run in which `interfere` can change the result of each read and choice.
pub fn run_with(program: &Program, interfere: impl FnMut(Value) -> Value) -> Run {
    let mut trace = Vec::new();
    let end = execute(program, interfere, &mut trace);
    Run { trace, end }
}

fn execute(
    program: &Program,
    mut interfere: impl FnMut(Value) -> Value,
    trace: &mut Vec<String>,
) -> Result<Vec<Value>, Stop> {
    let mut memory: Vec<_> = program.locations.iter().map(|location| location.initial).collect();
    let mut finished = Vec::new();
    for thread in &program.threads {
        let (mut registers, mut pc, mut fuel) = (vec![0; thread.registers as usize], 0, 100_000);
        while let Some(instruction) = thread.code.get(pc) {
            (pc, fuel) = (pc + 1, fuel - 1);
            let get = |operand: acquit_lang::Operand| operand.get(&registers);
            let result = match instruction.op {
                _ if fuel == 0 => return Err(Stop::Endless),
                Op::Copy { value, .. } => get(value),
                Op::Compute { op, left, right, .. } => op.apply(get(left), get(right)).ok_or(Stop::Division)?,
                Op::Jump { to, when } if when.holds(&registers) => {
                    pc = to.index();
                    continue;
                }
                Op::Choose { low, high, .. } if get(low) >= get(high) => return Err(Stop::Blocked),
                Op::Choose { low, high, .. } => interfere(get(low)).clamp(get(low), get(high) - 1),
                Op::Assume(test) if get(test) == 0 => return Err(Stop::Blocked),
                Op::Assert(test) if get(test) == 0 => return Err(Stop::Assertion),
                Op::Cutoff => return Err(Stop::Cutoff),
                Op::Fence(order) => {
                    trace.push(format!("fence {order}"));
                    continue;
                }
                op => {
                    let Some((address, order)) = op.access() else { continue };
                    let cell = address.cell(get(address.index)).ok_or(Stop::Index)?.index();
                    let old = if op.target().is_some() { interfere(memory[cell]) } else { 0 };
                    let new = match op {
                        Op::Store { value, .. } | Op::Update { op: UpdateOp::Swap, operand: value, .. } => {
                            Some(get(value))
                        }
                        Op::Update { op: UpdateOp::Fetch(op), operand, .. } => op.apply(old, get(operand)),
                        Op::Cas { expected, new, .. } if get(expected) == old => Some(get(new)),
                        _ => None,
                    };
                    let location = &program.locations[cell];
                    memory[cell] = new.map_or(memory[cell], |new| location.wrap.apply(new));
                    trace.push(format!("{} {} {order}", if new.is_some() { "write" } else { "read" }, location.name));
                    old
                }
            };
            if let Some(target) = instruction.op.target() {
                registers[target.index()] = result;
            }
        }
        finished.push(registers);
    }
    let value = |observable: &acquit_lang::Observable| match observable.subject {
        Subject::Register(thread, register) => finished[thread.index()][register.index()],
        Subject::Location(location) => memory[location.index()],
    };
    Ok(program.observables.iter().map(value).collect())
}
