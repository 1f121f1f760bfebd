//! Takes the failed rounds of spin loops out of a run.

use acquit_lang::Program;
use acquit_lts::Run;

use crate::witness::Replay;

/// The largest part of a run in which no thread finishes a failed round: one that stores nothing new,
/// and brings the thread back to a state that it has had. The step that would finish it goes, with
/// all that follows it in program order and reads-from. What is left of a consistent graph is consistent.
pub(crate) fn without_failed_rounds(program: &Program, run: &Run) -> Run {
    let Some(replay) = Replay::of(program, run) else { return run.clone() };
    // For each thread, its states since it last stored something new, or `None` once it is stopped.
    let mut visited = vec![Some(Vec::new()); program.threads.len()];
    let mut kept = vec![false; run.steps.len()];
    for (position, step) in run.steps.iter().enumerate() {
        let Some(states) = &mut visited[step.thread.index()] else { continue };
        if step.label.is_idle() {
            states.push(replay.before[position].identity());
        } else {
            states.clear();
        }
        let after = replay.at(step.thread, position + 1);
        let fails = after.pause.halt().is_none() && states.contains(&after.identity());
        if fails || step.source.is_some_and(|source| !kept[source]) {
            visited[step.thread.index()] = None;
        } else {
            kept[position] = true;
        }
    }
    run.select((0..kept.len()).filter(|&position| kept[position])).expect("a step is kept only with its source")
}
