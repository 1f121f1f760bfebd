//! Runs one instruction.

use std::sync::Arc;

use acquit_lang::{BinaryOp, Defect, Role};
use acquit_llvm::{Call, Instruction, Label, Local, Operand, Operation, Predicate, Shape};

use super::atomics::Exchange;
use super::cells::Use;
use super::core::{Evaluator, Mode, Pause, Run, defect, unsupported};
use crate::code::Callee;
use crate::ids::{ObjectId, Point};
use crate::limits;
use crate::objects::{Origin, size_of};
use crate::residual::Ending;
use crate::routine::Routine;
use crate::state::Frame;
use crate::term::Term;
use crate::value::{self, Value};
use acquit_lang::Language;

/// The assembly that does nothing but slow a spin loop down, or keep the compiler from moving code.
const IDLE_ASSEMBLY: [&str; 6] = ["", "pause", "yield", "nop", "rep", "repnop"];
/// The branches after which states are compared even if no shared access comes.
const FORKS_BETWEEN_MERGES: u32 = 4;
/// The instructions for which the way after a spurious failure is followed.
const PROBE_STEPS: usize = 2000;

impl Evaluator<'_> {
    pub(crate) fn step(&mut self) -> Run {
        let (routine, at) = (Arc::clone(&self.state.frame().routine), self.state.frame().at);
        let instruction = &routine.function.code[at];
        if let Some(variable) = routine.variable_reset_at(at) {
            return self.finish(Some(variable), Value::Undefined);
        } else if routine.names_variable(instruction) {
            return self.finish(instruction.result, Value::Undefined);
        }
        let value = match &instruction.operation {
            Operation::Jump(to) => return self.go_to(*to),
            Operation::Branch { condition, yes, no } => {
                let condition = self.value(condition)?;
                let to = if self.is_true(&condition, 1)? { yes } else { no };
                return self.go_to(*to);
            }
            Operation::Switch { bits, value, cases, default } => return self.switch(*bits, value, cases, *default),
            Operation::Return(value) => return self.leave(value.as_ref()),
            Operation::Call(call) => return self.call(call, instruction.result),
            Operation::Store { address, value, .. } if routine.variable(address).is_some() => {
                let value = self.value(value)?;
                return self.finish(routine.variable(address), value);
            }
            Operation::Load { address, .. } if routine.variable(address).is_some() => routine
                .variable(address)
                .map(|variable| self.value(&Operand::Local(variable)))
                .transpose()?
                .unwrap_or_default(),
            Operation::Load { .. }
            | Operation::Store { .. }
            | Operation::Update { .. }
            | Operation::Exchange { .. } => self.access(&routine, instruction)?,
            _ => self.compute(instruction)?,
        };
        self.finish(instruction.result, value)
    }

    /// Ends the present instruction.
    fn finish(&mut self, result: Option<Local>, value: Value) -> Run {
        (self.state.transit, self.state.pacing.is_merged) = (None, false);
        let frame = self.state.frame_mut();
        if let Some(Local(local)) = result {
            frame.locals[local as usize] = value;
        }
        frame.at += 1;
        Ok(())
    }

    fn compute(&mut self, instruction: &Instruction) -> Run<Value> {
        match &instruction.operation {
            &Operation::Alloca { size, ref count } => {
                let count = self.value(count)?;
                let size = size.saturating_mul(self.known(&count)? as u64);
                let Some(local) = instruction.result else { return Ok(Value::Undefined) };
                Ok(self.allocate_on_stack(local, size)?.address().into())
            }
            Operation::Offset { base, offset, indexes, record } => self.offset(base, *offset, indexes, record.as_ref()),
            Operation::Binary { op, bits, left, right } => {
                let (left, right) = (self.value(left)?, self.value(right)?);
                self.binary(*op, *bits, &left, &right)
            }
            Operation::Compare { predicate, bits, left, right } => {
                let (left, right) = (self.value(left)?, self.value(right)?);
                self.compare(*predicate, *bits, &left, &right)
            }
            &Operation::Cast { cast, from, to, ref value } => {
                let value = self.value(value)?;
                size_of(to)?;
                self.cast(cast, from, to, value)
            }
            Operation::Select { condition, yes, no, .. } => {
                let condition = self.value(condition)?;
                self.select(&condition)?.map_or(Ok(Value::Undefined), |holds| self.value(if holds { yes } else { no }))
            }
            &Operation::Float { op, from, to, ref operands } => {
                let operands = operands.iter().map(|operand| self.value(operand)).collect::<Run<Vec<_>>>()?;
                self.float(op, from, to, &operands)
            }
            Operation::Lanes { count, operation } => self.on_lanes(*count, operation),
            Operation::Mask { count, vector } => self.mask(*count, vector),
            Operation::Shuffle { count, lane, left, right, picks } => self.shuffle(*count, *lane, [left, right], picks),
            &Operation::Extract { ref whole, offset, shape } => {
                size_of(Shape::Bytes(offset + shape.size()))?;
                let member = self.value(whole)?.member(offset as u32, shape);
                // A truth value is always known, which here makes a branch of a compare-exchange's.
                match &member {
                    Value::Number(test) if shape == Shape::Int(1) && test.size() > 0 => {
                        self.decide_test(test).map(|holds| i64::from(holds).into())
                    }
                    _ => Ok(member),
                }
            }
            &Operation::Insert { ref whole, offset, shape, ref value } => {
                let end = size_of(Shape::Bytes(offset + shape.size()))?;
                let mut pieces =
                    if let Value::Bytes(pieces) = self.value(whole)? { pieces.to_vec() } else { Vec::new() };
                value::write(&mut pieces, self.value(value)?.placed(offset as u32..end));
                Ok(Value::Bytes(pieces.into()))
            }
            &Operation::Fence(ordering) => self.fence(ordering).map(|()| Value::Undefined),
            Operation::Assembly { text, constraints } => {
                let mut parts = text.split([';', '\n']).map(|part| part.replace(char::is_whitespace, ""));
                let has_outputs = constraints.split(',').any(|part| part.starts_with('=') && !part.starts_with("=*m"));
                if has_outputs || !parts.all(|part| IDLE_ASSEMBLY.contains(&part.as_str())) {
                    return Err(unsupported(&format!("the inline assembly `{}`", text.trim())));
                }
                Ok(Value::Undefined)
            }
            Operation::Nothing => Ok(Value::Undefined),
            Operation::Unreachable => {
                Err(Pause::End(Ending::Assertion(Some("code that is unreachable is reached".to_owned()))))
            }
            Operation::Other(what) => Err(unsupported(what)),
            _ => Err(unsupported("this instruction")),
        }
    }

    fn decide_test(&self, test: &Term) -> Run<bool> {
        match test {
            Term::Apply(test) if test.op == BinaryOp::Eq => self.decide(&test.left, test.op, test.right.clone()),
            _ => Ok(!self.decide(test, BinaryOp::Eq, 0)?),
        }
    }

    fn offset(
        &mut self,
        base: &Operand,
        offset: i64,
        indexes: &[(Operand, i64)],
        record: Option<&String>,
    ) -> Run<Value> {
        let base = self.value(base)?;
        let Some(mut address) = self.number(&base, 64)? else { return Ok(Value::Undefined) };
        let objects = &mut self.world.objects;
        if let Some((record, (block, 0))) = record.zip(address.known().and_then(|address| objects.at(address)))
            && matches!(objects.origin(block), Origin::Heap { .. })
        {
            objects.records.entry(block).or_insert_with(|| record.clone());
        }
        for (index, scale) in indexes {
            let index = self.value(index)?;
            let Some(index) = self.number(&index, 64)? else { return Ok(Value::Undefined) };
            address = address.apply(BinaryOp::Add, index.apply(BinaryOp::Mul, *scale));
        }
        self.result(address.apply(BinaryOp::Add, offset))
    }

    fn access(&mut self, routine: &Routine, instruction: &Instruction) -> Run<Value> {
        let role = |&volatile: &bool| if volatile { Role::Volatile } else { Role::Ordinary };
        let operands = instruction.operation.operands().into_iter().map(|operand| self.value(operand));
        match (&instruction.operation, &operands.collect::<Run<Vec<_>>>()?[..]) {
            (&Operation::Load { shape, ordering: Some(ordering), .. }, [address]) => {
                self.atomic_load(address, shape, ordering)
            }
            (Operation::Load { shape, volatile, .. }, [address]) => {
                // Rust moves undefined bytes about with any load.
                let is_used =
                    self.world.options.language != Language::Rust && !routine.only_moves(self.state.frame().at);
                self.load(address, *shape, role(volatile), is_used)
            }
            (&Operation::Store { shape, ordering: Some(ordering), .. }, [address, value]) => {
                self.atomic_store(address, shape, value, ordering).map(|()| Value::Undefined)
            }
            (Operation::Store { shape, volatile, .. }, [address, value]) => {
                self.store(address, shape.size(), value, role(volatile)).map(|()| Value::Undefined)
            }
            (&Operation::Update { bits, update, ordering, .. }, [address, operand]) => {
                self.update(address, bits, update, operand, ordering)
            }
            (&Operation::Exchange { bits, weak, orderings, .. }, [address, expected, new]) => {
                self.locate_atomic(address, Shape::Int(bits), Use::AtomicWrite)?;
                let (expected, new) = (self.defined(expected, bits)?, self.defined(new, bits)?);
                let exchange = Exchange { address: address.clone(), bits, expected, new, orderings };
                let is_spurious = weak && self.fails_spuriously(&exchange, instruction.result)?;
                self.exchange(&exchange, is_spurious)
            }
            _ => unreachable!("each access has the operands that it lists"),
        }
    }

    /// Whether this weak compare-exchange fails although it reads what it expects.
    ///
    /// It need never if the thread would come straight back here in the same state, having done
    /// nothing that others see: to leave that round out changes no verdict.
    fn fails_spuriously(&mut self, exchange: &Exchange, result: Option<Local>) -> Run<bool> {
        if self.state.transit.is_none() && self.mode != Mode::Probing && self.failure_is_idle(exchange, result)? {
            return Ok(false);
        }
        let chosen = self.choose(&Term::Known(0), &Term::Known(2), Role::SpuriousFailure)?;
        self.is_true(&chosen, 64)
    }

    fn failure_is_idle(&mut self, exchange: &Exchange, result: Option<Local>) -> Run<bool> {
        let (point, activity, key) = (self.point(), self.state.pacing.activity, self.state.key());
        let (thread, state, cursor) = (self.thread, self.state.clone(), self.cursor);
        let mut probe = Evaluator { world: self.world, thread, state, cursor, mode: Mode::Probing, awaited: None };
        probe.finish(result, exchange.result(exchange.expected.clone(), Term::Known(0)))?;
        for _ in 0..PROBE_STEPS {
            match probe.step() {
                Ok(()) if probe.point() == point => {
                    return Ok(probe.state.pacing.activity == activity && probe.state.key() == key);
                }
                Ok(()) => {}
                Err(pause @ (Pause::Restart | Pause::Failed(_))) => return Err(pause),
                Err(_) => break,
            }
        }
        Ok(false)
    }

    fn switch(&mut self, bits: u32, value: &Operand, cases: &[(i128, Label)], default: Label) -> Run {
        let value = self.value(value)?;
        for &(case, to) in cases {
            let case = if bits > 64 {
                Value::wide(case, bits.min(128))
            } else {
                Value::Number(Term::Known(case as i64).narrowed(bits))
            };
            let is_case = self.compare(Predicate::Eq, bits, &value, &case)?;
            if self.is_true(&is_case, 1)? {
                return self.go_to(to);
            }
        }
        self.go_to(default)
    }

    fn go_to(&mut self, to: Label) -> Run {
        let (routine, from) = (Arc::clone(&self.state.frame().routine), self.state.frame().block);
        let (range, phis) = &routine.function.blocks[to.0 as usize];
        let mut values = Vec::with_capacity(phis.len());
        for phi in phis {
            let input = phi.inputs.iter().find(|&&(label, _)| label == from);
            values.push(input.map(|(_, input)| self.value(input)).transpose()?.unwrap_or_default());
        }
        self.state.pacing.is_merged = false;
        let frame = self.state.frame_mut();
        (frame.block, frame.at) = (to, range.start);
        for (phi, value) in phis.iter().zip(values) {
            frame.locals[phi.result.0 as usize] = value;
        }
        if self.mode == Mode::Probing {
            return Ok(());
        } else if routine.heads_loop(to) {
            self.at_loop_head()?;
        }
        if self.state.pacing.forks >= FORKS_BETWEEN_MERGES { Err(Pause::Merge) } else { Ok(()) }
    }

    fn call(&mut self, call: &Call, result: Option<Local>) -> Run {
        let address = self.value(&call.callee)?;
        let address = self.known(&address)?;
        let target = self.world.objects.at(address).map(|(object, offset)| (self.world.objects.origin(object), offset));
        let Some((Origin::Function(symbol), 0)) = target else {
            return Err(defect(Defect::InvalidAccess, "calls through a pointer that is not to a function"));
        };
        let arguments = call.arguments.iter().map(|(_, argument)| self.value(argument)).collect::<Run<Vec<_>>>()?;
        let value = match self.world.code.callee(symbol)? {
            Callee::Body(routine) => match self.instead_of_formatting(&routine, &arguments)? {
                Some(value) => value,
                None => return self.enter(call, routine, arguments),
            },
            Callee::Panic(path) => {
                return Err(Pause::End(Ending::Assertion(Some(self.panic_message(&path, &arguments)))));
            }
            Callee::Skipped => Value::Undefined,
            Callee::External(name) => match name.strip_prefix("llvm.") {
                Some(name) => {
                    let shapes: Vec<_> = call.arguments.iter().map(|&(shape, _)| shape).collect();
                    self.intrinsic(name, &arguments, &shapes, call.returns)?
                }
                None => self.primitive(&name, &arguments, call.returns)?,
            },
        };
        self.finish(result, value)
    }

    fn enter(&mut self, call: &Call, routine: Arc<Routine>, mut arguments: Vec<Value>) -> Run {
        if self.state.frames.len() >= limits::CALL_DEPTH {
            return Err(Pause::End(Ending::Limit(format!(
                "a thread nests calls more than {} deep",
                limits::CALL_DEPTH
            ))));
        }
        // A `byval` argument is copied into a slot of the caller's, which belongs to this call alone.
        let copied = routine.function.parameters.iter().zip(&mut arguments).enumerate();
        for (position, (parameter, argument)) in copied {
            if let Some(size) = parameter.copied {
                *argument = self.copy_argument(position, size, argument)?;
            }
        }
        if routine.is_variadic {
            self.pass_extra(call, routine.function.parameters.len(), &arguments)?;
        }
        let context = self.world.code.enter(Some(self.point()), &routine);
        (self.state.transit, self.state.pacing.is_merged) = (None, false);
        self.state.frames.push(Arc::new(Frame::new(routine, context, arguments)));
        Ok(())
    }

    /// The slot for an argument of the call at a point. It is named after a local that no function has.
    pub(crate) fn argument_slot(&mut self, point: Point, position: usize, size: u64) -> Run<ObjectId> {
        if position >= 1 << 8 || point.at >= 1 << 23 {
            return Err(unsupported("a call with so many arguments"));
        }
        let (local, size) = (Local(u32::MAX - (point.at << 8 | position as u32)), size_of(Shape::Bytes(size))?);
        Ok(self.world.objects.id(Origin::Stack { thread: self.thread, context: point.context, local, size }))
    }

    pub(crate) fn open_argument_slot(&mut self, slot: ObjectId) -> Run {
        if !self.state.memory.contains_key(&slot) {
            self.start_life(slot)?;
            self.state.frame_mut().objects.push(slot);
        }
        Ok(())
    }

    fn copy_argument(&mut self, position: usize, size: u64, original: &Value) -> Run<Value> {
        let copy = self.argument_slot(self.point(), position, size)?;
        self.open_argument_slot(copy)?;
        self.copy(&copy.address().into(), original, &(size as i64).into())?;
        self.state.transit = None;
        Ok(copy.address().into())
    }

    fn leave(&mut self, value: Option<&Operand>) -> Run {
        let value = value.map(|value| self.value(value)).transpose()?.unwrap_or_default();
        if self.state.frames.len() == 1 {
            return Err(Pause::End(Ending::Finished));
        }
        self.end_lives(&self.state.frame().objects.clone())?;
        self.state.frames.pop();
        let frame = self.state.frame();
        self.finish(frame.routine.function.code[frame.at].result, value)
    }
}
