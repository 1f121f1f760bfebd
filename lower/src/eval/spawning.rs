//! Threads start other threads.

use acquit_lang::Defect;

use super::core::{Evaluator, Mode, Pause, Run, defect};
use crate::family::Birth;
use crate::ids::ThreadNumber;
use crate::limits;
use crate::objects::Origin;
use crate::residual::Ending;
use crate::state::{Frame, State};
use crate::value::Value;

/// Where in what `pthread_t` points to a thread learns that it has been started. See `runtime/threads.ll`.
const SIGNAL: std::ops::Range<u32> = 16..20;

impl Evaluator<'_> {
    /// Makes the thread that this one starts next, without letting it run yet.
    pub(crate) fn conceive(&mut self, function: &Value, argument: &Value) -> Run<ThreadNumber> {
        let (function, elders) = (self.known(function)?, self.state.books.started.count_ones());
        let birth = Birth { parent: self.thread, elders, function, argument: argument.known() };
        match (self.world.family.find(birth), self.mode) {
            (Some(known), _) => Ok(known),
            (None, Mode::Reached | Mode::Likely) => self.world.family.add(birth).ok_or_else(|| {
                Pause::End(Ending::Limit(format!("a thread is started beyond the limit of {}", limits::THREADS)))
            }),
            (None, _) => Err(Pause::Deferred),
        }
    }

    /// Lets a thread inherit this one's memory, and says whether it waits for a signal to start.
    ///
    /// It need not if the main thread has emitted nothing yet. Then it is sure to be started, and
    /// all that happens before its start is in private memory or in the initial values.
    pub(crate) fn spawn(&mut self, child: ThreadNumber) -> Run<bool> {
        if self.mode == Mode::Probing {
            return Err(Pause::Deferred);
        }
        self.end_prelude();
        self.prepare_release(None)?;
        let waits = self.thread != ThreadNumber::MAIN || self.state.pacing.activity.nodes > 0;
        let block = self.world.objects.id(Origin::Thread(child));
        let mut signal = None;
        if waits {
            self.share(block, SIGNAL)?;
            signal = Some(self.location(block, SIGNAL)?.base);
        }
        self.bequeath(child)?;
        self.state.books.started |= child.bit();
        self.state.books.checked.clear();
        if self.world.residual.strand(child).nodes.is_empty() {
            let birth = self.world.family.birth(child).expect("a child has a birth");
            let routine = self.world.code.runtime("acquit.thread")?;
            let context = self.world.code.enter(None, &routine);
            let arguments = vec![birth.function.into(), i64::from(waits).into()];
            let state = State { frames: vec![Frame::new(routine, context, arguments).into()], ..State::default() };
            let strand = self.world.residual.strand(child);
            strand.signal = signal;
            strand.add_waiting(state, None);
        }
        Ok(waits)
    }

    /// The thread that a `pthread_t` stands for.
    pub(crate) fn thread_at(&mut self, handle: &Value) -> Run<ThreadNumber> {
        let address = self.known(handle)?;
        match self.world.objects.at(address).map(|(object, offset)| (self.world.objects.origin(object), offset)) {
            Some((Origin::Thread(thread), 0)) => Ok(thread),
            _ => Err(defect(Defect::InvalidAccess, "names a thread that does not exist")),
        }
    }

    /// The `pthread_t` of a thread.
    pub(crate) fn handle(&mut self, thread: ThreadNumber) -> Value {
        self.world.objects.id(Origin::Thread(thread)).address().into()
    }
}
