//! Relational algebra in the notation of the papers.

use std::borrow::Cow;
use std::ops::{BitAnd, BitOr, Mul, Sub};

use acquit_graphs::Relation;

/// Evaluates an expression over the relations that are in scope.
///
/// | | |
/// |---|---|
/// | `a \| b`, `a & b`, `a - b` | union, intersection, difference |
/// | `a ; b` | composition |
/// | `a?`, `a+`, `a*` | reflexive, transitive, and reflexive and transitive closure |
/// | `[A]` | the identity on a set of events, which is how a set is held anyway |
///
/// Closures bind tightest, then `;`, and `|` loosest. Write `&` and `-` in brackets of their own.
macro_rules! relation {
    (@[$($done:tt)*]) => { $($done)* };
    (@[$($done:tt)*] ; $($rest:tt)*) => { relation!(@[$($done)* *] $($rest)*) };
    (@[$($done:tt)*] | $($rest:tt)*) => { relation!(@[$($done)* |] $($rest)*) };
    (@[$($done:tt)*] & $($rest:tt)*) => { relation!(@[$($done)* &] $($rest)*) };
    (@[$($done:tt)*] - $($rest:tt)*) => { relation!(@[$($done)* -] $($rest)*) };
    (@[$($done:tt)*] ? $($rest:tt)*) => { relation!(@[$($done)*.map(Relation::optional)] $($rest)*) };
    (@[$($done:tt)*] + $($rest:tt)*) => { relation!(@[$($done)*.map(Relation::plus)] $($rest)*) };
    (@[$($done:tt)*] * $($rest:tt)*) => { relation!(@[$($done)*.map(Relation::star)] $($rest)*) };
    (@[$($done:tt)*] ($($inner:tt)*) $($rest:tt)*) => { relation!(@[$($done)* relation!(@[] $($inner)*)] $($rest)*) };
    (@[$($done:tt)*] [$($inner:tt)*] $($rest:tt)*) => { relation!(@[$($done)* relation!(@[] $($inner)*)] $($rest)*) };
    (@[$($done:tt)*] $name:ident $($rest:tt)*) => {
        relation!(@[$($done)* $crate::algebra::Term::of(&$name)] $($rest)*)
    };
    ($first:tt $($rest:tt)*) => { relation!(@[] $first $($rest)*).into_relation() };
}
pub(crate) use relation;

/// An operand of [`relation!`], which turns `;` into `*` and so gets its precedence from Rust.
pub(crate) struct Term<'r>(Cow<'r, Relation>);

impl<'r> Term<'r> {
    pub(crate) fn of(relation: &'r Relation) -> Self {
        Self(Cow::Borrowed(relation))
    }

    pub(crate) fn map(self, closure: fn(&Relation) -> Relation) -> Self {
        Self(Cow::Owned(closure(&self.0)))
    }

    pub(crate) fn into_relation(self) -> Relation {
        self.0.into_owned()
    }
}

macro_rules! operator {
    ($name:ident, $method:ident, $meaning:ident) => {
        impl $name for Term<'_> {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                Self(Cow::Owned(self.0.$meaning(&other.0)))
            }
        }
    };
}
operator!(BitOr, bitor, or);
operator!(BitAnd, bitand, and);
operator!(Sub, sub, minus);
operator!(Mul, mul, then);

#[cfg(test)]
mod tests {
    use acquit_graphs::EventId;

    use super::*;

    #[test]
    fn operators_bind_as_in_the_papers() {
        let of =
            |pairs: &[(usize, usize)]| Relation::from_pairs(4, pairs.iter().map(|&(a, b)| (EventId(a), EventId(b))));
        let (a, b, c) = (of(&[(0, 1)]), of(&[(1, 2), (2, 3)]), of(&[(2, 2)]));
        assert_eq!(relation!(a | b; [c]), of(&[(0, 1), (1, 2)]));
        assert_eq!(relation!((a | b); [c]), of(&[(1, 2)]));
        assert_eq!(relation!(a; b?), of(&[(0, 1), (0, 2)]));
        assert_eq!(relation!(a; b+), of(&[(0, 2), (0, 3)]));
        assert_eq!(relation!(a; b*), of(&[(0, 1), (0, 2), (0, 3)]));
        assert_eq!(relation!((b + -b) | (a & b)), of(&[(1, 3)]));
    }
}
