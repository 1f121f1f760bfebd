//! Weak memory models as axioms, and a search that lists a program's consistent graphs.
//!
//! [`axioms`] states each [`Model`] as the papers do. [`Explorer`] is the fast way to the same
//! graphs, and is tested against those statements.
//!
//! ```
//! use acquit_lang::{Options, Source, parse};
//! use acquit_lts::Budget;
//! use acquit_models_decl::{Explorer, Model};
//!
//! let text = "shared x[2]; thread P[me in 0..2] { x[me] = 1; let seen = x[1 - me]; }";
//! let program = parse(&Source::new("sb.acq", text), &Options::default())?;
//! let budget = Budget::unlimited();
//! let list = |model| Explorer::new(&program, model).outcomes(&budget);
//! assert_eq!(list(Model::Sc)?.executions(), 3);
//! assert!(list(Model::Tso)?.outcomes.contains_key(&vec![0, 0]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod algebra;
pub mod alternative;
pub mod axioms;
pub mod criteria;
mod description;
mod execution;
mod model;
pub mod power;
mod search;

pub use description::{Description, Fences, Synchronisation};
pub use execution::Execution;
pub use model::{Model, UnknownModel};
pub use search::{Explorer, Found, Hang, Listing, Tally};
