//! The names of x86's registers, and the real ones that symbolic names stand for.

use std::collections::BTreeMap;

use super::parser::{Argument, Column};
use crate::Error;
use crate::litmus::Architecture;
use crate::litmus::frame::Cell;
use crate::syntax::Name;

/// The position of `EAX` or `rax` in [`names`].
pub(super) const ACCUMULATOR: usize = 0;
/// The position of `ECX` or `rcx`.
pub(super) const COUNTER: usize = 2;

/// A position in [`names`], and how many bits of that register are meant.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Part {
    pub(super) rank: usize,
    pub(super) bits: u32,
}

/// The registers, in the order and with the spelling of herd7's output.
pub(super) fn names(architecture: Architecture) -> &'static [&'static str] {
    match architecture {
        Architecture::X86 => &["EAX", "EBX", "ECX", "EDX", "ESI", "EDI", "EBP", "ESP", "EIP"],
        _ => &[
            "rax", "rbx", "rcx", "rdx", "rsi", "rdi", "rbp", "rsp", "r8", "r9", "r10", "r11", "r12", "r13", "r14",
            "r15", "rip", "cs",
        ],
    }
}

/// How many of [`names`] an instruction can use. herd7 lets a condition ask for the others, which stay 0.
fn general(architecture: Architecture) -> usize {
    if architecture == Architecture::X86 { 8 } else { 16 }
}

pub(super) fn width(architecture: Architecture) -> u32 {
    if architecture == Architecture::X86 { 32 } else { 64 }
}

/// The general register of a name.
pub(super) fn find(word: &str, architecture: Architecture) -> Option<Part> {
    let known = &names(architecture)[..general(architecture)];
    let rank = |word: &str| known.iter().position(|name| name.eq_ignore_ascii_case(word));
    if let Some(rank) = rank(word) {
        return Some(Part { rank, bits: width(architecture) });
    }
    // `eax` is the lower half of `rax`, and `r8d` of `r8`.
    let word = word.to_ascii_lowercase();
    let old = word.strip_prefix('e').and_then(|rest| rank(&format!("r{rest}"))).filter(|&rank| rank < 8);
    let new = word.strip_suffix('d').and_then(rank).filter(|&rank| rank >= 8);
    Some(Part { rank: old.or(new)?, bits: 32 })
}

/// Refuses the name of a register that x86 has and that is not modelled. Taken for a symbolic
/// register or a location, `%al` would not change with `%eax`.
pub(super) fn refuse_unmodelled(name: Name<'_>) -> Result<(), Error> {
    const NAMED: [&str; 29] = [
        "ax", "bx", "cx", "dx", "si", "di", "bp", "sp", "al", "bl", "cl", "dl", "ah", "bh", "ch", "dh", "sil", "dil",
        "bpl", "spl", "rip", "eip", "cs", "ds", "es", "fs", "gs", "ss", "eflags",
    ];
    let word = name.text.to_ascii_lowercase();
    let numbered = |prefix| word.strip_prefix(prefix).is_some_and(|number| number.parse::<u8>().is_ok());
    let narrow = word.strip_suffix(['w', 'b', 'l']).and_then(|full| find(full, Architecture::X86_64));
    let is_narrow = narrow.is_some_and(|part| part.rank >= 8);
    if NAMED.contains(&word.as_str()) || is_narrow || ["mm", "xmm", "ymm", "zmm", "cr"].into_iter().any(numbered) {
        return Err(Error::new(name.span, format!("the register `{}` is not modelled", name.text))
            .help("only the general registers of 32 and 64 bits are"));
    }
    Ok(())
}

/// The register that the initial state or the condition names.
pub(super) fn named(name: Name<'_>, architecture: Architecture) -> Result<Part, Error> {
    if let Some(rank) = names(architecture).iter().position(|known| known.eq_ignore_ascii_case(name.text)) {
        return Ok(Part { rank, bits: width(architecture) });
    }
    refuse_unmodelled(name)?;
    let unknown = || Error::unknown(name.span, "register", name.text, names(architecture).iter().copied());
    find(name.text, architecture).ok_or_else(unknown)
}

/// The position and the usual name of the register that `name` is, or is part of.
pub(in crate::litmus) fn full_register(
    name: Name<'_>,
    architecture: Architecture,
) -> Result<(usize, &'static str), Error> {
    let Part { rank, .. } = named(name, architecture)?;
    Ok((rank, names(architecture)[rank]))
}

/// Gives each `%name` of a thread a register that the test mentions nowhere else: not in the code,
/// and not among `cells`. As in herd7, they are handed out in the order of their names.
pub(super) fn allocate<'a>(
    thread: usize,
    column: &Column<'a>,
    cells: impl Iterator<Item = Cell<'a>>,
    architecture: Architecture,
) -> Result<BTreeMap<&'a str, usize>, Error> {
    let mut free = vec![true; names(architecture).len()];
    for cell in cells {
        if let Cell::Register(owner, name) = cell
            && owner == thread
        {
            free[named(name, architecture)?.rank] = false;
        }
    }
    let mut symbols = BTreeMap::new();
    for (mnemonic, argument) in column.arguments() {
        // These two use a register that they need not name.
        free[ACCUMULATOR] &= !mnemonic.text.to_ascii_lowercase().starts_with("cmpxchg");
        let (Argument::Percent(name) | Argument::Word(name)) = argument else { continue };
        free[COUNTER] &= !name.text.eq_ignore_ascii_case("cl");
        let has_percent = matches!(argument, Argument::Percent(_));
        match find(name.text, architecture) {
            Some(part) => free[part.rank] = false,
            None if has_percent && refuse_unmodelled(name).is_ok() => _ = symbols.entry(name.text).or_insert(name.span),
            None => {}
        }
    }
    let mut free = (0..general(architecture)).filter(|&rank| free[rank]);
    let mut allocated = BTreeMap::new();
    for (symbol, span) in symbols {
        allocated.insert(symbol, free.next().ok_or_else(|| Error::new(span, "no register is left for this one"))?);
    }
    Ok(allocated)
}
