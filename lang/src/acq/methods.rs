//! Lowers the methods of locations, and `fence`, with their memory orders.

use super::ast::{Expr, ExprKind, Prefix};
use super::calls::arity;
use super::names::Binding;
use super::operators::{Lowering, truth};
use super::statements::Body;
use super::{hints, orders};
use crate::builder::Exchange;
use crate::syntax::{Infix, Name};
use crate::{BinaryOp, Error, Op, Operand, Order, Span, UpdateOp};

#[derive(Clone, Copy)]
enum Method {
    Load,
    Store,
    Update(UpdateOp),
    /// Gives the old value.
    Cas,
    /// Gives whether it succeeded.
    CompareExchange {
        weak: bool,
    },
}

const METHODS: [(&str, Method); 11] = [
    ("load", Method::Load),
    ("store", Method::Store),
    ("cas", Method::Cas),
    ("compare_exchange", Method::CompareExchange { weak: false }),
    ("compare_exchange_weak", Method::CompareExchange { weak: true }),
    ("swap", Method::Update(UpdateOp::Swap)),
    ("fetch_add", Method::Update(UpdateOp::Fetch(BinaryOp::Add))),
    ("fetch_sub", Method::Update(UpdateOp::Fetch(BinaryOp::Sub))),
    ("fetch_and", Method::Update(UpdateOp::Fetch(BinaryOp::And))),
    ("fetch_or", Method::Update(UpdateOp::Fetch(BinaryOp::Or))),
    ("fetch_xor", Method::Update(UpdateOp::Fetch(BinaryOp::Xor))),
];

fn find(name: Name<'_>) -> Result<Method, Error> {
    if let Some(&(_, method)) = METHODS.iter().find(|(known, _)| *known == name.text) {
        return Ok(method);
    }
    let known = METHODS.map(|(known, _)| known);
    let mut error = Error::unknown(name.span, "method", name.text, known);
    error.help = hints::for_method(name.text).map(String::from).or(error.help);
    error.help.get_or_insert_with(|| format!("the methods are: {}", known.join(", ")));
    Err(error)
}

impl<'a> Body<'a, '_> {
    pub(super) fn fence(&mut self, name: Name<'a>, arguments: &[Expr<'a>], span: Span) -> Result<Operand, Error> {
        arity(name, arguments, 0, 1)?;
        let order = self.order(arguments.first(), orders::ALL, Order::SeqCst)?;
        self.builder.emit(Op::Fence(order), span);
        Ok(0.into())
    }

    pub(super) fn method(
        &mut self,
        receiver: &Expr<'a>,
        name: Name<'a>,
        arguments: &[Expr<'a>],
        span: Span,
    ) -> Result<Operand, Error> {
        if let ("is_ok" | "is_err", ExprKind::Method(_, inner, _)) = (name.text, &receiver.kind)
            && matches!(find(*inner)?, Method::CompareExchange { .. })
        {
            arity(name, arguments, 0, 0)?;
            return if name.text == "is_ok" { self.value(receiver) } else { self.prefix(Prefix::Not, receiver, span) };
        }
        let (method, binding) = (find(name)?, self.single(receiver)?);
        let Binding::Cell { address, atomic } = self.as_location(binding) else {
            return Err(Error::new(receiver.span, format!("`{}` needs a shared location", name.text)));
        };
        let (operands, order_count) = match method {
            Method::Load => (0, 1),
            Method::Store | Method::Update(_) => (1, 1),
            Method::Cas | Method::CompareExchange { .. } => (2, 2),
        };
        arity(name, arguments, operands, operands + order_count)?;
        let (operands, given) = arguments.split_at(operands);
        if !atomic && (!given.is_empty() || !matches!(method, Method::Load | Method::Store)) {
            return Err(Error::new(span, "a `data` location has only plain loads and stores")
                .help("declare it `shared` to make it atomic"));
        }
        let values: Vec<_> = operands.iter().map(|operand| self.value(operand)).collect::<Result<_, _>>()?;
        let (allowed, default) = match method {
            _ if !atomic => (orders::ALL, Order::NonAtomic),
            Method::Load => (orders::FOR_LOADS, Order::Acquire),
            Method::Store => (orders::FOR_STORES, Order::Release),
            _ => (orders::ALL, Order::AcqRel),
        };
        let order = self.order(given.first(), allowed, default)?;
        let failure = self.order(given.get(1), orders::FOR_LOADS, order.load_part())?;
        let op = match method {
            Method::Store => Op::Store { address, value: values[0], order },
            Method::Load => Op::Load { target: self.builder.register(span)?, address, order },
            Method::Update(op) => {
                Op::Update { target: self.builder.register(span)?, address, op, operand: values[0], order }
            }
            Method::Cas => {
                let target = self.builder.register(span)?;
                Op::Cas { target, address, expected: values[0], new: values[1], order, failure }
            }
            Method::CompareExchange { weak } => {
                let exchange = Exchange { address, expected: values[0], new: values[1], order, failure, weak };
                let [_, succeeded] = self.builder.compare_exchange(exchange, span)?;
                return Ok(succeeded.into());
            }
        };
        self.builder.emit(op, span);
        Ok(op.target().map_or(0.into(), Operand::from))
    }

    fn order(&mut self, given: Option<&Expr<'a>>, allowed: &[Order], default: Order) -> Result<Order, Error> {
        let Some(given) = given else { return Ok(default) };
        self.explicit_orders = true;
        let name = given.name();
        let order = match (name.and_then(|name| self.declared(name)), name.and_then(|name| orders::own(name.text))) {
            (Some(Binding::Order(order)), _) => Some(order),
            // `release` is the order here even if it is also the name of a location or a number.
            (_, Some(order)) => Some(order),
            (Some(Binding::Parameter(_)), _) => Some(default),
            (Some(_), _) => None,
            (None, _) => orders::spelt(given)?,
        };
        order.filter(|order| allowed.contains(order)).ok_or_else(|| {
            let names: Vec<_> = allowed.iter().map(Order::to_string).collect();
            Error::new(given.span, format!("expected one of these memory orders: {}", names.join(", ")))
        })
    }

    /// Warns if a loop that goes round again while `test` is `repeats` takes the old value that `cas`
    /// gives for its success. It would then go on just when a `cas` from 0 succeeds.
    pub(super) fn check_retry(&mut self, test: &Expr<'a>, repeats: bool) {
        match &test.kind {
            ExprKind::Method(_, name, arguments) if name.text == "cas" && !repeats && !clears_a_flag(arguments) => {
                let warning = "`cas` gives the old value, not whether it succeeded, so this loop goes on when that is 0; \
                               use `compare_exchange`, or compare the old value with the expected one";
                self.warnings.insert(test.span, warning.to_owned());
            }
            ExprKind::Prefix(Prefix::Not, inner) => self.check_retry(inner, !repeats),
            ExprKind::Chain(first, rest) if !matches!(rest[0].0, Infix::Strict(_)) => {
                self.check_retry(first, repeats);
                rest.iter().for_each(|(_, part)| self.check_retry(part, repeats));
            }
            ExprKind::Chain(first, rest) => {
                if let [(Infix::Strict(op @ (BinaryOp::Eq | BinaryOp::Ne)), right)] = &rest[..]
                    && let Some(value) = right.name().filter(|&name| self.declared(name).is_none()).and_then(truth)
                    && !expects_a_truth_value(first)
                {
                    self.check_retry(first, repeats == ((*op == BinaryOp::Eq) == (value == 1)));
                }
            }
            _ => {}
        }
    }
}

/// Whether it is `x.cas(false, ..)`, whose old value is rightly compared with `false`.
fn expects_a_truth_value(cas: &Expr<'_>) -> bool {
    matches!(&cas.kind, ExprKind::Method(_, _, arguments) if arguments.first().and_then(Expr::name).and_then(truth).is_some())
}

/// Whether these are the arguments of `cas(1, 0)`, whose old value does say whether it succeeded.
fn clears_a_flag(arguments: &[Expr<'_>]) -> bool {
    let constant = |expr: &Expr<'_>| match expr.kind {
        ExprKind::Number(value) => Some(value),
        _ => expr.name().and_then(truth),
    };
    matches!(arguments, [expected, new, ..] if (constant(expected), constant(new)) == (Some(1), Some(0)))
}
