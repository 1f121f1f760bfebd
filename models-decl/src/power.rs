//! The Power model of Alglave, Maranget and Tautschnig, and the compilation of release/acquire
//! accesses to it, both as in *Taming Release-Acquire Consistency*, section 7.

use acquit_graphs::{Event, EventId, Graph, Kind, Mode, Relation, Relations, Violation, acyclic, irreflexive};

use crate::algebra::relation;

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

    /// Figure 13 and Definition 19, with their names: `co` is the modification order.
    #[expect(non_snake_case, reason = "sets of events have the paper's names")]
    fn check(&self) -> Result<(), Violation> {
        let g = Relations::of(&self.graph);
        let Relations { po, rf, mo: co, fr, same_location: loc, .. } = &g;
        let size = self.roles.len();
        let all = |role| {
            Relation::from_pairs(size, self.graph.ids().filter(|id| self.roles[id.0] == role).map(|id| (id, id)))
        };
        let (R, W, At) = (g.reads(), g.writes(), all(Role::Reserved));
        let (ISYNC, LWSYNC, SYNC) = (all(Role::Isync), all(Role::Lwsync), all(Role::Sync));
        let deps = Relation::from_pairs(size, self.dependencies.iter().copied());
        let rmw = Relation::from_pairs(size, self.reservation_pairs.iter().copied());

        let isync = relation!(deps; [ISYNC]; po);
        let lwsync = relation!(po; [LWSYNC]; po);
        let sync = relation!(po; [SYNC]; po);
        let ppo = relation!([R]; (deps | isync); [R | W]).named("ppo");
        let fence = relation!(sync | [R]; lwsync; [R | W] | [W]; lwsync; [W]).named("fence");
        let rfe = relation!(rf - po).named("rfe");
        let fre = relation!(fr - po).named("fre");
        let coe = relation!(co - po).named("coe");
        let hb_star = relation!((ppo | fence | rfe)*).named("hb*");
        let base = relation!(rfe?; fence; hb_star);
        let chapo = relation!(coe | fre | rfe | coe; rfe | fre; rfe);
        let prop = relation!([W]; base; [W] | chapo?; base*; sync; hb_star).named("prop");
        let po_aa = relation!([W & At]; po; [W & At]).named("po-aa");

        acyclic("no-thin-air", [&ppo, &fence, &rfe])?;
        acyclic("sc-per-location", [&relation!(po & loc), rf, co, fr])?;
        irreflexive("atomicity", [&fre, &coe, &rmw.inverse().named("rmw⁻¹")])?;
        irreflexive("observation", [&fre, &prop, &hb_star])?;
        acyclic("propagation", [co, &po_aa, &prop])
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
