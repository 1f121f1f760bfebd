//! Lowers the loose ends that random runs come to.

use acquit_lts::{Budget, Dice};

use super::record::{Break, Record};
use super::simulation::{Event, Simulation};
use crate::eval::{self, Expansion, Mode};
use crate::world::World;

/// The steps of one run, beside those that lower something.
const RUN_STEPS: usize = 6000;
/// Runs end once those of this many steps have lowered nothing.
const QUIET_STEPS: usize = 60_000;
/// A run counts towards that as at least so many steps.
const LEAST_STEPS: usize = 400;
/// They also end after this many runs that kept their guesses.
const MOST_RUNS: usize = 1500;
/// The runs that follow one in which a guess turned out wrong. They find more such guesses, and each
/// that they find spares a restart.
const VOID_RUNS: usize = 8;

/// Makes runs until they stop coming to loose ends.
pub(super) fn simulate(world: &mut World, record: &mut Record, dice: &mut Dice, budget: &Budget) -> Result<(), Break> {
    let (mut quiet, mut void_runs) = (0, 0);
    for _ in 0..MOST_RUNS {
        let size = world.residual.size();
        let steps = run(world, record, dice, budget)?;
        quiet = if world.residual.size() == size { quiet + steps.max(LEAST_STEPS) } else { 0 };
        void_runs += usize::from(world.residual.is_void);
        // The first runs lower much and show little, since hardly anything is shared yet.
        if quiet >= QUIET_STEPS || void_runs > VOID_RUNS.min(record.restarts) {
            break;
        }
    }
    if world.residual.is_void { Err(Break::Void) } else { Ok(()) }
}

/// One run, and its number of steps. A thread goes on for a burst of accesses, whose length each run draws anew.
fn run(world: &mut World, record: &mut Record, dice: &mut Dice, budget: &Budget) -> Result<usize, Break> {
    let (mut simulation, burst) = (Simulation::default(), [2, 3, 6, 16, 64][dice.roll(5)]);
    let patience = [8, 8, 8, 300][dice.roll(4)];
    let mut steps = 0;
    while steps < RUN_STEPS {
        let threads = simulation.runnable(&world.residual);
        let Some(&thread) = threads.get(dice.roll(threads.len())) else { break };
        let (mut accesses, mut idle) = (1 + dice.roll(burst), 0);
        while accesses > 0 && steps < RUN_STEPS {
            steps += 1;
            match simulation.step(&mut world.residual, thread, dice) {
                Event::Moved => {}
                Event::Stopped => break,
                // Now and then a thread is left to spin, so that it comes to what it does after that.
                Event::Accessed { changed: false } if idle < patience && burst > 6 => idle += 1,
                Event::Accessed { .. } => accesses -= 1,
                Event::Took(node, outcome) => record.note_way(world, thread, node, outcome),
                Event::Loose(node) => {
                    budget.check()?;
                    record.tally(world, thread, node).count += 1;
                    if eval::expand(world, thread, node, Mode::Reached)? == Expansion::Void {
                        return Err(Break::Void);
                    }
                    // A thread that only computes must not keep the others from their turn.
                    if world.residual.strand(thread).has_yielded(node) {
                        break;
                    }
                    steps -= 1;
                }
            }
        }
    }
    Ok(steps)
}
