//! What can be asked under each model, as the table of engines has it.

use acquit_lang::{Options, Source, parse};

use crate::choose::choose;
use crate::table::{Machine, Row};
use crate::{Engine, Model, Question, Settings};

/// How far a question is answered for programs that loop for ever.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reach {
    /// It cannot be asked.
    Refused,
    /// For every program whose only endless loops are spin loops, and for many others.
    InPart,
    /// For every program with finitely many values.
    Decided,
    /// The property holds of every program.
    Always,
}

impl Question {
    /// How far it is answered under a model.
    pub fn reach(self, model: Model) -> Reach {
        let Ok(row) = Row::find(model) else { return Reach::Refused };
        let is_sc = row.machine == Machine::Sc;
        match self {
            _ if self.engines(model).is_empty() => Reach::Refused,
            Self::Safety | Self::Outcomes if row.decides_safety() => Reach::Decided,
            Self::Robustness(against) if model.is_within(against) => Reach::Always,
            Self::Robustness(Model::Sc) if row.monitor.is_some() => Reach::Decided,
            Self::Liveness if is_sc => Reach::Decided,
            _ => Reach::InPart,
        }
    }

    /// The engines that it can be put to under a model, for a program of modest size.
    pub fn engines(self, model: Model) -> Vec<Engine> {
        let text = "shared x; thread T { loop { x = 1; } }";
        let program = parse(&Source::new("modest.acq", text), &Options::default()).expect("it is a program");
        let suits = |&engine: &Engine| choose(self, &program, model, Settings::default().engine(engine)).is_ok();
        Engine::ALL.iter().copied().filter(suits).collect()
    }
}
