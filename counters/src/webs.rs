//! Groups the definitions and uses of registers into webs, each of which is one variable.

use acquit_lang::{LocationId, Pc, Register, Site};
use acquit_lts::Interpreter;

/// A web, a location, or a class of those.
pub(crate) type Node = usize;

/// A union-find structure.
#[derive(Clone)]
pub(crate) struct Classes(Vec<u32>);

impl Classes {
    fn new(size: usize) -> Self {
        Self((0..size as u32).collect())
    }

    pub(crate) fn find(&self, mut node: Node) -> Node {
        while self.0[node] as Node != node {
            node = self.0[node] as Node;
        }
        node
    }

    pub(crate) fn unite(&mut self, one: Node, two: Node) {
        let roots = [self.find(one), self.find(two)];
        let root = roots[0].min(roots[1]) as u32;
        for node in [one, two, roots[0], roots[1]] {
            self.0[node] = root;
        }
    }
}

/// A program whose positions times registers exceed this is taken to have no counters.
const LARGEST: usize = 1 << 23;

/// The webs of a program. The first nodes are its locations, and then there is one for each
/// register at each position.
pub(crate) struct Webs {
    /// For each thread, its first node and its number of registers.
    threads: Vec<(Node, usize)>,
    pub(crate) classes: Classes,
}

impl Webs {
    pub(crate) fn of(interpreter: &Interpreter<'_>) -> Option<Self> {
        let program = interpreter.program();
        let (mut threads, mut size) = (Vec::new(), program.locations.len());
        for thread in &program.threads {
            threads.push((size, thread.registers as usize));
            size += (thread.code.len() + 1) * thread.registers as usize;
        }
        let mut webs = Self { threads, classes: Classes::new((size <= LARGEST).then_some(size)?) };
        for (site, instruction) in program.instructions() {
            for pc in instruction.op.successors(site.pc) {
                for register in live(interpreter, Site { pc, ..site }) {
                    if instruction.op.target() != Some(register) {
                        webs.classes.unite(webs.before(site, register), webs.before(Site { pc, ..site }, register));
                    }
                }
            }
            // Any cell of an array can stand for any other.
            let reach = instruction.op.access().map_or(0..0, |(address, _)| address.reach());
            reach.clone().for_each(|cell| webs.classes.unite(reach.start, cell));
        }
        Some(webs)
    }

    /// The web that a register belongs to just before an instruction.
    pub(crate) fn before(&self, site: Site, register: Register) -> Node {
        let (first, registers) = self.threads[site.thread.index()];
        self.classes.find(first + site.pc.index() * registers + register.index())
    }

    /// The web that an instruction defines, unless nothing reads its result.
    pub(crate) fn result(&self, interpreter: &Interpreter<'_>, site: Site) -> Option<Node> {
        let (target, pc): (_, Pc) = (interpreter.program().instruction(site).op.target()?, site.pc.next());
        interpreter.is_live(site.thread, pc, target).then(|| self.before(Site { pc, ..site }, target))
    }

    pub(crate) fn location(&self, location: LocationId) -> Node {
        self.classes.find(location.index())
    }
}

/// The registers that matter just before an instruction.
pub(crate) fn live<'a>(interpreter: &'a Interpreter<'_>, site: Site) -> impl Iterator<Item = Register> + 'a {
    let registers = interpreter.program().threads[site.thread.index()].registers;
    (0..registers).map(Register).filter(move |&register| interpreter.is_live(site.thread, site.pc, register))
}
