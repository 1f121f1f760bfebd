//! Execution graphs of concurrent programs, and an algebra of relations on bit matrices.
//!
//! A [`Graph`] records one execution. [`Relations`] derives the papers' relations from it, and
//! [`acyclic`] and [`irreflexive`] state axioms over those.
//!
//! ```
//! use acquit_graphs::{Event, Graph, Location, Relations, Thread, acyclic};
//!
//! // Store buffering: each thread writes one location, and misses the write to the other.
//! let (x, y) = (Location(0), Location(1));
//! let mut graph = Graph::default();
//! for (thread, mine, theirs) in [(Thread(0), x, y), (Thread(1), y, x)] {
//!     graph.push(Event::write(thread, mine), None);
//!     let initial = graph.initial(theirs);
//!     graph.push(Event::read(thread, theirs), Some(initial));
//! }
//! let g = Relations::of(&graph);
//! assert!(acyclic("causality", [&g.po, &g.rf]).is_ok());
//! let violation = acyclic("total-order", [&g.po, &g.rf, &g.mo, &g.fr]).unwrap_err();
//! let edges: Vec<_> = violation.cycle.iter().map(|edge| edge.relation).collect();
//! assert_eq!(edges, ["po", "fr", "po", "fr"]);
//! ```

mod axiom;
mod derived;
mod graph;
mod relation;

pub use axiom::{Edge, Violation, acyclic, irreflexive};
pub use derived::Relations;
pub use graph::{Event, EventId, Graph, Kind, Location, Mode, Thread};
pub use relation::Relation;
