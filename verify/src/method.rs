//! The methods that a question can be put to.

use std::fmt;

use acquit_lossy::{Goal, Strategy};
use acquit_views::Schedule;

use crate::{Engine, Model};

/// One way of using an engine. What it looks for depends on the question.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    /// An argument from the program's text.
    Text,
    /// All execution graphs.
    Graphs,
    /// Those with ever more accesses in loops.
    ShallowGraphs,
    /// Forward search of a model's machine.
    Machine(Model),
    /// Random runs of a model's machine.
    Walks(Model),
    /// Forward search under sc, which also shows that a model adds nothing to it.
    Monitor(Model),
    /// An invariant of the views of a model.
    Views(Model, Schedule),
    /// The lossy machine of a model.
    Lossy(Model, Goal, Strategy),
}

impl Method {
    pub(crate) fn engine(self) -> Engine {
        match self {
            Self::Text => Engine::Auto,
            Self::Graphs | Self::ShallowGraphs => Engine::Declarative,
            Self::Machine(_) | Self::Walks(_) | Self::Monitor(_) => Engine::Operational,
            Self::Views(..) | Self::Lossy(.., Strategy::Invariant) => Engine::Invariant,
            Self::Lossy(..) => Engine::Backward,
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text => f.write_str("a look at the text"),
            Self::Graphs => f.write_str("graph search"),
            Self::ShallowGraphs => f.write_str("graph search with loops cut short"),
            Self::Machine(model) => write!(f, "forward search under {model}"),
            Self::Walks(model) => write!(f, "random runs under {model}"),
            Self::Monitor(model) => write!(f, "robustness monitor for {model}"),
            Self::Views(model, Schedule::LateReads) => write!(f, "invariant of views under {model}, with late reads"),
            Self::Views(model, _) => write!(f, "invariant of views under {model}"),
            Self::Lossy(model, _, Strategy::Invariant) => write!(f, "pair invariant under {model}"),
            Self::Lossy(model, Goal::ViolationOrWriteRace, _) => {
                write!(f, "backward search under {model}, for races of writes too")
            }
            Self::Lossy(model, ..) => write!(f, "backward search under {model}"),
        }
    }
}
