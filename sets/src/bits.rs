//! A set of a size that is fixed when the code is compiled.

use std::ops::{BitAnd, BitAndAssign, BitOr, BitOrAssign, Not};

use crate::words;

/// A set of numbers below `64 * WORDS`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Bits<const WORDS: usize>([u64; WORDS]);

impl<const WORDS: usize> Bits<WORDS> {
    /// How many numbers there are room for.
    pub const CAPACITY: usize = 64 * WORDS;
    /// The empty set.
    pub const NONE: Self = Self([0; WORDS]);
    /// Every number.
    pub const ALL: Self = Self([u64::MAX; WORDS]);

    /// The set of one number.
    #[inline]
    pub fn of(member: usize) -> Self {
        let mut set = Self::NONE;
        words::insert(&mut set.0, member);
        set
    }

    /// Whether a number is in it.
    #[inline]
    pub fn contains(self, member: usize) -> bool {
        words::contains(&self.0, member)
    }

    /// Whether it has no member.
    #[inline]
    pub fn is_empty(self) -> bool {
        self == Self::NONE
    }

    /// The members modulo 64, as one word.
    #[inline]
    pub fn folded(self) -> u64 {
        self.0.iter().fold(0, |all, word| all | word)
    }

    /// The number of its members.
    #[inline]
    pub fn len(self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// Whether each of its members is one of `other`.
    #[inline]
    pub fn is_subset(self, other: Self) -> bool {
        (self & !other).is_empty()
    }

    /// Its members, in ascending order.
    #[inline]
    pub fn members(mut self) -> impl Iterator<Item = usize> {
        let mut word = 0;
        std::iter::from_fn(move || {
            while *self.0.get(word)? == 0 {
                word += 1;
            }
            let bit = self.0[word].trailing_zeros() as usize;
            self.0[word] &= self.0[word] - 1;
            Some(64 * word + bit)
        })
    }
}

impl<const WORDS: usize> FromIterator<usize> for Bits<WORDS> {
    fn from_iter<I: IntoIterator<Item = usize>>(members: I) -> Self {
        members.into_iter().fold(Self::NONE, |set, member| set | Self::of(member))
    }
}

impl<const WORDS: usize> Not for Bits<WORDS> {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        Self(self.0.map(|word| !word))
    }
}

impl<const WORDS: usize> BitAnd for Bits<WORDS> {
    type Output = Self;

    #[inline]
    fn bitand(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] & other.0[word]))
    }
}

impl<const WORDS: usize> BitAndAssign for Bits<WORDS> {
    #[inline]
    fn bitand_assign(&mut self, other: Self) {
        *self = *self & other;
    }
}

impl<const WORDS: usize> BitOr for Bits<WORDS> {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }
}

impl<const WORDS: usize> BitOrAssign for Bits<WORDS> {
    #[inline]
    fn bitor_assign(&mut self, other: Self) {
        *self = *self | other;
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn it_behaves_as_a_tree_does(one: BTreeSet<u8>, two: BTreeSet<u8>) {
            let bits = |set: &BTreeSet<u8>| set.iter().map(|&member| usize::from(member)).collect::<Bits<4>>();
            let tree = |set: Bits<4>| set.members().map(|member| member as u8).collect::<BTreeSet<_>>();
            prop_assert_eq!(tree(bits(&one) | bits(&two)), &one | &two);
            prop_assert_eq!(tree(bits(&one) & !bits(&two)), &one - &two);
            prop_assert_eq!(bits(&one).is_subset(bits(&two)), one.is_subset(&two));
            prop_assert_eq!(bits(&one).contains(200), one.contains(&200));
        }
    }
}
