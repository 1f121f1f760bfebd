//! The Power model of Alglave, Maranget and Tautschnig, and the compilation of release/acquire
//! accesses to it, both as in *Taming Release-Acquire Consistency*, section 7.

use acquit_graphs::{Event, EventId, Graph, Kind, Mode, Relation, Relations, Violation, acyclic, irreflexive};

/// Which barriers a compiler emits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Barriers {
    /// `lwsync` before each store.
    pub lwsync: bool,
    /// A branch on the value and `isync` after each load.
    pub isync: bool,
}

impl Barriers {
    /// The standard scheme (Figure 14), which has both.
    pub const STANDARD: Self = Self { lwsync: true, isync: true };
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Plain,
    /// `lwarx` or `stwcx.`
    Reserved,
    Sync,
    Lwsync,
    Isync,
}

/// A Power execution.
#[derive(Default)]
struct Compiled {
    graph: Graph,
    roles: Vec<Role>,
    /// The event that each was compiled from.
    origins: Vec<EventId>,
    dependencies: Vec<(EventId, EventId)>,
    reservation_pairs: Vec<(EventId, EventId)>,
}

impl Compiled {
    /// Definition 20. A fence event becomes `sync`.
    fn new(source: &Graph, barriers: Barriers) -> Self {
        let mut power = Self::default();
        let mut accesses = Vec::new();
        for id in source.ids() {
            let event = source[id];
            let (Some(thread), Some(location)) = (event.thread, event.location()) else {
                accesses
                    .push((None, Some(power.push(event, if event.writes() { Role::Plain } else { Role::Sync }, id))));
                continue;
            };
            let barrier = Event::new(thread, Kind::Fence, Mode::Relaxed);
            let role = if event.is_update() { Role::Reserved } else { Role::Plain };
            if event.writes() && barriers.lwsync {
                power.push(barrier, Role::Lwsync, id);
            }
            let read = event.reads().then(|| power.push(Event::read(thread, location), role, id));
            let write = event.writes().then(|| power.push(Event::write(thread, location), role, id));
            let isync = (event.reads() && barriers.isync).then(|| power.push(barrier, Role::Isync, id));
            write.inspect(|&write| power.graph.set_rank(write, source.rank(id)));
            power.reservation_pairs.extend(read.zip(write));
            power.dependencies.extend(read.zip(write).into_iter().chain(read.zip(isync)));
            accesses.push((read, write));
        }
        for id in source.ids() {
            if let (Some(read), Some(write)) =
                (accesses[id.0].0, source.source(id).and_then(|write| accesses[write.0].1))
            {
                power.graph.set_source(read, write);
            }
        }
        power
    }

    fn push(&mut self, event: Event, role: Role, origin: EventId) -> EventId {
        self.roles.push(role);
        self.origins.push(origin);
        self.graph.push(event, None)
    }

    /// Figure 13 and Definition 19.
    fn check(&self) -> Result<(), Violation> {
        let g = Relations::of(&self.graph);
        let size = self.roles.len();
        let all = |role| {
            Relation::from_pairs(size, self.graph.ids().filter(|id| self.roles[id.0] == role).map(|id| (id, id)))
        };
        let between = |from: &Relation, relation: &Relation, to: &Relation| from.then(relation).then(to);
        let (reads, writes) = (g.reads(), g.writes());
        let accesses = reads.or(&writes);
        let deps = Relation::from_pairs(size, self.dependencies.iter().copied());
        let rmw = Relation::from_pairs(size, self.reservation_pairs.iter().copied()).named("rmw");

        let isync = deps.then(&all(Role::Isync)).then(&g.po);
        let lwsync = g.po.then(&all(Role::Lwsync)).then(&g.po);
        let sync = g.po.then(&all(Role::Sync)).then(&g.po);
        let ppo = between(&reads, &deps.or(&isync), &accesses).named("ppo");
        let fence =
            sync.or(&between(&reads, &lwsync, &accesses)).or(&between(&writes, &lwsync, &writes)).named("fence");
        let (rfe, fre, coe) = (g.rfe(), g.fr.minus(&g.po).named("fre"), g.mo.minus(&g.po).named("coe"));
        let hb_star = ppo.or(&fence).or(&rfe).star().named("hb*");
        let base = rfe.optional().then(&fence).then(&hb_star);
        let chapo = coe.or(&fre).or(&rfe).or(&coe.then(&rfe)).or(&fre.then(&rfe));
        let prop = between(&writes, &base, &writes)
            .or(&chapo.optional().then(&base.star()).then(&sync).then(&hb_star))
            .named("prop");
        let reserved_writes = writes.and(&all(Role::Reserved));
        let po_aa = between(&reserved_writes, &g.po, &reserved_writes).named("po-aa");

        acyclic("no-thin-air", [&ppo, &fence, &rfe])?;
        acyclic("sc-per-location", [&g.po.and(&g.same_location), &g.rf, &g.mo, &g.fr])?;
        irreflexive("atomicity", [&fre, &coe, &rmw.inverse().named("rmw⁻¹")])?;
        irreflexive("observation", [&fre, &prop, &hb_star])?;
        acyclic("propagation", [&g.mo, &po_aa, &prop])
    }
}

/// Compiles a release/acquire execution, and checks the result against Power's axioms.
///
/// # Errors
///
/// The first axiom that it breaks, with a cycle through the events of the original.
pub fn consistent(graph: &Graph, barriers: Barriers) -> Result<(), Violation> {
    let compiled = Compiled::new(graph, barriers);
    compiled.check().map_err(|mut violation| {
        for edge in &mut violation.cycle {
            (edge.from, edge.to) = (compiled.origins[edge.from.0], compiled.origins[edge.to.0]);
        }
        violation.cycle.retain(|edge| edge.from != edge.to);
        violation
    })
}
