//! loSRA, loLRA and loWRA run forwards, as a reference for the backward rules.
//!
//! Lists in a potential do not constrain each other, and any can be lost. So the machine keeps
//! *every* list that a thread could have, up to a length. That is exact for a program whose
//! accesses, counting an update twice, number no more than that length.

use std::collections::BTreeSet;

use acquit_lang::{LocationId, Op, Order, Program, ThreadId, Value};
use acquit_lts::{Access, Effect, Fidelity, Key, MemorySystem, WriteId};
use acquit_models_op::Causal;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Letter {
    /// `update` is loSRA's RMW flag if it is anything, and loLRA's RMW thread.
    Read {
        location: LocationId,
        value: Value,
        writer: Option<ThreadId>,
        update: Option<ThreadId>,
    },
    Write(LocationId),
}

impl Letter {
    fn location(self) -> LocationId {
        match self {
            Self::Read { location, .. } | Self::Write(location) => location,
        }
    }
}

type Potential = BTreeSet<Vec<Letter>>;

/// A state of [`Lossy`].
#[derive(Clone, Debug)]
pub struct Potentials {
    /// Empty until the initial writes have been given their RMW threads.
    threads: Vec<Potential>,
    latest: Vec<Value>,
}

/// A lossy machine on bounded potentials. It does not know which write a read reads.
pub struct Lossy<'p> {
    program: &'p Program,
    model: Causal,
    length: usize,
    /// For each location, whether it is read, and the threads that update it.
    uses: Vec<(bool, Vec<ThreadId>)>,
}

impl<'p> Lossy<'p> {
    /// The machine whose lists have at most `length` options.
    pub fn new(program: &'p Program, model: Causal, length: usize) -> Self {
        let mut uses = vec![(false, Vec::new()); program.locations.len()];
        for (site, instruction) in program.instructions() {
            let (reach, updates) = match instruction.op {
                Op::Load { address, .. } => (address.reach(), false),
                Op::Update { address, .. } | Op::Cas { address, .. } => (address.reach(), true),
                Op::Fence(Order::SeqCst) => (uses.len() - 1..uses.len(), true),
                _ => continue,
            };
            for (read, updaters) in &mut uses[reach] {
                *read = true;
                updaters.extend((updates && !updaters.contains(&site.thread)).then_some(site.thread));
            }
        }
        Self { program, model, length, uses }
    }

    /// The options that one write can add, for each way to choose its RMW thread.
    fn options(&self, location: LocationId, value: Value, writer: Option<ThreadId>) -> Vec<Vec<Letter>> {
        let option = |update| Letter::Read { location, value, writer, update };
        match &self.uses[location.index()] {
            (false, _) => vec![Vec::new()],
            (true, updaters) if updaters.is_empty() => vec![vec![option(None)]],
            _ if self.model == Causal::Sra => vec![vec![option(None), option(Some(ThreadId(0)))]],
            (true, updaters) => updaters.iter().map(|&thread| vec![option(Some(thread))]).collect(),
        }
    }

    /// All lists of initial writes and write options in which nothing is read once it is overwritten.
    fn initial_potential(&self, reads: &[Letter]) -> Potential {
        let writes = reads.iter().filter(|_| self.model != Causal::Sra).map(|read| Letter::Write(read.location()));
        let letters: Vec<_> = reads.iter().copied().chain(writes).collect();
        let mut lists = vec![Vec::new()];
        let mut next = 0;
        while let Some(list) = lists.get(next).filter(|list| list.len() < self.length).cloned() {
            let allowed = letters.iter().filter(|&&letter| {
                matches!(letter, Letter::Write(_)) || !list.contains(&Letter::Write(letter.location()))
            });
            lists.extend(allowed.map(|&letter| [&list[..], &[letter]].concat()));
            next += 1;
        }
        lists.into_iter().collect()
    }

    /// What is left of the lists that start with a letter.
    fn after(potential: &Potential, letter: Letter) -> Potential {
        potential.iter().filter_map(|list| list.strip_prefix(&[letter])).map(<[_]>::to_vec).collect()
    }

    /// Adds to `out` each way to finish `list` with `middle`, any options in between, an option, and `end`.
    fn weave(&self, list: &[Letter], options: &[Letter], middle: &[Letter], end: &[Letter], out: &mut Potential) {
        if list.len() + middle.len() + end.len() >= self.length {
            return;
        }
        for &option in options {
            let longer = [list, &[option]].concat();
            if middle.is_empty() {
                out.insert([&longer, end].concat());
            }
            for split in 0..=middle.len() {
                self.weave(&[&longer, &middle[..split]].concat(), options, &middle[split..], end, out);
            }
        }
    }

    /// The WRITE step.
    fn write(
        &self,
        threads: &[Potential],
        writer: ThreadId,
        location: LocationId,
        options: &[Letter],
    ) -> Vec<Potential> {
        let is_here = |letter: &Letter| letter.location() == location;
        // Write options are kept only for locations that something reads.
        let consumes = self.model != Causal::Sra && self.uses[location.index()].0;
        let writers = if consumes {
            Self::after(&threads[writer.index()], Letter::Write(location))
        } else {
            threads[writer.index()].clone()
        };
        let potentials = self.program.thread_ids().zip(threads).map(|(thread, potential)| {
            let survives = |list: &&Vec<Letter>| {
                let is_flagged = |letter: &Letter| matches!(letter, Letter::Read { update: Some(_), .. });
                self.model != Causal::Sra
                    || !list.iter().any(|letter| is_here(letter) && (thread == writer || is_flagged(letter)))
            };
            let old: Vec<_> = if thread == writer { &writers } else { potential }.iter().filter(survives).collect();
            let mut new: Potential = old.iter().copied().cloned().collect();
            for list in old {
                for (start, stop) in
                    (0..=list.len()).flat_map(|start| (start..=list.len()).map(move |stop| (start, stop)))
                {
                    let (front, middle, end) = (&list[..start], &list[start..stop], &list[stop..]);
                    let between = if thread == writer { &list[..stop] } else { middle };
                    let end = match self.model {
                        Causal::Sra => Some(end).filter(|_| !list[start..].iter().any(is_here)),
                        Causal::Lra => {
                            end.strip_prefix(&[Letter::Write(location)]).filter(|_| !between.iter().any(is_here))
                        }
                        Causal::Wra => Some(end).filter(|_| !between.contains(&Letter::Write(location))),
                    };
                    if let Some(end) = end.filter(|_| writers.contains(&list[start..])) {
                        self.weave(front, options, middle, end, &mut new);
                    }
                }
            }
            new
        });
        potentials.collect()
    }
}

impl MemorySystem for Lossy<'_> {
    type State = Potentials;

    fn initial(&self) -> Potentials {
        Potentials {
            threads: Vec::new(),
            latest: self.program.locations.iter().map(|location| location.initial).collect(),
        }
    }

    fn internal(&self, state: &Potentials, out: &mut Vec<(Option<WriteId>, Potentials)>) {
        if !state.threads.is_empty() {
            return;
        }
        let mut alphabets = vec![Vec::new()];
        for (location, &value) in (0..).map(LocationId).zip(&state.latest) {
            let choices = self.options(location, value, None);
            alphabets = alphabets
                .iter()
                .flat_map(|earlier| choices.iter().map(move |options| [&earlier[..], options].concat()))
                .collect();
        }
        let start = |reads: &Vec<Letter>| vec![self.initial_potential(reads); self.program.threads.len()];
        out.extend(alphabets.iter().map(|reads| (None, Potentials { threads: start(reads), ..state.clone() })));
    }

    fn access(
        &self,
        state: &Potentials,
        thread: ThreadId,
        access: Access,
        _: WriteId,
        out: &mut Vec<(Effect, Potentials)>,
    ) {
        let access = access.fence_as_update(self.program.fence_location());
        let Some(potential) = state.threads.get(thread.index()) else { return };
        let mut reads = Vec::new();
        for list in potential.iter().filter(|_| access.reads()) {
            let &[letter @ Letter::Read { location, value, update, .. }] = &list[..] else { continue };
            let may_update = if self.model == Causal::Sra { update.is_some() } else { update == Some(thread) };
            if Some(location) == access.location() && (may_update || access.write(value).is_none()) {
                let mut next = state.clone();
                next.threads[thread.index()] = Self::after(potential, letter);
                reads.push((value, next));
            }
        }
        reads.extend((!access.reads()).then(|| (0, state.clone())));
        for (read, mut next) in reads {
            let effect = Effect::read(read, WriteId::INITIAL);
            let Some((location, value)) = access.write(read) else {
                out.push((effect, next));
                continue;
            };
            next.latest[location.index()] = value;
            for options in self.options(location, value, Some(thread)) {
                out.push((
                    effect,
                    Potentials {
                        threads: self.write(&next.threads, thread, location, &options),
                        latest: next.latest.clone(),
                    },
                ));
            }
        }
    }

    fn latest(&self, state: &Potentials, location: LocationId) -> Value {
        state.latest[location.index()]
    }

    fn key(&self, state: &Potentials, _: &[ThreadId], key: &mut Key) -> Fidelity {
        state.latest.iter().for_each(|&value| key.push(value));
        for potential in &state.threads {
            key.push_index(potential.len());
            for list in potential {
                key.push_index(list.len());
                for &letter in list {
                    key.push_index(2 * letter.location().index() + usize::from(matches!(letter, Letter::Write(_))));
                    if let Letter::Read { value, writer, update, .. } = letter {
                        key.push(value);
                        [writer, update]
                            .into_iter()
                            .for_each(|thread| key.push_index(thread.map_or(0, |thread| thread.index() + 1)));
                    }
                }
            }
        }
        Fidelity::Exact
    }
}
