//! Lays a graph out as a list of instructions, in which only loops jump back.

use acquit_lang::{Instruction, Op, Pc, Register, Role, Test};

use super::graph::{Action, Graph, Vertex};
use crate::residual::NodeId;

#[derive(Default)]
pub(crate) struct Listing {
    pub(crate) code: Vec<Instruction>,
    pub(crate) notes: Vec<(Pc, String)>,
    /// The cut-offs at loose ends, with the registers of those that are defaults of dispatches.
    pub(crate) loose: Vec<(Pc, Option<Register>, Vec<NodeId>)>,
    /// The [`Op::Nop`]s in whose place a fence could stand.
    pub(crate) places: Vec<Pc>,
}

impl Listing {
    fn pc(&self) -> Pc {
        Pc::new(self.code.len())
    }

    fn push(&mut self, op: Op, vertex: &Vertex, role: Role) {
        let mut instruction = Instruction::new(op, vertex.span);
        (instruction.critical, instruction.role) = (vertex.is_critical, role);
        self.code.push(instruction);
    }
}

impl Graph {
    /// Reverse postorder, in which what follows a loop comes after all of it.
    fn order(&self) -> Vec<usize> {
        let components = acquit_lts::components(self.0.len(), |vertex| self.0[vertex].next.iter().copied());
        let successors = |vertex: usize| {
            let mut next = self.0[vertex].next.clone();
            next.sort_by_key(|&next| components[next] != components[vertex]);
            next
        };
        let (mut seen, mut order, mut path) = (vec![false; self.0.len()], Vec::new(), vec![(0, successors(0))]);
        seen[0] = true;
        while let Some((vertex, rest)) = path.last_mut() {
            match rest.pop() {
                Some(next) if std::mem::replace(&mut seen[next], true) => {}
                Some(next) => path.push((next, successors(next))),
                None => {
                    order.push(*vertex);
                    path.pop();
                }
            }
        }
        order.reverse();
        order
    }

    pub(crate) fn lay_out(&self, with_places: bool) -> Listing {
        // Until all are placed, a jump names a vertex, or with `end` the end of the thread.
        let (order, end) = (self.order(), self.0.len());
        let (mut listing, mut starts) = (Listing::default(), vec![Pc(0); end + 1]);
        for (index, &position) in order.iter().enumerate() {
            let (vertex, following) = (&self.0[position], order.get(index + 1).copied().unwrap_or(end));
            let jump = |listing: &mut Listing, to, when| {
                listing.push(Op::Jump { to: Pc::new(to), when }, vertex, Role::Ordinary)
            };
            starts[position] = listing.pc();
            let next = match &vertex.action {
                Action::Do(op) => {
                    if with_places && op.access().is_some() && matches!(vertex.role, Role::Ordinary | Role::Volatile) {
                        listing.places.push(listing.pc());
                        listing.push(Op::Nop, vertex, Role::Ordinary);
                    }
                    listing.push(*op, vertex, vertex.role);
                    vertex.next[0]
                }
                &Action::Branch(test) if vertex.next[1] == following => {
                    jump(&mut listing, vertex.next[0], Test::Zero(test.into()));
                    following
                }
                &Action::Branch(test) => {
                    jump(&mut listing, vertex.next[1], Test::NonZero(test.into()));
                    vertex.next[0]
                }
                Action::Finish => end,
                Action::Halt(op, note) => {
                    let pc = listing.pc();
                    listing.notes.extend(note.clone().map(|note| (pc, note)));
                    listing.push(*op, vertex, vertex.role);
                    end
                }
                &Action::Loose(.., register) => {
                    // This keeps the register's value until the cut-off, where it is logged.
                    register.into_iter().for_each(|register| jump(&mut listing, end + 1, Test::Zero(register.into())));
                    listing.loose.push((listing.pc(), register, vertex.loose.clone()));
                    listing.push(Op::Cutoff, vertex, vertex.role);
                    end
                }
            };
            if next != following {
                jump(&mut listing, next, Test::Always);
            }
        }
        starts[end] = listing.pc();
        for (pc, instruction) in listing.code.iter_mut().enumerate() {
            if let Op::Jump { to, .. } = &mut instruction.op {
                *to = starts.get(to.index()).copied().unwrap_or(Pc::new(pc + 1));
            }
        }
        listing
    }
}
