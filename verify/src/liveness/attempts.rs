//! The ways to look for a fair endless run, or to show that there is none.

use acquit_lossy::{Decision, Goal, Query, Strategy};
use acquit_lts::{Lasso, Settling, Starvation, Stop, find_fair_cycle};
use acquit_models_decl::Explorer;
use acquit_models_op::Sc;
use acquit_views::{Outcome, Prover};

use super::lasso::Wanted;
use crate::machine::{self, with_machine};
use crate::method::Method;
use crate::portfolio::{Attempt, Turn};
use crate::robust::Robustness;
use crate::table::Row;
use crate::witness::transfer;
use crate::{Model, Proof, Reason, Verdict, fit, views};

/// A weak machine has no end of states, so the search for its cycles gives up after this many steps.
const MOST_WEAK_STEPS: u64 = 600_000;
/// Deepening has no end of its own, so it gets this many steps: some seconds' worth.
const MOST_SHALLOW_STEPS: u64 = 20_000_000;

/// One method's turn.
#[derive(Clone, Copy)]
pub(super) struct Attempts<'a> {
    pub(super) wanted: Wanted<'a>,
    pub(super) turn: &'a Turn,
}

impl Attempts<'_> {
    pub(super) fn run(self, method: Method) -> Attempt<Verdict> {
        match method {
            Method::Graphs => self.by_graphs(None),
            Method::ShallowGraphs => self.by_graphs(Some(4)),
            Method::Machine(Model::Sc) => self.under_sc(),
            Method::Machine(model) => self.on_machine(model),
            Method::Views(model, _) => self.views(model),
            Method::Lossy(model, ..) => self.backwards(model),
            Method::Text | Method::Walks(_) | Method::Monitor(_) => Ok(None),
        }
    }

    /// Theorem 5.3: if all that repeats is spinning, a fair run ends up reading the latest writes.
    /// It looks at every graph, or at those with ever more accesses in loops, starting from `bound`.
    fn by_graphs(self, mut bound: Option<u32>) -> Attempt<Verdict> {
        let (Wanted { program, model, starvation }, turn) = (self.wanted, self.turn);
        let explorer = Explorer::new(program, model).jobs(turn.jobs);
        let budget = bound.map_or_else(|| turn.budget.clone(), |_| turn.budget.with_steps(MOST_SHALLOW_STEPS));
        loop {
            let found = bound.map_or(explorer, |bound| explorer.bound(bound)).find_hang(&budget)?;
            match (found.witness, found.complete, &mut bound) {
                (Some(hang), ..) => {
                    return self.report(self.wanted.close(hang.run)?, starvation == Starvation::Irrelevant);
                }
                (None, Err(Stop::Inexact), Some(accesses)) => {
                    turn.establish(format!("no hang while each thread makes up to {accesses} accesses in loops"));
                    *accesses += *accesses / 4;
                }
                (None, complete, _) => {
                    let proof = Proof::new(complete?, Reason::NoHang { model, graphs: found.graphs });
                    return Ok(Some(Verdict::Holds(proof.then(Reason::FairRunsEnd))));
                }
            }
        }
    }

    /// Fair cycles under sc, and Theorem 4.15 to carry their absence to the model.
    fn under_sc(self) -> Attempt<Verdict> {
        let (Wanted { program, model, starvation }, turn) = (self.wanted, self.turn);
        let mut threads = machine::threads(program, Model::Sc, &turn.budget);
        let (lasso, exact) = find_fair_cycle(&mut threads, Sc::new(program), starvation, &turn.budget)?;
        if lasso.is_some() {
            return self.report(lasso, true);
        }
        let (complete, step) = (threads.interpreter().complete()?, Reason::NoFairCycle(starvation));
        assert!(exact, "the keys of sc are exact");
        turn.establish(step.to_string());
        let proof = Proof::new(complete, step.clone());
        if model == Model::Sc {
            return Ok(Some(Verdict::Holds(proof)));
        } else if !fit::has_few_locations(program) {
            return Ok(None);
        }
        let verdict = Robustness::new(program, model, Model::Sc).by_monitor(&turn.budget)?;
        if !matches!(verdict, Some(Verdict::Holds(_))) {
            turn.establish(format!("{step}, but robustness does not carry that to {model}"));
            return Ok(None);
        }
        Ok(Some(Verdict::Holds(proof.then(Reason::RobustWhenFair(model)))))
    }

    /// Shows that an invariant of views has no fair cycle.
    fn views(self, model: Model) -> Attempt<Verdict> {
        let Wanted { program, starvation, .. } = self.wanted;
        let prover = Prover::new(program, Row::of(model).views);
        Ok(match prover.prove_live(starvation, &self.turn.budget, |_| None::<Verdict>)? {
            Outcome::Proved(invariant) => {
                let under = views::proved_under(model);
                let proof = views::proof(
                    &invariant,
                    Reason::NoAbstractCycle { model: under, states: invariant.states, starvation },
                );
                Some(Verdict::Holds(if under == model {
                    proof
                } else {
                    proof.then(Reason::Includes { weaker: under, stronger: model })
                }))
            }
            Outcome::Confirmed(verdict) => Some(verdict),
            Outcome::Open(alarm) => {
                self.turn.establish(views::where_it_broke(program, alarm.as_ref()));
                None
            }
        })
    }

    /// Fair cycles of a weak machine. It sees only those in which memory comes to rest, so it
    /// proves nothing.
    fn on_machine(self, model: Model) -> Attempt<Verdict> {
        let Wanted { program, starvation, .. } = self.wanted;
        let (compiled, budget) = (machine::compiled(program, model), self.turn.budget.with_steps(MOST_WEAK_STEPS));
        let mut threads = machine::threads(&compiled, Model::Sc, &budget);
        let (lasso, _) = with_machine!(&compiled, model, 3, |memory| {
            find_fair_cycle(&mut threads, Settling::new(&compiled, memory), starvation, &budget)?
        });
        // A swap that changes nothing is a spin, but the store that it stands for is not.
        let certain = !Row::of(model).stores_as_swaps;
        self.report(lasso.map(|lasso| Lasso { run: transfer(lasso.run, program), ..lasso }), certain)
    }

    /// Finds a state in which every thread spins on the latest writes, however far away it is.
    fn backwards(self, model: Model) -> Attempt<Verdict> {
        let (program, budget) = (self.wanted.program, &self.turn.budget);
        let Some(machine) = Row::of(model).lossy else { return Ok(None) };
        let compiled = machine::compiled(program, model);
        match Query::new(machine, Goal::Hang, Strategy::Guided)
            .decide(&mut machine::threads(&compiled, model, budget), budget)?
        {
            Decision::Reachable(run) => self.report(self.wanted.close(transfer(run, program))?, false),
            _ => {
                self.turn.establish(format!("under {model} the threads never all hang"));
                Ok(None)
            }
        }
    }

    /// The verdict for a lasso. One that is `certain` must pass the checks.
    fn report(self, lasso: Option<Lasso>, certain: bool) -> Attempt<Verdict> {
        let Some(lasso) = lasso else { return Ok(None) };
        match self.wanted.witness(&lasso, &self.turn.budget)? {
            None if certain => Err(Stop::Defect(format!(
                "an engine found an endless run that is not real or not fair under {}",
                self.wanted.model
            ))),
            witness => Ok(witness.map(Verdict::fails)),
        }
    }
}
