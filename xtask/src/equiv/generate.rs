//! All programs of a size, and random ones beyond it.

use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use super::classics::CLASSICS;
use super::sketch::{ARRAY, Action, DATA, PLAIN, Sketch, Statement};

fn plain(action: Action, location: usize) -> Statement {
    Statement { action, location, order: None, guard: None }
}

/// The ways to share out `size` statements, with at most `most` for a thread, longest first.
fn shapes(size: usize, most: usize) -> Vec<Vec<usize>> {
    if size == 0 {
        return vec![Vec::new()];
    }
    (1..=most.min(size))
        .rev()
        .flat_map(|first| shapes(size - first, first).into_iter().map(move |rest| [vec![first], rest].concat()))
        .collect()
}

/// Every program of `size` loads, stores, swaps and fences, once for all renamings of its threads
/// and locations. It has up to two locations, or three from six statements on.
pub(super) fn all(size: usize) -> Vec<Sketch> {
    let renamings: &[[usize; 3]] = if size < 6 {
        &[[0, 1, 2], [1, 0, 2]]
    } else {
        &[[0, 1, 2], [1, 0, 2], [0, 2, 1], [2, 1, 0], [1, 2, 0], [2, 0, 1]]
    };
    let accesses = (0..(size / 2).max(2))
        .flat_map(|location| [Action::Store(0), Action::Load, Action::Swap(0)].map(|action| plain(action, location)));
    let alphabet: Vec<_> = accesses.chain([plain(Action::Fence, 0)]).collect();
    let mut sketches = Vec::new();
    for shape in shapes(size, size) {
        for mut number in 0..alphabet.len().pow(size as u32) {
            let mut next = |_| {
                let statement = alphabet[number % alphabet.len()];
                number /= alphabet.len();
                statement
            };
            let mut threads: Vec<Vec<_>> = shape.iter().map(|&length| (0..length).map(&mut next).collect()).collect();
            let renamed = |renaming: &[usize; 3]| {
                let rename = |&old: &Statement| {
                    if old.action == Action::Fence { old } else { plain(old.action, renaming[old.location]) }
                };
                let mut renamed: Vec<Vec<_>> =
                    threads.iter().map(|thread| thread.iter().map(rename).collect()).collect();
                renamed.sort_by(|a, b| (b.len(), a).cmp(&(a.len(), b)));
                renamed
            };
            if renamings.iter().map(renamed).min().as_ref() == Some(&threads) {
                let mut values = [0; 3];
                for Statement { action, location, .. } in threads.iter_mut().flatten() {
                    if let Action::Store(value) | Action::Swap(value) = action {
                        values[*location] += 1;
                        *value = values[*location];
                    }
                }
                sketches.push(Sketch { threads, ..Sketch::default() });
            }
        }
    }
    sketches
}

/// What a random program is made to exercise.
#[derive(Clone, Copy, PartialEq)]
enum Flavour {
    /// Loads and stores, with few updates: where the models differ most.
    Messages,
    Updates,
    Orders,
    Properties,
    Spinning,
    Endless,
    /// Plain and atomic accesses of one cell.
    Mixed,
    /// A well-known shape, with random orders and changes.
    Classic,
}

/// The random program of a number. Each depends on nothing but its seed and its number.
pub(super) fn random(seed: u64, index: u64) -> Sketch {
    use Flavour::{Classic, Endless, Messages, Mixed, Orders, Properties, Spinning, Updates};
    let rng = &mut SmallRng::seed_from_u64(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ index);
    let flavour = pick(
        rng,
        &[
            Messages, Messages, Updates, Updates, Orders, Orders, Properties, Properties, Spinning, Spinning, Endless,
            Endless, Mixed, Classic, Classic,
        ],
    );
    if flavour == Classic {
        return classic(rng);
    }
    let has_orders = matches!(flavour, Orders | Mixed) || !matches!(flavour, Messages | Updates) && rng.random();
    let threads = pick(rng, if flavour == Endless { &[2, 2, 2, 3] } else { &[2, 2, 2, 3, 3, 4] });
    let (locations, mut values) = (pick(rng, &[1, 2, 2, 2, 2, 3]), [0; 5]);
    let repeats_values = matches!(flavour, Spinning | Endless) || rng.random_bool(0.2);
    let mut sketch = Sketch {
        threads: vec![Vec::new(); threads],
        endless: flavour == Endless,
        hidden: flavour == Properties && rng.random(),
    };
    for count in 0..rng.random_range(5..=if flavour == Messages { 8 } else { 7 }) {
        let has_data = matches!(flavour, Orders | Properties | Spinning | Endless) && rng.random_bool(0.12);
        let location = match () {
            () if has_data => DATA,
            () if flavour != Messages && rng.random_bool(0.08) => ARRAY,
            () => rng.random_range(0..locations),
        };
        values[location] += 1;
        let (new, old) =
            (if repeats_values { rng.random_range(0..3) } else { values[location] }, rng.random_range(0..3));
        let side = rng.random_range(0..locations);
        let special: &[Action] = match flavour {
            Mixed => &[
                Action::Cas(old, new),
                Action::Swap(new),
                Action::Fence,
                Action::Await(old),
                Action::AwaitReading(old, side),
            ],
            Messages | Classic => &[Action::Load, Action::Store(new), Action::Fence, Action::Swap(new)],
            Updates | Orders => {
                &[Action::Swap(new), Action::Xor(8), Action::Cas(old, new), Action::Fence, Action::Fence]
            }
            Properties => &[
                Action::Assert(old),
                Action::Assume(old),
                Action::Critical,
                Action::Critical,
                Action::Choose,
                Action::Count(3),
                Action::Cas(old, new),
                Action::Fence,
            ],
            Spinning => &[
                Action::Await(old),
                Action::AwaitReading(old, side),
                Action::Lock(old, new),
                Action::SwapUntil(new),
                Action::Fence,
            ],
            Endless => &[
                Action::Assert(old),
                Action::Await(old),
                Action::Critical,
                Action::Lock(old, new),
                Action::Swap(new),
                Action::Fence,
            ],
        };
        let is_special = !has_data && rng.random_bool(if flavour == Messages { 0.2 } else { 0.45 });
        let ordinary = [Action::Load, Action::Store(new)];
        let action = pick(rng, if is_special { special } else { &ordinary });
        let is_plain = flavour == Mixed && ordinary.contains(&action) && rng.random_bool(0.35);
        let order =
            if is_plain { Some(PLAIN) } else { (has_orders && !has_data).then(|| order(rng, action)).flatten() };
        let guard = rng
            .random_bool(if has_data || is_plain || action == Action::Critical { 0.6 } else { 0.1 })
            .then(|| rng.random_range(0..2));
        let thread = &mut sketch.threads[if count < threads { count } else { rng.random_range(0..threads) }];
        let has_result =
            thread.iter().any(|earlier| !matches!(earlier.action, Action::Store(_) | Action::Fence | Action::Count(_)));
        thread.push(Statement { action, location, order, guard: guard.filter(|_| has_result) });
    }
    if rng.random_bool(if sketch.hidden || sketch.endless { 0.4 } else { 0.05 }) && sketch.threads[0].len() <= 3 {
        sketch.threads[1] = sketch.threads[0].clone();
    }
    sketch
}

/// A classic, with orders of one strength or of any, and now and then a fence or an update more.
fn classic(rng: &mut SmallRng) -> Sketch {
    let (shape, weakness) = (pick(rng, CLASSICS), pick(rng, &[0.0, 0.5, 0.9]));
    let mut threads = Vec::new();
    for statements in shape {
        let mut thread = Vec::new();
        for &(mut statement) in *statements {
            if !thread.is_empty() && rng.random_bool(0.15) {
                thread.push(Statement { order: order(rng, Action::Fence), ..plain(Action::Fence, 0) });
            }
            if let (Action::Store(value), None, true) =
                (statement.action, statement.order, statement.location != DATA && rng.random_bool(0.1))
            {
                statement.action = Action::Swap(value);
            }
            if statement.order.is_none() && statement.action != Action::Fence && statement.location != DATA {
                statement.order =
                    if rng.random_bool(weakness) { Some("relaxed") } else { order(rng, statement.action) };
            }
            thread.push(statement);
        }
        threads.push(thread);
    }
    let turn = rng.random_range(0..threads.len());
    threads.rotate_left(turn);
    Sketch { threads, ..Sketch::default() }
}

fn pick<T: Copy>(rng: &mut SmallRng, choices: &[T]) -> T {
    *choices.choose(rng).expect("there is a choice")
}

fn order(rng: &mut SmallRng, action: Action) -> Option<&'static str> {
    let orders: &[_] = match action {
        Action::Load | Action::Await(_) | Action::AwaitReading(..) => &["relaxed", "acquire", "seq_cst"],
        Action::Store(_) => &["relaxed", "release", "seq_cst"],
        Action::Fence => &["acquire", "release", "acq_rel", "seq_cst", "seq_cst"],
        _ => &["relaxed", "acquire", "release", "acq_rel", "seq_cst"],
    };
    Some(pick(rng, orders))
}
