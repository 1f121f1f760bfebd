//! Weak memory models as machines. Each is a [`MemorySystem`](acquit_lts::MemorySystem).
//!
//! | Machine | Models |
//! |---|---|
//! | [`Sc`] | sc |
//! | [`StoreBuffers`], [`Snapshots`] | tso |
//! | [`Views`] | sra, ra, strongcoh |
//! | [`C11`] | rc11, cpp20 |
//! | [`GraphMachine`], [`Knowledge`] | sra, lra, wra |
//! | [`MessageBuffers`] | sra |
//! | [`Monitor`] | sc, watching for a step that a weaker model would let go another way |
//!
//! ```
//! use acquit_lang::{Options, Source, parse};
//! use acquit_lts::{Budget, Focus, Reductions, Search, Threads};
//! use acquit_models_op::StoreBuffers;
//!
//! let text = "shared x[2]; thread P[me in 0..2] { x[me] = 1; let seen = x[1 - me]; }";
//! let program = parse(&Source::new("sb.acq", text), &Options::default())?;
//! let mut threads = Threads::new(&program, Focus::Outcomes);
//! let mut search = Search::new(&mut threads, StoreBuffers::new(&program), Reductions::ALL);
//! assert!(search.outcomes(&Budget::unlimited())?.contains(&vec![0, 0]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod c11;
mod graph_machine;
mod knowledge;
mod message_buffers;
mod monitor;
mod snapshots;
mod store_buffers;
mod views;

pub use acquit_lts::Sc;
pub use c11::{C11, C11State};
pub use graph_machine::GraphMachine;
pub use knowledge::{Awareness, Knowledge, KnowledgeState, LiveWrite};
pub use message_buffers::{MessageBuffers, Variant};
pub use monitor::{Against, Monitor, Watch};
pub use snapshots::{SnapshotState, Snapshots};
pub use store_buffers::StoreBuffers;
pub use views::{Message, ViewModel, ViewState, Views};

/// The causally consistent models for which reachability is decidable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Causal {
    /// Strong release/acquire.
    Sra,
    /// Localized release/acquire.
    Lra,
    /// Weak release/acquire.
    Wra,
}
