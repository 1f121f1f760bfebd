//! Messages, timestamps and views (*Making Weak Memory Models Fair*, sections 2.2 and 2.3).
//!
//! Only the order of timestamps matters, so a message's position stands for its timestamp, and a
//! flag says that the next timestamp is taken by an update. Messages that every thread has passed
//! are dropped.

use std::ops::Range;

use acquit_lang::{LocationId, Program, ThreadId, Value};
use acquit_lts::{Access, Effect, Fidelity, Key, MemorySystem, Placement, WriteId};
use smallvec::SmallVec;

/// The models that [`Views`] can be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ViewModel {
    /// As `Ra`, but each write takes the greatest timestamp.
    Sra,
    /// A read joins its message's view into its thread's.
    Ra,
    /// Messages carry no views.
    StrongCoh,
}

/// Positions of messages, ascending, with at most one for each location. A location that is left
/// out stands at its first message.
type View = SmallVec<[u32; 4]>;

/// A write that some thread can still read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Message {
    /// Its location.
    pub location: LocationId,
    /// Its value.
    pub value: Value,
    /// Whether a write can still go straight after it, because no update has.
    pub open: bool,
    id: WriteId,
    view: View,
}

/// A state of [`Views`].
#[derive(Clone, Debug)]
pub struct ViewState {
    /// By location and then by timestamp. A location that was never written has none.
    messages: Vec<Message>,
    /// `None` for a thread that has halted.
    views: Vec<Option<View>>,
}

impl ViewState {
    fn range(&self, location: LocationId) -> Range<usize> {
        let start = self.messages.partition_point(|message| message.location < location);
        start..start + self.messages[start..].iter().take_while(|message| message.location == location).count()
    }

    /// A location's messages in the order of their timestamps. There are none until it is written.
    pub fn messages(&self, location: LocationId) -> &[Message] {
        &self.messages[self.range(location)]
    }

    /// The position in [`Self::messages`] of the last that a thread has observed.
    pub fn observed(&self, thread: ThreadId, location: LocationId) -> usize {
        let range = self.range(location);
        self.floor(thread, &range) - range.start
    }

    fn floor(&self, thread: ThreadId, range: &Range<usize>) -> usize {
        let Some(view) = &self.views[thread.index()] else { return range.end.saturating_sub(1).max(range.start) };
        view.iter().map(|&position| position as usize).find(|position| range.contains(position)).unwrap_or(range.start)
    }

    /// Joins some positions into a thread's view.
    fn observe(&mut self, thread: ThreadId, positions: &[u32]) {
        let Some(view) = &mut self.views[thread.index()] else { return };
        view.extend_from_slice(positions);
        view.sort_unstable_by(|a, b| b.cmp(a));
        view.dedup_by_key(|position| self.messages[*position as usize].location);
        view.reverse();
    }

    fn all_views(&mut self) -> impl Iterator<Item = &mut View> {
        self.messages.iter_mut().map(|message| &mut message.view).chain(self.views.iter_mut().flatten())
    }

    fn insert(&mut self, at: usize, message: Message) {
        self.all_views().flatten().for_each(|position| *position += u32::from(*position as usize >= at));
        self.messages.insert(at, message);
    }

    /// Drops the messages that every thread has passed.
    fn forget(&mut self) {
        let mut start = 0;
        while let Some(message) = self.messages.get(start) {
            let range = self.range(message.location);
            let floors = (0..self.views.len()).map(|thread| self.floor(ThreadId::new(thread), &range));
            let first = floors.min().unwrap_or(start);
            if first > start {
                for view in self.all_views() {
                    view.retain(|position| !(start..=first).contains(&(*position as usize)));
                    view.iter_mut()
                        .filter(|position| **position as usize > first)
                        .for_each(|position| *position -= (first - start) as u32);
                }
                self.messages.drain(start..first);
            }
            start = range.end - (first - start);
        }
    }
}

/// A set of messages, and for each thread the view that says which it has passed.
#[derive(Clone, Copy)]
pub struct Views<'p> {
    program: &'p Program,
    model: ViewModel,
    horizon: usize,
    propagates: bool,
}

impl<'p> Views<'p> {
    /// The machine for a program.
    pub fn new(program: &'p Program, model: ViewModel) -> Self {
        Self { program, model, horizon: usize::MAX, propagates: false }
    }

    /// Tells states apart by only the last `messages` of each location, so that a search ends.
    #[must_use]
    pub fn with_horizon(self, messages: usize) -> Self {
        Self { horizon: messages, ..self }
    }

    /// Adds the step by which a message reaches a thread unasked. It changes no finite behaviour,
    /// but a run is fair to memory only if it keeps taking such steps.
    #[must_use]
    pub fn with_propagation(self) -> Self {
        Self { propagates: true, ..self }
    }
}

impl MemorySystem for Views<'_> {
    type State = ViewState;

    fn initial(&self) -> ViewState {
        ViewState { messages: Vec::new(), views: vec![Some(View::new()); self.program.threads.len()] }
    }

    fn access(
        &self,
        state: &ViewState,
        thread: ThreadId,
        access: Access,
        id: WriteId,
        out: &mut Vec<(Effect, ViewState)>,
    ) {
        let access = if self.model == ViewModel::StrongCoh {
            access
        } else {
            access.fence_as_update(self.program.fence_location())
        };
        let Some(location) = access.location() else { return out.push((Effect::NONE, state.clone())) };
        let range = state.range(location);
        if range.is_empty() {
            let value = self.program.locations[location.index()].initial;
            let mut next = state.clone();
            if access.write(value).is_none() {
                return out.push((Effect::read(value, WriteId::INITIAL), next));
            }
            next.insert(range.start, Message { location, value, open: true, id: WriteId::INITIAL, view: View::new() });
            return self.access(&next, thread, access, id, out);
        }
        for position in (state.floor(thread, &range)..range.end).rev() {
            let message = &state.messages[position];
            let written = access.write(message.value);
            let may_write_here = message.open && (self.model != ViewModel::Sra || position + 1 == range.end);
            if written.is_some() && !may_write_here {
                continue;
            }
            let mut next = state.clone();
            if access.reads() {
                next.observe(thread, &message.view);
                next.observe(thread, &[position as u32][..usize::from(position > range.start)]);
            }
            if let Some((_, value)) = written {
                next.messages[position].open = !access.reads();
                next.insert(position + 1, Message { location, value, open: true, id, view: View::new() });
                next.observe(thread, &[position as u32 + 1]);
                if self.model != ViewModel::StrongCoh {
                    next.messages[position + 1].view = next.views[thread.index()].clone().unwrap_or_default();
                }
            }
            next.forget();
            out.push((Effect::read(message.value, message.id).placed(Placement::After(message.id)), next));
        }
    }

    fn internal(&self, state: &ViewState, out: &mut Vec<(Option<WriteId>, ViewState)>) {
        for thread in self.program.thread_ids().filter(|_| self.propagates) {
            for (position, message) in state.messages.iter().enumerate() {
                if state.floor(thread, &state.range(message.location)) < position {
                    let mut next = state.clone();
                    next.observe(thread, &[position as u32]);
                    next.forget();
                    out.push((None, next));
                }
            }
        }
    }

    fn latest(&self, state: &ViewState, location: LocationId) -> Value {
        state
            .messages(location)
            .last()
            .map_or(self.program.locations[location.index()].initial, |message| message.value)
    }

    fn key(&self, state: &ViewState, threads: &[ThreadId], key: &mut Key) -> Fidelity {
        // The number of each message among those within the horizon, from 1.
        let mut numbers = SmallVec::<[u32; 64]>::new();
        let mut count = 0;
        for (position, message) in state.messages.iter().enumerate() {
            let later = state.messages.get(position.saturating_add(self.horizon));
            let within = later.is_none_or(|later| later.location != message.location);
            count += u32::from(within);
            numbers.push(if within { count } else { 0 });
        }
        let push_view = |view: &[u32], key: &mut Key| {
            view.iter()
                .map(|&position| numbers[position as usize])
                .filter(|&number| number > 0)
                .for_each(|number| key.push_bits(number.into()));
            key.push_index(0);
        };
        for thread in threads {
            push_view(state.views[thread.index()].as_deref().unwrap_or_default(), key);
        }
        for (message, _) in state.messages.iter().zip(&numbers).filter(|&(_, &number)| number > 0) {
            key.push_index(2 * message.location.index() + usize::from(message.open));
            key.push(message.value);
            push_view(&message.view, key);
        }
        if count as usize == state.messages.len() { Fidelity::Exact } else { Fidelity::Coarse }
    }

    fn is_symmetric(&self) -> bool {
        true
    }

    fn retire(&self, state: &mut ViewState, thread: ThreadId) {
        state.views[thread.index()] = None;
        state.forget();
    }

    fn ignores(&self, access: Access) -> bool {
        self.model == ViewModel::StrongCoh && matches!(access, Access::Fence(_))
    }
}
