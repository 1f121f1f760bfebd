//! Lowers, lets a question be asked, and lowers more for as long as that is needed.

use std::sync::Arc;
use std::time::{Duration, Instant};

use acquit_lang::Program;
use acquit_lts::{Budget, Cutoffs};

use crate::code::Code;
use crate::error::Error;
use crate::explore::Explorer;
use crate::finish::{Frontier, Spans, assemble};
use crate::options::Options;
use crate::world::World;

/// Patience doubles from this, each time that only an abstraction comes to a cut-off. At first it is quicker
/// to lower a little more. But a coarse one may follow a loop for ever that no run goes round often.
const FIRST_PATIENCE: Duration = Duration::from_millis(10);

/// A program that is lowered as far as the questions about it have needed.
pub struct Lowering {
    world: World,
    explorer: Explorer,
    spans: Spans,
    /// The program for what has been lowered, unless more is wanted.
    latest: Option<(Arc<Program>, Frontier)>,
    rounds: usize,
    /// How long the last question took that came to a cut-off.
    lost: Duration,
    /// How long an abstraction that comes to a cut-off is given to refine itself.
    patience: Duration,
}

/// How much work lowering has been.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Effort {
    /// How often a guess was wrong, so that it started again.
    pub restarts: usize,
    /// How many programs it has made.
    pub programs: usize,
}

impl Lowering {
    /// Links some texts of LLVM IR, each given with its name.
    ///
    /// # Errors
    ///
    /// If they cannot be read, are for a target that is not modelled, or have no function to start at.
    pub fn new(texts: Vec<(String, String)>, options: Options) -> Result<Self, Error> {
        let code = Code::link(texts, &options)?;
        let (explorer, spans) = (Explorer::new(code.entry(&options)?), Spans::new(&options.name, &options.base));
        Ok(Self {
            world: World::new(code, options),
            explorer,
            spans,
            latest: None,
            rounds: 0,
            lost: Duration::ZERO,
            patience: FIRST_PATIENCE,
        })
    }

    /// The program as far as it is lowered. Where it is not, it has an [`Op::Cutoff`](acquit_lang::Op::Cutoff).
    ///
    /// Each of its runs is a run of the source. If no run comes to a cut-off, it has them all.
    ///
    /// # Errors
    ///
    /// If a function that is reached cannot be read, if the program is too large, or if the budget ends.
    pub fn program(&mut self, budget: &Budget) -> Result<Arc<Program>, Error> {
        if let Some((program, _)) = &self.latest {
            return Ok(Arc::clone(program));
        }
        self.explorer.explore(&mut self.world, self.lost, budget)?;
        assert!(!self.world.residual.is_void, "no program is made under a guess that has turned out wrong");
        let (program, frontier) = assemble(&self.world, &mut self.spans)?;
        self.rounds += 1;
        Ok(Arc::clone(&self.latest.insert((Arc::new(program), frontier)).0))
    }

    /// Puts a question to the program. While the answer is not `is_final` and a search has come to
    /// a cut-off, it lowers what follows that, and asks again. Gives the last program, and its answer.
    ///
    /// The question may be about a changed copy of the program, if instructions keep their positions.
    ///
    /// # Errors
    ///
    /// As for [`Self::program`].
    pub fn ask<T>(
        &mut self,
        budget: &Budget,
        mut question: impl FnMut(&Program, &Budget) -> T,
        is_final: impl Fn(&T) -> bool,
    ) -> Result<(Arc<Program>, T), Error> {
        loop {
            let program = self.program(budget)?;
            let (_, frontier) = self.latest.as_ref().expect("a program has just been made");
            let cutoffs =
                Arc::new(Cutoffs::new(frontier.iter().map(|(&site, ends)| (site, ends.register)), self.patience));
            let start = Instant::now();
            let answer = question(&program, &budget.watching(Arc::clone(&cutoffs)));
            let arrivals = cutoffs.arrivals();
            if is_final(&answer) || arrivals.is_empty() {
                return Ok((program, answer));
            }
            budget.check()?;
            if !cutoffs.has_real_arrival() {
                self.patience = 2 * self.patience.max(start.elapsed());
            }
            for (site, value) in arrivals {
                let ends = &frontier[&site];
                ends.nodes
                    .iter()
                    .for_each(|&node| self.explorer.note_arrival(&mut self.world, ends.thread, node, value));
            }
            (self.latest, self.lost) = (None, start.elapsed());
        }
    }

    /// How much work it has been so far.
    pub fn effort(&self) -> Effort {
        Effort { restarts: self.explorer.restarts(), programs: self.rounds }
    }
}
