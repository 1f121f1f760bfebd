//! The syntax tree of an `.acq` file.

use ahash::AHashSet;

use crate::syntax::{Infix, Name, Tree};
use crate::{BinaryOp, Span, Value};

#[derive(Default)]
pub(super) struct File<'a> {
    pub(super) constants: Vec<(Name<'a>, Expr<'a>)>,
    pub(super) memory: Vec<Declaration<'a>>,
    pub(super) functions: Vec<Function<'a>>,
    pub(super) threads: Vec<ThreadItem<'a>>,
    pub(super) forbids: Vec<Expr<'a>>,
}

pub(super) struct Declaration<'a> {
    pub(super) name: Name<'a>,
    pub(super) atomic: bool,
    pub(super) length: Option<Expr<'a>>,
    pub(super) initial: Option<Initial<'a>>,
    pub(super) modulus: Option<Expr<'a>>,
}

pub(super) enum Initial<'a> {
    /// One value for every cell.
    Fill(Expr<'a>),
    /// A value for each cell, and the whole list.
    Cells(Vec<Expr<'a>>, Span),
}

pub(super) struct Function<'a> {
    pub(super) name: Name<'a>,
    pub(super) parameters: Vec<Name<'a>>,
    pub(super) body: Block<'a>,
}

pub(super) struct ThreadItem<'a> {
    pub(super) name: Name<'a>,
    pub(super) copies: Option<Counter<'a>>,
    pub(super) body: Block<'a>,
}

/// `low..high`, or `low..=high`.
pub(super) struct Range<'a> {
    pub(super) low: Expr<'a>,
    pub(super) high: Expr<'a>,
    pub(super) inclusive: bool,
}

/// `name in low..high`.
pub(super) struct Counter<'a> {
    pub(super) name: Name<'a>,
    pub(super) range: Range<'a>,
}

pub(super) struct Block<'a> {
    pub(super) open: Span,
    pub(super) statements: Vec<Statement<'a>>,
    pub(super) close: Span,
}

impl<'a> Block<'a> {
    /// Adds the names that it assigns to, at any depth.
    pub(super) fn assigned(&self, names: &mut AHashSet<&'a str>) {
        use StatementKind::{Assign, Block, Critical, For, If, Loop};
        for statement in &self.statements {
            match &statement.kind {
                Assign(Expr { kind: ExprKind::Name(name), .. }, ..) => _ = names.insert(name.text),
                If(arms, otherwise) => {
                    arms.iter().map(|arm| &arm.body).chain(otherwise).for_each(|arm| arm.assigned(names))
                }
                Loop(_, body) | For(_, body) | Critical(body) | Block(body) => body.assigned(names),
                _ => {}
            }
        }
    }
}

pub(super) struct Statement<'a> {
    pub(super) kind: StatementKind<'a>,
    pub(super) span: Span,
}

pub(super) enum StatementKind<'a> {
    Let(Name<'a>, Expr<'a>),
    /// `place = value`, or `place op= value` with the span of that sign.
    Assign(Expr<'a>, Option<(BinaryOp, Span)>, Expr<'a>),
    Evaluate(Expr<'a>),
    If(Vec<Arm<'a>>, Option<Block<'a>>),
    /// `while`, or `loop` without a test.
    Loop(Option<Expr<'a>>, Block<'a>),
    For(Box<Counter<'a>>, Block<'a>),
    Await(Expr<'a>),
    Assume(Expr<'a>),
    Assert(Expr<'a>),
    /// `assert!(a) || b;`, where the `!` cannot be a macro's.
    AssertNegated(Expr<'a>),
    Critical(Block<'a>),
    Block(Block<'a>),
    Break,
    Continue,
    Return(Option<Expr<'a>>),
    Label(Name<'a>),
    Goto(Name<'a>),
}

/// `if test { body }`, or the same after `else`.
pub(super) struct Arm<'a> {
    /// The `else` before it and its own `if`, unless it is the first.
    pub(super) words: Option<[Span; 2]>,
    pub(super) test: Expr<'a>,
    pub(super) body: Block<'a>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Prefix {
    Not,
    Negate,
}

pub(super) struct Expr<'a> {
    pub(super) kind: ExprKind<'a>,
    pub(super) span: Span,
}

pub(super) enum ExprKind<'a> {
    Number(Value),
    Name(Name<'a>),
    Index(Name<'a>, Box<Expr<'a>>),
    Field(Box<Expr<'a>>, Name<'a>),
    Call(Name<'a>, Vec<Expr<'a>>),
    Method(Box<Expr<'a>>, Name<'a>, Vec<Expr<'a>>),
    Choose(Box<Range<'a>>),
    /// `&x`.
    Reference(Box<Expr<'a>>),
    /// Words with `::` between them.
    Path(Vec<Name<'a>>),
    Prefix(Prefix, Box<Expr<'a>>),
    Chain(Box<Expr<'a>>, Vec<(Infix, Expr<'a>)>),
}

impl<'a> Expr<'a> {
    /// The name that it is, if it is nothing more.
    pub(super) fn name(&self) -> Option<Name<'a>> {
        match self.kind {
            ExprKind::Name(name) => Some(name),
            _ => None,
        }
    }
}

impl Tree for Expr<'_> {
    fn span(&self) -> Span {
        self.span
    }

    fn chain(first: Self, rest: Vec<(Infix, Self)>, span: Span) -> Self {
        Self { kind: ExprKind::Chain(Box::new(first), rest), span }
    }
}
