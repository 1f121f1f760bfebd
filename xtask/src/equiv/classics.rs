//! Shapes that tell models and shortcuts apart, but that chance would seldom hit upon.

use acquit_lang::Value;

use super::sketch::{Action, DATA, PLAIN, Statement};

const X: usize = 0;
const Y: usize = 1;
const Z: usize = 2;

const fn step(action: Action, location: usize) -> Statement {
    Statement { action, location, order: None, guard: None }
}

const fn r(location: usize) -> Statement {
    step(Action::Load, location)
}

const fn w(location: usize, value: Value) -> Statement {
    step(Action::Store(value), location)
}

const fn when(last: Value, statement: Statement) -> Statement {
    Statement { guard: Some(last), ..statement }
}

const F: Statement = step(Action::Fence, X);

/// The threads of each.
pub(super) const CLASSICS: &[&[&[Statement]]] = &[
    // Message passing: plain, by a release sequence of one thread, and by one through an update.
    &[&[w(DATA, 1), w(X, 1)], &[r(X), when(1, r(DATA))]],
    &[&[w(Y, 1), w(X, 1), w(X, 2)], &[r(X), r(Y)]],
    &[&[w(DATA, 1), w(X, 1)], &[step(Action::Xor(2), X)], &[r(X), when(3, r(DATA))]],
    // Store buffering, with and without fences.
    &[&[w(X, 1), r(Y)], &[w(Y, 1), r(X)]],
    &[&[w(X, 1), F, r(Y)], &[w(Y, 1), r(X)]],
    // Two writes each, a write and a read, and independent reads of independent writes.
    &[&[w(X, 1), w(Y, 2)], &[w(Y, 1), w(X, 2)]],
    &[&[w(X, 1), w(Y, 1)], &[w(Y, 2), r(X)]],
    &[&[w(X, 1)], &[r(X), r(Y)], &[r(Y), r(X)], &[w(Y, 1)]],
    // Causality from a write to a read, and from a read to a write.
    &[&[w(X, 1)], &[r(X), w(Y, 1)], &[r(Y), r(X)]],
    &[&[w(X, 1)], &[r(X), r(Y)], &[w(Y, 1), r(X)]],
    // Z6.U, in which `psc` does not follow `po ∪ rf`.
    &[&[w(X, 1), w(Y, 1)], &[step(Action::Xor(2), Y), r(Y)], &[w(Y, 4), r(X)]],
    // A message into a fenced pair, and between two fences by way of a third thread.
    &[&[w(X, 1), w(Y, 1)], &[r(Y), F, r(Z)], &[w(Z, 1), F, r(X)]],
    &[&[w(X, 1), F, w(Y, 1)], &[r(Y), w(Z, 1)], &[r(Z), F, r(X)]],
    // A handshake, after which a plain store can race with a failed round of a spin loop.
    &[
        &[step(Action::AwaitReading(1, Z), X), w(Y, 1)],
        &[w(X, 1), r(Y), when(1, Statement { order: Some(PLAIN), ..w(Z, 1) })],
    ],
    // A `cas` that can succeed only before a store, and then races with the plain load after that.
    &[&[step(Action::Cas(0, 2), X)], &[w(X, 1), Statement { order: Some(PLAIN), ..r(X) }]],
    // A thread that computes before its first access, and one that depends on that access.
    &[&[step(Action::Count(3), X), w(X, 1)], &[r(X), step(Action::Assert(1), X)]],
];
