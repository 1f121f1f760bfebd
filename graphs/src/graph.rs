//! Events and execution graphs.

/// The position of an event in its [`Graph`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct EventId(pub usize);

/// A thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Thread(pub u32);

/// A location of memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Location(pub u32);

/// What an event does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// Reads a location.
    Read(Location),
    /// Writes a location.
    Write(Location),
    /// Reads and writes a location in one step.
    Update(Location),
    /// A fence.
    Fence,
}

/// The access mode of an event, which only RC11 looks at in full.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "these are C's memory orders")]
pub enum Mode {
    NonAtomic,
    Consume,
    Relaxed,
    Acquire,
    Release,
    AcqRel,
    SeqCst,
}

/// One step of a thread, or the initial write of a location. Values are left out, since no axiom
/// looks at them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Event {
    /// `None` for an initial write.
    pub thread: Option<Thread>,
    /// What it does.
    pub kind: Kind,
    /// How strongly.
    pub mode: Mode,
}

impl Event {
    /// An event of a thread.
    pub fn new(thread: Thread, kind: Kind, mode: Mode) -> Self {
        Self { thread: Some(thread), kind, mode }
    }

    /// An acquire read.
    pub fn read(thread: Thread, location: Location) -> Self {
        Self::new(thread, Kind::Read(location), Mode::Acquire)
    }

    /// A release write.
    pub fn write(thread: Thread, location: Location) -> Self {
        Self::new(thread, Kind::Write(location), Mode::Release)
    }

    /// An acquire-release update.
    pub fn update(thread: Thread, location: Location) -> Self {
        Self::new(thread, Kind::Update(location), Mode::AcqRel)
    }

    /// The location, unless it is a fence.
    pub fn location(&self) -> Option<Location> {
        match self.kind {
            Kind::Read(location) | Kind::Write(location) | Kind::Update(location) => Some(location),
            Kind::Fence => None,
        }
    }

    /// Whether it is a read or an update.
    pub fn reads(&self) -> bool {
        matches!(self.kind, Kind::Read(_) | Kind::Update(_))
    }

    /// Whether it is a write or an update.
    pub fn writes(&self) -> bool {
        matches!(self.kind, Kind::Write(_) | Kind::Update(_))
    }

    /// Whether it is an update.
    pub fn is_update(&self) -> bool {
        matches!(self.kind, Kind::Update(_))
    }
}

/// An execution graph: events, the write that each read reads from, and a modification order.
///
/// The events of a thread are in program order as they were pushed.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Graph {
    events: Vec<Event>,
    sources: Vec<Option<EventId>>,
    /// The writes of a location are in modification order by this number.
    ranks: Vec<usize>,
}

impl Graph {
    /// The events, by id.
    pub fn events(&self) -> &[Event] {
        &self.events
    }

    /// The ids of all events.
    pub fn ids(&self) -> impl Iterator<Item = EventId> + Clone + use<> {
        (0..self.events.len()).map(EventId)
    }

    /// The initial write of a location, which is added when it is first asked for.
    pub fn initial(&mut self, location: Location) -> EventId {
        let write = Event { thread: None, kind: Kind::Write(location), mode: Mode::NonAtomic };
        match self.events.iter().position(|&event| event == write) {
            Some(index) => EventId(index),
            None => self.push(write, None),
        }
    }

    /// Adds an event that reads from `source`. A write has its id as its rank, so that writes are
    /// in modification order as they were pushed, until [`Self::set_rank`] says otherwise.
    pub fn push(&mut self, event: Event, source: Option<EventId>) -> EventId {
        self.ranks.push(self.events.len());
        self.events.push(event);
        self.sources.push(source);
        EventId(self.events.len() - 1)
    }

    /// The write that an event reads from.
    pub fn source(&self, read: EventId) -> Option<EventId> {
        self.sources[read.0]
    }

    /// Makes an event read from another write.
    pub fn set_source(&mut self, read: EventId, write: EventId) {
        self.sources[read.0] = Some(write);
    }

    /// Of two writes of one location, the one with the lower rank is earlier in modification order.
    /// An initial write is first whatever its rank.
    pub fn rank(&self, write: EventId) -> usize {
        self.ranks[write.0]
    }

    /// Moves a write in modification order.
    pub fn set_rank(&mut self, write: EventId, rank: usize) {
        self.ranks[write.0] = rank;
    }
}

impl std::ops::Index<EventId> for Graph {
    type Output = Event;

    fn index(&self, id: EventId) -> &Event {
        &self.events[id.0]
    }
}
