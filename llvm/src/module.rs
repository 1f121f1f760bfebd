//! Several texts, linked by name.

use ahash::AHashMap;

use crate::error::Fault;
use crate::globals::Definition;
use crate::index::{Claim, Entry, Unit};
use crate::types::Parser;
use crate::{Error, Function, Global, Symbol, limits};

/// The texts of one program, indexed.
pub struct Module {
    pub(crate) units: Vec<Unit>,
    /// For each symbol, the text whose claim won, and its entry there.
    symbols: Vec<(u32, Entry)>,
}

impl Module {
    /// Indexes texts, each given with its name, and links them. Of several weak definitions the first counts.
    ///
    /// # Errors
    ///
    /// If a text is not LLVM IR at its top level, is for a target that is not little-endian with
    /// 64-bit pointers, or defines what another defines too.
    pub fn link(texts: impl IntoIterator<Item = (String, String)>) -> Result<Self, Error> {
        Self::link_with_library(texts, None)
    }

    /// The same with a library after the texts. Its weak definitions count only where they have none of
    /// that name, but it always uses its own, as a C library does.
    ///
    /// # Errors
    ///
    /// As for [`Self::link`].
    pub fn link_with_library(
        texts: impl IntoIterator<Item = (String, String)>,
        library: Option<(String, String)>,
    ) -> Result<Self, Error> {
        let texts = texts.into_iter().map(|text| (text, false)).chain(library.map(|text| (text, true)));
        let mut module = Self { units: Vec::new(), symbols: Vec::new() };
        let mut external = AHashMap::<Box<str>, Symbol>::new();
        for (number, ((name, text), is_library)) in (0..).zip(texts) {
            let mut unit = Unit { name, text, ..Unit::default() };
            for entry in unit.scan().map_err(|fault| fault.within(&unit.name, &unit.text))? {
                let fresh = Symbol(module.symbols.len() as u32);
                // A library declares in one of its parts what it defines in another.
                if entry.claim <= Claim::Reference && unit.symbols.contains_key(&entry.name) {
                    continue;
                }
                let is_taken = |symbol: &Symbol| module.entry(*symbol).claim > Claim::Reference;
                let gives_way =
                    is_library && entry.claim == Claim::Weak && external.get(&entry.name).is_some_and(is_taken);
                let is_internal = entry.claim == Claim::Internal || gives_way;
                let symbol = if is_internal { fresh } else { *external.entry(entry.name.clone()).or_insert(fresh) };
                unit.symbols.insert(entry.name.clone(), symbol);
                match module.symbols.get_mut(symbol.0 as usize) {
                    None => module.symbols.push((number, entry)),
                    Some((_, earlier)) if earlier.claim == Claim::Strong && entry.claim == Claim::Strong => {
                        let fault = Fault::new(entry.range.start, format!("`{}` is defined twice", entry.name));
                        return Err(fault.within(&unit.name, &unit.text));
                    }
                    Some(earlier) if earlier.1.claim < entry.claim => *earlier = (number, entry),
                    Some(_) => {}
                }
            }
            module.units.push(unit);
        }
        Ok(module)
    }

    /// The target that the first text names, such as `x86_64-pc-linux-gnu`.
    pub fn triple(&self) -> Option<&str> {
        self.units.first()?.triple.as_deref()
    }

    /// All functions and globals.
    pub fn symbols(&self) -> impl Iterator<Item = Symbol> + use<> {
        (0..self.symbols.len() as u32).map(Symbol)
    }

    /// The first symbol of this name.
    pub fn find(&self, name: &str) -> Option<Symbol> {
        self.units.iter().find_map(|unit| unit.symbols.get(name).copied())
    }

    fn entry(&self, symbol: Symbol) -> &Entry {
        &self.symbols[symbol.0 as usize].1
    }

    /// A symbol's name, as the linker has it.
    pub fn name(&self, symbol: Symbol) -> &str {
        &self.entry(symbol).name
    }

    /// Whether a symbol is a function.
    pub fn is_function(&self, symbol: Symbol) -> bool {
        self.entry(symbol).is_function
    }

    /// Whether a symbol is declared `extern_weak` and defined nowhere, so that its address may be null.
    pub fn is_optional(&self, symbol: Symbol) -> bool {
        self.entry(symbol).claim == Claim::WeakReference
    }

    /// The position, among the texts, of the one that defines a symbol.
    pub fn defining_text(&self, symbol: Symbol) -> Option<usize> {
        let (unit, entry) = &self.symbols[symbol.0 as usize];
        (entry.claim > Claim::Reference).then_some(*unit as usize)
    }

    /// Parses a function. `None` means that the symbol is no function with a body.
    ///
    /// # Errors
    ///
    /// The first fault in its text.
    pub fn function(&self, symbol: Symbol) -> Result<Option<Function>, Error> {
        let (number, entry) = &self.symbols[symbol.0 as usize];
        if !entry.is_function || entry.claim <= Claim::Reference {
            return Ok(None);
        }
        let unit = &self.units[*number as usize];
        let function = Parser::new(unit).function(entry.range.clone(), *number);
        function.map(Some).map_err(|fault| fault.within(&unit.name, &unit.text))
    }

    /// Parses a global variable. `None` means that the symbol is a function or an alias.
    ///
    /// # Errors
    ///
    /// The first fault in its text.
    pub fn global(&self, symbol: Symbol) -> Result<Option<Global>, Error> {
        Ok(match self.definition(symbol)? {
            Some(Definition::Variable(global)) => Some(global),
            _ => None,
        })
    }

    /// What a symbol is an alias of, or else the symbol itself.
    ///
    /// # Errors
    ///
    /// The first fault in its text.
    pub fn resolve(&self, mut symbol: Symbol) -> Result<Symbol, Error> {
        for _ in 0..limits::NESTING {
            let Some(Definition::Alias(other)) = self.definition(symbol)? else { break };
            symbol = other;
        }
        Ok(symbol)
    }

    fn definition(&self, symbol: Symbol) -> Result<Option<Definition>, Error> {
        let (number, entry) = &self.symbols[symbol.0 as usize];
        if entry.is_function {
            return Ok(None);
        }
        let unit = &self.units[*number as usize];
        Parser::new(unit).global(entry, *number).map(Some).map_err(|fault| fault.within(&unit.name, &unit.text))
    }
}
