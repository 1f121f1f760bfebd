//! Lowers the expressions of threads and functions: what names stand for, reads and assignments.

use super::ast::{Expr, ExprKind, Range};
use super::names::{Binding, Global};
use super::operators::{Lowering, truth};
use super::orders;
use super::statements::Body;
use crate::builder::Builder;
use crate::syntax::Name;
use crate::{Address, BinaryOp, Error, LocationId, Op, Operand, Order, Span, Value};

impl<'a> Lowering<'a> for Body<'a, '_> {
    fn builder(&mut self) -> &mut Builder {
        &mut self.builder
    }

    fn node(&mut self, expr: &Expr<'a>) -> Result<Operand, Error> {
        let span = expr.span;
        match &expr.kind {
            &ExprKind::Number(value) => Ok(value.into()),
            ExprKind::Name(_) | ExprKind::Index(..) | ExprKind::Path(_) => {
                let binding = self.single(expr)?;
                self.read(binding, span)
            }
            ExprKind::Reference(_) => Err(Error::new(span, "`&` can only pass a location to a function")),
            ExprKind::Prefix(op, inner) => self.prefix(*op, inner, span),
            ExprKind::Chain(first, rest) => self.chain(first, rest),
            ExprKind::Choose(range) => self.choose(range, span),
            ExprKind::Call(name, arguments) if name.text == "fence" => self.fence(*name, arguments, span),
            ExprKind::Call(name, arguments) => self.call(*name, arguments, span),
            ExprKind::Method(receiver, name, arguments) => self.method(receiver, *name, arguments, span),
            ExprKind::Field(..) => Err(Error::new(span, "only `forbid` can read another thread's variable")
                .help("a method needs brackets, as in `x.load()`")),
        }
    }
}

impl<'a> Body<'a, '_> {
    /// What a name is declared as.
    pub(super) fn declared(&self, name: Name<'a>) -> Option<Binding> {
        if let Some(local) = self.locals().iter().rfind(|local| local.name.text == name.text) {
            return Some(local.binding);
        }
        Some(match *self.globals.values.get(name.text)? {
            Global::Constant(value) => Binding::Fixed(value.into()),
            Global::Order(order) => Binding::Order(order),
            Global::Memory(memory) => Binding::Memory(memory),
        })
    }

    /// What a name, a path or an indexed name stands for.
    pub(super) fn binding(&mut self, expr: &Expr<'a>) -> Result<Binding, Error> {
        let (name, index) = match &expr.kind {
            ExprKind::Name(name) => (*name, None),
            ExprKind::Index(name, index) => (*name, Some(self.value(index)?)),
            ExprKind::Path(_) => {
                let unknown = || Error::new(expr.span, "only a memory order can be written with `::`");
                return orders::spelt(expr)?.map(Binding::Order).ok_or_else(unknown);
            }
            _ => return Err(Error::new(expr.span, "expected a variable or a location")),
        };
        let binding = match (self.declared(name), truth(name)) {
            (Some(binding), _) => binding,
            (None, Some(value)) => Binding::Fixed(value.into()),
            (None, None) if name.text == "_" => Binding::Dropped,
            (None, None) => orders::spelt(expr)?.map(Binding::Order).ok_or_else(|| self.unknown(name))?,
        };
        match (binding, index) {
            (_, None) => Ok(binding),
            (Binding::Memory(memory), _) => {
                Ok(Binding::Cell { address: memory.address(name, index)?, atomic: memory.atomic })
            }
            (Binding::Parameter(_), _) => Ok(self.as_location(binding)),
            _ => Err(Error::new(name.span, format!("`{}` is not an array", name.text))),
        }
    }

    /// As [`Self::binding`], where a whole array will not do.
    pub(super) fn single(&mut self, expr: &Expr<'a>) -> Result<Binding, Error> {
        match (self.binding(expr)?, expr.name()) {
            (Binding::Memory(memory), Some(name)) => {
                Ok(Binding::Cell { address: memory.address(name, None)?, atomic: memory.atomic })
            }
            (binding, _) => Ok(binding),
        }
    }

    /// Notes that a parameter of the function being checked is used as only a location can be.
    pub(super) fn as_location(&mut self, binding: Binding) -> Binding {
        let (Binding::Parameter(position), Some(survey)) = (binding, &mut self.survey) else { return binding };
        survey.takes_location[position] = true;
        Binding::Cell { address: Address::of(LocationId(0)), atomic: true }
    }

    fn unknown(&self, name: Name<'a>) -> Error {
        let locals = self.locals().iter().map(|local| local.name.text);
        let mut error = Error::unknown(name.span, "name", name.text, locals.chain(self.globals.values.keys().copied()));
        error.help.get_or_insert_with(|| "declare it with `let`, `shared`, `data` or `const`".to_owned());
        error
    }

    /// The value of what [`Self::single`] has given.
    pub(super) fn read(&mut self, binding: Binding, span: Span) -> Result<Operand, Error> {
        match binding {
            Binding::Fixed(value) => Ok(value),
            Binding::Variable { register, .. } => Ok(register.into()),
            Binding::Parameter(_) => Ok(0.into()),
            Binding::Cell { address, atomic } => {
                let target = self.builder.register(span)?;
                let order = if atomic { Order::Acquire } else { Order::NonAtomic };
                self.builder.emit(Op::Load { target, address, order }, span);
                Ok(target.into())
            }
            Binding::Memory(_) => unreachable!("`single` has made it a cell"),
            Binding::Order(_) => Err(orders::misplaced(span)),
            Binding::Dropped => Err(Error::new(span, "`_` has no value here").help("give the value a name")),
        }
    }

    /// `place = value`, or `place op= value`.
    pub(super) fn assign(
        &mut self,
        place: &Expr<'a>,
        op: Option<(BinaryOp, Span)>,
        value: &Expr<'a>,
    ) -> Result<(), Error> {
        let span = place.span.to(value.span);
        let (binding, value) = (self.single(place)?, self.value(value)?);
        let name = place.name().map_or("", |name| name.text);
        match (binding, op) {
            (Binding::Variable { register: target, copies_location }, _) => {
                if copies_location {
                    let warning = format!(
                        "`{name}` holds a copy of the location that it was given, so assigning to it stores nothing; \
                         pass the location with `&`, or write `{name}.store(..)`"
                    );
                    self.warnings.insert(span, warning);
                }
                match op {
                    Some((op, _)) => {
                        self.builder.emit(Op::Compute { target, op, left: target.into(), right: value }, span)
                    }
                    None => self.builder.copy(target, value, span),
                }
            }
            (Binding::Cell { address, atomic }, None) => {
                let order = if atomic { Order::Release } else { Order::NonAtomic };
                self.builder.emit(Op::Store { address, value, order }, span);
            }
            // It would be one step to a C++ programmer, and two to a reader of `x = x + 1`.
            (Binding::Cell { .. }, Some((_, sign))) => {
                let help = "write `x = x + 1;` for a load and a store, or `x.fetch_add(1);` for one step";
                return Err(Error::new(sign, "a location has no compound assignment").help(help));
            }
            (Binding::Parameter(_), _) => {}
            (_, None) if name == "_" => {}
            _ => return Err(Error::new(place.span, "a constant or a loop's counter cannot be assigned")),
        }
        Ok(())
    }

    fn choose(&mut self, range: &Range<'a>, span: Span) -> Result<Operand, Error> {
        let (mut low, mut high) = (self.value(&range.low)?, self.value(&range.high)?);
        let mut lowered = Operand::Constant(0);
        if range.inclusive {
            if (low, high) == (Value::MIN.into(), Value::MAX.into()) {
                return Err(Error::new(span, "a `choose` cannot range over every value"));
            }
            // Nothing comes after the largest value, so a range that ends there is moved down by 1.
            lowered = self.builder.compute(BinaryOp::Eq, high, Value::MAX, span)?;
            low = self.builder.compute(BinaryOp::Sub, low, lowered, span)?;
            high = self.builder.compute(BinaryOp::Sub, high, lowered, span)?;
            high = self.builder.compute(BinaryOp::Add, high, 1, span)?;
        }
        let target = self.builder.register(span)?;
        self.builder.emit(Op::Choose { target, low, high }, span);
        if lowered == 0.into() { Ok(target.into()) } else { self.builder.compute(BinaryOp::Add, target, lowered, span) }
    }
}
