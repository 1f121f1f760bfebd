//! Puts a lemma in the program's own terms.

use std::collections::{BTreeMap, BTreeSet};

use acquit_lang::{Register, ThreadId};
use acquit_lts::{Halt, Local};
use acquit_sets::words;

use crate::backward::{Config, Domain};
use crate::space::Space;

/// Such as `never: P[1] at line 9 while P[0] can still read flag[1] = 0`.
pub(crate) fn lemma<D: Domain>(domain: &D, config: &Config<D::Facts>) -> String {
    let space = domain.space();
    let positions: Vec<_> = space
        .program()
        .thread_ids()
        .filter_map(|thread| position(space, thread, space.part(&config.states, thread)))
        .collect();
    let parts = [positions, domain.describe(&config.facts)];
    let parts: Vec<_> = parts.iter().filter(|part| !part.is_empty()).map(|part| part.join(" and ")).collect();
    format!("never: {}", parts.join(" while "))
}

/// Where a thread is, or is not if that is shorter to say. `None` if it can be anywhere.
fn position(space: &Space<'_>, thread: ThreadId, set: &[u64]) -> Option<String> {
    let name = &space.program().threads[thread.index()].name;
    let inside = places(space, thread, |local| words::contains(set, local));
    let outside = places(space, thread, |local| !words::contains(set, local));
    // A negation of a line with details in brackets is too hard to read.
    let negated = outside.len() < inside.len() && !outside.contains('(');
    let (negation, places) = if negated { ("not ", outside) } else { ("", inside) };
    (!places.is_empty()).then(|| format!("{name} {negation}{places}"))
}

fn places(space: &Space<'_>, thread: ThreadId, wanted: impl Fn(Local) -> bool) -> String {
    let (program, automaton) = (space.program(), &space.closed.automata[thread.index()]);
    let body = &program.threads[thread.index()];
    // For each line: whether all of its states are wanted, and what tells those that are.
    let mut lines: BTreeMap<(usize, &str), (bool, BTreeSet<String>)> = BTreeMap::new();
    for (local, &state) in automaton.states.iter().enumerate() {
        let pause = space.pause(thread, local);
        let instruction = pause.and_then(|pause| body.code.get(pause.pc.index()));
        let place = match (pause.map(|pause| pause.halt()), instruction) {
            (None, _) => (usize::MAX, "beyond the values found"),
            (Some(Some(Halt::Faulted(_))), Some(at)) => (program.source.line(at.span), "failing line"),
            (_, Some(at)) => (program.source.line(at.span), "at line"),
            (_, None) => (usize::MAX, "at its end"),
        };
        let (all, details) = lines.entry(place).or_insert((true, BTreeSet::new()));
        *all &= wanted(local);
        if let (true, Some(state), Some(pause)) = (wanted(local), state, pause) {
            let registers = (0..).map(Register).zip(space.closed.threads.registers(state));
            let live = registers
                .filter(|&(register, _)| space.closed.threads.interpreter().is_live(thread, pause.pc, register));
            let mut notes: Vec<_> = live
                .filter_map(|(register, value)| Some(format!("{} = {value}", body.variable(register, pause.pc)?)))
                .collect();
            let text = instruction
                .filter(|_| notes.is_empty())
                .map(|at| program.source.slice(at.span).lines().next().unwrap_or_default());
            notes.extend(
                text.map(|text| format!("`{text}`")).into_iter().chain(pause.critical.map(|_| "critical".to_owned())),
            );
            details.insert(notes.join(", "));
        }
    }
    let described = lines.into_iter().filter(|(_, (all, details))| *all || !details.is_empty()).map(
        |((line, words), (all, details))| {
            let place = if line == usize::MAX { words.to_owned() } else { format!("{words} {line}") };
            if all { place } else { format!("{place} ({})", details.into_iter().collect::<Vec<_>>().join("; ")) }
        },
    );
    described.collect::<Vec<_>>().join(" or ").replace("or at line ", "or ")
}
