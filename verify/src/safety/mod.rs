//! Can an assertion, a critical block, a `forbid` clause or a race go wrong?

mod attempts;
mod facts;
mod vacuity;

use std::borrow::Cow;
use std::sync::Mutex;

use acquit_lang::Program;
use acquit_lossy::{Goal, Strategy};
use acquit_lts::Budget;

use crate::portfolio::{Portfolio, Share, Turn, lock};
use crate::{Answer, Engine, Model, Refusal, Settings, Verdict, fit};
use attempts::Method;
use facts::Facts;

/// Checks one program's safety. It remembers its proofs and runs, since one for one model often
/// settles another.
pub struct Checker<'p> {
    program: Cow<'p, Program>,
    settings: Settings,
    facts: Mutex<Facts>,
}

impl<'p> Checker<'p> {
    /// A checker that knows nothing yet.
    pub fn new(program: &'p Program, settings: Settings) -> Self {
        Self { program: Cow::Borrowed(program), settings, facts: Mutex::default() }
    }

    /// As [`Self::new`], but it keeps the program, and so can move to another thread.
    pub fn owning(program: Program, settings: Settings) -> Self {
        Self { program: Cow::Owned(program), settings, facts: Mutex::default() }
    }

    /// Whether the program is safe under a model.
    ///
    /// # Errors
    ///
    /// If the program or the chosen engine does not suit the model.
    pub fn check(&self, model: Model, budget: &Budget) -> Result<Answer, Refusal> {
        let warnings = fit::admit(&self.program, model)?;
        let is_auto = self.settings.engine == Engine::Auto;
        let known = is_auto.then(|| lock(&self.facts).answer(&self.program, model, budget)).flatten();
        let mut answer = match known {
            Some(answer) => answer,
            None => self.search(model, budget)?,
        };
        match &mut answer.verdict {
            Verdict::Holds(_) if !self.settings.verdict_only => {
                answer.warnings = vacuity::warnings(&self.program, model, self.settings, budget)
            }
            Verdict::Unknown(doubt) => {
                doubt.established.splice(..0, lock(&self.facts).summary());
                if !matches!(doubt.stop, Some(crate::Stop::Growth(_))) {
                    doubt.advice.extend(advice(model).map(str::to_owned));
                }
            }
            _ => {}
        }
        Ok(answer.warning(warnings))
    }

    fn search(&self, model: Model, budget: &Budget) -> Result<Answer, Refusal> {
        let mut portfolio = Portfolio::new(self.settings);
        for method in self.ladder(model) {
            let share = match method {
                Method::Graphs if matches!(model, Model::Psi | Model::Power) => Share::SLOW_GRAPHS,
                Method::Graphs => Share::GRAPHS,
                Method::ShallowGraphs => Share::BUGS,
                Method::Lossy(_, _, Strategy::Guided) if self.settings.explain => Share::EXPLANATION,
                Method::Lossy(Model::Sra, Goal::Violation, _) if !model.is_within(Model::Sra) => Share::BUGS,
                Method::Lossy(_, _, Strategy::Guided) => Share::LEMMAS,
                Method::Robustness(_) => Share::MONITOR,
                Method::Machine(Model::Sc) | Method::Lossy(..) => Share::STATES,
                Method::Machine(_) => Share::BUGS,
            };
            portfolio.add(method.engine(), share, move |turn: &Turn<'_>| {
                let finding = method.run(&self.program, model, self.settings, turn)?;
                lock(&self.facts).learn(&self.program, model, method.engine(), finding, &turn.budget)
            });
        }
        portfolio.answer(model, budget)
    }

    /// The methods that can settle a model, the cheapest first.
    fn ladder(&self, model: Model) -> Vec<Method> {
        use Method::{Graphs, Machine, Robustness, ShallowGraphs};
        let guided = |model, goal| Method::Lossy(model, goal, Strategy::Guided);
        let invariant = |model, goal| Method::Lossy(model, goal, Strategy::Invariant);
        let (plain, race_free) = (Goal::Violation, Goal::ViolationOrWriteRace);
        let bound = if model == Model::Rc11 { fit::rc11_bound(&self.program) } else { model };
        let mut ladder = vec![Machine(Model::Sc)];
        ladder.extend(match bound {
            Model::Sc => vec![],
            Model::Tso => vec![Robustness(bound), invariant(Model::Sra, plain), guided(bound, plain), Machine(bound)],
            Model::Psi => vec![
                invariant(Model::Sra, plain),
                Robustness(Model::Sra),
                invariant(bound, plain),
                guided(bound, plain),
                Machine(bound),
            ],
            Model::Sra | Model::Power => vec![
                invariant(Model::Sra, plain),
                Robustness(Model::Sra),
                guided(Model::Sra, plain),
                Machine(Model::Sra),
            ],
            // The last cannot settle ra, but says how near the program is to being safe.
            Model::Ra => vec![
                invariant(Model::Sra, race_free),
                Robustness(bound),
                guided(Model::Sra, race_free),
                Machine(bound),
                guided(Model::Lra, plain),
                guided(Model::Sra, plain),
            ],
            Model::Lra | Model::Wra => {
                vec![invariant(Model::Sra, race_free), guided(bound, plain), guided(Model::Sra, race_free)]
            }
            _ => vec![Robustness(Model::StrongCoh), guided(Model::StrongCoh, plain), Machine(Model::StrongCoh)],
        });
        match self.settings.engine {
            // The model's own machine, and nothing else.
            Engine::Operational if model != Model::Rc11 => ladder = vec![Machine(model)],
            Engine::Backward if !bound.has_modification_order() => ladder = vec![guided(bound, plain)],
            _ => {}
        }
        let has_final_values = fit::admit(&self.program, Model::Lra).is_err();
        ladder.retain(|method| match method {
            Machine(_) => true,
            Method::Lossy(Model::Lra, ..) if has_final_values => false,
            _ => fit::has_few_locations(&self.program),
        });
        if model == Model::Rc11 && bound == Model::StrongCoh {
            ladder.insert(1, Machine(Model::Ra));
        }
        let has_open_loop = fit::has_open_loop(&self.program);
        ladder.insert(if has_open_loop { ladder.len() } else { 0 }, Graphs);
        if has_open_loop && (model == Model::Rc11 || acquit_lts::Threads::may_hide_races(&self.program)) {
            ladder.push(ShallowGraphs);
        }
        if self.settings.explain {
            ladder.sort_by_key(|method| method.engine() != Engine::Backward);
        }
        ladder
    }
}

fn advice(model: Model) -> Option<&'static str> {
    match model {
        Model::Ra => Some(
            "ra is undecidable in general: sra and lra, on either side of it, are not; `acquit fences --goal robust` \
             makes it provable",
        ),
        Model::Rc11 => Some(
            "under rc11, loops are proved through ra if every atomic access is at least release or acquire; or bound \
             the loops with `for`",
        ),
        _ => None,
    }
}
