//! Sets of small numbers as slices of words, for those who keep many sets in one allocation.
//!
//! The number `n` is bit `n % 64` of word `n / 64`.

/// How many words a set of numbers below `bound` needs.
#[inline]
pub fn needed(bound: usize) -> usize {
    bound.div_ceil(64)
}

/// Whether a number is in a set.
#[inline]
pub fn contains(set: &[u64], member: usize) -> bool {
    set[member / 64] >> (member % 64) & 1 == 1
}

/// Adds a number.
#[inline]
pub fn insert(set: &mut [u64], member: usize) {
    set[member / 64] |= 1 << (member % 64);
}

/// Takes a number out.
#[inline]
pub fn remove(set: &mut [u64], member: usize) {
    set[member / 64] &= !(1 << (member % 64));
}

/// Takes a number out, and lowers each greater one by 1, as [`Vec::remove`] does to positions.
#[inline]
pub fn remove_and_shift(set: &mut [u64], member: usize) {
    let mut unmoved = (1u64 << (member % 64)) - 1;
    for word in member / 64..set.len() {
        let carried = set.get(word + 1).map_or(0, |next| next << 63);
        set[word] = (set[word] & unmoved) | (set[word] >> 1 & !unmoved) | carried;
        unmoved = 0;
    }
}

/// The set of all numbers below `bound`.
pub fn all_below(bound: usize) -> Vec<u64> {
    let mut set = vec![u64::MAX; needed(bound)];
    if !bound.is_multiple_of(64) {
        set[bound / 64] = (1 << (bound % 64)) - 1;
    }
    set
}

/// Whether a set has no member.
#[inline]
pub fn is_empty(set: &[u64]) -> bool {
    set.iter().all(|&word| word == 0)
}

/// Whether each member of `part` is one of `whole`, which must be no shorter.
#[inline]
pub fn is_subset(part: &[u64], whole: &[u64]) -> bool {
    debug_assert!(part.len() <= whole.len());
    part.iter().zip(whole).all(|(part, whole)| part & !whole == 0)
}

/// Adds `more`, which must be no longer, and says whether any of it was new.
#[inline]
pub fn unite(set: &mut [u64], more: &[u64]) -> bool {
    debug_assert!(more.len() <= set.len());
    let mut new = 0;
    for (word, more) in set.iter_mut().zip(more) {
        new |= more & !*word;
        *word |= more;
    }
    new != 0
}

/// Keeps what is in `other` too. Words that `other` lacks count as empty.
#[inline]
pub fn intersect(set: &mut [u64], other: &[u64]) {
    let (common, rest) = set.split_at_mut(other.len().min(set.len()));
    for (word, other) in common.iter_mut().zip(other) {
        *word &= other;
    }
    rest.fill(0);
}

/// Takes out what is in `other`.
#[inline]
pub fn subtract(set: &mut [u64], other: &[u64]) {
    for (word, other) in set.iter_mut().zip(other) {
        *word &= !other;
    }
}

/// The members of a set, in ascending order.
#[inline]
pub fn members(set: &[u64]) -> impl Iterator<Item = usize> {
    set.iter().enumerate().flat_map(|(index, &word)| {
        let remaining = std::iter::successors(Some(word), |&word| Some(word & word.wrapping_sub(1)));
        remaining.take_while(|&word| word != 0).map(move |word| index * 64 + word.trailing_zeros() as usize)
    })
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;

    fn words(set: &BTreeSet<u8>) -> [u64; 4] {
        let mut words = [0; 4];
        set.iter().for_each(|&member| insert(&mut words, member.into()));
        words
    }

    fn after(set: &BTreeSet<u8>, change: impl FnOnce(&mut [u64])) -> BTreeSet<u8> {
        let mut words = words(set);
        change(&mut words);
        members(&words).map(|member| member as u8).collect()
    }

    proptest! {
        #[test]
        fn they_behave_as_trees_do(one: BTreeSet<u8>, two: BTreeSet<u8>, member: u8) {
            let (other, without) = (words(&two), &one - &BTreeSet::from([member]));
            prop_assert_eq!(after(&one, |set| _ = unite(set, &other)), &one | &two);
            prop_assert_eq!(unite(&mut words(&one), &other), !two.is_subset(&one));
            prop_assert_eq!(after(&one, |set| intersect(set, &other)), &one & &two);
            prop_assert_eq!(after(&one, |set| subtract(set, &other)), &one - &two);
            prop_assert_eq!(is_subset(&words(&(&one & &two)), &other), true);
            prop_assert_eq!(is_subset(&words(&one), &other), one.is_subset(&two));
            prop_assert_eq!(contains(&other, member.into()), two.contains(&member));
            prop_assert_eq!(&after(&one, |set| remove(set, member.into())), &without);
            let shifted: BTreeSet<_> = without.iter().map(|&own| own - u8::from(own > member)).collect();
            prop_assert_eq!(after(&one, |set| remove_and_shift(set, member.into())), shifted);
            prop_assert!(members(&all_below(member.into())).eq(0..member.into()));
        }
    }
}
