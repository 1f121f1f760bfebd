//! The fewest fences that mend a program, and the fences that it could do without.
//!
//! Each counterexample says which places could have prevented it. The next set to try is the
//! smallest that has one of those for every counterexample so far, so the first that works is minimal.

mod hitting;
mod prune;
mod survival;

use acquit_lang::{Op, Options, Order, Pc, Place, Program, Source, Span, edit, parse};
use acquit_lts::{Budget, Stop};

use crate::{Answer, Checker, Doubt, Engine, Model, Proof, Refusal, Settings, Verdict, Witness, fit, robust};
use hitting::Places;
pub use prune::prune;

/// What fences are to achieve.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FenceGoal {
    /// That the program is safe.
    Safe,
    /// That it is robust against sc.
    Robust,
}

/// A fence that is added or removed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change {
    /// The first thread that passes it.
    pub thread: String,
    /// In the original text, the fence itself or else what the new one goes before.
    pub span: Span,
}

/// What can be done about a program.
#[derive(Clone, Debug)]
pub enum Repair {
    /// With these changes it reaches the goal.
    #[non_exhaustive]
    Done {
        /// The changes, in the order of the text.
        changes: Vec<Change>,
        /// The text with them.
        source: Source,
        /// Why that text reaches the goal.
        proof: Proof,
        /// Whether it is proved that no fewer fences would do.
        minimal: bool,
    },
    /// This run stands in the way, whatever is done about fences.
    Hopeless(Box<Witness>),
    /// It is not known.
    Unknown(Doubt),
}

/// A repair, and how it was found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Mending {
    /// The repair.
    pub repair: Repair,
    /// The program that a [`Repair::Hopeless`] run belongs to.
    pub program: Program,
    /// The engine that had the last word.
    pub engine: Engine,
    /// What a user should know besides.
    pub warnings: Vec<String>,
}

/// One question, asked of many versions of a program.
#[derive(Clone, Copy)]
struct Oracle<'a> {
    model: Model,
    goal: FenceGoal,
    settings: Settings,
    budget: &'a Budget,
}

impl Oracle<'_> {
    fn ask(self, program: &Program) -> Result<Answer, Refusal> {
        // Where there may be no answer, one version must not take all the time there is.
        let is_decidable = !matches!(self.model, Model::Ra | Model::Rc11) || !fit::has_open_loop(program);
        self.ask_with(program, (!is_decidable).then_some(1)).and_then(|answer| match &answer.verdict {
            Verdict::Unknown(Doubt { stop: Some(Stop::Effort), .. }) => self.ask_with(program, Some(6)),
            _ => Ok(answer),
        })
    }

    fn ask_with(self, program: &Program, effort: Option<u64>) -> Result<Answer, Refusal> {
        match self.goal {
            FenceGoal::Safe => Checker::new(program, self.settings.inner(effort)).check(self.model, self.budget),
            FenceGoal::Robust => robust(program, self.model, Model::Sc, self.settings.inner(effort), self.budget),
        }
    }

    /// Reads an edited text anew, and proves it.
    fn conclude(
        self,
        source: Source,
        options: &Options,
        changes: Vec<Change>,
        minimal: bool,
    ) -> Result<Mending, Refusal> {
        let program = parse(&source, options)
            .map_err(|error| Refusal::new(format!("the edited text cannot be read: {error}"), "please report this"))?;
        let answer = self.ask_with(&program, None)?;
        let repair = match answer.verdict {
            Verdict::Holds(proof) => Repair::Done { changes, source, proof, minimal },
            Verdict::Fails(_) => {
                Repair::Unknown(Stop::Defect("the edited text does not behave as planned".to_owned()).into())
            }
            Verdict::Unknown(doubt) => Repair::Unknown(doubt),
        };
        Ok(Mending { repair, program, engine: answer.engine, warnings: Vec::new() })
    }
}

impl Mending {
    /// The end of a search at an answer that is no proof.
    fn failed(program: Program, answer: Answer) -> Self {
        let repair = match answer.verdict {
            Verdict::Fails(witness) => Repair::Hopeless(witness),
            Verdict::Unknown(doubt) => Repair::Unknown(doubt),
            Verdict::Holds(_) => Repair::Unknown(Doubt::default()),
        };
        Self { repair, program, engine: answer.engine, warnings: Vec::new() }
    }
}

/// Finds a smallest set of places where a full fence makes a program reach the goal. A place in a
/// function or in a replicated thread counts once, and places outside spin loops are preferred.
///
/// # Errors
///
/// If the text cannot be read, or does not suit the model or the chosen engine.
pub fn mend(
    source: &Source,
    options: &Options,
    model: Model,
    goal: FenceGoal,
    settings: Settings,
    budget: &Budget,
) -> Result<Mending, Refusal> {
    let program = parse(source, &options.clone().with_places())?;
    let warnings = fit::admit(&program, model)?;
    let oracle = Oracle { model, goal, settings, budget };
    if goal == FenceGoal::Safe {
        let under_sc = Oracle { model: Model::Sc, settings: settings.engine(Engine::Auto), ..oracle }.ask(&program)?;
        if !under_sc.holds() {
            return Ok(Mending { warnings, ..Mending::failed(program, under_sc) });
        }
    }
    let mending = match search(&program, oracle)? {
        Searched::Found(chosen, minimal) => {
            let places = || chosen.iter().map(|&place| &program.places[place]);
            let change = |place: &Place| Change {
                thread: program.threads[place.sites[0].thread.index()].name.clone(),
                span: place.before,
            };
            oracle.conclude(
                edit::insert_fences(&program, places()),
                options,
                places().map(change).collect(),
                minimal,
            )?
        }
        Searched::Failed(failure) => *failure,
    };
    Ok(Mending { warnings, ..mending })
}

fn with_fences(program: &Program, places: &Places) -> Program {
    let mut fenced = program.clone();
    places
        .iter()
        .flat_map(|&place| &program.places[place].sites)
        .for_each(|&site| fenced.replace(site, Op::Fence(Order::SeqCst)));
    fenced
}

/// How a search for places ends.
enum Searched {
    /// The places, and whether they are known to be the fewest.
    Found(Places, bool),
    Failed(Box<Mending>),
}

fn search(program: &Program, oracle: Oracle<'_>) -> Result<Searched, Refusal> {
    let failed = |program, answer| Ok(Searched::Failed(Box::new(Mending::failed(program, answer))));
    let (costly, mut clauses, mut minimal) = (in_spin_loops(program), Vec::new(), true);
    let mut meter = oracle.budget.meter("search for fences", "counterexamples");
    let mut chosen = loop {
        let smallest = match hitting::smallest(&clauses, &costly, &mut meter) {
            Ok(smallest) => smallest,
            Err(stop) => return failed(program.clone(), Answer::new(Verdict::Unknown(stop.into()), Engine::Auto)),
        };
        // Where no set satisfies every clause, a fence in every place is all that is left to try.
        let chosen = smallest.clone().unwrap_or_else(|| (0..program.places.len()).collect());
        let fenced = with_fences(program, &chosen);
        let mut answer = oracle.ask(&fenced)?;
        if matches!(answer.verdict, Verdict::Unknown(_)) {
            // Robustness is enough for safety, so it can show the way where safety is open.
            let guide = Oracle { goal: FenceGoal::Robust, ..oracle }.ask(&fenced).map(|guide| guide.verdict);
            if let (Ok(Verdict::Fails(witness)), Some(_), FenceGoal::Safe) = (guide, &smallest, oracle.goal) {
                clauses.push(survival::clause(&fenced, &chosen, &witness));
                minimal = false;
                continue;
            }
            answer = oracle.ask_with(&fenced, None)?;
        }
        minimal &= smallest.is_some();
        match &answer.verdict {
            Verdict::Holds(_) => break chosen,
            Verdict::Fails(witness) if smallest.is_some() => {
                let clause = survival::clause(&fenced, &chosen, witness);
                if clause.any_of.is_empty() && clause.relies_on.is_empty() {
                    return failed(fenced, answer);
                }
                clauses.push(clause);
            }
            _ => return failed(fenced, answer),
        }
    };
    for place in chosen.clone().into_iter().filter(|_| !minimal) {
        chosen.remove(&place);
        if !oracle.ask(&with_fences(program, &chosen))?.holds() {
            chosen.insert(place);
        }
    }
    Ok(Searched::Found(chosen, minimal))
}

/// For each place, whether the code can come back to it without a store or a critical block.
fn in_spin_loops(program: &Program) -> Vec<bool> {
    let spins = |place: &Place| {
        let (site, mut seen) = (place.sites[0], ahash::AHashSet::new());
        let code = &program.threads[site.thread.index()].code;
        let onward = |pc: Pc| {
            let idle = |at: &&acquit_lang::Instruction| !at.critical && !matches!(at.op, Op::Store { .. });
            let counts = |op| matches!(op, Op::Jump { when: acquit_lang::Test::Counting(_), .. });
            code.get(pc.index())
                .filter(idle)
                .into_iter()
                .flat_map(move |at| at.op.successors(pc).filter(move |&next| next > pc || !counts(at.op)))
        };
        let mut waiting: Vec<_> = onward(site.pc).collect();
        while let Some(pc) = waiting.pop().filter(|_| seen.len() < 4096) {
            waiting.extend(seen.insert(pc).then(|| onward(pc)).into_iter().flatten());
        }
        seen.contains(&site.pc)
    };
    program.places.iter().map(spins).collect()
}
