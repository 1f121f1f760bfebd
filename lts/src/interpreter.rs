//! Runs a thread from one memory access to the next.

use std::sync::OnceLock;

use acquit_lang::{Address, LocationId, Op, Pc, Program, Register, Site, Subject, Test, ThreadId, Value};

use crate::liveness::Liveness;
use crate::{Access, Budget, Fault, Growth, Halt, Limits, Next, Pause, Stop};

/// Which parts of the final state matter. Registers that are not needed for them are forgotten.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Focus {
    /// Every observable.
    Outcomes,
    /// Those that a `forbid` clause reads.
    Violations,
}

/// Evidence that no thread was cut short, which every proof needs.
///
/// There are two ways to get one, and both can fail: from the [`Interpreter`] that ran a search's
/// threads, and from a program's text. Since the interpreter itself remembers each
/// [`Halt::Runaway`] and [`Halt::Cutoff`] that it gives out, a search cannot lose one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Complete(());

impl Complete {
    /// The evidence for an argument that reads the text and runs nothing.
    ///
    /// # Errors
    ///
    /// If part of the text has been cut off.
    pub fn of_text(program: &Program) -> Result<Self, Stop> {
        match program.instructions().find(|(_, at)| at.op == Op::Cutoff) {
            Some((site, _)) => Err(cutoff_at(program, site)),
            None => Ok(Self(())),
        }
    }
}

fn cutoff_at(program: &Program, site: Site) -> Stop {
    let place = program.source.mention(program.instruction(site).span);
    Stop::Cutoff(program.note(site).map_or_else(|| place.clone(), |note| format!("{place}, where {note}")))
}

/// Runs the threads of a program on registers that the caller keeps.
pub struct Interpreter<'p> {
    program: &'p Program,
    liveness: Vec<Liveness>,
    twins: Vec<ThreadId>,
    observed: Vec<bool>,
    limits: Limits,
    /// Where a thread first ran away, and where one was first cut off.
    runaway: OnceLock<Site>,
    cutoff: OnceLock<Site>,
    log: Option<std::sync::Arc<crate::Cutoffs>>,
    is_approximate: bool,
}

impl<'p> Interpreter<'p> {
    /// Prepares a program.
    pub fn new(program: &'p Program, focus: Focus) -> Self {
        Self::within(program, focus, &Budget::unlimited())
    }

    /// Prepares a program, to be run within the limits of a budget.
    pub fn within(program: &'p Program, focus: Focus, budget: &Budget) -> Self {
        let mut observed = vec![focus == Focus::Outcomes; program.observables.len()];
        program.forbidden.iter().flat_map(|condition| &condition.inputs).for_each(|&input| observed[input] = true);
        let mut at_end = vec![Vec::new(); program.threads.len()];
        for (observable, _) in program.observables.iter().zip(&observed).filter(|&(_, &observed)| observed) {
            if let Subject::Register(thread, register) = observable.subject {
                at_end[thread.index()].push(register);
            }
        }
        let mut firsts = ahash::AHashMap::new();
        let twins = program.thread_ids().zip(&program.threads).map(|(id, thread)| {
            let code: Vec<_> = thread.code.iter().map(|at| (at.op, at.critical, at.role)).collect();
            if at_end[id.index()].is_empty() { *firsts.entry((thread.registers, code)).or_insert(id) } else { id }
        });
        let twins = twins.collect();
        let liveness =
            program.threads.iter().zip(&at_end).map(|(thread, at_end)| Liveness::of(thread, at_end)).collect();
        let (runaway, cutoff) = (OnceLock::new(), OnceLock::new());
        Self {
            program,
            liveness,
            twins,
            observed,
            limits: budget.limits(),
            runaway,
            cutoff,
            log: budget.cutoffs.clone(),
            is_approximate: budget.is_approximate,
        }
    }

    /// Whether every thread that it has run was followed as far as it goes.
    ///
    /// # Errors
    ///
    /// Where one was not.
    pub fn complete(&self) -> Result<Complete, Stop> {
        match (self.runaway.get(), self.cutoff.get()) {
            (Some(&site), _) => Err(Stop::Growth(Growth::of_runaway(self.program, site))),
            (None, Some(&site)) => Err(cutoff_at(self.program, site)),
            (None, None) => Ok(Complete(())),
        }
    }

    /// Its limits.
    pub fn limits(&self) -> Limits {
        self.limits
    }

    #[inline]
    fn remember(&self, thread: ThreadId, pause: Pause) -> Pause {
        match pause.next {
            Next::Halt(Halt::Runaway) => _ = self.runaway.set(Site { thread, pc: pause.pc }),
            Next::Halt(Halt::Cutoff) => _ = self.cutoff.set(Site { thread, pc: pause.pc }),
            _ => {}
        }
        pause
    }

    /// The program.
    pub fn program(&self) -> &'p Program {
        self.program
    }

    /// The first thread that nothing in focus can tell from this one.
    pub fn twin(&self, thread: ThreadId) -> ThreadId {
        self.twins[thread.index()]
    }

    /// Whether the observable at this position is in focus.
    pub fn observes(&self, observable: usize) -> bool {
        self.observed[observable]
    }

    /// Whether a register's value can matter from `pc` on.
    pub fn is_live(&self, thread: ThreadId, pc: Pc, register: Register) -> bool {
        self.liveness[thread.index()].is_live(pc, register)
    }

    /// Runs a thread up to its first access, and gives its registers too.
    pub fn start(&self, thread: ThreadId) -> (Pause, Vec<Value>) {
        self.start_tracing(thread, |_| {})
    }

    /// As [`Self::start`], calling `visit` at each instruction on the way.
    pub fn start_tracing(&self, thread: ThreadId, visit: impl FnMut(Pc)) -> (Pause, Vec<Value>) {
        let mut registers = vec![0; self.program.threads[thread.index()].registers as usize];
        (self.remember(thread, self.run(thread, Pc(0), None, &mut registers, visit)), registers)
    }

    /// Where a thread rests if its registers are changed while it stands at a step.
    pub fn with_registers(&self, thread: ThreadId, pause: Pause, registers: &[Value]) -> Pause {
        let op = &self.program.threads[thread.index()].code[pause.pc.index()].op;
        Pause {
            next: self.access(op, registers).map_or(Next::Halt(Halt::Faulted(Fault::Index)), Next::Access),
            ..pause
        }
    }

    /// Completes the access at `pc` with the value that it read or chose, and runs to the next.
    #[inline]
    pub fn resume(&self, thread: ThreadId, pc: Pc, result: Value, registers: &mut [Value]) -> Pause {
        self.resume_tracing(thread, pc, result, registers, |_| {})
    }

    /// As [`Self::resume`], calling `visit` at each instruction on the way.
    #[inline]
    pub fn resume_tracing(
        &self,
        thread: ThreadId,
        pc: Pc,
        result: Value,
        registers: &mut [Value],
        visit: impl FnMut(Pc),
    ) -> Pause {
        self.remember(thread, self.speculate(thread, pc, result, registers, visit))
    }

    /// As [`Self::resume_tracing`], for a step that no run need take. If the thread is cut short,
    /// the caller must not take that for an end.
    #[inline]
    pub(crate) fn speculate(
        &self,
        thread: ThreadId,
        pc: Pc,
        result: Value,
        registers: &mut [Value],
        visit: impl FnMut(Pc),
    ) -> Pause {
        let instruction = &self.program.threads[thread.index()].code[pc.index()];
        if let Some(target) = instruction.op.target() {
            registers[target.index()] = result;
        }
        self.run(thread, pc.next(), instruction.critical.then_some(pc), registers, visit)
    }

    fn run(
        &self,
        thread: ThreadId,
        mut pc: Pc,
        mut critical: Option<Pc>,
        registers: &mut [Value],
        mut visit: impl FnMut(Pc),
    ) -> Pause {
        let (code, liveness) = (&self.program.threads[thread.index()].code, &self.liveness[thread.index()]);
        let (mut inside, mut entered) = (critical.is_some(), false);
        let (mut jumps, mut rounds) = (0u32, 0u32);
        // Brent's way of finding a cycle: a state to come back to, renewed at each power of two.
        let mut landmark: Option<(Pc, Vec<Value>, u32)> = None;
        let mut entries = 0;
        let next = loop {
            let Some(instruction) = code.get(pc.index()) else { break Next::Halt(Halt::Finished) };
            visit(pc);
            if instruction.critical && !inside {
                (critical, entered, entries) = (Some(pc), true, entries + 1);
            }
            inside = instruction.critical;
            match instruction.op {
                Op::Nop => {}
                Op::Copy { target, value } => registers[target.index()] = value.get(registers),
                Op::Compute { target, op, left, right } => match op.apply(left.get(registers), right.get(registers)) {
                    Some(value) => registers[target.index()] = value,
                    None => break Next::Halt(Halt::Faulted(Fault::Division)),
                },
                Op::Jump { to, when } if when.holds(registers) => {
                    // A loop that counts cannot repeat itself, so no cycle needs looking for.
                    let counts = matches!(when, Test::Counting(_));
                    (jumps, rounds) = (jumps + u32::from(to <= pc && !counts), rounds + u32::from(counts));
                    if jumps > self.limits.open_rounds || rounds > self.limits.counted_rounds {
                        break Next::Halt(Halt::Runaway);
                    } else if jumps >= 64 && to <= pc && !counts {
                        liveness.clear_dead(pc, registers);
                        if let Some((.., then)) =
                            landmark.as_ref().filter(|(at, seen, _)| *at == pc && seen == registers)
                        {
                            entered = entries > *then;
                            break Next::Halt(Halt::Idle);
                        } else if jumps.is_power_of_two() {
                            landmark = Some((pc, registers.to_vec(), entries));
                        }
                    }
                    pc = to;
                    continue;
                }
                Op::Jump { .. } => {}
                Op::Assume(test) if test.get(registers) == 0 => break Next::Halt(Halt::Blocked),
                Op::Assert(test) if test.get(registers) == 0 => break Next::Halt(Halt::Faulted(Fault::Assertion)),
                Op::Assume(_) | Op::Assert(_) => {}
                Op::Cutoff => {
                    self.log.iter().for_each(|log| log.note(Site { thread, pc }, registers, self.is_approximate));
                    break Next::Halt(Halt::Cutoff);
                }
                Op::Choose { low, high, .. } if low.get(registers) >= high.get(registers) => {
                    break Next::Halt(Halt::Blocked);
                }
                ref op => {
                    break self.access(op, registers).map_or(Next::Halt(Halt::Faulted(Fault::Index)), Next::Access);
                }
            }
            pc = pc.next();
        };
        match next {
            Next::Access(_) | Next::Halt(Halt::Finished | Halt::Runaway) => liveness.clear_dead(pc, registers),
            Next::Halt(_) => registers.fill(0),
        }
        Pause { pc, next, critical, entered }
    }

    /// The access that an instruction makes, unless its index is out of range.
    #[inline]
    fn access(&self, op: &Op, registers: &[Value]) -> Option<Access> {
        let locate = |address: Address| address.cell(address.index.get(registers));
        let wrap = |location: LocationId| self.program.locations[location.index()].wrap;
        Some(match *op {
            Op::Load { address, order, .. } => Access::Load { location: locate(address)?, order },
            Op::Store { address, value, order } => {
                let location = locate(address)?;
                Access::Store { location, value: wrap(location).apply(value.get(registers)), order }
            }
            Op::Update { address, op, operand, order, .. } => {
                let location = locate(address)?;
                Access::Update { location, op, operand: operand.get(registers), wrap: wrap(location), order }
            }
            Op::Cas { address, expected, new, order, failure, .. } => {
                let location = locate(address)?;
                let (expected, new) = (expected.get(registers), wrap(location).apply(new.get(registers)));
                Access::Cas { location, expected, new, order, failure }
            }
            Op::Fence(order) => Access::Fence(order),
            Op::Choose { low, high, .. } => Access::Choose { low: low.get(registers), high: high.get(registers) },
            _ => unreachable!("silent instructions are run in place"),
        })
    }

    /// The final state: a value for each observable, with 0 for those out of focus.
    pub fn observe<'r>(
        &self,
        registers: impl Fn(ThreadId) -> &'r [Value],
        latest: impl Fn(LocationId) -> Value,
        state: &mut Vec<Value>,
    ) {
        state.clear();
        state.extend(self.program.observables.iter().zip(&self.observed).map(|(observable, &observed)| {
            match observable.subject {
                _ if !observed => 0,
                Subject::Register(thread, register) => registers(thread)[register.index()],
                Subject::Location(location) => latest(location),
            }
        }));
    }
}
