//! Functions: which of their parameters are locations, and the arguments of a call.
//!
//! A parameter is a location if its function uses it as only a location can be used: with a method,
//! with an index, behind `&`, or as the argument for such a parameter. Any other takes a value, so
//! `f(x)` loads `x` at the call, unless the argument is `&x` or a whole array.

use ahash::{AHashMap, AHashSet};

use super::ast::{Expr, ExprKind, File};
use super::hints;
use super::names::{Binding, Globals};
use super::operators::Lowering;
use super::statements::{Body, Survey};
use crate::syntax::Name;
use crate::{Error, Operand, Span};

/// Checks every function, called or not, and refuses recursion. Says which parameters are locations.
pub(super) fn check_functions<'a>(
    file: &'a File<'a>,
    globals: &Globals<'a>,
) -> Result<AHashMap<&'a str, Vec<bool>>, Error> {
    let mut surveys = AHashMap::new();
    for function in &file.functions {
        let (mut body, count) = (Body::new(globals), function.parameters.len());
        body.survey = Some(Survey { takes_location: vec![false; count], calls: Vec::new(), handed_on: Vec::new() });
        body.inline(function, &Vec::from_iter((0..count).map(Binding::Parameter)), function.name.span)?;
        surveys.extend(body.survey.map(|survey| (function.name.text, survey)));
    }
    // A depth-first walk that takes each call once. A function is finished after all that it calls.
    let (mut finished, mut on_path) = (AHashMap::<_, Vec<bool>>::new(), AHashSet::new());
    for function in &file.functions {
        let mut path = vec![function.name.text];
        while let Some(&caller) = path.last() {
            let Some(survey) = surveys.get_mut(caller) else {
                path.pop();
                continue;
            };
            on_path.insert(caller);
            match survey.calls.pop() {
                Some(call) if on_path.contains(call.text) => {
                    let cycle: Vec<_> = path.into_iter().skip_while(|&name| name != call.text).collect();
                    let message = format!("recursive function: {} calls {}", cycle.join(" calls "), call.text);
                    return Err(Error::new(call.span, message).help("calls are inlined, so use a loop instead"));
                }
                Some(call) => path.push(call.text),
                None => {
                    for &(own, callee, position) in &survey.handed_on {
                        survey.takes_location[own] |= finished[callee][position];
                    }
                    finished.insert(caller, std::mem::take(&mut survey.takes_location));
                    surveys.remove(caller);
                    on_path.remove(caller);
                }
            }
        }
    }
    Ok(finished)
}

pub(super) fn arity(name: Name<'_>, arguments: &[Expr<'_>], least: usize, most: usize) -> Result<(), Error> {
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

impl<'a> Body<'a, '_> {
    pub(super) fn call(&mut self, name: Name<'a>, arguments: &[Expr<'a>], span: Span) -> Result<Operand, Error> {
        let functions = &self.globals.functions;
        let Some(&function) = functions.get(name.text) else {
            let error = Error::unknown(name.span, "function", name.text, functions.keys().copied().chain(["fence"]));
            return Err(Error { help: hints::for_function(name.text).or(error.help), ..error });
        };
        arity(name, arguments, function.parameters.len(), function.parameters.len())?;
        if self.survey.is_some() {
            return self.note_call(name, arguments);
        }
        let mut assigned = AHashSet::new();
        function.body.assigned(&mut assigned);
        let mut bindings = Vec::new();
        for (position, (argument, parameter)) in arguments.iter().zip(&function.parameters).enumerate() {
            bindings.push(if self.globals.takes_location[name.text][position] {
                self.location(argument).map_err(|error| {
                    let help = format!("`{}` uses `{}` as a location", name.text, parameter.text);
                    Error { help: error.help.or(Some(help)), ..error }
                })?
            } else {
                self.argument(argument, assigned.contains(parameter.text))?
            });
        }
        self.inline(function, &bindings, span).map(Operand::from)
    }

    /// Checks the arguments of a call that is not inlined.
    fn note_call(&mut self, name: Name<'a>, arguments: &[Expr<'a>]) -> Result<Operand, Error> {
        let mut handed_on = Vec::new();
        for (position, argument) in arguments.iter().enumerate() {
            match argument.name().and_then(|name| self.declared(name)) {
                Some(Binding::Parameter(own)) => handed_on.push((own, name.text, position)),
                _ => drop(self.argument(argument, false)?),
            }
        }
        if let Some(survey) = &mut self.survey {
            survey.calls.push(name);
            survey.handed_on.append(&mut handed_on);
        }
        Ok(0.into())
    }

    /// The location or the array that an argument names. An index is worked out once, here.
    fn location(&mut self, argument: &Expr<'a>) -> Result<Binding, Error> {
        let named = if let ExprKind::Reference(inner) = &argument.kind { inner } else { argument };
        let not_one = || Error::new(argument.span, "expected a `shared` or `data` location");
        if !matches!(named.kind, ExprKind::Name(_) | ExprKind::Index(..)) {
            return Err(not_one());
        }
        let binding = self.binding(named)?;
        match self.as_location(binding) {
            location @ (Binding::Cell { .. } | Binding::Memory(_)) => Ok(location),
            _ => Err(not_one()),
        }
    }

    /// What a parameter that need not be a location stands for.
    fn argument(&mut self, argument: &Expr<'a>, is_assigned: bool) -> Result<Binding, Error> {
        let (span, mark, mut copies_location) = (argument.span, self.builder.mark(), false);
        let declared = argument.name().and_then(|name| self.declared(name));
        let value = match argument.kind {
            ExprKind::Reference(_) => return self.location(argument),
            _ if matches!(declared, Some(Binding::Memory(memory)) if memory.length.is_some()) => {
                return self.location(argument);
            }
            ExprKind::Name(_) | ExprKind::Index(..) | ExprKind::Path(_) => {
                let binding = self.single(argument)?;
                if let Binding::Order(_) = binding {
                    return Ok(binding);
                }
                copies_location =
                    matches!(binding, Binding::Cell { .. } | Binding::Variable { copies_location: true, .. });
                self.read(binding, span)?
            }
            _ => self.value(argument)?,
        };
        // A constant stays one, so that `flag[me]` in a function still names a single location.
        if matches!(value, Operand::Constant(_)) && !is_assigned {
            return Ok(Binding::Fixed(value));
        }
        Ok(Binding::Variable { register: self.builder.keep(mark, value, span)?, copies_location })
    }
}
