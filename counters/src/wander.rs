//! Random runs under sc, which show the counters that keep growing.

use acquit_lang::{Site, ThreadId, Value};
use acquit_lts::{Access, Dice, Halt, Interpreter};

/// Takes one random run under sc, for as long as `visit` wants. Says whether all threads have finished.
pub(crate) fn wander(
    interpreter: &Interpreter<'_>,
    dice: &mut Dice,
    mut visit: impl FnMut(Site, &[Value], &[Value]) -> bool,
) -> bool {
    let program = interpreter.program();
    let mut memory: Vec<_> = program.locations.iter().map(|location| location.initial).collect();
    let mut threads: Vec<_> = program.thread_ids().map(|thread| interpreter.start(thread)).collect();
    loop {
        let running: Vec<_> =
            (0..threads.len()).filter_map(|thread| Some((thread, threads[thread].0.access()?))).collect();
        if running.is_empty() {
            return threads.iter().all(|(pause, _)| pause.halt() == Some(Halt::Finished));
        }
        let (thread, access) = running[dice.roll(running.len())];
        let ((pause, registers), thread) = (&mut threads[thread], ThreadId::new(thread));
        if !visit(Site { thread, pc: pause.pc }, registers, &memory) {
            return false;
        }
        let result = match access {
            Access::Choose { low, high } => low + dice.roll(high.abs_diff(low).min(1 << 16) as usize) as Value,
            _ => access.location().map_or(0, |location| memory[location.index()]),
        };
        let mut after = registers.clone();
        let next = interpreter.resume(thread, pause.pc, result, &mut after);
        // A step to an `assume` that fails is put off, or most runs would end before any counter has moved.
        if next.halt() == Some(Halt::Blocked) {
            continue;
        }
        (*pause, *registers) = (next, after);
        if let Some((location, value)) = access.write(result) {
            memory[location.index()] = value;
        }
    }
}
