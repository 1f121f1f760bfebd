//! Sets of small numbers as bits.
//!
//! [`words`] works on slices of any length, [`Bits`] is a set of a fixed size, and [`Antichains`]
//! keeps the maximal ones of many sets.
//!
//! ```
//! use acquit_sets::Bits;
//!
//! let set: Bits<2> = [3, 70].into_iter().collect();
//! assert_eq!((set & !Bits::of(3)).members().collect::<Vec<_>>(), [70]);
//! ```

mod antichains;
mod bits;
pub mod words;

pub use antichains::{Added, Antichains};
pub use bits::Bits;
