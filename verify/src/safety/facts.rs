//! What is known about a program's safety, and what follows for each model.

use acquit_lang::Program;
use acquit_lts::{Budget, Run, Stop, Threads};

use crate::portfolio::Attempt;
use crate::{Answer, Engine, Model, Proof, Verdict, Witness, fit};

/// What one method came to.
pub(super) enum Finding {
    /// There is no violation under the first model. If there is a second, then for the given
    /// reason there is none under that either.
    Safe(Model, Proof, Option<(Model, String)>),
    /// This run of the model ends in a violation.
    Unsafe(Model, Run),
    /// This run may end in one.
    Suspect(Run),
    Nothing,
}

struct Safe {
    model: Model,
    proof: Proof,
    engine: Engine,
}

#[derive(Default)]
pub(super) struct Facts {
    proofs: Vec<Safe>,
    runs: Vec<(Run, Engine)>,
}

impl Facts {
    /// Takes in a finding, and gives the verdict that it brings about for `target`.
    pub(super) fn learn(
        &mut self,
        program: &Program,
        target: Model,
        engine: Engine,
        finding: Finding,
        budget: &Budget,
    ) -> Attempt {
        let (run, certain) = match finding {
            Finding::Nothing => return Ok(None),
            Finding::Safe(..) if engine != Engine::Declarative && Threads::may_hide_races(program) => return Ok(None),
            Finding::Safe(model, proof, wider) => {
                let known = self.proofs.len();
                let wider = wider.map(|(model, reason)| Safe { model, proof: proof.clone().then(reason), engine });
                self.proofs.extend([Safe { model, proof, engine }].into_iter().chain(wider));
                return Ok(self.proofs[known..]
                    .iter()
                    .find_map(|safe| safe.carried_to(program, target))
                    .map(Verdict::Holds));
            }
            Finding::Unsafe(model, run) => (run, model == target || model == Model::Sc),
            Finding::Suspect(run) => (run, false),
        };
        let witness = Witness::of_violation(program, target, &run, budget)?;
        if witness.is_none() && certain {
            return Err(Stop::Defect(format!(
                "the {engine} engine found a run that {target} does not allow, or that is no violation"
            )));
        }
        self.runs.push((run, engine));
        Ok(witness.map(|witness| Verdict::Fails(Box::new(witness))))
    }

    /// The answer for a model, if what is known settles it.
    pub(super) fn answer(&self, program: &Program, target: Model, budget: &Budget) -> Option<Answer> {
        let proved = self
            .proofs
            .iter()
            .find_map(|safe| Some(Answer::new(Verdict::Holds(safe.carried_to(program, target)?), safe.engine)));
        proved.or_else(|| {
            self.runs.iter().find_map(|(run, engine)| {
                let witness = Witness::of_violation(program, target, run, budget).ok()??;
                Some(Answer::new(Verdict::Fails(Box::new(witness)), *engine))
            })
        })
    }

    /// The weakest models under which the program is known to be safe.
    pub(super) fn summary(&self) -> Option<String> {
        let safe = |model: &Model| self.proofs.iter().any(|safe| safe.model == *model);
        let models: Vec<_> = Model::ALL.iter().copied().filter(safe).collect();
        let weakest =
            models.iter().filter(|&&model| !models.iter().any(|&other| other > model && model.is_within(other)));
        let names: Vec<_> = weakest.map(|model| model.name()).collect();
        (!names.is_empty()).then(|| format!("safe under {}", names.join(" and ")))
    }
}

impl Safe {
    /// The proof for another model, if it gives one.
    fn carried_to(&self, program: &Program, target: Model) -> Option<Proof> {
        let (model, proof) = (self.model, self.proof.clone());
        let bound = if target == Model::Rc11 { fit::rc11_bound(program) } else { target };
        Some(match (target, model) {
            _ if target == model => proof,
            _ if !bound.is_within(model) => return None,
            (Model::Power, Model::Sra) => proof.then(
                "compiled to power, release/acquire code behaves exactly as under sra (Taming, Theorems 7 and 8)",
            ),
            _ if target.is_within(model) => proof.then(format!("{model} allows all that {target} does")),
            _ if bound == Model::Sc => {
                proof.then("every atomic access is seq_cst and there is no race, so rc11 allows no more than sc")
            }
            _ => proof.then(format!(
                "every atomic access is at least release or acquire, so rc11 allows no more than {model}"
            )),
        })
    }
}
