//! The functions that have no body: those that users call to talk to a verifier, and those named
//! `acquit.*`, on which the runtime is built.

use acquit_lang::{Defect, Op, Role, Service};
use acquit_llvm::{Operation, Shape};

use super::core::{Evaluator, Pause, Run, defect, unsupported};
use super::printing::string_arguments;
use crate::objects::Origin;
use crate::residual::Ending;
use crate::state::Frame;
use crate::term::Term;
use crate::value::Value;

/// Those that change nothing that is modelled, and give 0.
const INERT: &str = "putchar fputc putc fflush setbuf setvbuf perror vprintf vfprintf srand srandom \
    sched_yield thrd_yield pthread_yield getenv dlsym pthread_detach thrd_detach pthread_setname_np \
    pthread_setaffinity_np sched_setaffinity pthread_attr_setaffinity_np pthread_attr_setscope \
    pthread_attr_init pthread_attr_destroy pthread_attr_setstacksize pthread_attr_setdetachstate \
    pthread_mutexattr_destroy pthread_mutexattr_setpshared pthread_mutexattr_setprotocol \
    pthread_condattr_init pthread_condattr_destroy pthread_condattr_setclock pthread_condattr_setpshared \
    pthread_rwlockattr_init pthread_rwlockattr_destroy pthread_barrierattr_init pthread_barrierattr_destroy \
    pthread_key_delete tss_delete \
    _ZNSt8ios_base4InitC1Ev _ZNSt8ios_base4InitD1Ev _ZNSt8ios_base15sync_with_stdioEb _ZNSt6thread6_StateD2Ev \
    _ZNSaIcEC1Ev _ZNSaIcEC2Ev _ZNSaIcEC1ERKS_ _ZNSaIcEC2ERKS_ _ZNSaIcED1Ev _ZNSaIcED2Ev \
    _ZNSt13__future_base12_Result_baseD2Ev _ZSt18uncaught_exceptionv _ZSt19uncaught_exceptionsv \
    __VERIFIER_loop_begin __VERIFIER_spin_start __VERIFIER_spin_end __VERIFIER_loop_bound";

/// The starts of the names of libstdc++'s functions that write to a stream and give it back.
const STREAMING: [&str; 7] =
    ["_ZNSolsE", "_ZNSo3putE", "_ZNSo5flushE", "_ZStlsI", "_ZSt4endlI", "_ZSt5flushI", "_ZSt16__ostream_insertI"];
const STANDARD_STREAMS: [&str; 3] = ["_ZSt4cout", "_ZSt4cerr", "_ZSt4clog"];

const CLOCK: &str = "each thread's clock stands still, but for leaps of 194 days: one after each sleep, and three more";
const SEED: &str = "`getrandom` gives zeros, so that each hash table has one seed";

const PROCESSORS: &str = "the machine is said to have two processors";

/// This counts among a thread's locks while it has a handler of `pthread_cleanup_push`. See `runtime/threads.ll`.
const CLEANUP: i64 = -1;

fn throws(name: &str) -> bool {
    let is_librarys = name.starts_with("_ZSt") && name.contains("__throw_");
    is_librarys || matches!(name, "__cxa_allocate_exception" | "__cxa_throw" | "__cxa_rethrow")
}

fn end(ending: Ending) -> Run<Value> {
    Err(Pause::End(ending))
}

impl Evaluator<'_> {
    pub(crate) fn primitive(&mut self, name: &str, arguments: &[Value], returns: Shape) -> Run<Value> {
        if let Some(name) = name.strip_prefix("acquit.atomic.") {
            return self.sized_atomic(name, arguments);
        } else if let Some(name) = name.strip_prefix("acquit.") {
            return self.for_runtime(name, arguments);
        }
        match (name, arguments) {
            ("__assert_fail", [text, ..]) => return end(Ending::Assertion(self.c_string(text))),
            ("abort" | "__VERIFIER_error" | "reach_error", _) => {
                return end(Ending::Assertion(Some(format!("`{name}` is called"))));
            }
            ("_ZSt9terminatev", _) => return end(Ending::Assertion(Some("`std::terminate` is called".to_owned()))),
            ("__cxa_pure_virtual", _) => return end(Ending::Assertion(Some("a pure virtual call".to_owned()))),
            ("_ZSt21__glibcxx_assert_failPKciS0_S0_", [.., text]) => {
                return end(Ending::Assertion(self.c_string(text)));
            }
            ("sqrt" | "floor" | "ceil" | "round" | "sqrtf" | "floorf" | "ceilf" | "roundf", [_]) => {
                return self.float_intrinsic(name.strip_suffix('f').unwrap_or(name), arguments, &[returns], returns);
            }
            // This saves where a cancellation or a `longjmp` would go. Both are refused.
            ("__sigsetjmp", _) => {}
            ("sprintf", [to, format, rest @ ..]) => return self.sprintf(to, u64::MAX, format, rest),
            ("snprintf", [to, room, format, rest @ ..]) => {
                let room = self.known(room)? as u64;
                return self.sprintf(to, room, format, rest);
            }
            ("rand" | "random", []) => return self.choose(&Term::Known(0), &Term::Known(1 << 31), Role::Ordinary),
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
            (_, [stream, ..]) if STREAMING.iter().any(|start| name.starts_with(start)) && self.is_standard(stream) => {
                return Ok(stream.clone());
            }
            _ if throws(name) => return Err(unsupported(&format!("to throw an exception, as `{name}` does,"))),
            _ if INERT.split_whitespace().any(|inert| inert == name) => {}
            _ => return Err(unsupported(&format!("the external function `{name}`"))),
        }
        Ok(0.into())
    }

    fn is_standard(&self, stream: &Value) -> bool {
        let (objects, module) = (&self.world.objects, &self.world.code.module);
        let origin = stream.known().and_then(|address| objects.at(address)).map(|(object, _)| objects.origin(object));
        matches!(origin, Some(Origin::Global(symbol)) if STANDARD_STREAMS.contains(&module.name(symbol)))
    }

    /// Ends the lives of all that is on the thread's stack.
    fn unwind(&mut self) -> Run {
        let catches = |frame: &Frame| matches!(&frame.routine.function.code[frame.at].operation, Operation::Call(call) if call.catches);
        if self.state.frames.iter().any(|frame| catches(frame)) || self.state.books.held.contains(&CLEANUP) {
            return Err(unsupported("`pthread_exit` through a function with destructors or handlers"));
        }
        let objects: Vec<_> = self.state.frames.iter().flat_map(|frame| frame.objects.clone()).collect();
        self.end_lives(&objects)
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
            ("misuse", [what]) => return Err(defect(Defect::InvalidAccess, self.c_string(what).unwrap_or_default())),
            ("limit", [what]) => return end(Ending::Limit(self.c_string(what).unwrap_or_default())),
            ("unwind", []) => self.unwind().map(|()| Value::Undefined)?,
            ("strings_in", [format]) => self.c_string(format).map_or(0, |format| string_arguments(&format)).into(),
            ("read", [address, size]) => {
                let size = self.known(size)? as u64;
                self.load(address, Shape::Bytes(size), Role::Ordinary, false).map(|_| Value::Undefined)?
            }
            ("formatter", []) => {
                let symbol = self.world.code.formatter().ok_or_else(|| unsupported("this way to print"))?;
                self.world.objects.address_of(&self.world.code.module, symbol, self.thread)?.into()
            }
            ("processors", []) => {
                self.world.residual.assumptions.insert(PROCESSORS);
                2.into()
            }
            ("seed", []) => {
                self.world.residual.assumptions.insert(SEED);
                Value::Undefined
            }
            ("sleeps", []) => i64::from(self.world.options.liveness).into(),
            ("choose", [count]) => {
                let count = self.defined(count, 64)?;
                self.choose(&Term::Known(0), &count, Role::Internal)?
            }
            ("time_passes", []) => self.choose(&Term::Known(0), &Term::Known(2), Role::Library(Service::Clock))?,
            ("joins_last", []) => i64::from(self.world.options.lasting_joins).into(),
            ("is_child", [handle]) => {
                let thread = self.thread_at(handle)?;
                i64::from(self.state.books.started & thread.bit() != 0).into()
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
                let thread = self.thread_at(handle)?.bit();
                if self.state.books.joined & thread != 0 {
                    return Err(defect(Defect::InvalidAccess, "joins a thread that it has joined before"));
                }
                self.state.books.joined |= thread;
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
            ("renew", [lock]) => books.held.retain(|held| held != lock),
            ("call_first", &[function, argument]) => books.calls.push((function, argument)),
            ("call_last", &[function, argument]) if books.calls.contains(&(function, argument)) => {}
            ("call_last", &[function, argument]) => books.calls.insert(0, (function, argument)),
            ("next_call", []) => {
                let (function, argument) = books.calls.pop().unwrap_or_default();
                return Ok(Self::pair(&function.into(), 8, &argument.into(), Shape::Int(64)));
            }
            ("new_key", &[place, destructor]) => {
                // The thread holds a mark for each key that it has put in this place, so that the next differs.
                let earlier = books.held.iter().filter(|&&held| held == !place).count() as i64;
                books.held.insert(books.held.partition_point(|&held| held < !place), !place);
                let (keys, key) = (&mut self.world.keys, (point, place ^ earlier << 48, destructor));
                if !keys.contains(&key) {
                    keys.push(key);
                }
                return Ok((keys.iter().take_while(|&&other| other != key).count() as i64 + 1).into());
            }
            ("destructor", &[key]) => {
                let key = usize::try_from(key.wrapping_sub(1)).ok().and_then(|position| self.world.keys.get(position));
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
