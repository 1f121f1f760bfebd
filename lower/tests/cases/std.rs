//! Rust's standard library. `suite/cases.rs` says how the cases are run.

use std::cell::Cell;
use std::collections::{BTreeMap, HashMap, VecDeque};
use std::mem::MaybeUninit;
use std::process::ExitCode;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Barrier, Condvar, Mutex, Once, OnceLock, RwLock, mpsc};
use std::thread;
use std::time::Duration;

macro_rules! case {
    ($name:ident, $expected:literal, $(-> $result:ty,)? $body:block) => {
        #[test]
        fn $name() $(-> $result)? $body
    };
}

fn main() {}

static mut DATA: u32 = 0;
static FLAG: AtomicBool = AtomicBool::new(false);
static COUNT: AtomicUsize = AtomicUsize::new(0);

fn add() {
    unsafe { DATA = DATA.wrapping_add(1) }
}

fn both(one: fn(), two: fn()) {
    let child = thread::spawn(one);
    two();
    child.join().unwrap();
}

case!(joined, "safe; terminates", { assert_eq!(thread::spawn(|| vec![1, 2]).join().unwrap(), [1, 2]) });
case!(unsynchronised, "race: DATA", { both(add, add) });
case!(spawning_orders_no_siblings, "race: DATA", {
    thread::spawn(|| { add(); FLAG.store(true, Relaxed) });
    thread::spawn(|| if FLAG.load(Relaxed) { thread::spawn(add); });
});
case!(printing_orders_nothing, "race: DATA", {
    both(|| { add(); println!("one"); FLAG.store(true, Relaxed) }, || if FLAG.load(Relaxed) { println!("two"); add() })
});
case!(message, "safe", { both(|| { add(); FLAG.store(true, Release) }, || if FLAG.load(Acquire) { add() }) });
case!(scoped, "safe", {
    let mut halves = [0, 0];
    thread::scope(|scope| halves.iter_mut().for_each(|half| _ = scope.spawn(|| *half += 1)));
    assert_eq!(halves, [1, 1]);
});
case!(parked, "terminates", {
    let child = thread::spawn(|| while !FLAG.load(Acquire) { thread::park() });
    FLAG.store(true, Release);
    child.thread().unpark();
});
case!(never_unparked, "hangs", { both(|| while !FLAG.load(Acquire) { thread::park() }, || FLAG.store(true, Release)) });
case!(sleep_orders_nothing, "race: DATA", { both(add, || { thread::sleep(Duration::from_millis(1)); add() }) });

case!(mutex, "safe", {
    let total = Arc::new(Mutex::new(0));
    let own = Arc::clone(&total);
    let child = thread::spawn(move || *own.lock().unwrap() += 1);
    *total.lock().unwrap() += 1;
    child.join().unwrap();
    assert_eq!(Arc::into_inner(total).unwrap().into_inner().unwrap(), 2);
});
static ONE: Mutex<bool> = Mutex::new(false);
static TWO: Mutex<bool> = Mutex::new(false);
case!(two_orders, "hangs", { both(|| drop((ONE.lock(), TWO.lock())), || drop((TWO.lock(), ONE.lock()))) });
static TABLE: RwLock<()> = RwLock::new(());
fn add_reading() {
    let _guard = TABLE.read();
    add();
}
case!(rwlock, "safe", { both(|| { let _guard = TABLE.write(); add() }, add_reading) });
case!(write_under_a_read_lock, "race: DATA", { both(add_reading, add_reading) });
static CHANGED: Condvar = Condvar::new();
fn get_ready() {
    *ONE.lock().unwrap() = true;
    CHANGED.notify_one();
}
case!(condvar, "safe", { both(get_ready, || assert!(*CHANGED.wait_while(ONE.lock().unwrap(), |ready| !*ready).unwrap())) });
case!(spurious_wake_up, "assertion: woke early", { both(get_ready, || assert!(*CHANGED.wait(ONE.lock().unwrap()).unwrap(), "woke early")) });
static ONCE: Once = Once::new();
static LAZY: OnceLock<u32> = OnceLock::new();
case!(once, "safe", { both(|| ONCE.call_once(add), || { ONCE.call_once(add); add() }) });
case!(once_lock, "assertion: assert_eq", { both(|| _ = LAZY.get_or_init(|| 1), || assert_eq!(*LAZY.get_or_init(|| 2), 2)) });
static BARRIER: Barrier = Barrier::new(2);
case!(barrier, "safe", { both(|| { add(); BARRIER.wait(); }, || { BARRIER.wait(); add() }) });
case!(channel, "safe", {
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || { add(); sender.send(7).unwrap() });
    assert_eq!(receiver.recv(), Ok(7));
    add();
});

struct Counted(Cell<u32>);
impl Drop for Counted {
    fn drop(&mut self) {
        COUNT.fetch_add(self.0.get() as usize, Relaxed);
    }
}
thread_local!(static OWN: Counted = Counted(Cell::new(1)));
case!(thread_locals, "safe", { both(|| OWN.with(|own| own.0.set(5)), || OWN.with(|own| assert_eq!(own.0.get(), 1))); assert_eq!(COUNT.load(Relaxed), 5) });

case!(thread_local_of_the_test, "assertion: dropped", {
    struct Loud;
    impl Drop for Loud { fn drop(&mut self) { panic!("dropped") } }
    thread_local!(static LOUD: Loud = const { Loud });
    LOUD.with(|_| ());
});

case!(text, "safe", {
    let text = "héllo wörld, in a text that is long enough for vectors".to_uppercase();
    assert!(text.contains("WÖRLD") && text.chars().count() == 54);
    assert_eq!(format!("{:>3}{:.1}", 1, 0.75), "  10.8");
});
case!(wide_numbers, "safe", {
    both(|| COUNT.store(5, Relaxed), || ());
    let five = COUNT.load(Relaxed) as u128;
    assert_eq!(((five * (1 << 100)).leading_zeros(), five.saturating_sub(6), (five << 125).checked_mul(2)), (25, 0, None));
});
case!(collections, "safe", {
    let mut queue: VecDeque<_> = (0..5).map(Box::new).collect();
    queue.rotate_left(2);
    let squares: BTreeMap<_, _> = queue.iter().map(|n| (**n, **n * **n)).collect();
    let mut words = vec![format!("{}", squares[&4]), "0".to_owned()];
    words.sort();
    assert_eq!(words.concat(), "016");
});
case!(hash_map, "safe", {
    let mut squares: HashMap<_, _> = (0..9).map(|n| (n, n * n)).collect();
    squares.remove(&3);
    assert_eq!((squares.get(&3), squares[&7], squares.values().sum::<i32>()), (None, 49, 195));
});
case!(freed_box, "use-after-free", { let raw = Box::into_raw(Box::new(1)); unsafe { drop(Box::from_raw(raw)); *raw = 2 } });
case!(printed_after_free, "use-after-free", { let raw = Box::into_raw(Box::new(1)); unsafe { drop(Box::from_raw(raw)); println!("{}", *raw) } });
case!(maybe_uninit_is_moved, "safe", { let slot = Box::new(MaybeUninit::<u64>::uninit()); thread::spawn(move || *slot).join().unwrap(); });
case!(maybe_uninit_is_used, "uninitialised", { assert!(unsafe { Box::new(MaybeUninit::<u64>::uninit()).assume_init_read() } > 0) });

case!(panic_in_a_child, "assertion: lost {} of them", { thread::spawn(|| panic!("lost {} of them", COUNT.load(Relaxed))); });
case!(overflow, "assertion: overflow", { COUNT.store(COUNT.load(Relaxed) - 1, Relaxed) });
case!(index, "assertion: index out of bounds", { _ = [1, 2][COUNT.load(Relaxed) + 2] });
case!(parallelism, "safe", { assert_eq!(thread::available_parallelism().unwrap().get(), 2) });
case!(returns_ok, "safe", -> Result<(), String>, { Ok(()) });
case!(returns_a_small_error, "assertion: Err", -> Result<(), ()>, { Err(()) });
case!(returns_a_large_error, "assertion: Err", -> Result<(), Box<dyn std::error::Error>>, { "x".parse::<u8>()?; Ok(()) });
case!(returns_success, "safe", -> ExitCode, { ExitCode::SUCCESS });
case!(returns_failure, "assertion: exit code", -> ExitCode, { ExitCode::FAILURE });
