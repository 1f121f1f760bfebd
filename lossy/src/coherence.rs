//! Strong coherence as a lossy machine: for each location a list of messages, into which each
//! thread points. This is the promise-free case of Abdulla, Atig, Godbole, Krishna and Vafeiadis
//! (ESOP 2021). Messages can be lost, and pointers can move on.

use acquit_lang::{LocationId, ThreadId, Value};
use acquit_models_op::{ViewModel, ViewState, Views};
use smallvec::{SmallVec, smallvec};

use crate::backward::{Domain, Feature};
use crate::space::{Action, Space};

/// What is asked of one message.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Cell {
    value: Option<Value>,
    /// A write can go straight after it. The last message always has room, and never says so.
    open: bool,
}

impl Cell {
    fn with_value(self, value: Option<Value>) -> Option<Self> {
        (self.value.is_none() || value.is_none() || self.value == value)
            .then_some(Self { value: self.value.or(value), ..self })
    }
}

/// A fact: a location has these messages in this order, the last of them being its last.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Word {
    location: LocationId,
    cells: SmallVec<[Cell; 3]>,
    /// For each thread, a message that it has not passed.
    pointers: SmallVec<[u32; 4]>,
}

impl Word {
    fn insert(&mut self, at: usize, cell: Cell) {
        self.cells.insert(at, cell);
        self.pointers.iter_mut().for_each(|pointer| *pointer += u32::from(*pointer as usize >= at));
    }

    /// Whether the word can be found in a list of `length` messages. Matching each cell as late as
    /// possible suits the pointers best.
    fn embeds(&self, length: usize, message: impl Fn(usize) -> Cell, pointer: impl Fn(usize) -> usize) -> bool {
        let mut end = length;
        self.cells.iter().enumerate().rev().all(|(index, cell)| {
            let fits = |&at: &usize| {
                cell.value.is_none_or(|value| message(at).value == Some(value)) && (!cell.open || message(at).open)
            };
            let earliest = if end == length { length - 1 } else { 0 };
            let Some(at) = (earliest..end).rfind(fits) else { return false };
            end = at;
            self.pointers.iter().enumerate().all(|(thread, &own)| own as usize != index || pointer(thread) <= at)
        })
    }
}

pub(crate) struct Coherence<'s, 'p>(pub(crate) &'s Space<'p>);

impl Coherence<'_, '_> {
    fn word(&self, facts: &[Word], location: LocationId) -> Word {
        let trivial =
            || Word { location, cells: smallvec![Cell::default()], pointers: smallvec![0; self.0.words.len()] };
        facts.iter().find(|word| word.location == location).cloned().unwrap_or_else(trivial)
    }

    fn replaced(facts: &[Word], mut word: Word) -> Vec<Word> {
        // Messages that every thread may have passed say nothing of the future.
        let first = word.pointers.iter().copied().min().unwrap_or(0);
        word.cells.drain(..first as usize);
        word.pointers.iter_mut().for_each(|pointer| *pointer -= first);
        word.cells.last_mut().into_iter().for_each(|last| last.open = false);
        let mut facts: Vec<_> = facts.iter().filter(|other| other.location != word.location).cloned().collect();
        facts.extend((word.cells[..] != [Cell::default()]).then_some(word));
        facts
    }

    /// The ways in which the message that a thread points at has a value: it is one of the word's,
    /// or lies before one. Each comes with the position of that message.
    fn pointed_at(word: &Word, thread: ThreadId, value: Value) -> Vec<(Word, usize)> {
        let mut ways = Vec::new();
        for at in 0..=word.pointers[thread.index()] as usize {
            let (mut same, mut fresh) = (word.clone(), word.clone());
            if let Some(cell) = word.cells[at].with_value(Some(value)) {
                same.cells[at] = cell;
                ways.push((same, at));
            }
            fresh.insert(at, Cell { value: Some(value), open: false });
            ways.push((fresh, at));
        }
        ways
    }

    /// Takes out the message at `at`, which went straight after an open one with the value `read`.
    fn before_write(word: &Word, at: usize, thread: ThreadId, read: Option<Value>) -> impl Iterator<Item = Word> {
        let mut fresh = word.clone();
        fresh.insert(at, Cell::default());
        [at.checked_sub(1).map(|earlier| (word.clone(), earlier)), Some((fresh, at))].into_iter().flatten().filter_map(
            move |(mut word, earlier)| {
                // An update takes the room after the message that it reads.
                let cell = word.cells[earlier].with_value(read).filter(|cell| read.is_none() || !cell.open)?;
                word.cells[earlier] = Cell { open: true, ..cell };
                word.cells.remove(earlier + 1);
                word.pointers.iter_mut().for_each(|pointer| *pointer -= u32::from(*pointer as usize > earlier));
                word.pointers[thread.index()] = earlier as u32;
                Some(word)
            },
        )
    }
}

impl<'p> Domain for Coherence<'_, 'p> {
    type Facts = Vec<Word>;
    type Machine = Views<'p>;

    fn space(&self) -> &Space<'_> {
        self.0
    }

    fn machine(&self) -> Views<'p> {
        Views::new(self.0.program(), ViewModel::StrongCoh)
    }

    fn and_latest(&self, facts: &Vec<Word>, location: LocationId, value: Value) -> Option<Vec<Word>> {
        let mut word = self.word(facts, location);
        let last = word.cells.last_mut()?;
        *last = last.with_value(Some(value))?;
        Some(Self::replaced(facts, word))
    }

    fn before(&self, facts: &Vec<Word>, thread: ThreadId, action: Action, out: &mut Vec<Vec<Word>>) {
        let (location, read, written) = match action {
            Action::Silent | Action::Fence => return out.push(facts.clone()),
            Action::Read(location, value) => {
                return out.extend(Self::pointed_at(&self.word(facts, location), thread, value).into_iter().map(
                    |(mut word, at)| {
                        word.pointers[thread.index()] = at as u32;
                        Self::replaced(facts, word)
                    },
                ));
            }
            Action::Write(location, written) => (location, None, written),
            Action::Update(location, read, written) => (location, Some(read), written),
        };
        for (word, at) in Self::pointed_at(&self.word(facts, location), thread, written) {
            out.extend(Self::before_write(&word, at, thread, read).map(|word| Self::replaced(facts, word)));
        }
    }

    fn implies(&self, specific: &Vec<Word>, general: &Vec<Word>) -> bool {
        general.iter().all(|wanted| {
            let own = specific.iter().find(|word| word.location == wanted.location);
            own.is_some_and(|own| {
                wanted.embeds(own.cells.len(), |at| own.cells[at], |thread| own.pointers[thread] as usize)
            })
        })
    }

    fn holds_initially(&self, facts: &Vec<Word>) -> bool {
        let initial =
            |word: &Word| Cell { value: Some(self.0.program().locations[word.location.index()].initial), open: true };
        facts.iter().all(|word| word.embeds(1, |_| initial(word), |_| 0))
    }

    fn holds(&self, facts: &Vec<Word>, memory: &ViewState) -> bool {
        facts.iter().all(|word| match memory.messages(word.location) {
            [] => self.holds_initially(&vec![word.clone()]),
            messages => {
                let message = |at: usize| Cell { value: Some(messages[at].value), open: messages[at].open };
                word.embeds(messages.len(), message, |thread| memory.observed(ThreadId::new(thread), word.location))
            }
        })
    }

    fn weakenings(&self, facts: &Vec<Word>) -> Vec<Vec<Word>> {
        let mut all: Vec<_> = facts.iter().map(|word| Self::replaced(facts, self.word(&[], word.location))).collect();
        for word in facts {
            let last = word.cells.len() - 1;
            let mut add = |change: &dyn Fn(&mut Word)| {
                let mut weaker = word.clone();
                change(&mut weaker);
                all.extend((weaker != *word).then(|| Self::replaced(facts, weaker)));
            };
            for thread in 0..word.pointers.len() {
                add(&|word| word.pointers[thread] = last as u32);
                add(&|word| word.pointers[thread] = (word.pointers[thread] + 1).min(last as u32));
            }
            for at in 0..last {
                add(&|word| {
                    word.cells.remove(at);
                    word.pointers.iter_mut().for_each(|pointer| *pointer -= u32::from(*pointer as usize > at));
                });
            }
            for at in 0..=last {
                add(&|word| word.cells[at].value = None);
                add(&|word| word.cells[at].open = false);
            }
        }
        all
    }

    fn size(&self, facts: &Vec<Word>) -> usize {
        facts.iter().map(|word| word.cells.len()).sum()
    }

    fn features(&self, memory: &ViewState, mut visit: impl FnMut(Feature)) {
        for location in self.0.kinds.iter().filter(|kind| kind.initial).map(|kind| kind.location) {
            let Some((_, older)) = memory.messages(location).split_last() else { continue };
            for thread in self.0.program().thread_ids() {
                let unpassed = older.iter().skip(memory.observed(thread, location));
                unpassed
                    .filter_map(|message| self.0.kinds_of(location, message.value).next())
                    .for_each(|kind| visit(Feature::Stale(thread, kind)));
            }
        }
    }

    fn required(&self, facts: &Vec<Word>, mut visit: impl FnMut(Feature)) {
        for word in facts {
            let kind = |cell: &Cell| self.0.kinds_of(word.location, cell.value?).next();
            let Some((last, older)) = word.cells.split_last() else { continue };
            kind(last).into_iter().for_each(|kind| visit(Feature::Latest(kind)));
            for (thread, &pointer) in self.0.program().thread_ids().zip(&word.pointers) {
                older
                    .iter()
                    .skip(pointer as usize)
                    .filter_map(kind)
                    .for_each(|kind| visit(Feature::Stale(thread, kind)));
            }
        }
    }

    fn describe(&self, facts: &Vec<Word>) -> Vec<String> {
        let program = self.0.program();
        let describe = |word: &Word| {
            let cells = word.cells.iter().enumerate().map(|(at, cell)| {
                let readers = program
                    .threads
                    .iter()
                    .zip(&word.pointers)
                    .filter(|&(_, &pointer)| pointer as usize == at && at + 1 < word.cells.len());
                let notes: Vec<_> = readers
                    .map(|(thread, _)| format!("{} can still read it", thread.name))
                    .chain(cell.open.then(|| "not updated".to_owned()))
                    .collect();
                let value = cell.value.map_or("something".to_owned(), |value| program.show(value));
                if notes.is_empty() { value } else { format!("{value} ({})", notes.join(", ")) }
            });
            format!(
                "the writes of {} end in {}",
                program.locations[word.location.index()].name,
                cells.collect::<Vec<_>>().join(", then ")
            )
        };
        facts.iter().map(describe).collect()
    }
}
