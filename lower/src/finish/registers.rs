//! Gives the many registers of a residual program a few numbers, by greedy colouring.
//!
//! Equal code gets equal numbers, since registers are coloured in the order of the graph. That lets
//! copies of one piece of code be merged, and the engines see which threads are alike.

use acquit_lang::{Op, Operand, Register};
use ahash::AHashMap;

use super::graph::{Action, Graph, live_after};

impl Graph {
    pub(crate) fn colour_registers(&mut self) {
        let live = self.live();
        let (mut rivals, mut partners) = (AHashMap::<Register, Vec<_>>::new(), AHashMap::<Register, Vec<_>>::new());
        let link = |links: &mut AHashMap<Register, Vec<Register>>, one, two| {
            links.entry(one).or_default().push(two);
            links.entry(two).or_default().push(one);
        };
        for vertex in &self.0 {
            let Some(target) = vertex.target() else { continue };
            let copied = match vertex.op() {
                Some(Op::Copy { value: Operand::Register(source), .. }) => Some(source),
                _ => None,
            };
            copied.into_iter().for_each(|source| link(&mut partners, target, source));
            for other in live_after(vertex, &live).into_iter().filter(|&other| other != target && Some(other) != copied)
            {
                link(&mut rivals, target, other);
            }
        }
        let mut colours = AHashMap::<Register, Register>::new();
        for register in self.0.iter().flat_map(|vertex| vertex.uses().into_iter().chain(vertex.target())) {
            if colours.contains_key(&register) {
                continue;
            }
            let coloured = |links: &AHashMap<Register, Vec<Register>>| -> Vec<Register> {
                links.get(&register).into_iter().flatten().filter_map(|other| colours.get(other).copied()).collect()
            };
            let (taken, preferred) = (coloured(&rivals), coloured(&partners));
            let colour = preferred.into_iter().chain((0..).map(Register)).find(|colour| !taken.contains(colour));
            colours.insert(register, colour.expect("some number is free"));
        }
        for vertex in &mut self.0 {
            match &mut vertex.action {
                Action::Do(op) => *op = op.map_registers(|register| colours[&register]),
                Action::Branch(register) | Action::Loose(.., Some(register)) => *register = colours[register],
                _ => {}
            }
        }
    }
}
