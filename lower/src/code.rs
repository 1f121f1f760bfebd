//! The program's functions, and the chains of calls through which they are reached.

use std::sync::{Arc, OnceLock};

use acquit_lang::Language;
use acquit_llvm::{Constant, Instruction, Module, Operand, Operation, Symbol};
use ahash::AHashMap;

use crate::demangle::rust_path;
use crate::error::Error;
use crate::ids::{ContextId, Point};
use crate::options::Options;
use crate::routine::Routine;
use crate::std_locks;

/// The threads, locks and waits of libc, in terms of atomics.
const RUNTIME: [&str; 12] = [
    include_str!("runtime/threads.ll"),
    include_str!("runtime/locks.ll"),
    include_str!("runtime/counting.ll"),
    include_str!("runtime/sleeping.ll"),
    include_str!("runtime/memory.ll"),
    include_str!("runtime/atomics.ll"),
    include_str!("runtime/strings.ll"),
    include_str!("runtime/system.ll"),
    include_str!("runtime/cpp.ll"),
    include_str!("runtime/containers.ll"),
    include_str!("runtime/rust.ll"),
    include_str!("runtime/std_locks.ll"),
];

/// Functions of Rust's library that start a panic. The first tells that `main` or a test has returned `Err`.
const PANICS: [&str; 10] = [
    "std::io::stdio::attempt_print_to_stderr",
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

/// Functions of Rust's library that are not run. The first two only pause in the loops of a channel, and
/// count their calls without end to pause for longer. The others prepare the message for a stack overflow,
/// and the lock that they take would order accesses that the user's own code does not.
const SKIPPED: [&str; 4] = [
    "std::sync::mpmc::utils::Backoff::spin_light",
    "std::sync::mpmc::utils::Backoff::spin_heavy",
    "std::sys::pal::unix::stack_overflow::thread_info::set_current_info",
    "std::sys::pal::unix::stack_overflow::thread_info::delete_current_info",
];

/// Functions of Rust's library, and those of `runtime/rust.ll` that take their places.
const REPLACED: [(&str, &str); 5] = [
    ("std::thread::available_parallelism", "acquit.parallelism"),
    ("std::thread::functions::available_parallelism", "acquit.parallelism"),
    ("std::io::stdio::_print", "acquit.print"),
    ("std::io::stdio::_eprint", "acquit.print"),
    ("std::rt::lang_start_internal", "acquit.lang_start"),
];

/// The function of Rust's test harness that is given a test's result.
pub(crate) const TEST_JUDGE: &str = "test::assert_test_result";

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
    hangs_matter: bool,
    callees: AHashMap<Symbol, Callee>,
    formatter: OnceLock<Option<Symbol>>,
    contexts: Vec<Context>,
    context_ids: AHashMap<(Option<Point>, Symbol), ContextId>,
}

impl Code {
    pub(crate) fn link(texts: Vec<(String, String)>, options: &Options) -> Result<Self, Error> {
        let count = texts.len();
        let module = Module::link_with_library(texts, Some(("acquit's runtime".to_owned(), RUNTIME.concat())))?;
        let is_modelled = |triple: &&str| {
            (triple.starts_with("x86_64-") || triple.starts_with("aarch64-")) && triple.ends_with("-linux-gnu")
        };
        if let Some(triple) = module.triple().filter(|triple| !is_modelled(triple)) {
            let message =
                format!("the target `{triple}` is not modelled: only x86-64 and AArch64 Linux with glibc are");
            return Err(Error::Refused(message));
        }
        Ok(Self {
            module,
            texts: count,
            hangs_matter: options.liveness,
            callees: AHashMap::new(),
            formatter: OnceLock::new(),
            contexts: Vec::new(),
            context_ids: AHashMap::new(),
        })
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
        } else if SKIPPED.contains(&path.replace(['<', '>'], "").as_str()) {
            Callee::Skipped
        } else if let Some((_, stand_in)) = REPLACED.iter().find(|(replaced, _)| *replaced == path) {
            Callee::Body(self.runtime(stand_in)?)
        } else if let Some(stand_in) = std_locks::stand_in(&self.module, symbol, &path, self.hangs_matter)? {
            Callee::Body(self.runtime(stand_in)?)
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
        let found = found.ok_or_else(|| Error::Refused(format!("the program has no function `{name}`")))?;
        if options.language == Language::Rust { self.judge_of(found) } else { Ok(found) }
    }

    /// The function that calls a Rust test or `main` and looks at its result, if it has one. Only
    /// that function knows how the result is laid out.
    fn judge_of(&self, entry: Symbol) -> Result<Symbol, Error> {
        let module = &self.module;
        let mentions = |symbol, is_wanted: &dyn Fn(&Operation) -> bool| -> Result<bool, Error> {
            Ok(module.function(symbol)?.is_some_and(|body| body.code.iter().any(|at| is_wanted(&at.operation))))
        };
        let takes_room = module.function(entry)?.is_some_and(|body| !body.parameters.is_empty());
        if !takes_room && !mentions(entry, &|operation| matches!(operation, Operation::Return(Some(_))))? {
            return Ok(entry);
        }
        let path = rust_path(module.name(entry)).unwrap_or_default();
        let (last, closure) = (path.rsplit("::").next().unwrap_or_default(), format!("{path}::{{"));
        let is_closure = |symbol: &Symbol| {
            let name = module.name(*symbol);
            name.contains(last) && rust_path(name).is_some_and(|own| own.starts_with(&closure))
        };
        let uses = |is_wanted: &dyn Fn(Symbol) -> bool, operation: &Operation| {
            let is_address =
                |operand| matches!(operand, &Operand::Constant(_, Constant::Address(to, 0)) if is_wanted(to));
            operation.operands().into_iter().any(is_address)
        };
        let judges = |symbol| rust_path(module.name(symbol)).is_some_and(|path| path.starts_with(TEST_JUDGE));
        for closure in module.symbols().filter(is_closure) {
            if mentions(closure, &|operation| uses(&judges, operation))? {
                return Ok(closure);
            }
        }
        match module.find("main") {
            Some(main) if mentions(main, &|operation| uses(&|symbol| symbol == entry, operation))? => Ok(main),
            _ => Err(Error::Refused(format!("`{path}` is neither a test nor `main`, and has arguments or a result"))),
        }
    }

    /// The function of Rust's library that runs the formatting of some arguments.
    pub(crate) fn formatter(&self) -> Option<Symbol> {
        let is_wanted =
            |name: &str| name.contains("3fmt5write") && rust_path(name).is_some_and(|path| path == "core::fmt::write");
        *self.formatter.get_or_init(|| self.module.symbols().find(|&symbol| is_wanted(self.module.name(symbol))))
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

#[cfg(test)]
mod tests {
    use super::*;

    /// The runtime is read on demand, so a fault in it would otherwise wait for a program that needs that part.
    #[test]
    fn all_of_the_runtime_can_be_read() {
        let module = Code::link(Vec::new(), &Options::default()).unwrap().module;
        for symbol in module.symbols() {
            let (name, meant) = (module.name(symbol), module.resolve(symbol).unwrap());
            assert!(meant == symbol || module.defining_text(meant).is_some(), "`{name}` is an alias of nothing");
            for instruction in module.function(symbol).unwrap().into_iter().flat_map(|function| function.code) {
                assert!(!matches!(instruction.operation, Operation::Other(_)), "`{name}` has {instruction:?}");
            }
            if let Some(acquit_llvm::Global { shape, initial: Some(Constant::Text(text)), .. }) =
                module.global(symbol).unwrap()
            {
                assert_eq!(shape.size(), text.len() as u64, "the length of `{name}`");
            }
        }
    }
}
