//! Random runs, which find bugs that lie too deep for a search of every state.

use acquit_lang::ThreadId;

use crate::{Budget, Composition, MemorySystem, Move, Run, State, Stop};

/// The length of the first runs, and of the longest. A longer one could not be checked.
const SHORTEST: usize = 32;
const LONGEST: usize = 4000;

/// Marsaglia's xorshift, with a fixed seed so that an answer is the same on every machine.
pub struct Dice(u64);

impl Default for Dice {
    fn default() -> Self {
        Self(0x9e37_79b9_7f4a_7c15)
    }
}

impl Dice {
    /// A number of `0..sides`.
    pub fn roll(&mut self, sides: usize) -> usize {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 7;
        self.0 ^= self.0 << 17;
        (((self.0 >> 32) * sides as u64) >> 32) as usize
    }
}

/// The habits of one run. Bugs need very different ones, so each run draws its own.
struct Habits {
    length: usize,
    /// A thread goes on for about this many steps.
    burst: usize,
    /// About one access in this many does not take memory's first answer, which is the latest write.
    staleness: usize,
}

impl<M: MemorySystem> Composition<'_, '_, M> {
    /// Takes `runs` random runs, ever longer ones, and gives the first that ends in a violation.
    ///
    /// # Errors
    ///
    /// If the budget ends, or a variable seems to grow without end.
    pub fn walk(&mut self, runs: usize, budget: &Budget) -> Result<Option<Run>, Stop> {
        let (mut dice, mut meter) = (Dice::default(), budget.meter("random runs", "runs"));
        for run in 0..runs {
            let length = (SHORTEST << dice.roll(1 + (run / 4).min(7))).min(LONGEST);
            let habits =
                Habits { length, burst: 1 << dice.roll(length.ilog2() as usize), staleness: 1 << dice.roll(5) };
            let moves = self.walk_once(&habits, &mut dice, || meter.tick(run))?;
            if let Some(moves) = moves {
                return Ok(Some(Run::of_moves(&moves)));
            }
        }
        Ok(None)
    }

    fn walk_once(
        &mut self,
        habits: &Habits,
        dice: &mut Dice,
        mut tick: impl FnMut() -> Result<(), Stop>,
    ) -> Result<Option<Vec<Move>>, Stop> {
        let (mut state, mut moves) = (self.initial()?, Vec::new());
        let mut successors: Vec<(Move, State<M::State>)> = Vec::new();
        let threads = state.locals.len();
        let mut thread = dice.roll(threads);
        while self.violation(&state).is_none() {
            if dice.roll(habits.burst) == 0 {
                thread = dice.roll(threads);
            }
            successors.clear();
            for _ in 0..threads {
                self.steps(&state, ThreadId::new(thread), &mut successors)?;
                if !successors.is_empty() {
                    break;
                }
                thread = (thread + 1) % threads;
            }
            let own = successors.len();
            self.memory_steps(&state, &mut successors);
            if successors.is_empty() || moves.len() == habits.length {
                return Ok(None);
            }
            (0..successors.len()).try_for_each(|_| tick())?;
            let is_free =
                own < successors.len() || matches!(successors[0].0, Move::Thread(_, crate::Label::Choice(_), _));
            let index = if is_free || dice.roll(habits.staleness) == 0 { dice.roll(successors.len()) } else { 0 };
            let step;
            (step, state) = successors.swap_remove(index);
            moves.push(step);
        }
        Ok(Some(moves))
    }
}
