//! Lowers the operators, which mean the same in threads, in constants and in `forbid` clauses.

use super::ast::{Expr, Prefix};
use crate::builder::{Builder, Label};
use crate::syntax::{Infix, Name};
use crate::{BinaryOp, Error, Operand, Span, Test, Value};

/// The value of `true` or `false`. They are not keywords, so a declared name comes first.
pub(super) fn truth(name: Name<'_>) -> Option<Value> {
    name.text.parse::<bool>().ok().map(Value::from)
}

/// A context in which expressions are lowered.
pub(super) trait Lowering<'a>: Sized {
    fn builder(&mut self) -> &mut Builder;

    /// Lowers one node, calling [`Self::value`] for its children.
    fn node(&mut self, expr: &Expr<'a>) -> Result<Operand, Error>;

    /// Emits code for an expression, and says where its value is.
    fn value(&mut self, expr: &Expr<'a>) -> Result<Operand, Error> {
        self.builder().enter(expr.span)?;
        let value = self.node(expr)?;
        self.builder().leave();
        Ok(value)
    }

    /// Jumps to `to` if the expression is false.
    fn jump_unless(&mut self, test: &Expr<'a>, to: Label) -> Result<(), Error> {
        let mark = self.builder().mark();
        let value = self.value(test)?;
        self.builder().jump(Test::Zero(value), to, test.span);
        self.builder().release(mark);
        Ok(())
    }

    fn prefix(&mut self, op: Prefix, inner: &Expr<'a>, span: Span) -> Result<Operand, Error> {
        let value = self.value(inner)?;
        match op {
            Prefix::Negate => self.builder().compute(BinaryOp::Sub, 0, value, span),
            Prefix::Not => self.builder().compute(BinaryOp::Eq, value, 0, span),
        }
    }

    /// Lowers operators of one precedence from the left.
    fn chain(&mut self, first: &Expr<'a>, rest: &[(Infix, Expr<'a>)]) -> Result<Operand, Error> {
        let mark = self.builder().mark();
        let mut left = self.value(first)?;
        for (op, right) in rest {
            let span = first.span.to(right.span);
            left = self.builder().compact(mark, left, span)?;
            left = if let Infix::Strict(op) = *op {
                let right = self.value(right)?;
                self.builder().compute(op, left, right, span)?
            } else {
                let open = self.builder().open_short_circuit(left, *op == Infix::OrElse, span)?;
                let right = self.value(right)?;
                self.builder().close_short_circuit(open, right, span)?
            };
        }
        Ok(left)
    }
}
