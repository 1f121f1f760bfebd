//! What a front end notes of a gap between statements, so that a fence can be written there later.

use crate::{Pc, Span};

/// The text before and after a gap between statements, how a fence is written there, and the
/// instruction that stands for it.
pub(crate) type Gap = ((Span, Span, Layout), Pc);

/// How a fence is written at a [`Place`](crate::Place).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Layout {
    /// As a statement of a block.
    Statement,
    /// Ahead of `before`, which is a body without braces and gets some.
    BeforeBody,
    /// Behind `after`, which is such a body.
    AfterBody,
    /// Where a statement or the step of a `for` is empty, straight ahead of `before`.
    Empty,
    /// In the head of a `for`, joined to `before` by a comma.
    BeforeClause,
    /// In the head of a `for`, joined to `after` by a comma.
    AfterClause,
    /// Behind the declaration that starts a `for`, which moves out of the head.
    AfterDeclaration(Head),
    /// In place of `after`, the comma between two variables of a declaration, which is split in two.
    Split { specifier: Span, around: Around },
    /// In a new row of an x86 table, below the one whose `;` is at this offset.
    Row(u32),
    /// Behind `after`, a label whose cell goes on. The rest of its row moves down.
    Cell,
}

/// What a declaration stands in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Around {
    Block,
    /// It is this body without braces.
    Body(Span),
    For(Head),
}

/// A `for` loop that starts with a declaration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Head {
    /// The whole loop.
    pub(crate) whole: Span,
    /// The declaration, with its `;`.
    pub(crate) declaration: Span,
}
