//! Names for threads, cells and pointers, in the terms of the source.

use acquit_lang::Source;
use acquit_llvm::Symbol;
use ahash::AHashMap;

use super::spans::Spans;
use crate::demangle::rust_path;
use crate::ids::{LIFE, ObjectId, ThreadNumber};
use crate::objects::Origin;
use crate::residual::Strand;
use crate::world::World;

pub(crate) struct Names<'w> {
    world: &'w World,
    threads: AHashMap<ThreadNumber, String>,
    /// The blocks of the heap that have a name, in the order in which they got it.
    blocks: Vec<ObjectId>,
}

/// The end of a Rust path, such as `main::{closure}` or `LOCK`.
fn last_of_path(path: &str) -> String {
    let path = path.replace("{{closure}}", "{closure}");
    let parts: Vec<_> = path.split("::").collect();
    let named = parts.iter().rposition(|part| !part.starts_with('{') && !part.starts_with("__")).unwrap_or(0);
    parts[named..].iter().filter(|part| !part.starts_with("__")).copied().collect::<Vec<_>>().join("::")
}

impl<'w> Names<'w> {
    pub(crate) fn new(world: &'w World, spans: &mut Spans) -> Self {
        let mut names = Self { world, threads: AHashMap::new(), blocks: Vec::new() };
        let functions: Vec<_> =
            world.residual.threads().map(|thread| (thread, names.function_of(thread, spans))).collect();
        for (position, (thread, function)) in functions.iter().enumerate() {
            let count =
                |threads: &[(ThreadNumber, String)]| threads.iter().filter(|(_, other)| other == function).count();
            let name = if count(&functions) > 1 {
                format!("{function}[{}]", count(&functions[..position]))
            } else {
                function.clone()
            };
            names.threads.insert(*thread, name);
        }
        names
    }

    fn function(&self, symbol: Symbol, subprogram: Option<acquit_llvm::Metadata>) -> String {
        let (module, name) = (&self.world.code.module, self.world.code.module.name(symbol));
        let is_rust = self.world.options.language == acquit_lang::Language::Rust;
        let from_source = || subprogram.and_then(|subprogram| module.source_name(subprogram));
        let name = rust_path(name)
            .filter(|_| is_rust)
            .map(|path| last_of_path(&path))
            .or_else(from_source)
            .unwrap_or_else(|| name.to_owned());
        if name == "operator()" { "lambda".to_owned() } else { name }
    }

    /// The outermost function of the user's own that a thread runs.
    fn function_of(&self, thread: ThreadNumber, spans: &mut Spans) -> String {
        let code = &self.world.code;
        let Some(birth) = self.world.family.birth(thread) else { return "main".to_owned() };
        let Strand { nodes, .. } = &self.world.residual.strands[thread.index()];
        let mut seen = ahash::AHashSet::new();
        for node in nodes {
            let new = code.stack(node.point).take_while(|point| seen.insert(point.context));
            let routines: Vec<_> = new.map(|point| &code.context(point.context).routine).collect();
            for routine in routines.into_iter().rev() {
                let declared = routine.function.subprogram.and_then(|own| code.module.declaration(own));
                if let Some(position) = declared.filter(|position| spans.span(position).is_some()) {
                    return match self.function(routine.symbol, routine.function.subprogram) {
                        name if name.ends_with('}') => format!("closure@line{}", position.line),
                        name if name == "lambda" => format!("lambda@line{}", position.line),
                        name => name,
                    };
                }
            }
        }
        match self.world.objects.at(birth.function).map(|(object, _)| self.world.objects.origin(object)) {
            Some(Origin::Function(symbol))
                if !code.module.name(symbol).starts_with('_') && !code.is_runtime(symbol) =>
            {
                self.function(symbol, None)
            }
            _ => "thread".to_owned(),
        }
    }

    pub(crate) fn thread(&self, thread: ThreadNumber) -> &str {
        self.threads.get(&thread).map_or("a thread", String::as_str)
    }

    /// Such as `lock.tail`, `node1->next` or `worker[0].node.waiting`. For its [`LIFE`], or with no
    /// offset, the object's own name.
    pub(crate) fn of(&mut self, object: ObjectId, offset: Option<u32>, spans: &mut Spans, source: &Source) -> String {
        let (code, offset) = (&self.world.code, offset.filter(|&offset| offset != LIFE.start).map(u64::from));
        let bare = || offset.filter(|&offset| offset > 0).map(|offset| format!("+{offset}")).unwrap_or_default();
        let variable = |name: String, declared: Option<acquit_llvm::Metadata>| {
            let path =
                declared.zip(offset).and_then(|(declared, offset)| code.module.path_in_variable(declared, offset));
            declared.and_then(|declared| code.module.source_name(declared)).unwrap_or(name) + &path.unwrap_or_else(bare)
        };
        let global = |symbol| {
            let name = code.module.name(symbol);
            let declared = code.module.global(symbol).ok().flatten().and_then(|global| global.variable);
            variable(rust_path(name).map_or_else(|| name.to_owned(), |path| last_of_path(&path)), declared)
        };
        match self.world.objects.origin(object) {
            Origin::Function(symbol) => self.function(symbol, None),
            Origin::Global(symbol) => global(symbol),
            Origin::ThreadLocal(thread, symbol) => format!("{}.{}", self.thread(thread), global(symbol)),
            Origin::Stack { thread, context, local, .. } => {
                let function = &code.context(context).routine.function;
                let declared = function.variables.iter().find(|&&(own, _)| own == local).map(|&(_, declared)| declared);
                let name = function.locals.get(local.0 as usize).map_or("argument", |name| name.trim_end_matches(".i"));
                format!("{}.{}", self.thread(thread), variable(name.to_owned(), declared))
            }
            Origin::Heap { point, .. } => {
                if !self.blocks.contains(&object) {
                    self.blocks.push(object);
                }
                let number = self.blocks.iter().take_while(|&&other| other != object).count() + 1;
                let record = self.world.objects.records.get(&object).map(|record| record_name(record));
                match record.and_then(|record| Some((record, code.module.path_in_record(record, offset.unwrap_or(0))?)))
                {
                    Some((record, _)) if offset.is_none() => format!("{record}{number}"),
                    Some((record, (0, path))) => {
                        format!("{record}{number}{}", path.replacen('.', "->", usize::from(path.starts_with('.'))))
                    }
                    Some((record, (index, path))) => format!("{record}{number}[{index}]{path}"),
                    None => match spans.of(code, point).0 {
                        span if span == acquit_lang::Span::default() => format!("block{number}{}", bare()),
                        span => format!("block{number}@line{}{}", source.line(span), bare()),
                    },
                }
            }
            Origin::Thread(thread) => {
                let part = ["", "'s result", "", "'s argument"].get(offset.unwrap_or(0) as usize / 8).unwrap_or(&"");
                format!("{}{part}", self.thread(thread))
            }
            Origin::Specific(thread, key) => format!("{}.key{key}", self.thread(thread)),
            Origin::Sleepers(address) => match self.world.objects.at(address) {
                Some((object, offset)) => format!("the sleepers on {}", self.of(object, Some(offset), spans, source)),
                None => "sleepers".to_owned(),
            },
        }
    }
}

/// `node` for `struct.node.3`, and `Node` for `class.queue::Node`.
fn record_name(record: &str) -> &str {
    let name = record.split('.').nth(1).unwrap_or(record);
    name.rsplit("::").next().unwrap_or(name)
}
