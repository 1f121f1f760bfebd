//! The waits in Rust's `Mutex`, `Condvar` and `RwLock` that plain spin loops take the place of.
//!
//! std tries a lock once, and otherwise calls a function that spins a hundred times, notes in the lock
//! that it waits, and sleeps on a futex. All that a user can tell is that it comes to hold the lock,
//! by an update that acquires. A spin loop does the same with a few states in place of thousands.

use acquit_llvm::{Constant, Module, Operand, Symbol};

use crate::error::Error;

/// What a proof takes for granted once one of them [waits](is_in_stand_in) for a lock that is shared.
pub(crate) const ASSUMPTION: &str = "std's locks wait as spin locks do: their futexes are not checked";

/// The bits of an `RwLock` that count readers. A writer sets them all. See `runtime/std_locks.ll`.
const WRITE_LOCKED: i128 = (1 << 30) - 1;

/// The function of the runtime that takes the place of one with this path, if there is one.
///
/// Where `hangs_matter` only the mutex has one: a notification must then reach a sleeper, and a writer
/// that waits keeps new readers out. The second is also the one thing that `try_read` can tell.
pub(crate) fn stand_in(
    module: &Module,
    symbol: Symbol,
    path: &str,
    hangs_matter: bool,
) -> Result<Option<&'static str>, Error> {
    let Some(within) = path.trim_start_matches('<').strip_prefix("std::sys::sync::") else { return Ok(None) };
    let for_rwlock = match within.replace('>', "").as_str() {
        "mutex::futex::Mutex::lock_contended" => return Ok(Some("acquit.std.lock")),
        _ if hangs_matter => return Ok(None),
        "condvar::futex::Condvar::wait" => return Ok(Some("acquit.std.wait")),
        "rwlock::futex::RwLock::read_contended" => "acquit.std.read",
        "rwlock::futex::RwLock::write_contended" => "acquit.std.write",
        _ => return Ok(None),
    };
    let tries_to_read = module.symbols().map(|symbol| module.name(symbol)).any(|name| name.contains("8try_read"));
    Ok((!tries_to_read && has_known_layout(module, symbol)?).then_some(for_rwlock))
}

/// Whether a function of `RwLock` uses the bits as the runtime does.
fn has_known_layout(module: &Module, symbol: Symbol) -> Result<bool, Error> {
    let is_mask = |operand: &Operand| matches!(operand, Operand::Constant(_, Constant::Int(WRITE_LOCKED)));
    let body = module.function(symbol)?;
    Ok(body.is_some_and(|body| body.code.iter().any(|at| at.operation.operands().into_iter().any(is_mask))))
}

/// Whether one of the functions on a call stack takes std's place.
pub(crate) fn is_in_stand_in<'n>(mut callers: impl Iterator<Item = &'n str>) -> bool {
    callers.any(|name| name.starts_with("acquit.std."))
}
