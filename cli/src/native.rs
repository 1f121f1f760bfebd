//! Turns compiled C, C++ and Rust into programs, and lowers more of them as questions need it.

use std::sync::{Arc, Mutex, PoisonError};

use acquit_compile::Compiled;
use acquit_lang::{Defect, Language, Op, Program, Role, Site};
use acquit_lower::{Error, Lowering};
use acquit_verify::{Budget, Stop};

use crate::diagnostic::Diagnostic;
use crate::judgement::{Finding, Reply};

/// What a program is lowered for.
#[derive(Clone, Copy, Default)]
pub(crate) struct Purpose {
    /// Whether only safety is asked about.
    pub(crate) is_safety: bool,
    /// Whether hangs matter.
    pub(crate) is_liveness: bool,
    /// Whether the program may be endless, so that to join a thread may rightly take for ever.
    pub(crate) is_endless: bool,
    /// Whether the places for fences are wanted.
    pub(crate) wants_places: bool,
}

impl Purpose {
    pub(crate) const SAFETY: Self =
        Self { is_safety: true, is_liveness: false, is_endless: false, wants_places: false };
    pub(crate) const TERMINATION: Self = Self { is_safety: false, is_liveness: true, ..Self::SAFETY };
    /// It serves termination too, at some cost: a thread that is never joined does not terminate itself.
    pub(crate) const PROGRESS: Self = Self { is_endless: true, ..Self::TERMINATION };
}

/// Why there is no answer.
pub(crate) enum Failure {
    Stopped(Stop),
    Refused(Diagnostic),
}

/// A compiled program, lowered as far as has been needed.
pub(crate) struct Native {
    worker: Mutex<Lowering>,
    name: String,
    warnings: Vec<String>,
}

fn language(compiled: &Compiled) -> Language {
    let mentions = |word| compiled.modules.iter().any(|module| module.contains(word));
    match compiled.language {
        acquit_compile::Language::Rust => Language::Rust,
        acquit_compile::Language::Cpp => Language::Cpp,
        acquit_compile::Language::Ir if mentions("!\"rustc version") => Language::Rust,
        acquit_compile::Language::Ir if mentions("language: DW_LANG_C_plus_plus") => Language::Cpp,
        acquit_compile::Language::C | acquit_compile::Language::Ir => Language::C,
    }
}

fn failure(name: &str, error: Error) -> Failure {
    match error {
        Error::Stopped(stop) => Failure::Stopped(stop),
        Error::Unreadable(error) => Failure::Refused(Diagnostic::new(error.to_string())),
        error => Failure::Refused(Diagnostic::new(format!("{name}: {error}"))),
    }
}

impl Native {
    pub(crate) fn new(compiled: Compiled, purpose: Purpose, allows_volatile_races: bool) -> Result<Self, Failure> {
        let mut options = acquit_lower::Options::default();
        (options.language, options.volatile_as_relaxed) = (language(&compiled), allows_volatile_races);
        (options.liveness, options.places) = (purpose.is_liveness, purpose.wants_places);
        (options.cuts_off_unsupported, options.lasting_joins) = (!purpose.is_safety, purpose.is_endless);
        let Compiled { language, name, modules, entry, base, warnings, .. } = compiled;
        (options.name, options.entry, options.base) = (name.clone(), entry, base);
        let text = if language == acquit_compile::Language::Ir { name.clone() } else { format!("the IR of {name}") };
        let texts = modules.into_iter().map(|module| (text.clone(), module)).collect();
        let lowering = Lowering::new(texts, options).map_err(|error| failure(&name, error))?;
        Ok(Self { worker: Mutex::new(lowering), name, warnings })
    }

    pub(crate) fn program(&self, budget: &Budget) -> Result<Arc<Program>, Failure> {
        let mut lowering = self.worker.lock().unwrap_or_else(PoisonError::into_inner);
        lowering.program(budget).map_err(|error| failure(&self.name, error))
    }

    /// Lowers more for as long as `settles` gives `false`, and has come to a cut-off.
    pub(crate) fn lower_until(
        &self,
        budget: &Budget,
        settles: impl FnMut(&Program, &Budget) -> bool,
    ) -> Result<(), Failure> {
        let mut lowering = self.worker.lock().unwrap_or_else(PoisonError::into_inner);
        lowering.ask(budget, settles, |&is_settled| is_settled).map(drop).map_err(|error| failure(&self.name, error))
    }

    /// Asks until the reply no longer depends on code that has not been lowered.
    pub(crate) fn ask<E>(
        &self,
        budget: &Budget,
        question: impl Fn(&Program, &Budget) -> Result<Reply, E>,
    ) -> Result<Result<Reply, E>, Failure> {
        let is_final = |reply: &Result<Reply, E>| {
            reply.as_ref().map_or(true, |reply| {
                matches!(
                    reply.finding,
                    Finding::Proved(..) | Finding::Refuted(..) | Finding::Hopeless(..) | Finding::Tuned { .. }
                )
            })
        };
        let mut lowering = self.worker.lock().unwrap_or_else(PoisonError::into_inner);
        let (program, reply) = lowering.ask(budget, question, is_final).map_err(|error| failure(&self.name, error))?;
        let Ok(mut reply) = reply else { return Ok(reply) };
        let program = reply.program.get_or_insert_with(|| Program::clone(&program));
        if let Some(site) = unsupported(program, &reply.finding) {
            let message = program.note(site).unwrap_or_default().to_owned();
            let error = acquit_lang::Error::new(program.instruction(site).span, message);
            return Err(Failure::Refused(Diagnostic::of(&program.source, error)));
        }
        reply.warnings.extend(self.warnings.iter().cloned());
        Ok(Ok(reply))
    }
}

/// Where a run has come to something that is not modelled, if that is what was found.
fn unsupported(program: &Program, finding: &Finding) -> Option<Site> {
    let is_unsupported = |site: &Site| program.instruction(*site).role == Role::Defect(Defect::Unsupported);
    match finding {
        Finding::Refuted(_, witness) | Finding::Hopeless(.., witness) => witness.fault.filter(is_unsupported),
        Finding::Unknown(doubt) => {
            let Some(Stop::Cutoff(place)) = &doubt.stop else { return None };
            let cutoffs = program
                .instructions()
                .filter(|(_, at)| at.op == Op::Cutoff && place.starts_with(&program.source.mention(at.span)));
            cutoffs
                .map(|(site, _)| site)
                .filter(is_unsupported)
                .find(|&site| program.note(site).is_some_and(|note| place.ends_with(note)))
        }
        _ => None,
    }
}
