//! The abstract states found so far: for each control state, one summary or several.

use acquit_sets::Bits;
use hashbrown::HashTable;

use crate::Precision;
use crate::control::{Control, State};
use crate::layout::Layout;
use crate::summary::Summary;

/// A summary in the table, numbered in the order in which it was made.
pub(crate) type Entry = u32;
const NONE: Entry = Entry::MAX;

/// What adding a state has changed.
pub(crate) enum Added {
    Nothing,
    /// This entry is new, or has grown.
    To(Entry),
}

pub(crate) struct Table<const W: usize> {
    precision: Precision,
    /// Whether an entry stands for the summaries that it contains, and not only for itself.
    subsumes: bool,
    /// For each thread, the position of the row that says what it may skip.
    skips: Vec<usize>,
    /// The lengths of the two parts of a summary, and of a row of the second.
    sizes: [usize; 3],
    /// The encoded control states end to end, and where each ends.
    keys: Vec<u8>,
    key_ends: Vec<usize>,
    index: HashTable<(u32, u32)>,
    hasher: ahash::RandomState,
    key: Vec<u8>,
    /// For each control state, its first entry that no other contains.
    firsts: Vec<Entry>,
    /// For each entry the next such of its control state, or itself once another contains it.
    nexts: Vec<Entry>,
    /// For each entry its [digest](Self::digest), where a control state can have several.
    digests: Vec<u128>,
    controls: Vec<u32>,
    sets: Vec<Bits<W>>,
    reach: Vec<u16>,
}

fn spread(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

#[inline]
fn is_within<const W: usize>(
    (sets, reach): (&[Bits<W>], &[u16]),
    (more_sets, more_reach): (&[Bits<W>], &[u16]),
) -> bool {
    // Without a branch for each word these loops are vectorised, which pays even where the answer is no.
    reach.iter().zip(more_reach).fold(0, |extra, (own, more)| extra | own & !more) == 0
        && sets.chunks(32).zip(more_sets.chunks(32)).all(|(own, more)| {
            own.iter().zip(more).fold(Bits::NONE, |extra, (&own, &more)| extra | own & !more).is_empty()
        })
}

impl<const W: usize> Table<W> {
    pub(crate) fn new(layout: &Layout, precision: Precision, subsumes: bool) -> Self {
        assert!(subsumes || precision == Precision::Paths, "a join stands for what it contains");
        Self {
            precision,
            subsumes,
            skips: (0..layout.threads.len()).map(|thread| layout.reach_row(thread, thread)).collect(),
            sizes: [layout.sets(), layout.reach_words(), layout.reach_stride],
            keys: Vec::new(),
            key_ends: Vec::new(),
            index: HashTable::new(),
            hasher: ahash::RandomState::new(),
            key: Vec::new(),
            firsts: Vec::new(),
            nexts: Vec::new(),
            digests: Vec::new(),
            controls: Vec::new(),
            sets: Vec::new(),
            reach: Vec::new(),
        }
    }

    /// The number of entries, those that others contain included.
    pub(crate) fn len(&self) -> usize {
        self.nexts.len()
    }

    /// The entries that no other contains.
    pub(crate) fn standing(&self) -> impl Iterator<Item = Entry> {
        (0..self.len() as Entry).filter(|&entry| self.stands(entry))
    }

    pub(crate) fn stands(&self, entry: Entry) -> bool {
        self.nexts[entry as usize] != entry
    }

    fn stored_key(&self, control: u32) -> &[u8] {
        let start = control.checked_sub(1).map_or(0, |before| self.key_ends[before as usize]);
        &self.keys[start..self.key_ends[control as usize]]
    }

    #[inline]
    fn summary(&self, entry: Entry) -> (&[Bits<W>], &[u16]) {
        let [sets, reach, _] = self.sizes;
        (&self.sets[entry as usize * sets..][..sets], &self.reach[entry as usize * reach..][..reach])
    }

    /// The sets of the threads, folded into one word. If each lies within its counterpart, so does the digest
    /// within the other's. That rules out most of an antichain without a look at its summaries.
    #[inline]
    fn digest(&self, summary: &Summary<W>) -> Option<u128> {
        let threads = self.skips.len();
        let folded =
            |(thread, set): (usize, &Bits<W>)| u128::from(set.folded()).rotate_left((thread * 128 / threads) as u32);
        (self.precision >= Precision::Readers)
            .then(|| summary.sets[..threads].iter().enumerate().map(folded).fold(0, |digest, own| digest | own))
    }

    /// Makes a state of the right size that of an entry.
    #[inline]
    pub(crate) fn load(&self, entry: Entry, state: &mut State<W>) {
        let (sets, reach) = self.summary(entry);
        self.load_control(entry, &mut state.control);
        state.summary.sets.copy_from_slice(sets);
        state.summary.reach.copy_from_slice(reach);
    }

    pub(crate) fn load_control(&self, entry: Entry, control: &mut Control) {
        control.decode(self.stored_key(self.controls[entry as usize]));
    }

    /// The number of a control state, or else the hash of its key.
    #[inline]
    fn number(&mut self, control: &Control) -> Result<u32, u32> {
        self.key.clear();
        control.encode(&mut self.key);
        let hash = self.hasher.hash_one(&self.key[..]) as u32;
        let found = self.index.find(spread(hash), |&(number, own)| own == hash && self.stored_key(number) == self.key);
        found.map(|&(number, _)| number).ok_or(hash)
    }

    fn entries_of(&self, control: u32) -> impl Iterator<Item = Entry> {
        let some = |entry: Entry| (entry != NONE).then_some(entry);
        std::iter::successors(some(self.firsts[control as usize]), move |&entry| some(self.nexts[entry as usize]))
    }

    /// The entries of a control state.
    pub(crate) fn entries(&mut self, control: &Control) -> Vec<Entry> {
        self.number(control).map_or_else(|_| Vec::new(), |control| self.entries_of(control).collect())
    }

    #[inline]
    fn covers(&self, known: (&[Bits<W>], &[u16]), new: (&[Bits<W>], &[u16])) -> bool {
        if self.subsumes { is_within(new, known) } else { new == known }
    }

    /// An entry that stands for a state.
    pub(crate) fn covering(&mut self, State { control, summary }: &State<W>) -> Option<Entry> {
        let control = self.number(control).ok()?;
        self.entries_of(control).find(|&entry| self.covers(self.summary(entry), (&summary.sets, &summary.reach)))
    }

    #[inline]
    pub(crate) fn add(&mut self, State { control, summary }: &State<W>) -> Added {
        let control = self.number(control).unwrap_or_else(|hash| {
            let number = self.firsts.len() as u32;
            self.keys.extend_from_slice(&self.key);
            self.key_ends.push(self.keys.len());
            self.index.insert_unique(spread(hash), (number, hash), |&(_, own)| spread(own));
            self.firsts.push(NONE);
            number
        });
        let new = (&summary.sets[..], &summary.reach[..]);
        let (digest, mut host) = (self.digest(summary), None);
        for entry in self.entries_of(control) {
            if digest.is_some_and(|digest| digest & !self.digests[entry as usize] != 0) {
                continue;
            }
            let known = self.summary(entry);
            if self.covers(known, new) {
                return Added::Nothing;
            }
            let threads = self.skips.len();
            let reads_no_more = || is_within((&new.0[..threads], &[]), (known.0, &[]));
            let skips_no_more = || {
                self.skips.iter().all(|&row| (row..row + self.sizes[2]).all(|word| new.1[word] & !known.1[word] == 0))
            };
            let joins = match self.precision {
                Precision::Sets | Precision::Rows | Precision::Pairs => true,
                Precision::Readers | Precision::ReadersWithRows => reads_no_more() && skips_no_more(),
                Precision::Paths => false,
            };
            if joins {
                host = Some(entry);
            }
        }
        Added::To(match host {
            Some(entry) => self.join(entry, summary),
            None => self.push(control, summary, digest),
        })
    }

    /// Where there are digests, a summary joins only one whose threads' sets contain its own. So those stay.
    fn join(&mut self, entry: Entry, summary: &Summary<W>) -> Entry {
        let [sets, reach, _] = self.sizes;
        self.sets[entry as usize * sets..].iter_mut().zip(&summary.sets).for_each(|(own, &more)| *own |= more);
        self.reach[entry as usize * reach..].iter_mut().zip(&summary.reach).for_each(|(own, &more)| *own |= more);
        entry
    }

    /// Makes a new entry, and drops those of its control state that it contains.
    fn push(&mut self, control: u32, summary: &Summary<W>, digest: Option<u128>) -> Entry {
        let (mut entry, mut kept) = (self.firsts[control as usize], NONE);
        while entry != NONE {
            let next = self.nexts[entry as usize];
            let is_contained = digest.is_none_or(|digest| self.digests[entry as usize] & !digest == 0)
                && self.covers((&summary.sets, &summary.reach), self.summary(entry));
            self.nexts[entry as usize] = if is_contained { entry } else { std::mem::replace(&mut kept, entry) };
            entry = next;
        }
        let new = self.len() as Entry;
        self.firsts[control as usize] = new;
        self.nexts.push(kept);
        self.digests.extend(digest);
        self.controls.push(control);
        self.sets.extend_from_slice(&summary.sets);
        self.reach.extend_from_slice(&summary.reach);
        new
    }
}
