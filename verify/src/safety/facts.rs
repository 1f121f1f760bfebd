//! What is known about a program's safety, and what follows for each model.

use acquit_lang::Program;
use acquit_lts::{Budget, Run, Stop};

use crate::portfolio::Attempt;
use crate::witness::transfer;
use crate::{Answer, Engine, Model, Proof, Reason, Verdict, Witness, fit};

/// The program as the user wrote it, which witnesses are runs of, and as the engines ran it.
type Programs<'a> = [&'a Program; 2];

/// What one method came to.
pub(super) enum Finding {
    /// There is no violation under the first model. If there is a second, then for the given
    /// reason there is none under that either.
    Safe(Model, Proof, Option<(Model, Reason)>),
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
        [written, program]: Programs<'_>,
        target: Model,
        engine: Engine,
        finding: Finding,
        budget: &Budget,
    ) -> Attempt<Verdict> {
        let (run, certain) = match finding {
            Finding::Nothing => return Ok(None),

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
        let run = transfer(run, written);
        let witness = Witness::of_violation(written, target, &run, budget)?;
        if witness.is_none() && certain {
            return Err(Stop::Defect(format!(
                "the {engine} engine found a run that {target} does not allow, or that is no violation"
            )));
        }
        self.runs.push((run, engine));
        Ok(witness.map(Verdict::fails))
    }

    /// The answer for a model, if what is known settles it.
    pub(super) fn answer(&self, [written, program]: Programs<'_>, target: Model, budget: &Budget) -> Option<Answer> {
        let proved = self
            .proofs
            .iter()
            .find_map(|safe| Some(Answer::new(Verdict::Holds(safe.carried_to(program, target)?), safe.engine)));
        proved.or_else(|| {
            self.runs.iter().find_map(|(run, engine)| {
                let witness = Witness::of_violation(written, target, run, budget).ok()??;
                Some(Answer::new(Verdict::fails(witness), *engine))
            })
        })
    }

    /// The weakest models under which the program is known to be safe.
    pub(super) fn summary(&self) -> Option<String> {
        let safe = |model: &Model| self.proofs.iter().any(|safe| safe.model == *model);
        let models: Vec<_> = Model::ALL.iter().copied().filter(safe).collect();
        let weakest = models.iter().filter(|&&model| {
            !models.iter().any(|&other| model.is_within(other) && (other > model || !other.is_within(model)))
        });
        let names: Vec<_> = weakest.map(|model| model.name()).collect();
        (!names.is_empty()).then(|| format!("safe under {}", names.join(" and ")))
    }
}

impl Safe {
    /// The proof for another model, if it gives one.
    fn carried_to(&self, program: &Program, target: Model) -> Option<Proof> {
        let (model, proof) = (self.model, self.proof.clone());
        let bound = fit::bound(program, target);
        Some(match (target, model) {
            _ if target == model => proof,
            (Model::Power, Model::Sra) => proof.then(Reason::PowerAsSra),
            _ if target.is_within(model) => proof.then(Reason::Includes { weaker: model, stronger: target }),
            _ if !bound.is_within(model) => return None,
            _ if bound == Model::Sc => proof.then(Reason::AllSeqCst(target)),
            _ => proof.then(Reason::AllReleaseAcquire { model: target, bound: model }),
        })
    }
}
