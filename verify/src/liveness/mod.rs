//! Does every fair run end, and does every thread get somewhere?
//!
//! A run is fair if every thread keeps moving, and every write reaches every thread in the end
//! (*Making Weak Memory Models Fair*).

mod lasso;

use acquit_lang::Program;
use acquit_lossy::{Decision, Goal, Machine, Query, Strategy};
use acquit_lts::{Budget, Lasso, Starvation, Stop, find_fair_cycle};
use acquit_models_decl::Explorer;
use acquit_models_op::{Sc, StoreBuffers, Views};

use crate::answer::count;
use crate::portfolio::{Attempt, Portfolio, Share, Turn};
use crate::{Answer, Engine, Model, Proof, Refusal, Settings, Verdict, fit, machine, robust};

/// Whether every fair run ends. Runs in which an `assume` or an `assert` fails are discarded.
///
/// # Errors
///
/// If the model has no notion of fairness, or the chosen engine does not suit it.
pub fn terminates(program: &Program, model: Model, settings: Settings, budget: &Budget) -> Result<Answer, Refusal> {
    Question { program, model, starvation: Starvation::Irrelevant }.answer(settings, budget)
}

/// Whether in every fair run each thread finishes, or enters its critical block again and again,
/// or, if it has none, leaves every spin loop.
///
/// # Errors
///
/// As [`terminates`].
pub fn progresses(program: &Program, model: Model, settings: Settings, budget: &Budget) -> Result<Answer, Refusal> {
    Question { program, model, starvation: Starvation::Required }.answer(settings, budget)
}

#[derive(Clone, Copy)]
struct Question<'p> {
    program: &'p Program,
    model: Model,
    starvation: Starvation,
}

impl Question<'_> {
    fn answer(self, settings: Settings, budget: &Budget) -> Result<Answer, Refusal> {
        fit::require_modification_order(self.model, "notion of memory fairness")?;
        let mut portfolio = Portfolio::new(settings);
        portfolio.add(Engine::Declarative, Share::GRAPHS, move |turn| self.by_graphs(turn));
        portfolio.add(Engine::Operational, Share::STATES, move |turn| self.under_sc(turn));
        if self.model != Model::Sc {
            // Under rc11 a cycle of a machine may or may not be allowed, which the axioms then say.
            let machines = if self.model == Model::Rc11 { &[Model::Ra, Model::StrongCoh][..] } else { &[self.model] };
            for &machine in machines {
                portfolio.add(Engine::Operational, Share::BUGS, move |turn| self.on_machine(machine, turn));
            }
            if fit::has_few_locations(self.program) {
                portfolio.add(Engine::Backward, Share::LEMMAS, move |turn| self.backwards(turn));
            }
        }
        let mut answer = portfolio.answer(self.model, budget)?;
        if let Verdict::Unknown(doubt) = &mut answer.verdict
            && !matches!(doubt.stop, Some(Stop::Growth(_)))
        {
            doubt.advice.push(
                "loops that keep writing are proved through robustness: see `acquit fences --goal robust`".to_owned(),
            );
        }
        Ok(answer.warning(fit::admit(self.program, self.model)?))
    }

    fn what_is_wanted(self) -> &'static str {
        match self.starvation {
            Starvation::Irrelevant => "fair cycle",
            Starvation::Required => "fair cycle that starves a thread",
        }
    }

    /// Theorem 5.3: if all that repeats is spinning, a fair run ends up reading the latest writes.
    fn by_graphs(self, turn: &Turn<'_>) -> Attempt {
        let found = Explorer::new(self.program, self.model).jobs(turn.jobs).find_hang(&turn.budget)?;
        if let Some(hang) = found.witness {
            let lasso = self.close(hang.run)?;
            return self.report(lasso, self.starvation == Starvation::Irrelevant, turn);
        }
        let graphs = count(found.graphs, "execution graph");
        let proof = Proof::new(format!(
            "all that repeats is spinning, and in none of {graphs} under {} does every thread that is left spin on \
             the latest writes",
            self.model
        ));
        Ok((!found.truncated).then(|| {
            Verdict::Holds(proof.then("so every fair run ends (Making Weak Memory Models Fair, Theorem 5.3)"))
        }))
    }

    /// Fair cycles under sc, and Theorem 4.15 to carry their absence to the model.
    fn under_sc(self, turn: &Turn<'_>) -> Attempt {
        let Self { program, model, starvation } = self;
        let (lasso, _) =
            find_fair_cycle(&mut machine::threads(program, Model::Sc), Sc::new(program), starvation, &turn.budget)?;
        if lasso.is_some() {
            return self.report(lasso, true, turn);
        }
        let step = format!("under sc there is no {}", self.what_is_wanted());
        turn.establish(step.clone());
        if model == Model::Sc {
            return Ok(Some(Verdict::Holds(Proof::new(step))));
        } else if !fit::has_few_locations(program) {
            return Ok(None);
        }
        let verdict = robust::Question { program, model, against: Model::Sc }.by_monitor(&turn.budget)?;
        if !matches!(verdict, Some(Verdict::Holds(_))) {
            turn.establish(format!("{step}, but robustness does not carry that to {model}"));
            return Ok(None);
        }
        let carried = format!(
            "the program is robust, so every fair run under {model} is one under sc (Making Weak Memory Models Fair, \
             Theorem 4.15)"
        );
        Ok(Some(Verdict::Holds(Proof::new(step).then(carried))))
    }

    /// Fair cycles of a weak machine. It sees only those in which memory comes to rest, so it
    /// proves nothing.
    fn on_machine(self, machine: Model, turn: &Turn<'_>) -> Attempt {
        let program = machine::compiled(self.program, machine);
        let (mut threads, budget) = (machine::threads(&program, Model::Sc), turn.budget.with_steps(MOST_WEAK_STATES));
        let found = match machine {
            Model::Tso => find_fair_cycle(&mut threads, StoreBuffers::new(&program), self.starvation, &budget),
            _ => find_fair_cycle(
                &mut threads,
                Views::new(&program, machine::view_model(machine)).with_propagation(),
                self.starvation,
                &budget,
            ),
        };
        let lasso = found?.0.map(|lasso| Lasso { run: machine::decompiled(lasso.run, self.program, machine), ..lasso });
        self.report(lasso, machine == self.model, turn)
    }

    /// Finds a state in which every thread spins on the latest writes, however far away it is.
    fn backwards(self, turn: &Turn<'_>) -> Attempt {
        let (machine, under) =
            machine::lossy(self.model).map_or((Machine::Sra, Model::Sra), |machine| (machine, self.model));
        let program = machine::compiled(self.program, under);
        match Query::new(machine, Goal::Hang, Strategy::Guided)
            .decide(&mut machine::threads(&program, under), &turn.budget)?
        {
            Decision::Reachable(run) => {
                self.report(self.close(machine::decompiled(run, self.program, under))?, false, turn)
            }
            _ => {
                turn.establish(format!("under {under} the threads never all hang"));
                Ok(None)
            }
        }
    }

    /// The verdict for a lasso. One that is `certain` must pass the checks.
    fn report(self, lasso: Option<Lasso>, certain: bool, turn: &Turn<'_>) -> Attempt {
        let Some(lasso) = lasso else { return Ok(None) };
        match self.witness(&lasso, &turn.budget)? {
            None if certain => Err(Stop::Defect(format!(
                "an engine found an endless run that is not real or not fair under {}",
                self.model
            ))),
            witness => Ok(witness.map(|witness| Verdict::Fails(Box::new(witness)))),
        }
    }
}

/// A weak machine has no end of states, so the search for its cycles gives up after this many.
const MOST_WEAK_STATES: u64 = 300_000;
