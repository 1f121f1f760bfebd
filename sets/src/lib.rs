//! Sets of small numbers as bits.
//!
//! ```
//! use acquit_sets::Bits;
//!
//! let set: Bits<2> = [3, 70].into_iter().collect();
//! assert_eq!((set & !Bits::of(3)).members().collect::<Vec<_>>(), [70]);
//! ```

mod bits;

pub use bits::Bits;
