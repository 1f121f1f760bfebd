//! Threads as labelled transition systems, composed with a memory system and searched forward.
//!
//! The [`Interpreter`] runs a thread from one memory access to the next. [`Threads`] numbers the
//! local states that it meets, and [`Closed`] lists all of them in advance. A [`MemorySystem`] says
//! what each access can read, and a [`Search`] explores the two together.
//!
//! ```
//! use acquit_lang::{Options, Source, parse};
//! use acquit_lts::{Budget, Focus, Reductions, Sc, Search, Threads};
//!
//! let text = "shared x; thread P[i in 0..2] { x = x + 1; } forbid x != 2;";
//! let program = parse(&Source::new("lost_update.acq", text), &Options::default())?;
//! let mut threads = Threads::new(&program, Focus::Violations);
//! let mut search = Search::new(&mut threads, Sc::new(&program), Reductions::ALL);
//! let run = search.find_violation(&Budget::unlimited())?.expect("an update can be lost");
//! assert_eq!(run.steps.len(), 4);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod budget;
mod closed;
mod components;
mod compose;
mod cutoffs;
mod fair;
mod growth;
mod interpreter;
mod label;
mod liveness;
mod memory;
mod pause;
mod run;
mod sc;
mod search;
mod settling;
mod spin;
mod stop;
mod threads;
mod unread;
mod visited;
mod walk;

pub use budget::{Budget, Limits, Meter, Progress};
pub use closed::{Automaton, Closed, Local};
pub use components::components;
pub use compose::{Composition, Reductions, State};
pub use cutoffs::Cutoffs;
pub use fair::{Lasso, Starvation, find_fair_cycle};
pub use growth::{Growing, Growth};
pub use interpreter::{Complete, Focus, Interpreter};
pub use label::{Access, Label};
pub use memory::{Effect, Fidelity, Key, MemorySystem, Placement, WriteId};
pub use pause::{Fault, Halt, Next, Pause};
pub use run::{Move, Run, Step};
pub use sc::Sc;
pub use search::{Reached, Search};
pub use settling::{Settling, SettlingState};
pub use stop::Stop;
pub use threads::{StateId, Threads, Violation};
pub use unread::without_unread_values;
pub use walk::Dice;
