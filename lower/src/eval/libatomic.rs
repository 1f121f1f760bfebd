//! Atomic accesses whose sizes and orders are arguments. `runtime/atomics.ll` builds libatomic on them.

use acquit_llvm::{Ordering, Shape, Update};

use super::atomics::Exchange;
use super::core::{Evaluator, Run, unsupported};
use crate::value::Value;

impl Evaluator<'_> {
    /// The ordering for a `memory_order`. As in clang, `consume` acquires.
    fn ordering(&mut self, order: &Value) -> Run<Ordering> {
        Ok(match self.known(order)? {
            0 => Ordering::Monotonic,
            1 | 2 => Ordering::Acquire,
            3 => Ordering::Release,
            4 => Ordering::AcqRel,
            _ => Ordering::SeqCst,
        })
    }

    /// Runs the function whose name follows `acquit.atomic.`. A value comes in a word, whose other bytes do not count.
    pub(crate) fn sized_atomic(&mut self, name: &str, arguments: &[Value]) -> Run<Value> {
        let unknown = || unsupported(&format!("the external function `acquit.atomic.{name}`"));
        let [size, address, order, rest @ ..] = arguments else { return Err(unknown()) };
        let bits = match self.known(size)? {
            size @ (1 | 2 | 4 | 8) => size as u32 * 8,
            size => return Err(unsupported(&format!("an atomic access of {size} bytes"))),
        };
        let (shape, ordering) = (Shape::Int(bits), self.ordering(order)?);
        let (releases, acquires) = (
            matches!(ordering, Ordering::Release | Ordering::AcqRel),
            matches!(ordering, Ordering::Acquire | Ordering::AcqRel),
        );
        let mut number = |word: &Value| self.defined(word, 64).map(|word| word.narrowed(bits));
        match (name, rest) {
            ("load", []) if !releases => self.atomic_load(address, shape, ordering),
            ("store", [new]) if !acquires => {
                let new = Value::Number(number(new)?);
                self.atomic_store(address, shape, &new, ordering).map(|()| Value::Undefined)
            }
            ("swap", [new]) => {
                let new = Value::Number(number(new)?);
                self.update(address, bits, Update::Xchg, &new, ordering)
            }
            ("exchange", [failure, expected, new]) => {
                let (expected, new) = (number(expected)?, number(new)?);
                let failure = match self.ordering(failure)? {
                    Ordering::Release => Ordering::Monotonic,
                    Ordering::AcqRel => Ordering::Acquire,
                    failure => failure,
                };
                let exchange =
                    Exchange { address: address.clone(), bits, expected, new, orderings: [ordering, failure] };
                let result = self.exchange(&exchange, false)?;
                Ok(Self::pair(&result.member(0, shape), 8, &result.member(bits / 8, Shape::Int(8)), Shape::Int(8)))
            }
            ("load" | "store", _) => Err(unsupported(&format!("an atomic {name} with this order"))),
            _ => Err(unknown()),
        }
    }
}
