//! Lets a front end in another crate build a [`Program`], and checks what it builds.

use crate::{Error, Instruction, Location, Op, Place, Program, Site, Source, Span, Thread, Value, Wrap, limits};

impl Location {
    /// A location that starts with `initial`, as `wrap` leaves that.
    pub fn new(name: impl Into<String>, initial: Value, wrap: Wrap) -> Self {
        Self { name: name.into(), initial: wrap.apply(initial), wrap }
    }
}

impl Thread {
    /// A thread with as many registers as its code mentions, none of which has a name.
    pub fn new(name: impl Into<String>, code: Vec<Instruction>) -> Self {
        let mentioned = code.iter().flat_map(|at| at.op.uses().chain(at.op.target()));
        let registers = mentioned.map(|register| register.0 + 1).max().unwrap_or(0);
        Self { name: name.into(), code, registers, variables: Vec::new(), gaps: Vec::new() }
    }
}

impl Place {
    /// The gap between two pieces of text, for which an [`Op::Nop`] stands at each of `sites`.
    pub fn new(after: Span, before: Span, sites: Vec<Site>) -> Self {
        Self { after, before, sites, layout: crate::layout::Layout::Statement }
    }
}

impl Program {
    /// A program of these threads, with no question about its final state.
    ///
    /// ```
    /// use acquit_lang::{Address, Instruction, Location, LocationId, Op, Order, Program, Source, Span, Thread, Wrap};
    ///
    /// let store = Op::Store { address: Address::of(LocationId(0)), value: 1.into(), order: Order::Release };
    /// let writer = Thread::new("Writer", vec![Instruction::new(store, Span::default())]);
    /// let program = Program::assemble(&Source::new("made", ""), vec![Location::new("x", 0, Wrap::None)], vec![writer])?;
    /// assert_eq!(program.instructions().count(), 1);
    /// # Ok::<(), acquit_lang::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If there is no thread, if the program passes one of the [`limits`], or if an instruction
    /// names a position, a register or a location that does not exist.
    pub fn assemble(source: &Source, locations: Vec<Location>, threads: Vec<Thread>) -> Result<Self, Error> {
        let whole = Span::default();
        if threads.is_empty() {
            return Err(Error::new(whole, "the program has no threads"));
        } else if threads.len() > limits::THREADS {
            return Err(Error::limit(whole, "too many threads", limits::THREADS));
        } else if locations.len() > limits::LOCATIONS {
            return Err(Error::limit(whole, "too many locations and array cells", limits::LOCATIONS));
        }
        for thread in &threads {
            for instruction in &thread.code {
                if let Some(what) = missing(instruction.op, thread, locations.len()) {
                    let message = format!("an instruction of `{}` names {what} that does not exist", thread.name);
                    return Err(Error::new(instruction.span, message));
                }
            }
        }
        Ok(Self { threads, ..Self::new(source, locations) })
    }
}

/// What an operation names that its program does not have.
fn missing(op: Op, thread: &Thread, locations: usize) -> Option<&'static str> {
    if matches!(op, Op::Jump { to, .. } if to.index() > thread.code.len()) {
        Some("a position")
    } else if op.uses().chain(op.target()).any(|register| register.0 >= thread.registers) {
        Some("a register")
    } else if op.access().is_some_and(|(address, _)| address.base.index() + address.length as usize > locations) {
        Some("a location")
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Address, LocationId, Order, Pc, Register, Test};

    fn refusal(op: Op) -> String {
        let thread = Thread::new("T", vec![Instruction::new(op, Span::default())]);
        Program::assemble(&Source::new("made", ""), Vec::new(), vec![thread]).unwrap_err().message
    }

    #[test]
    fn what_does_not_exist_is_refused() {
        assert!(refusal(Op::Jump { to: Pc(2), when: Test::Always }).contains("a position"));
        let load = Op::Load { target: Register(0), address: Address::of(LocationId(0)), order: Order::Relaxed };
        assert!(refusal(load).contains("a location"));
    }
}
