//! Lowers the expressions of threads and functions: names, accesses and calls.

use super::ast::{Expr, ExprKind};
use super::items::Global;
use super::operators::Lowering;
use super::statements::{Body, Calls};
use crate::builder::Builder;
use crate::syntax::Name;
use crate::{Address, BinaryOp, Error, Op, Operand, Order, Span, UpdateOp};

const LOAD_ORDERS: &[Order] = &[Order::Relaxed, Order::Acquire, Order::SeqCst];
const STORE_ORDERS: &[Order] = &[Order::Relaxed, Order::Release, Order::SeqCst];
const ORDERS: &[Order] = &[Order::Relaxed, Order::Acquire, Order::Release, Order::AcqRel, Order::SeqCst];

#[derive(Clone, Copy)]
enum Method {
    Load,
    Store,
    Update(UpdateOp),
    Cas,
}

const METHODS: [(&str, Method); 9] = [
    ("load", Method::Load),
    ("store", Method::Store),
    ("cas", Method::Cas),
    ("swap", Method::Update(UpdateOp::Swap)),
    ("fetch_add", Method::Update(UpdateOp::Fetch(BinaryOp::Add))),
    ("fetch_sub", Method::Update(UpdateOp::Fetch(BinaryOp::Sub))),
    ("fetch_and", Method::Update(UpdateOp::Fetch(BinaryOp::And))),
    ("fetch_or", Method::Update(UpdateOp::Fetch(BinaryOp::Or))),
    ("fetch_xor", Method::Update(UpdateOp::Fetch(BinaryOp::Xor))),
];

/// What a name, with or without an index, stands for.
enum Meaning {
    Value { value: Operand, mutable: bool },
    Cell { address: Address, atomic: bool },
}

impl<'a> Lowering<'a> for Body<'a, '_> {
    fn builder(&mut self) -> &mut Builder {
        &mut self.builder
    }

    fn node(&mut self, expr: &Expr<'a>) -> Result<Operand, Error> {
        let span = expr.span;
        match &expr.kind {
            &ExprKind::Number(value) => Ok(value.into()),
            ExprKind::Name(_) | ExprKind::Index(..) => match self.meaning(expr)? {
                Meaning::Value { value, .. } => Ok(value),
                Meaning::Cell { address, atomic } => {
                    let target = self.builder.register(span)?;
                    let order = if atomic { Order::Acquire } else { Order::NonAtomic };
                    self.builder.emit(Op::Load { target, address, order }, span);
                    Ok(target.into())
                }
            },
            ExprKind::Prefix(op, inner) => self.prefix(*op, inner, span),
            ExprKind::Chain(first, rest) => self.chain(first, rest),
            ExprKind::Choose(range) => {
                let (low, high) = (self.value(&range[0])?, self.value(&range[1])?);
                let target = self.builder.register(span)?;
                self.builder.emit(Op::Choose { target, low, high }, span);
                Ok(target.into())
            }
            ExprKind::Call(name, arguments) if name.text == "fence" => {
                arity(*name, arguments, 0, 1)?;
                let order = self.order(arguments.first(), ORDERS, Order::SeqCst)?;
                self.builder.emit(Op::Fence(order), span);
                Ok(0.into())
            }
            ExprKind::Call(name, arguments) => self.call(*name, arguments, span),
            ExprKind::Method(receiver, name, arguments) => self.method(receiver, *name, arguments, span),
            ExprKind::Field(..) => Err(Error::new(span, "only `forbid` can read another thread's variable")
                .help("a method needs brackets, as in `x.load()`")),
        }
    }
}

impl<'a> Body<'a, '_> {
    fn meaning(&mut self, expr: &Expr<'a>) -> Result<Meaning, Error> {
        let (name, index) = match &expr.kind {
            ExprKind::Name(name) => (*name, None),
            ExprKind::Index(name, index) => (*name, Some(self.value(index)?)),
            _ => return Err(Error::new(expr.span, "expected a variable or a location")),
        };
        let local = self.locals().iter().find(|local| local.name.text == name.text);
        let (value, mutable) = match (local, self.globals.values.get(name.text)) {
            (Some(local), _) => (local.value, local.mutable),
            (None, Some(&Global::Constant(value))) => (value.into(), false),
            (None, Some(Global::Memory(memory))) => {
                return Ok(Meaning::Cell { address: memory.address(name, index)?, atomic: memory.atomic });
            }
            (None, None) => {
                let locals = self.locals().iter().map(|local| local.name.text);
                let mut error =
                    Error::unknown(name.span, "name", name.text, locals.chain(self.globals.values.keys().copied()));
                error.help.get_or_insert_with(|| "declare it with `let`, `shared`, `data` or `const`".to_owned());
                return Err(error);
            }
        };
        match index {
            None => Ok(Meaning::Value { value, mutable }),
            Some(_) => Err(Error::new(name.span, format!("`{}` is not an array", name.text))),
        }
    }

    pub(super) fn assign(&mut self, place: &Expr<'a>, value: &Expr<'a>) -> Result<(), Error> {
        let span = place.span.to(value.span);
        let (meaning, value) = (self.meaning(place)?, self.value(value)?);
        match meaning {
            Meaning::Value { value: Operand::Register(target), mutable: true } => {
                self.builder.copy(target, value, span)
            }
            Meaning::Value { .. } => {
                return Err(Error::new(place.span, "a constant or a loop's counter cannot be assigned"));
            }
            Meaning::Cell { address, atomic } => {
                let order = if atomic { Order::Release } else { Order::NonAtomic };
                self.builder.emit(Op::Store { address, value, order }, span);
            }
        }
        Ok(())
    }

    fn call(&mut self, name: Name<'a>, arguments: &[Expr<'a>], span: Span) -> Result<Operand, Error> {
        let functions = &self.globals.functions;
        let Some(&function) = functions.get(name.text) else {
            return Err(Error::unknown(name.span, "function", name.text, functions.keys().copied().chain(["fence"])));
        };
        arity(name, arguments, function.parameters.len(), function.parameters.len())?;
        let values: Vec<_> = arguments.iter().map(|argument| self.value(argument)).collect::<Result<_, _>>()?;
        match &mut self.calls {
            Calls::Inlined => self.inline(function, &values, span).map(Operand::from),
            Calls::Listed(calls) => {
                calls.push(name);
                Ok(0.into())
            }
        }
    }

    fn method(
        &mut self,
        receiver: &Expr<'a>,
        name: Name<'a>,
        arguments: &[Expr<'a>],
        span: Span,
    ) -> Result<Operand, Error> {
        let Some(&(_, method)) = METHODS.iter().find(|(known, _)| *known == name.text) else {
            let known = METHODS.map(|(known, _)| known);
            let mut error = Error::unknown(name.span, "method", name.text, known);
            error.help.get_or_insert_with(|| format!("the methods are: {}", known.join(", ")));
            return Err(error);
        };
        let Meaning::Cell { address, atomic } = self.meaning(receiver)? else {
            return Err(Error::new(receiver.span, format!("`{}` needs a shared location", name.text)));
        };
        let (operands, order_count) = match method {
            Method::Load => (0, 1),
            Method::Store | Method::Update(_) => (1, 1),
            Method::Cas => (2, 2),
        };
        arity(name, arguments, operands, operands + order_count)?;
        let (operands, orders) = arguments.split_at(operands);
        if !atomic && (!orders.is_empty() || matches!(method, Method::Update(_) | Method::Cas)) {
            return Err(Error::new(span, "a `data` location has only plain loads and stores")
                .help("declare it `shared` to make it atomic"));
        }
        let values: Vec<_> = operands.iter().map(|operand| self.value(operand)).collect::<Result<_, _>>()?;
        let default = |order| if atomic { order } else { Order::NonAtomic };
        let target = self.builder.register(span)?;
        let op = match method {
            Method::Load => {
                Op::Load { target, address, order: self.order(orders.first(), LOAD_ORDERS, default(Order::Acquire))? }
            }
            Method::Store => {
                let order = self.order(orders.first(), STORE_ORDERS, default(Order::Release))?;
                Op::Store { address, value: values[0], order }
            }
            Method::Update(op) => {
                let order = self.order(orders.first(), ORDERS, Order::AcqRel)?;
                Op::Update { target, address, op, operand: values[0], order }
            }
            Method::Cas => {
                let order = self.order(orders.first(), ORDERS, Order::AcqRel)?;
                let failure = self.order(orders.get(1), LOAD_ORDERS, order.load_part())?;
                Op::Cas { target, address, expected: values[0], new: values[1], order, failure }
            }
        };
        self.builder.emit(op, span);
        Ok(op.target().map_or(0.into(), Operand::from))
    }

    fn order(&mut self, given: Option<&Expr<'a>>, allowed: &[Order], default: Order) -> Result<Order, Error> {
        let Some(given) = given else { return Ok(default) };
        self.explicit_orders = true;
        let named = |order: &&Order| matches!(given.kind, ExprKind::Name(name) if name.text == order.to_string());
        allowed.iter().find(named).copied().ok_or_else(|| {
            let names: Vec<_> = allowed.iter().map(Order::to_string).collect();
            Error::new(given.span, format!("expected one of these memory orders: {}", names.join(", ")))
        })
    }
}

fn arity(name: Name<'_>, arguments: &[Expr<'_>], least: usize, most: usize) -> Result<(), Error> {
    if (least..=most).contains(&arguments.len()) {
        return Ok(());
    }
    let wanted = if least == most { least.to_string() } else { format!("{least} to {most}") };
    let plural = if (least, most) == (1, 1) { "" } else { "s" };
    Err(Error::new(
        name.span,
        format!("`{}` takes {wanted} argument{plural}, but is given {}", name.text, arguments.len()),
    ))
}
