//! The ways to look for a violation, or to show that there is none.

use acquit_lang::{Op, Operand, Order, Program};
use acquit_lossy::{Decision, Goal, Query, Strategy};
use acquit_lts::{Complete, Composition, MemorySystem, Reductions, Run, Search, Stop, Threads};
use acquit_models_decl::Explorer;
use acquit_models_op::{Monitor, Watch};
use acquit_views::{Alarm, Outcome, Precision, Prover, Schedule};

use super::facts::Finding;
use crate::machine::{self, with_machine};
use crate::method::Method;
use crate::portfolio::Turn;
use crate::table::Row;
use crate::witness::transfer;
use crate::words::count;
use crate::{Engine, Model, Proof, Reason, Settings, Witness, views};

/// A search that can prove nothing any more gives up once it tells states apart by this many
/// writes of a location, unless it is alone.
const WIDEST_HORIZON: usize = 32;
/// Deepening has no end of its own, so it gets this many steps: some seconds' worth.
const MOST_SHALLOW_STEPS: u64 = 50_000_000;
/// Nor have random runs.
const MOST_WALKS: usize = 4_000;
/// A monitor that has met no deviation in this many states goes on with one location at a time.
const MOST_MONITORED: usize = 4_000;

/// One method's turn at one program.
#[derive(Clone, Copy)]
pub(super) struct Attempts<'a> {
    pub(super) program: &'a Program,
    /// The model that is asked about. A method may run under another.
    pub(super) target: Model,
    pub(super) settings: Settings,
    pub(super) turn: &'a Turn,
}

impl Attempts<'_> {
    pub(super) fn run(self, method: Method) -> Result<Finding, Stop> {
        match method {
            Method::Text => Ok(self.by_text()),
            Method::Graphs => self.graphs(None),
            Method::ShallowGraphs => self.graphs(Some(4)),
            // It costs no more to show of ra, which then needs no search of its own.
            Method::Monitor(Model::Sra) => match self.robustness(Model::Ra)? {
                Finding::Nothing => self.robustness(Model::Sra),
                finding => Ok(finding),
            },
            Method::Monitor(model) => self.robustness(model),
            Method::Views(model, schedule) => self.views(model, schedule),
            Method::Machine(model) => self.compiled(model, |this, model| this.forward(model)),
            Method::Walks(model) => self.compiled(model, |this, model| this.walks(model)),
            Method::Lossy(model, goal, strategy) => {
                self.compiled(model, |this, model| this.lossy(model, goal, strategy))
            }
        }
    }

    /// Runs a search of the machines that stand for a model, and carries its finding back.
    fn compiled(
        self,
        model: Model,
        search: impl FnOnce(Attempts<'_>, Model) -> Result<Finding, Stop>,
    ) -> Result<Finding, Stop> {
        let (row, program) = (Row::of(model), machine::compiled(self.program, model));
        Ok(match search(Attempts { program: &program, ..self }, row.runs_as)? {
            Finding::Safe(_, proof, _) if row.stores_as_swaps => {
                Finding::Safe(model, proof.then(Reason::PsiBySwaps), None)
            }
            Finding::Unsafe(_, run) if row.stores_as_swaps => Finding::Unsafe(model, run),
            finding => finding,
        })
    }

    fn by_text(self) -> Finding {
        let program = self.program;
        let can_go_wrong = |op: Op| match op {
            Op::Assert(Operand::Constant(test)) => test == 0,
            Op::Assert(_) => true,
            Op::Compute { op, right, .. } => {
                op.divides() && matches!(right, Operand::Register(_) | Operand::Constant(0))
            }
            _ => op.access().is_some_and(|(address, order)| address.fixed().is_none() || order == Order::NonAtomic),
        };
        let has_checks =
            !program.forbidden.is_empty() || program.instructions().any(|(_, at)| at.critical || can_go_wrong(at.op));
        match Complete::of_text(program) {
            Ok(complete) if !has_checks => {
                Finding::Safe(self.target, Proof::new(complete, Reason::NothingToCheck), None)
            }
            _ => Finding::Nothing,
        }
    }

    /// Looks at every graph, or at those with ever more accesses in loops, starting from `bound`.
    fn graphs(self, mut bound: Option<u32>) -> Result<Finding, Stop> {
        let Self { program, target: model, turn, .. } = self;
        let explorer = Explorer::new(program, model).jobs(turn.jobs);
        // Where other engines can take over, a long loop is better left to them.
        let has_rivals = self.settings.engine == Engine::Auto && !model.has_memory_orders();
        let explorer = if has_rivals { explorer.patience(128) } else { explorer };
        let budget = bound.map_or_else(|| turn.budget.clone(), |_| turn.budget.with_steps(MOST_SHALLOW_STEPS));
        loop {
            let found = bound.map_or(explorer, |bound| explorer.bound(bound)).find_violation(&budget)?;
            match (found.witness, found.complete, &mut bound) {
                (Some(run), ..) => return Ok(Finding::Unsafe(model, run)),
                (None, Err(Stop::Inexact), Some(accesses)) => {
                    turn.establish(format!(
                        "no {model} bug while each thread makes up to {accesses} accesses in loops"
                    ));
                    *accesses += *accesses / 4;
                }
                (None, complete, _) => {
                    let proof = Proof::new(complete?, Reason::Graphs { model, graphs: found.graphs });
                    return Ok(Finding::Safe(model, proof, None));
                }
            }
        }
    }

    /// Searches the machine, telling its states apart by ever more writes.
    fn forward(self, model: Model) -> Result<Finding, Stop> {
        let is_alone = self.settings.engine != Engine::Auto;
        let most = if is_alone { usize::MAX } else { self.turn.budget.limits().inexact_states };
        let (mut horizon, mut states) = (2, 0);
        while horizon < WIDEST_HORIZON || is_alone {
            let before = states;
            let finding =
                with_machine!(self.program, model, horizon, |memory| self.search(model, memory, most, &mut states))?;
            // A wider horizon that tells no more states apart is not what keeps the search from being exact.
            if !matches!(finding, Finding::Nothing) || states >= most || states == before && horizon > 4 {
                return Ok(finding);
            }
            horizon += horizon / 2;
        }
        Ok(Finding::Nothing)
    }

    fn search<M: MemorySystem>(
        self,
        model: Model,
        memory: M,
        most: usize,
        states: &mut usize,
    ) -> Result<Finding, Stop> {
        let mut threads = machine::threads(self.program, model, &self.turn.budget);
        let mut search = Search::new(&mut threads, memory, machine::reductions(model));
        let found = search.find_violation_within(most, &self.turn.budget);
        *states = search.states();
        match (found, search.complete()) {
            (Ok(Some(run)), _) => Ok(Finding::Unsafe(model, run)),
            (Ok(None), Ok(complete)) => {
                self.turn.retract();
                Ok(Finding::Safe(model, Proof::new(complete, Reason::States { model, states: *states }), None))
            }
            (Ok(None), Err(stop @ Stop::Cutoff(_))) => Err(stop),
            (found, _) => {
                let (states, steps) = (count(*states, "state"), count(search.depth(), "step"));
                self.turn.establish(format!("no {model} bug among {states}, up to {steps} from the start"));
                found.map(|_| Finding::Nothing)
            }
        }
    }

    fn walks(self, model: Model) -> Result<Finding, Stop> {
        let budget = machine::for_finite_runs(&self.turn.budget);
        let mut threads = machine::threads(self.program, model, &budget);
        let found = with_machine!(self.program, model, usize::MAX, |memory| {
            Composition::new(&mut threads, memory, machine::reductions(model)).walk(MOST_WALKS, &budget)?
        });
        Ok(found.map_or(Finding::Nothing, |run| Finding::Unsafe(model, run)))
    }

    fn views(self, model: Model, schedule: Schedule) -> Result<Finding, Stop> {
        let (abstraction, budget) = (Row::of(model).views, &self.turn.budget);
        let confirm = |alarm: &Alarm| self.follow(model, alarm).transpose();
        // Late reads are there for speed. Where they need more than this, early ones take less memory.
        let finest = if schedule == Schedule::LateReads { Precision::ReadersWithRows } else { Precision::Paths };
        let prover = Prover::new(self.program, abstraction).schedule(schedule).precisions(Precision::Sets, finest);
        Ok(match prover.prove_safe(budget, confirm)? {
            Outcome::Proved(invariant) => {
                let under = views::proved_under(model);
                let wider = (abstraction == acquit_views::Model::SraWithoutWriteRaces)
                    .then_some((Model::Wra, Reason::NoWriteRaces));
                Finding::Safe(
                    under,
                    views::proof(&invariant, Reason::Invariant { model: under, states: invariant.states }),
                    wider,
                )
            }
            Outcome::Confirmed(run) => Finding::Unsafe(model, run?),
            Outcome::Open(_) if schedule == Schedule::LateReads => Finding::Nothing,
            Outcome::Open(alarm) => {
                self.turn.establish(views::where_it_broke(self.program, alarm.as_ref()));
                Finding::Nothing
            }
        })
    }

    /// A real run to a violation along the path of an alarm.
    fn follow(self, model: Model, alarm: &Alarm) -> Result<Option<Run>, Stop> {
        let (compiled, budget) = (machine::compiled(self.program, model), machine::for_finite_runs(&self.turn.budget));
        let mut threads = machine::threads(&compiled, model, &budget);
        let judge = |run: &Run| {
            let run = transfer(run.clone(), self.program);
            Ok(Witness::unshrunk(self.program, model, &run)?.map(|witness| witness.run))
        };
        with_machine!(&compiled, model, usize::MAX, |memory| {
            alarm.follow(&mut Composition::new(&mut threads, memory, Reductions::NONE), &budget, judge)
        })
    }

    /// A failed round of a spin loop changes nothing that a violation depends on. So this leaves those
    /// out, and lets pass a stale read that could only be one.
    fn robustness(self, model: Model) -> Result<Finding, Stop> {
        let Some(against) = Row::of(model).monitor else { return Ok(Finding::Nothing) };
        let (budget, monitor) = (&self.turn.budget, || Monitor::with_stale_values(self.program, against));
        let mut threads = machine::threads(self.program, model, budget);
        let mut search = Search::new(&mut threads, monitor(), Reductions::ALL);
        let most = if search.uses_symmetry() { usize::MAX } else { budget.limits().inexact_states.min(MOST_MONITORED) };
        let (mut states, mut violated) = (0, false);
        let found = search.find(budget, |system, state| {
            (states, violated) = (states + 1, system.violation(state).is_some());
            violated || states > most || system.memory.leaves_sc(&state.memory, system.threads, &state.locals)
        })?;
        // Where nothing synchronises the search looked for more races than sc has, never fewer.
        let robust = |complete, states| {
            let proof = Proof::new(complete, Reason::MonitoredStates(states));
            Ok(Finding::Safe(Model::Sc, proof, Some((model, Reason::RobustApartFromSpins(model)))))
        };
        match found {
            None => return robust(search.complete()?, search.states()),
            // A run under sc is one under every model. Its races are those of the model that was watched.
            Some((run, _)) if violated => return Ok(Finding::Unsafe(model, run)),
            Some(_) if states > most => match monitor().watch_by_columns(&mut threads, budget)? {
                Watch::Robust { states, complete, .. } => return robust(complete, states),
                Watch::Violated(run) => return Ok(Finding::Unsafe(model, run)),
                _ => {}
            },
            Some(_) => {}
        }
        self.turn.establish(format!("robustness does not carry a proof from sc to {model}"));
        Ok(Finding::Nothing)
    }

    fn lossy(self, model: Model, goal: Goal, strategy: Strategy) -> Result<Finding, Stop> {
        let Some(machine) = Row::of(model).lossy else { return Ok(Finding::Nothing) };
        let (query, budget) = (Query::new(machine, goal, strategy).explained(self.settings.explain), &self.turn.budget);
        Ok(match query.decide(&mut machine::threads(self.program, model, &budget.approximating()), budget)? {
            // The lossy machines take a `cas` for a write, although it may be sure to fail.
            Decision::Reachable(run) if goal != Goal::Violation || Threads::may_hide_races(self.program) => {
                Finding::Suspect(run)
            }
            Decision::Reachable(run) => Finding::Unsafe(model, run),
            Decision::Unreachable(found) => {
                let reason = match found.method {
                    acquit_lossy::Method::Lemmas(lemmas) => Reason::Lemmas { model, lemmas },
                    acquit_lossy::Method::PairInvariant(states) => Reason::Invariant { model, states },
                };
                let wider = found.write_race_free.then_some((Model::Wra, Reason::NoWriteRaces));
                Finding::Safe(model, Proof { lemmas: found.lemmas, ..Proof::new(found.complete, reason) }, wider)
            }
            Decision::Open => Finding::Nothing,
        })
    }
}
