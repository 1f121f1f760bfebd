//! The program's functions, and the chains of calls through which they are reached.

use std::sync::Arc;

use acquit_lang::Language;
use acquit_llvm::{Instruction, Module, Symbol};
use ahash::AHashMap;

use crate::error::Error;
use crate::ids::{ContextId, Point};
use crate::options::Options;
use crate::routine::Routine;

/// The threads, locks and waits of libc, in terms of atomics.
const RUNTIME: [&str; 3] =
    [include_str!("runtime/threads.ll"), include_str!("runtime/locks.ll"), include_str!("runtime/libc.ll")];

/// Functions of Rust's library that start a panic.
const PANICS: [&str; 9] = [
    "core::panicking::",
    "std::panicking::begin_panic",
    "std::panicking::panic_with_hook",
    "std::panicking::rust_panic",
    "std::panic::resume_unwind",
    "core::option::expect_failed",
    "core::option::unwrap_failed",
    "core::result::unwrap_failed",
    "std::process::abort",
];

/// Functions of Rust's library that are not run. They print, or prepare the message for a stack
/// overflow, and the locks that they take would order accesses that the user's own code does not.
const SKIPPED: [&str; 4] = [
    "std::io::stdio::_print",
    "std::io::stdio::_eprint",
    "std::sys::pal::unix::stack_overflow::thread_info::set_current_info",
    "std::sys::pal::unix::stack_overflow::thread_info::delete_current_info",
];

/// What a call of a symbol does.
#[derive(Clone)]
pub(crate) enum Callee {
    Body(Arc<Routine>),
    /// It starts a panic. This is its path.
    Panic(Arc<str>),
    Skipped,
    /// It has no body. This is its name.
    External(Arc<str>),
}

pub(crate) struct Context {
    pub(crate) routine: Arc<Routine>,
    pub(crate) caller: Option<Point>,
}

pub(crate) struct Code {
    pub(crate) module: Module,
    /// How many of the module's texts are the user's. The others are the runtime.
    texts: usize,
    callees: AHashMap<Symbol, Callee>,
    contexts: Vec<Context>,
    context_ids: AHashMap<(Option<Point>, Symbol), ContextId>,
}

/// A Rust symbol's path, without its hash.
pub(crate) fn rust_path(name: &str) -> Option<String> {
    // Link-time optimisation adds a number to the names that it would otherwise have twice.
    let name = name.rsplit_once('.').filter(|(_, suffix)| suffix.parse::<u64>().is_ok()).map_or(name, |(name, _)| name);
    rustc_demangle::try_demangle(name).ok().map(|path| format!("{path:#}"))
}

impl Code {
    pub(crate) fn link(mut texts: Vec<(String, String)>) -> Result<Self, Error> {
        let count = texts.len();
        texts.extend(RUNTIME.map(|text| ("acquit's runtime".to_owned(), text.to_owned())));
        let module = Module::link(texts)?;
        let is_modelled = |triple: &&str| {
            (triple.starts_with("x86_64-") || triple.starts_with("aarch64-")) && triple.ends_with("-linux-gnu")
        };
        if let Some(triple) = module.triple().filter(|triple| !is_modelled(triple)) {
            let message =
                format!("the target `{triple}` is not modelled: only x86-64 and AArch64 Linux with glibc are");
            return Err(Error::Refused(message));
        }
        Ok(Self { module, texts: count, callees: AHashMap::new(), contexts: Vec::new(), context_ids: AHashMap::new() })
    }

    pub(crate) fn is_runtime(&self, symbol: Symbol) -> bool {
        self.module.defining_text(symbol).is_some_and(|text| text >= self.texts)
    }

    pub(crate) fn callee(&mut self, symbol: Symbol) -> Result<Callee, Error> {
        if let Some(known) = self.callees.get(&symbol) {
            return Ok(known.clone());
        }
        let name = self.module.name(symbol);
        let path = rust_path(name).unwrap_or_default();
        let callee = if PANICS.iter().any(|start| path.starts_with(start)) {
            Callee::Panic(path.into())
        } else if SKIPPED.contains(&path.as_str()) {
            Callee::Skipped
        } else if let Some(function) = self.module.function(symbol)? {
            Callee::Body(Arc::new(Routine::new(&self.module, symbol, function)))
        } else {
            Callee::External(name.into())
        };
        self.callees.insert(symbol, callee.clone());
        Ok(callee)
    }

    /// A function of the runtime.
    pub(crate) fn runtime(&mut self, name: &str) -> Result<Arc<Routine>, Error> {
        match self.module.find(name).map(|symbol| self.callee(symbol)).transpose()? {
            Some(Callee::Body(routine)) => Ok(routine),
            _ => Err(Error::Refused(format!("the program takes the name `{name}`, which is reserved"))),
        }
    }

    /// The function that the main thread runs.
    pub(crate) fn entry(&self, options: &Options) -> Result<Symbol, Error> {
        let (module, name) = (&self.module, options.entry.as_deref().unwrap_or("main"));
        let is_wanted = |symbol: &Symbol| match (rust_path(module.name(*symbol)), &options.entry) {
            (Some(path), Some(_)) => path == name,
            // Rust's own `main` only sets up its runtime, and then calls that of the crate.
            (Some(path), None) => path.split_once("::").is_some_and(|(_, rest)| rest == name),
            (None, None) if options.language == Language::Rust => false,
            (None, _) => module.name(*symbol) == name,
        };
        let last = name.rsplit("::").next().unwrap_or(name);
        let defined =
            module.symbols().filter(|&symbol| module.is_function(symbol) && module.defining_text(symbol).is_some());
        let found = defined.filter(|&symbol| module.name(symbol).contains(last)).find(is_wanted);
        found.ok_or_else(|| Error::Refused(format!("the program has no function `{name}`")))
    }

    pub(crate) fn enter(&mut self, caller: Option<Point>, routine: &Arc<Routine>) -> ContextId {
        *self.context_ids.entry((caller, routine.symbol)).or_insert_with(|| {
            self.contexts.push(Context { routine: Arc::clone(routine), caller });
            ContextId(self.contexts.len() as u32 - 1)
        })
    }

    pub(crate) fn context(&self, context: ContextId) -> &Context {
        &self.contexts[context.0 as usize]
    }

    pub(crate) fn instruction(&self, point: Point) -> &Instruction {
        &self.context(point.context).routine.function.code[point.at as usize]
    }

    /// A point, and then the calls that lead to it.
    pub(crate) fn stack(&self, point: Point) -> impl Iterator<Item = Point> {
        std::iter::successors(Some(point), |point| self.context(point.context).caller)
    }
}
