//! The variables of a C thread.
//!
//! As in herd7, a name stands for one register all through its thread, whatever block declares it,
//! and the condition can ask for its final value. Its type is that of its latest declaration.

use super::arithmetic::{Term, Typed};
use super::ast::{Declarator, Expr, ExprKind, Function, Statement, StatementKind};
use super::body::{Body, Local};
use crate::litmus::Setting;
use crate::litmus::frame::{Cell, Constant, Initial};
use crate::litmus::memory::Root;
use crate::litmus::types::Type;
use crate::syntax::Name;
use crate::{Error, Operand, Pc, Register, Span, Variable};

impl<'a> Body<'a, '_> {
    /// Gives each variable a register, and those that have one their first value.
    pub(super) fn start(
        &mut self,
        index: usize,
        function: &Function<'a>,
        setting: &Setting<'_, 'a>,
    ) -> Result<(), Error> {
        let mut initials = Vec::new();
        for initial in setting.initials {
            match initial.cell {
                Cell::Register(owner, name) if owner == index => {
                    self.introduce(name, initial.ty)?;
                    initials.push((name, initial));
                }
                Cell::Symbolic(name) => return Err(Error::new(name.span, "only x86 tests have symbolic registers")),
                _ => {}
            }
        }
        self.introduce_all(&function.body)?;
        for &cell in setting.observed {
            if let Cell::Register(owner, name) = cell
                && owner == index
                && self.parameters.contains_key(name.text)
            {
                self.introduce(name, None)?;
            }
        }
        // A parameter that is assigned or observed is a variable that starts with an address.
        for &(name, ty) in &function.parameters {
            if let Some(local) = self.locals.get_mut(name.text) {
                (local.ty, local.declared) = (Some(ty.pointer()), true);
                let address = self.memory.value(Constant::AddressOf(name))?;
                self.builder.copy(local.register, Operand::Constant(address as _), name.span);
            }
        }
        initials.into_iter().try_for_each(|(name, initial)| self.initialise(name, initial))
    }

    fn initialise(&mut self, name: Name<'a>, initial: &Initial<'a>) -> Result<(), Error> {
        let Some(&constant) = initial.values.first() else { return Ok(()) };
        let number = self.memory.value(constant)?;
        let own = match self.memory.object_at(number) {
            Some(object) => self.memory.objects[object].declared.unwrap_or(Type::INT).pointer(),
            None if i32::try_from(number).is_ok() => Type::INT,
            None => Type::LONG,
        };
        let (register, ty) = self.typed(name, own);
        let Some(value) = ty.converted(number).filter(|_| !own.is_pointer() || ty.bits() >= 32) else {
            return Err(Error::new(name.span, format!("`{}` cannot hold its initial value", name.text)));
        };
        self.builder.copy(register, value.into(), name.span);
        Ok(())
    }

    fn introduce(&mut self, name: Name<'a>, ty: Option<Type>) -> Result<(), Error> {
        if let Some(local) = self.locals.get_mut(name.text) {
            (local.ty, local.declared) = (local.ty.or(ty), local.declared || ty.is_some());
            return Ok(());
        }
        let register = self.builder.register(name.span)?;
        self.locals.insert(name.text, Local { register, ty, declared: ty.is_some(), retyped: false });
        self.builder.variables.push(Variable { name: name.text.to_owned(), register, scope: Pc(0)..Pc(u32::MAX) });
        Ok(())
    }

    fn introduce_all(&mut self, statement: &Statement<'a>) -> Result<(), Error> {
        let inner: Vec<&Statement<'a>> = match &statement.kind {
            StatementKind::Declare(_, declarators) => {
                return declarators.iter().try_for_each(|variable| self.introduce(variable.name, Some(variable.ty)));
            }
            StatementKind::Assign(Expr { kind: ExprKind::Name(name), .. }, ..) => return self.introduce(*name, None),
            StatementKind::If(_, then, otherwise) => [&**then].into_iter().chain(otherwise.as_deref()).collect(),
            StatementKind::Loop(repeat) => {
                let clauses = repeat.clauses.iter().flat_map(|clauses| clauses.start.iter().chain(&clauses.step));
                clauses.chain([&repeat.body]).collect()
            }
            StatementKind::Block(statements) => statements.iter().collect(),
            _ => Vec::new(),
        };
        inner.into_iter().try_for_each(|statement| self.introduce_all(statement))
    }

    fn local(&mut self, name: Name<'a>) -> &mut Local {
        self.locals.get_mut(name.text).expect("`start` has introduced every variable")
    }

    /// A variable's register and type, which becomes `otherwise` if it has none.
    fn typed(&mut self, name: Name<'a>, otherwise: Type) -> (Register, Type) {
        let local = self.local(name);
        (local.register, *local.ty.get_or_insert(otherwise))
    }

    pub(super) fn declare(&mut self, Declarator { name, ty, value, .. }: &Declarator<'a>) -> Result<(), Error> {
        let value = value.as_ref().map(|value| self.value(value)).transpose()?;
        let changes_type = self.local(*name).ty != Some(*ty);
        match self.in_scope.iter().find(|(known, _)| *known == name.text) {
            _ if *ty == Type::VOID => return Err(Error::new(name.span, "a variable cannot be `void`")),
            None => self.in_scope.push((name.text, self.depth)),
            Some(_) if changes_type => {
                let message = format!("`{}` is already declared, with another type", name.text);
                return Err(Error::new(name.span, message).help("give one of them another name"));
            }
            Some(&(_, depth)) if depth < self.depth => self.warn(&format!(
                "declares `{}` again in an inner block; as in herd7, and unlike in C, the two are one variable",
                name.text
            )),
            Some(_) => {}
        }
        let local = self.local(*name);
        (local.ty, local.retyped) = (Some(*ty), local.retyped || changes_type);
        value.map_or(Ok(()), |value| self.set(*name, value, name.span))
    }

    /// Runs `lower` in a block of its own.
    pub(super) fn scoped(&mut self, lower: impl FnOnce(&mut Self) -> Result<(), Error>) -> Result<(), Error> {
        let outer = self.in_scope.len();
        self.depth += 1;
        lower(self)?;
        self.depth -= 1;
        self.in_scope.truncate(outer);
        Ok(())
    }

    pub(super) fn name(&mut self, name: Name<'a>) -> Result<Term, Error> {
        if self.locals.contains_key(name.text) {
            let (register, ty) = self.typed(name, Type::INT);
            return Ok(Term::plain(register, ty));
        }
        if let Some(object) = self.memory.find(name.text) {
            let ty = self.parameters.get(name.text).copied().or(self.memory.objects[object].declared);
            return Ok(Term::pointer(Root::Object(object), ty.unwrap_or(Type::INT)));
        }
        match name.text {
            "true" => Ok(Term::plain(1, Type::INT)),
            "false" => Ok(Term::plain(0, Type::INT)),
            "NULL" => Ok(Term::plain(0, Type::VOID.pointer())),
            _ => {
                let objects = self.memory.objects.iter().map(|object| object.name.text);
                Err(Error::unknown(name.span, "name", name.text, self.locals.keys().copied().chain(objects)))
            }
        }
    }

    pub(super) fn set(&mut self, name: Name<'a>, value: Typed, span: Span) -> Result<(), Error> {
        // herd7 needs no declaration. Such a variable takes the type of its first value, and no later
        // one may be cut to fit that guess.
        let (register, ty) = self.typed(name, value.ty.promoted());
        let converted = self.convert(value, ty, span)?;
        if converted != value.value && !value.ty.is_pointer() && !self.local(name).declared {
            let message = format!("`{}` is given values of different types", name.text);
            return Err(Error::new(span, message).help("declare it"));
        }
        self.builder.copy(register, converted, span);
        Ok(())
    }

    /// The type in which each variable's final value is shown.
    pub(super) fn final_types(&self) -> Vec<Type> {
        let shown = |local: Local| if local.retyped { Type::LONG } else { local.ty.unwrap_or(Type::INT) };
        self.builder.variables.iter().map(|variable| shown(self.locals[variable.name.as_str()])).collect()
    }
}
