//! Sets of small numbers, as slices of words.

pub(crate) fn words_for(bits: usize) -> usize {
    bits.div_ceil(64)
}

#[inline]
pub(crate) fn contains(set: &[u64], bit: usize) -> bool {
    set[bit / 64] >> (bit % 64) & 1 == 1
}

#[inline]
pub(crate) fn insert(set: &mut [u64], bit: usize) {
    set[bit / 64] |= 1 << (bit % 64);
}

#[inline]
pub(crate) fn remove(set: &mut [u64], bit: usize) {
    set[bit / 64] &= !(1 << (bit % 64));
}

#[inline]
pub(crate) fn is_subset(part: &[u64], whole: &[u64]) -> bool {
    part.iter().zip(whole).all(|(part, whole)| part & !whole == 0)
}

/// Adds `more`, and says whether any of it was new.
#[inline]
pub(crate) fn unite(set: &mut [u64], more: &[u64]) -> bool {
    set.iter_mut().zip(more).fold(0, |new, (word, more)| new | more & !std::mem::replace(word, *word | more)) != 0
}

/// Keeps what is in `other` too. Words that `other` lacks count as empty.
#[inline]
pub(crate) fn intersect(set: &mut [u64], other: &[u64]) {
    let (common, rest) = set.split_at_mut(other.len().min(set.len()));
    common.iter_mut().zip(other).for_each(|(word, other)| *word &= other);
    rest.fill(0);
}

pub(crate) fn members(set: &[u64]) -> impl Iterator<Item = usize> {
    set.iter().enumerate().flat_map(|(index, &word)| {
        let remaining = std::iter::successors(Some(word), |&word| Some(word & word.wrapping_sub(1)));
        remaining.take_while(|&word| word != 0).map(move |word| index * 64 + word.trailing_zeros() as usize)
    })
}
