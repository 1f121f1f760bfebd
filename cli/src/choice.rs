//! The models that a command line asks for.

use acquit_lang::Program;
use acquit_verify::{Model, Refusal, admit_alias, default_model};

use crate::args::{ModelChoice, Options};

/// A model, under the name by which it was asked for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Choice {
    pub(crate) model: Model,
    pub(crate) name: &'static str,
    /// Whether it came from `all`, and so may be passed over where it does not apply.
    pub(crate) optional: bool,
}

impl Choice {
    /// The models for a program, or if it could not be read, the best guess at them.
    pub(crate) fn all(options: &Options, program: Option<&Program>) -> Vec<Self> {
        Self::all_or(options, program.map_or(Model::Ra, default_model))
    }

    /// The models that were named, or else a default.
    pub(crate) fn all_or(options: &Options, default: Model) -> Vec<Self> {
        let named = |model: Model, optional| Self { model, name: model.name(), optional };
        let mut choices = Vec::<Self>::new();
        for choice in options.models.iter().flat_map(|&choice| match choice {
            ModelChoice::All => Model::ALL.iter().map(|&model| named(model, true)).collect(),
            ModelChoice::One(model) | ModelChoice::Cat(model) => vec![named(model, false)],
            ModelChoice::Alias(name, model) => vec![Self { model, name, optional: false }],
        }) {
            choices.extend(Some(choice).filter(|choice| choices.iter().all(|earlier| earlier.name != choice.name)));
        }
        choices.extend(choices.is_empty().then(|| named(default, false)));
        choices
    }

    /// Refuses another name for a model where the two differ.
    pub(crate) fn admit(self, program: &Program) -> Result<(), Refusal> {
        if self.name == self.model.name() { Ok(()) } else { admit_alias(program, self.name, self.model) }
    }
}
