//! The functions that have no body: those that users call to talk to a verifier, and those named
//! `acquit.*`, on which the runtime is built.

use acquit_lang::{Defect, Op, Role};
use acquit_llvm::Shape;

use super::core::{Evaluator, Pause, Run, defect, unsupported};
use crate::objects::Origin;
use crate::residual::Ending;
use crate::term::Term;
use crate::value::Value;

/// Those that change nothing that is modelled, and give 0. What a program prints is not looked at.
const INERT: &str = "printf fprintf puts fputs putchar fputc putc fflush perror vprintf vfprintf \
    sched_yield thrd_yield pthread_yield getenv dlsym pthread_detach thrd_detach pthread_setname_np \
    pthread_attr_init pthread_attr_destroy pthread_attr_setstacksize pthread_attr_setdetachstate \
    pthread_mutexattr_destroy pthread_condattr_init pthread_condattr_destroy pthread_condattr_setclock \
    pthread_cond_init pthread_cond_destroy cnd_init cnd_destroy pthread_rwlock_destroy pthread_barrier_destroy \
    pthread_spin_destroy sem_destroy pthread_key_delete tss_delete atexit __cxa_atexit \
    _ZNSt8ios_base4InitC1Ev _ZNSt6thread6_StateD2Ev _ZNSt18condition_variableC1Ev _ZNSt18condition_variableD1Ev \
    __VERIFIER_loop_begin __VERIFIER_spin_start __VERIFIER_spin_end __VERIFIER_loop_bound";

const CLOCK: &str =
    "each thread's clock stands still, but for leaps past every deadline: one after each sleep, and three more";

fn end(ending: Ending) -> Run<Value> {
    Err(Pause::End(ending))
}

impl Evaluator<'_> {
    pub(crate) fn primitive(&mut self, name: &str, arguments: &[Value], returns: Shape) -> Run<Value> {
        if let Some(name) = name.strip_prefix("acquit.") {
            return self.for_runtime(name, arguments);
        }
        match (name, arguments) {
            ("__assert_fail", [text, ..]) => return end(Ending::Assertion(self.c_string(text))),
            ("abort" | "__VERIFIER_error" | "reach_error", _) => {
                return end(Ending::Assertion(Some(format!("`{name}` is called"))));
            }
            ("_ZSt9terminatev", _) => return end(Ending::Assertion(Some("`std::terminate` is called".to_owned()))),
            // Whatever the other threads could do before the exit, they can do before this thread gets here.
            ("exit" | "_exit" | "_Exit" | "quick_exit", _) => return end(Ending::Discarded),
            ("__VERIFIER_assert", [holds]) if !self.is_true(holds, 32)? => return end(Ending::Assertion(None)),
            ("acquit_assume" | "__VERIFIER_assume", [holds]) if !self.is_true(holds, 32)? => {
                return end(Ending::Discarded);
            }
            ("__VERIFIER_assert" | "acquit_assume" | "__VERIFIER_assume", [_]) => {}
            ("acquit_enter" | "acquit_leave", _) => {
                self.merge_first()?;
                self.state.books.is_critical = name == "acquit_enter";
                self.emit(Op::Nop, Role::Boundary);
            }
            ("acquit_choose", [low, high]) => {
                let (low, high) = (self.defined(low, 64)?, self.defined(high, 64)?);
                return self.choose(&low, &high, Role::Ordinary);
            }
            _ if name.starts_with("__VERIFIER_nondet_") => return self.any_value(name, returns),
            _ if INERT.split_whitespace().any(|inert| inert == name) => {}
            _ => return Err(unsupported(&format!("the external function `{name}`"))),
        }
        Ok(0.into())
    }

    fn any_value(&mut self, name: &str, returns: Shape) -> Run<Value> {
        let (low, high) = match returns {
            _ if name.ends_with("bool") => (0, 2),
            Shape::Int(bits @ 2..=32) if !name.ends_with("float") => (-1 << (bits - 1), 1 << (bits - 1)),
            _ => return Err(unsupported(&format!("the external function `{name}`"))),
        };
        self.choose(&Term::Known(low), &Term::Known(high), Role::Ordinary)
    }

    /// The runtime declares each of these, and says there what it is for.
    fn for_runtime(&mut self, name: &str, arguments: &[Value]) -> Run<Value> {
        Ok(match (name, arguments) {
            ("allocate", [size]) => {
                let size = self.known(size)?;
                self.allocate(size as u64)?.address().into()
            }
            ("free", [block]) => self.free(block).map(|()| Value::Undefined)?,
            ("size", [block]) => i64::from(self.block_at(block)?.1).into(),
            ("stop", []) => return end(Ending::Finished),
            ("discard", []) => return end(Ending::Discarded),
            ("refuse", [what]) => return Err(unsupported(&self.c_string(what).unwrap_or_default())),
            ("sleeps", []) => i64::from(self.world.options.liveness).into(),
            ("choose", [count]) => {
                let count = self.defined(count, 64)?;
                self.choose(&Term::Known(0), &count, Role::Internal)?
            }
            ("spurious", []) => self.choose(&Term::Known(0), &Term::Known(2), Role::SpuriousFailure)?,
            ("known", [value]) => self.known(value)?.into(),
            ("clock", []) => {
                self.world.residual.assumptions.insert(CLOCK);
                Value::Undefined
            }
            ("self", []) => self.handle(self.thread),
            ("number", []) => i64::from(self.thread.0).into(),
            ("conceive", [function, argument]) => {
                let child = self.conceive(function, argument)?;
                self.handle(child)
            }
            ("spawn", [handle]) => {
                let child = self.thread_at(handle)?;
                i64::from(self.spawn(child)?).into()
            }
            ("thread_at", [handle]) => {
                let thread = self.thread_at(handle)?;
                self.handle(thread)
            }
            ("joined", [handle]) => {
                self.state.books.joined |= self.thread_at(handle)?.bit();
                Value::Undefined
            }
            ("sleepers", [address]) => {
                let origin = Origin::Sleepers(self.known(address)?);
                self.world.objects.id(origin).address().into()
            }
            _ => return self.keep_books(name, arguments),
        })
    }

    /// The locks that a thread holds, and what it calls when it ends.
    fn keep_books(&mut self, name: &str, arguments: &[Value]) -> Run<Value> {
        let known = arguments.iter().map(|argument| self.known(argument)).collect::<Run<Vec<_>>>()?;
        let (point, books) = (self.point(), &mut self.state.books);
        match (name, &known[..]) {
            ("holds", [lock]) => return Ok((books.held.iter().filter(|held| *held == lock).count() as i64).into()),
            ("hold", &[lock]) => books.held.insert(books.held.partition_point(|&held| held < lock), lock),
            ("let_go", [lock]) => match books.held.binary_search(lock) {
                Ok(position) => _ = books.held.remove(position),
                Err(_) => return Err(defect(Defect::InvalidUnlock, "")),
            },
            ("call_first", &[function, argument]) => books.calls.push((function, argument)),
            ("call_last", &[function, argument]) if books.calls.contains(&(function, argument)) => {}
            ("call_last", &[function, argument]) => books.calls.insert(0, (function, argument)),
            ("next_call", []) => {
                let (function, argument) = books.calls.pop().unwrap_or_default();
                return Ok(Self::pair(&function.into(), 8, &argument.into(), Shape::Int(64)));
            }
            ("new_key", &[place, destructor]) => {
                let (keys, key) = (&mut self.world.keys, (point, place, destructor));
                if !keys.contains(&key) {
                    keys.push(key);
                }
                return Ok((keys.iter().take_while(|&&other| other != key).count() as i64 + 1).into());
            }
            ("destructor", &[key]) => {
                let key = usize::try_from(key - 1).ok().and_then(|position| self.world.keys.get(position));
                return Ok(key.map_or(0, |&(.., destructor)| destructor).into());
            }
            ("specific", &[key]) => {
                return Ok(self.world.objects.id(Origin::Specific(self.thread, key)).address().into());
            }
            _ => return Err(unsupported(&format!("the external function `acquit.{name}`"))),
        }
        Ok(Value::Undefined)
    }
}
