//! Makes a [`Program`] of the residual graphs.

use std::collections::{BTreeMap, BTreeSet};

use acquit_lang::{
    BinaryOp, Language, Location, LocationId, Native, Op, Operand, Order, Place, Program, Register, Role, Service,
    Site, Span, Thread, ThreadId,
};
use smallvec::smallvec;

use super::graph::{Action, Graph, Vertex};
use super::names::Names;
use super::spans::Spans;
use crate::error::Error;
use crate::ids::{Point, ThreadNumber};
use crate::options::Options;
use crate::residual::{Ending, NodeId, Step};
use crate::std_locks;
use crate::world::World;

const VOLATILE: &str =
    "a cell that is read with a volatile load behaves as a relaxed atomic, so that no race on it is a violation";

/// What a cut-off stands for.
pub(crate) struct LooseEnds {
    pub(crate) thread: ThreadNumber,
    pub(crate) nodes: Vec<NodeId>,
    pub(crate) register: Option<Register>,
}

pub(crate) type Frontier = BTreeMap<Site, LooseEnds>;

fn halt(ending: &Ending, options: &Options) -> (Action, Role) {
    let zero = Operand::Constant(0);
    match ending {
        Ending::Finished | Ending::Idle => (Action::Finish, Role::Ordinary),
        Ending::Discarded => (Action::Halt(Op::Assume(zero), None), Role::Ordinary),
        Ending::Assertion(message) => (Action::Halt(Op::Assert(zero), message.clone()), Role::Ordinary),
        Ending::DivisionByZero => {
            let division = Op::Compute { target: Register(0), op: BinaryOp::Div, left: zero, right: zero };
            (Action::Halt(division, None), Role::Ordinary)
        }
        Ending::Defect(defect @ acquit_lang::Defect::Unsupported, sentence) if options.cuts_off_unsupported => {
            (Action::Halt(Op::Cutoff, Some(sentence.clone())), Role::Defect(*defect))
        }
        Ending::Defect(defect, sentence) => (
            Action::Halt(Op::Assert(zero), Some(sentence.clone()).filter(|sentence| !sentence.is_empty())),
            Role::Defect(*defect),
        ),
        Ending::Limit(sentence) => (Action::Halt(Op::Cutoff, Some(sentence.clone())), Role::Ordinary),
    }
}

fn graph(world: &World, thread: ThreadNumber, spans: &mut Spans) -> Graph {
    let strand = &world.residual.strands[thread.index()];
    let (mut vertices, mut tests) = (Vec::new(), Vec::new());
    for (position, node) in strand.nodes.iter().enumerate() {
        let mut vertex = Vertex {
            action: Action::Do(Op::Nop),
            next: smallvec![],
            span: Span::default(),
            role: node.role,
            is_critical: node.is_critical,
            loose: Vec::new(),
        };
        if !matches!(node.step, Step::Do(Op::Nop, _)) || node.role == Role::Boundary {
            let (span, role) = spans.of(&world.code, node.point);
            let is_step = matches!(node.step, Step::Do(op, _) if op.access().is_some() || matches!(op, Op::Fence(_)));
            (vertex.span, vertex.role) = (span, if is_step && node.role == Role::Ordinary { role } else { node.role });
            // Rust's mutex is taken by a `cas`, and let go by a swap.
            if vertex.role == Role::Library(Service::Lock) && matches!(node.step, Step::Do(Op::Update { .. }, _)) {
                vertex.role = Role::Library(Service::Unlock);
            }
        }
        match &node.step {
            &Step::Do(op, next) => (vertex.action, vertex.next) = (Action::Do(op), smallvec![next.0 as usize]),
            &Step::Branch(test, ways) => {
                (vertex.action, vertex.next) = (Action::Branch(test), ways.map(|way| way.0 as usize).into())
            }
            Step::End(Ending::Idle) => vertex.next.push(position),
            Step::End(ending) => (vertex.action, vertex.role) = halt(ending, &world.options),
            Step::Waiting(waiting) => {
                (vertex.action, vertex.loose) =
                    (Action::Loose(node.point, waiting.outcome, None), vec![NodeId(position as u32)]);
            }
            &Step::Dispatch { register, ref cases, .. } => {
                // A chain of tests, which stands after the nodes, and ends in a cut-off.
                let (target, mut cases) = (Register(strand.registers + position as u32), cases.clone());
                cases.sort_unstable();
                vertex.next.push(strand.nodes.len() + tests.len());
                for (value, case) in cases {
                    let here = strand.nodes.len() + tests.len();
                    let test = Op::Compute { target, op: BinaryOp::Eq, left: register.into(), right: value.into() };
                    tests.push(Vertex { action: Action::Do(test), next: smallvec![here + 1], ..vertex.clone() });
                    tests.push(Vertex {
                        action: Action::Branch(target),
                        next: smallvec![here + 2, case.0 as usize],
                        ..vertex.clone()
                    });
                }
                let action = Action::Loose(node.point, None, Some(register));
                tests.push(Vertex {
                    action,
                    next: smallvec![],
                    loose: vec![NodeId(position as u32)],
                    ..vertex.clone()
                });
            }
        }
        vertices.push(vertex);
    }
    vertices.append(&mut tests);
    let mut graph = Graph(vertices);
    graph.compact();
    graph
}

fn simplify(graph: &mut Graph) {
    graph.drop_dead_code();
    graph.narrow_choices();
    graph.colour_registers();
    loop {
        let size = graph.0.len();
        graph.drop_dead_code();
        graph.minimise();
        graph.fold_repeated_loads();
        if graph.0.len() == size {
            return;
        }
    }
}

fn accesses(graphs: &mut [Graph]) -> impl Iterator<Item = (LocationId, &mut Vertex)> {
    let vertices = graphs.iter_mut().flat_map(|graph| &mut graph.0);
    vertices.filter_map(|vertex| Some((vertex.op()?.access()?.0.base, vertex)))
}

/// Takes out the signals that a thread has finished, where nothing waits for them any more.
fn drop_unheard_signals(graphs: &mut [Graph]) {
    let is_signal = |vertex: &Vertex| {
        vertex.role == Role::Library(Service::Finish)
            && matches!(vertex.op(), Some(Op::Store { order: Order::Release, .. }))
    };
    let heard: BTreeSet<_> = accesses(graphs).filter(|(_, vertex)| !is_signal(vertex)).map(|(cell, _)| cell).collect();
    for (_, vertex) in accesses(graphs).filter(|(cell, vertex)| is_signal(vertex) && !heard.contains(cell)) {
        vertex.skip_to(vertex.next[0]);
    }
}

/// Makes relaxed the plain accesses of each cell that has a volatile load, and says whether there is one.
fn relax_volatile_cells(graphs: &mut [Graph]) -> bool {
    let is_volatile_load = |vertex: &Vertex| vertex.role == Role::Volatile && vertex.target().is_some();
    let cells: BTreeSet<_> =
        accesses(graphs).filter(|(_, vertex)| is_volatile_load(vertex)).map(|(cell, _)| cell).collect();
    for (_, vertex) in accesses(graphs).filter(|(cell, _)| cells.contains(cell)) {
        if let Action::Do(
            Op::Load { order: order @ Order::NonAtomic, .. } | Op::Store { order: order @ Order::NonAtomic, .. },
        ) = &mut vertex.action
        {
            *order = Order::Relaxed;
        }
    }
    !cells.is_empty()
}

/// Whether a shared access stands in for one of std's own.
fn waits_in_std(World { code, residual, options, .. }: &World) -> bool {
    let nodes = residual.strands.iter().flat_map(|strand| &strand.nodes);
    let name = |point: Point| code.module.name(code.context(point.context).routine.symbol);
    let mut accesses = nodes.filter(|node| matches!(node.step, Step::Do(Op::Cas { .. }, _)));
    options.language == Language::Rust
        && accesses.any(|node| std_locks::is_in_stand_in(code.stack(node.point).map(name)))
}

/// Numbers the cells that are still accessed, and gives for each its old number.
fn renumber_cells(graphs: &mut [Graph]) -> Vec<LocationId> {
    let used: Vec<_> = accesses(graphs).map(|(cell, _)| cell).collect::<BTreeSet<_>>().into_iter().collect();
    for (cell, vertex) in accesses(graphs) {
        if let Action::Do(
            Op::Load { address, .. } | Op::Store { address, .. } | Op::Update { address, .. } | Op::Cas { address, .. },
        ) = &mut vertex.action
        {
            address.base = LocationId::new(used.partition_point(|&other| other < cell));
        }
    }
    used
}

/// The constants that a program can store or compare with.
fn constants(program: &Program) -> BTreeSet<i64> {
    let operands = program.instructions().flat_map(|(_, instruction)| match instruction.op {
        Op::Store { value, .. } | Op::Update { operand: value, .. } | Op::Copy { value, .. } => vec![value],
        Op::Cas { expected: one, new: two, .. } | Op::Compute { left: one, right: two, .. } => vec![one, two],
        _ => Vec::new(),
    });
    let in_code =
        operands.filter_map(|operand| if let Operand::Constant(value) = operand { Some(value) } else { None });
    in_code.chain(program.locations.iter().map(|location| location.initial)).collect()
}

pub(crate) fn assemble(world: &World, spans: &mut Spans) -> Result<(Program, Frontier), Error> {
    let numbers: Vec<_> = world.residual.threads().collect();
    let mut graphs: Vec<_> = numbers.iter().map(|&thread| graph(world, thread, spans)).collect();
    let mut native = Native::default();
    native.language = world.options.language;
    native.assumptions.extend(world.residual.assumptions.iter().map(|&sentence| sentence.to_owned()));
    if waits_in_std(world) {
        native.assumptions.push(std_locks::ASSUMPTION.to_owned());
    }
    if !world.options.liveness {
        graphs.iter_mut().for_each(Graph::drop_last_joins);
        drop_unheard_signals(&mut graphs);
    }
    if world.options.volatile_as_relaxed && relax_volatile_cells(&mut graphs) {
        native.assumptions.push(VOLATILE.to_owned());
    }
    graphs.iter_mut().for_each(simplify);
    let cells = renumber_cells(&mut graphs);

    let mut names = Names::new(world, spans);
    let (mut threads, mut frontier, mut places) = (Vec::new(), Frontier::new(), BTreeMap::<Span, Vec<Site>>::new());
    for (position, (graph, &number)) in graphs.iter().zip(&numbers).enumerate() {
        let (listing, site) = (graph.lay_out(world.options.places), |pc| Site { thread: ThreadId::new(position), pc });
        native.notes.extend(listing.notes.into_iter().map(|(pc, note)| (site(pc), note)));
        frontier.extend(
            listing
                .loose
                .into_iter()
                .map(|(pc, register, nodes)| (site(pc), LooseEnds { thread: number, nodes, register })),
        );
        listing
            .places
            .into_iter()
            .for_each(|pc| places.entry(listing.code[pc.index()].span).or_default().push(site(pc)));
        threads.push(Thread::new(names.thread(number), listing.code));
    }
    for cell in &world.residual.cells {
        if let crate::objects::Origin::Heap { point, .. } = world.objects.origin(cell.object) {
            spans.of(&world.code, point);
        }
    }
    let source = spans.source(&world.options.name);
    let locations = cells.iter().map(|cell| &world.residual.cells[cell.index()]).map(|cell| {
        Location::new(names.of(cell.object, Some(cell.bytes.start), spans, &source), cell.initial, cell.wrap())
    });
    let mut program =
        Program::assemble(&source, locations.collect(), threads).map_err(|error| Error::Refused(error.message))?;
    for value in constants(&program) {
        let pointee = world.objects.at(value);
        native.pointers.extend(pointee.map(|(object, offset)| {
            (value, format!("&{}", names.of(object, Some(offset).filter(|&offset| offset > 0), spans, &source)))
        }));
    }
    native.pointers.insert(crate::value::UNINITIALISED, "uninitialised".to_owned());
    program.places = places.into_iter().map(|(span, sites)| Place::new(span, span, sites)).collect();
    (program.explicit_orders, program.native) = (true, Some(native));
    Ok((program, frontier))
}
