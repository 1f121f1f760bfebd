//! Lowers the code from one loose end to the next branch, shared access or end.

use acquit_lang::Role;
use acquit_llvm::{Constant, Symbol};

use super::core::{Evaluator, Mode, Pause, Run};
use crate::error::Error;
use crate::ids::{Point, ThreadNumber};
use crate::key::Key;
use crate::limits;
use crate::objects::Lack;
use crate::residual::{Ending, NodeId, Residual, Step, Waiting};
use crate::state::{Frame, State};
use crate::term::Term;
use crate::world::World;
use acquit_lang::Language;

/// The instructions after which a thread first lets the others be lowered. It may be spinning on a cell
/// that is not yet known to be shared. Each further turn is as long as all before it.
const FIRST_TURN: u64 = 1 << 11;
const LONGEST_TURN: u64 = 1 << 16;
/// The words of a key that one instruction pays for, in the search for a state that comes again.
const WORDS_PER_STEP: usize = 2;

/// What came of lowering a loose end.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Expansion {
    Done,
    /// It is still loose, since a guess would have to change.
    Deferred,
    /// A guess has changed, and the residual program must be [started](start) again.
    Void,
}

/// Throws the residual program away, and leaves the main thread at its start.
pub(crate) fn start(world: &mut World, entry: Symbol) -> Result<(), Error> {
    world.residual = Residual::default();
    world.guesses.sharing.settle();
    let routine =
        world.code.runtime(if world.options.language == Language::Rust { "acquit.rust" } else { "acquit.main" })?;
    let at_exit = world.code.runtime("acquit.at_exit")?.symbol;
    let mut address_of = |symbol| match world.objects.address_of(&world.code.module, symbol, ThreadNumber::MAIN) {
        Ok(address) => Ok(address),
        Err(Lack::Unreadable(error)) => Err(Error::from(error)),
        Err(Lack::Unsupported(what)) => Err(Error::Refused(format!("{what} is not modelled"))),
    };
    let mut state = State::default();
    for constructor in listed(&world.code.module, "llvm.global_ctors")?.into_iter().rev() {
        state.books.calls.push((address_of(constructor)?, 0));
    }
    for destructor in listed(&world.code.module, "llvm.global_dtors")?.into_iter().rev() {
        state.books.calls.push((address_of(at_exit)?, address_of(destructor)?));
    }
    let arguments = vec![address_of(entry)?.into()];
    let context = world.code.enter(None, &routine);
    state.frames.push(Frame::new(routine, context, arguments).into());
    world.residual.strand(ThreadNumber::MAIN).add_waiting(state, None);
    Ok(())
}

/// The functions of a list of constructors or destructors, by priority.
fn listed(module: &acquit_llvm::Module, name: &str) -> Result<Vec<Symbol>, Error> {
    let mut found = Vec::new();
    for list in module.symbols().filter(|&symbol| module.name(symbol) == name) {
        let Some(Constant::Members(entries)) = module.global(list)?.and_then(|list| list.initial) else { continue };
        for (.., entry) in entries {
            if let Constant::Members(fields) = entry
                && let [(.., Constant::Int(priority)), (.., Constant::Address(function, 0)), ..] = fields[..]
            {
                found.push((priority, function));
            }
        }
    }
    found.sort_by_key(|&(priority, _)| priority);
    Ok(found.into_iter().map(|(_, function)| function).collect())
}

/// Lowers the thread that waits at a node.
pub(crate) fn expand(world: &mut World, thread: ThreadNumber, node: NodeId, mode: Mode) -> Result<Expansion, Error> {
    if world.objects.is_full() {
        return Err(Error::Refused("the program makes too many objects".to_owned()));
    }
    let strand = world.residual.strand(thread);
    let size = strand.nodes.len();
    let Step::Waiting(waiting) = std::mem::replace(&mut strand.node_mut(node).step, Step::End(Ending::Finished)) else {
        unreachable!("only a loose end is expanded");
    };
    let Waiting { state, outcome, .. } = *waiting;
    let (backup, point) = ((mode != Mode::Reached).then(|| state.clone()), strand.node(node).point);
    let mut evaluator = Evaluator { world, thread, state, cursor: node, mode, awaited: None };
    let pause = evaluator.run();
    match (evaluator.conclude(pause), backup) {
        (Ok(()), _) => Ok(Expansion::Done),
        (Err(Pause::Restart), _) => Ok(Expansion::Void),
        (Err(Pause::Failed(error)), _) => Err(error),
        (Err(Pause::Deferred), Some(state)) => {
            let strand = world.residual.strand(thread);
            strand.nodes.truncate(size);
            let node = strand.node_mut(node);
            (node.point, node.role, node.is_critical) = (point, Role::Ordinary, state.books.is_critical);
            node.step = Step::Waiting(Box::new(Waiting { state, outcome, is_costly: true }));
            Ok(Expansion::Deferred)
        }
        _ => unreachable!("only speculation is deferred, and every other pause is concluded"),
    }
}

impl Evaluator<'_> {
    fn run(&mut self) -> Pause {
        // Brent's way of finding a loop that changes nothing: a state to come back to, renewed at
        // each power of two. Keys are costly, so they get only a share of the time.
        let mut landmark: Option<(Point, (Key, Vec<Term>))> = None;
        let mut credit = 0;
        for taken in 0..self.state.pacing.private_steps.clamp(FIRST_TURN, LONGEST_TURN) {
            let steps = self.state.pacing.private_steps;
            if steps >= 256 && (taken == 0 || steps.is_power_of_two()) {
                (landmark, credit) = (Some((self.point(), self.state.key())), steps.min(LONGEST_TURN) as usize * WORDS_PER_STEP);
                self.awaited = None;
            } else if steps == 0 {
                landmark = None;
            } else if let Some((_, key)) = landmark.as_ref().filter(|(point, _)| credit > 0 && *point == self.point())
            {
                if *key == self.state.key() {
                    return self.idle();
                }
                credit = credit.saturating_sub(key.0.size());
            }
            if steps > limits::PRIVATE_STEPS {
                let sentence =
                    format!("a thread runs more than {} instructions without a shared access", limits::PRIVATE_STEPS);
                return Pause::End(Ending::Limit(sentence));
            }
            self.state.pacing.private_steps += 1;
            if let Err(pause) = self.step() {
                return pause;
            }
        }
        // What is void may be spinning on a cell that will be shared from the next start on.
        let is_lost = self.world.residual.is_void && self.state.pacing.private_steps > 2 * FIRST_TURN;
        if is_lost { Pause::End(Ending::Idle) } else { Pause::Yield }
    }

    /// Ends a thread that has come round a loop in private. If that may be shown as a hang, the cell
    /// that it waits on is shared after all, so that the witness can name it.
    fn idle(&mut self) -> Pause {
        let is_shown = self.world.options.liveness && self.mode == Mode::Reached && !self.world.residual.is_void;
        let awaited = self.awaited.take().filter(|_| is_shown && !self.is_in_prelude());
        awaited.and_then(|(object, bytes)| self.share(object, bytes).err()).unwrap_or(Pause::End(Ending::Idle))
    }

    /// Fills the last node of the segment.
    fn conclude(&mut self, pause: Pause) -> Run {
        match pause {
            Pause::Merge => return self.merge(),
            Pause::Yield => _ = self.hand_over(),
            Pause::End(ending) => self.close(Step::End(ending), Role::Ordinary),
            Pause::Test(test) => {
                let register = self.fork(&test);
                let ways = [false, true].map(|holds| {
                    let mut state = self.state.clone();
                    state.learn_outcome(&test, holds);
                    self.strand().add_waiting(state, Some(holds.into()))
                });
                self.close(Step::Branch(register, ways), Role::Ordinary);
            }
            Pause::Cases(term) => {
                let (register, state) = (self.fork(&term), Box::new(self.state.clone()));
                self.close(Step::Dispatch { register, cases: Vec::new(), term, state }, Role::Ordinary);
            }
            Pause::Restart | Pause::Deferred | Pause::Failed(_) => return Err(pause),
        }
        Ok(())
    }

    fn fork(&mut self, term: &Term) -> acquit_lang::Register {
        let register = self.register(term);
        let pacing = &mut self.state.pacing;
        (pacing.forks, pacing.activity.nodes, pacing.private_steps) = (pacing.forks + 1, pacing.activity.nodes + 1, 0);
        register
    }
}
