//! The view machine for rc11 and cpp20.
//!
//! It is the promise-free fragment of Kang, Hur, Lahav, Vafeiadis and Dreyer's promising semantics
//! (POPL 2017), with three departures:
//!
//! 1. A view is a vector clock, and each message records who first touched it. One clock thus gives
//!    both the floor of every location and the happens-before that races need.
//! 2. It has `seq_cst` accesses, and makes the order in which it runs `seq_cst` events their total
//!    order. Every run is then consistent. But RC11's `psc` need not follow `po ∪ rf`, so some
//!    consistent graphs have no run: see [`C11::is_exact`].
//! 3. A race is reported, and the run goes on as if the plain accesses were relaxed and could not
//!    synchronise, as in the axioms.

mod clock;
mod state;

use std::collections::BTreeSet;
use std::rc::Rc;

use acquit_lang::{LocationId, Op, Order, Program, ThreadId, Value};
use acquit_lts::{Access, Effect, Fidelity, Key, Label, MemorySystem, Placement, WriteId};
use smallvec::smallvec;

use clock::Clock;
pub use state::C11State;
use state::{Cell, Clocks, LastAccess, Message, NEVER};

/// Messages in modification order, and for each thread the clocks that say which it has passed.
#[derive(Clone)]
pub struct C11<'p> {
    program: &'p Program,
    /// Whether a write carries on the release sequences of its own thread's earlier writes.
    same_thread_sequences: bool,
    horizon: usize,
    /// For each location, whether some access of it is not atomic.
    can_race: Vec<bool>,
    /// Whether there are both `seq_cst` fences and `seq_cst` accesses.
    mixes_seq_cst: bool,
    exact: bool,
}

impl<'p> C11<'p> {
    /// The machine for rc11.
    pub fn rc11(program: &'p Program) -> Self {
        Self { same_thread_sequences: true, ..Self::cpp20(program) }
    }

    /// The machine for cpp20.
    pub fn cpp20(program: &'p Program) -> Self {
        let mut can_race = vec![false; program.locations.len()];
        let (mut fencers, mut accessors) = (BTreeSet::new(), BTreeSet::new());
        let (mut all_seq_cst, mut all_synchronise) = (true, true);
        for (site, instruction) in program.instructions() {
            if instruction.op == Op::Fence(Order::SeqCst) {
                fencers.insert(site.thread);
            }
            for (order, default) in instruction.op.atomic_orders() {
                accessors.extend((order == Order::SeqCst).then_some(site.thread));
                all_seq_cst &= order == Order::SeqCst;
                all_synchronise &= order.is_at_least(default);
            }
            if let Some((address, Order::NonAtomic)) = instruction.op.access() {
                can_race[address.reach()].fill(true);
            }
        }
        // In each of these cases, `po ∪ rf` leads from one seq_cst event to another only where `psc`
        // does too. With two threads, a path between fences crosses over once, and so is `hb;eco;hb`.
        let exact = fencers.union(&accessors).count() <= 1
            || accessors.is_empty() && program.threads.len() <= 2
            || !can_race.contains(&true) && (all_seq_cst || accessors.is_empty() && all_synchronise);
        let mixes_seq_cst = !fencers.is_empty() && !accessors.is_empty();
        Self { program, same_thread_sequences: false, horizon: usize::MAX, can_race, mixes_seq_cst, exact }
    }

    /// Tells states apart by only the last `messages` of each location, so that a search ends.
    #[must_use]
    pub fn with_horizon(self, messages: usize) -> Self {
        Self { horizon: messages, ..self }
    }

    /// Whether every consistent graph of the program is a run of the machine. If not, every key is
    /// [`Fidelity::Coarse`], so that a search proves nothing.
    pub fn is_exact(&self) -> bool {
        self.exact
    }

    fn fence(state: &mut C11State, thread: ThreadId, order: Order) {
        let own = clocks_of(&mut state.threads, thread);
        if order.acquires() {
            own.current.join(&own.acquire);
        }
        if order == Order::SeqCst {
            own.current.respect(&state.seq_cst);
            state.seq_cst.join(&own.current);
        }
        if order.releases() {
            own.release = own.current.clone();
            own.heads.clear();
        }
    }

    /// Takes a step that reads the message at `position`, or writes straight after it, or both.
    fn step(&self, state: &mut C11State, thread: ThreadId, label: Label, position: usize, id: WriteId) {
        let Some(location) = label.location() else { unreachable!("only accesses have a message") };
        let (cell, order) = (Rc::make_mut(&mut state.cells[location.index()]), label.order());
        let own = clocks_of(&mut state.threads, thread);
        let epoch = own.current.tick(thread);
        if label.read().is_some() {
            let source = &mut cell.messages[position];
            source.touched[thread.index()] = source.touched[thread.index()].min(epoch);
            if order.is_at_least(Order::Relaxed) {
                own.acquire.join(&source.released);
            }
            if order.acquires() {
                own.current.join(&source.released);
            }
        }
        if self.can_race[location.index()] {
            let rival = record(cell, LastAccess::new(thread, label, epoch), &own.current);
            state.race = state.race.or(rival.map(|rival| [rival.min(thread), rival.max(thread)]));
        }
        let Some(value) = label.written() else { return };
        let mut released = self.release(own, location, order);
        if label.read().is_some() {
            // An update carries on every release sequence of its source, and nothing may come between.
            released.join(&cell.messages[position].released);
            cell.messages[position].open = false;
        }
        let threads = self.program.threads.len();
        let mut touched = smallvec![NEVER; threads + 1];
        touched[thread.index()] = epoch;
        if order == Order::SeqCst {
            touched[threads] = state.seq_cst.tick_seq_cst();
        }
        let message = Message { value, id, open: true, released, written: Some((thread, epoch)), touched };
        cell.messages.insert(position + 1, message);
    }

    /// The clock that a thread's write carries.
    fn release(&self, own: &mut Clocks, location: LocationId, order: Order) -> Clock {
        let head = own.heads.binary_search_by_key(&location, |&(location, _)| location);
        if order.releases() {
            match head {
                Ok(index) => own.heads[index].1 = own.current.clone(),
                Err(index) if self.same_thread_sequences => own.heads.insert(index, (location, own.current.clone())),
                Err(_) => {}
            }
            own.current.clone()
        } else if order.is_at_least(Order::Relaxed) {
            // A release fence clears the heads, so one that is left is the later.
            head.map_or(&own.release, |index| &own.heads[index].1).clone()
        } else {
            Clock::zero(self.program.threads.len())
        }
    }
}

fn clocks_of(threads: &mut [Option<Rc<Clocks>>], thread: ThreadId) -> &mut Clocks {
    Rc::make_mut(threads[thread.index()].as_mut().expect("a thread that has halted takes no step"))
}

/// Notes an access, and gives a thread that it races with.
fn record(cell: &mut Cell, access: LastAccess, clock: &Clock) -> Option<ThreadId> {
    let races = |other: &&LastAccess| {
        (access.writes || other.writes) && (access.plain || other.plain) && !other.happens_before(clock)
    };
    let rival = cell.accesses.iter().find(races).map(|other| other.thread);
    match cell.accesses.binary_search_by_key(&access.kind(), |other| other.kind()) {
        Ok(index) => cell.accesses[index] = access,
        Err(index) => cell.accesses.insert(index, access),
    }
    rival
}

impl MemorySystem for C11<'_> {
    type State = C11State;

    fn initial(&self) -> C11State {
        let threads = self.program.threads.len();
        let zero = || Clock::zero(threads);
        let cells = self.program.locations.iter().map(|location| {
            let (value, touched) = (location.initial, smallvec![NEVER; threads + 1]);
            let initial = Message { value, id: WriteId::INITIAL, open: true, released: zero(), written: None, touched };
            Rc::new(Cell { messages: vec![initial], accesses: Vec::new() })
        });
        let clocks = Rc::new(Clocks { current: zero(), acquire: zero(), release: zero(), heads: Vec::new() });
        C11State { cells: cells.collect(), threads: vec![Some(clocks); threads], seq_cst: zero(), race: None }
    }

    fn access(
        &self,
        state: &C11State,
        thread: ThreadId,
        access: Access,
        id: WriteId,
        out: &mut Vec<(Effect, C11State)>,
    ) {
        let Some(own) = &state.threads[thread.index()] else { return };
        let Some(location) = access.location() else {
            let mut next = state.clone();
            Self::fence(&mut next, thread, access.label(0).order());
            (0..next.cells.len()).for_each(|location| next.forget(location));
            return out.push((Effect::NONE, next));
        };
        let cell = &state.cells[location.index()];
        for position in (cell.floor(&own.current)..cell.messages.len()).rev() {
            let message = &cell.messages[position];
            let label = access.label(message.value);
            let is_taken = label.written().is_some() && !message.open;
            if is_taken || label.order() == Order::SeqCst && position < cell.seq_cst_floor(&state.seq_cst) {
                continue;
            }
            let mut next = state.clone();
            self.step(&mut next, thread, label, position, id);
            if label.read().is_some() && label.order().acquires() {
                (0..next.cells.len()).for_each(|location| next.forget(location));
            } else {
                next.forget(location.index());
            }
            out.push((Effect::read(message.value, message.id).placed(Placement::After(message.id)), next));
        }
    }

    fn latest(&self, state: &C11State, location: LocationId) -> Value {
        let messages = &state.cells[location.index()].messages;
        messages[messages.len() - 1].value
    }

    fn key(&self, state: &C11State, _: &[ThreadId], key: &mut Key) -> Fidelity {
        let fidelity = state.write_key(self.horizon, self.mixes_seq_cst, key);
        if self.exact { fidelity } else { Fidelity::Coarse }
    }

    fn race(&self, state: &C11State) -> Option<[ThreadId; 2]> {
        state.race
    }

    fn retire(&self, state: &mut C11State, thread: ThreadId) {
        state.threads[thread.index()] = None;
        (0..state.cells.len()).for_each(|location| state.forget(location));
    }
}
