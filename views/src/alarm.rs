//! An abstract path to a violation, and the search for a real run along it.

use acquit_lang::{LocationId, Pc, Site, ThreadId, Value};
use acquit_lts::{Budget, Composition, Label, MemorySystem, Move, Run, State, Stop};

use crate::Schedule;

/// What an invariant could not exclude.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Trouble {
    /// A thread goes wrong at this instruction.
    Fault(Site),
    /// A thread comes to this instruction of a critical block while another is in one.
    Critical(Site),
    /// This access races.
    Race(Site, LocationId),
    /// This store races with another write.
    WriteRace(Site, LocationId),
    /// A final state is forbidden by this clause.
    Forbidden(usize),
    /// This thread can stay near this instruction in an endless run that is fair.
    Endless(Site),
}

/// One thread's step, with the steps that no other thread can notice and that were taken with it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Hop {
    pub(crate) thread: ThreadId,
    pub(crate) steps: u8,
    /// What its first step read, unless that is the value of a counter.
    pub(crate) read: Option<Value>,
    /// What its one choice chose, if it had one.
    pub(crate) chosen: Value,
    /// Where it stands afterwards.
    pub(crate) pc: Pc,
}

/// A violation that an abstraction reaches, and that the program may or may not.
#[derive(Clone, Debug)]
pub struct Alarm {
    /// What goes wrong.
    pub trouble: Trouble,
    pub(crate) path: Vec<Hop>,
    pub(crate) schedule: Schedule,
}

/// The steps that are spent on following one path, and the whole runs that are judged.
const PATIENCE: u64 = 40_000;
const MOST_JUDGED: usize = 16;

impl Alarm {
    /// Looks for a run of a real machine in which the threads take the same turns and go the same
    /// ways, and that `judge` makes something of. The machine must leave out no step.
    ///
    /// # Errors
    ///
    /// If the budget ends, or `judge` fails.
    pub fn follow<M: MemorySystem, T>(
        &self,
        system: &mut Composition<'_, '_, M>,
        budget: &Budget,
        mut judge: impl FnMut(&Run) -> Result<Option<T>, Stop>,
    ) -> Result<Option<T>, Stop> {
        let steps: Vec<_> = self.path.iter().flat_map(|hop| (0..hop.steps).map(move |step| (hop, step))).collect();
        let (mut meter, mut spent, mut judged) = (budget.meter("search along an abstract path", "steps"), 0, 0);
        // With late reads there are many more stale writes to try, and the alarm is far more often false.
        let patience = if self.schedule == Schedule::LateReads { PATIENCE / 8 } else { PATIENCE };
        // A depth-first search. Each entry has the number of moves before it, and the move to it.
        let mut waiting: Vec<(usize, Option<Move>, State<M::State>)> = vec![(0, None, system.initial()?)];
        let (mut moves, mut successors) = (Vec::new(), Vec::new());
        while let Some((before, step, state)) = waiting.pop().filter(|_| spent < patience && judged < MOST_JUDGED) {
            moves.truncate(before);
            moves.extend(step);
            let next = steps.get(moves.len());
            if next.is_none() || system.violation(&state).is_some() {
                judged += 1;
                if let Some(found) = judge(&Run::of_moves(&moves))? {
                    return Ok(Some(found));
                }
            }
            let Some(&(hop, position)) = next else { continue };
            system.steps(&state, hop.thread, &mut successors)?;
            // Machines give the latest write first, which is the one to try first.
            for (step, state) in successors.drain(..).rev() {
                spent += 1;
                meter.tick(moves.len())?;
                let Move::Thread(_, label, _) = step else { continue };
                let pc = system.threads.pause(state.locals[hop.thread.index()]).pc;
                let is_last = moves.len() + 1 == steps.len();
                let agrees = match label {
                    Label::Choice(value) => value == hop.chosen,
                    _ => position > 0 || hop.read.is_none() || hop.read == label.read(),
                };
                if agrees && (position + 1 < hop.steps || pc == hop.pc || is_last) {
                    waiting.push((moves.len(), Some(step), state));
                }
            }
        }
        Ok(None)
    }
}
