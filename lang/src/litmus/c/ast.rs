//! The syntax tree of a C litmus test's threads.

use crate::litmus::types::Type;
use crate::syntax::{Infix, Name, Tree};
use crate::{BinaryOp, Span, Value};

pub(in crate::litmus) struct Function<'a> {
    /// Each names a location, and gives the type of what is there.
    pub(super) parameters: Vec<(Name<'a>, Type)>,
    pub(super) body: Statement<'a>,
}

pub(super) struct Statement<'a> {
    pub(super) kind: StatementKind<'a>,
    pub(super) span: Span,
}

pub(super) enum StatementKind<'a> {
    Empty,
    /// The words of the type, and the variables.
    Declare(Span, Vec<Declarator<'a>>),
    /// `place = value`, or `place op= value`.
    Assign(Expr<'a>, Option<BinaryOp>, Expr<'a>),
    Evaluate(Expr<'a>),
    If(Expr<'a>, Box<Statement<'a>>, Option<Box<Statement<'a>>>),
    Loop(Box<Loop<'a>>),
    Block(Vec<Statement<'a>>),
    Break,
    Continue,
    Return,
}

pub(super) struct Declarator<'a> {
    /// The comma before it, unless it is the first.
    pub(super) comma: Option<Span>,
    pub(super) span: Span,
    pub(super) name: Name<'a>,
    pub(super) ty: Type,
    pub(super) value: Option<Expr<'a>>,
}

/// A `while`, `do` or `for` loop.
pub(super) struct Loop<'a> {
    pub(super) keyword: Span,
    pub(super) clauses: Option<Clauses<'a>>,
    pub(super) test: Option<Expr<'a>>,
    pub(super) tests_first: bool,
    pub(super) body: Statement<'a>,
}

/// The head of a `for`, apart from its test.
pub(super) struct Clauses<'a> {
    /// One declaration, or what stands between commas.
    pub(super) start: Vec<Statement<'a>>,
    pub(super) step: Vec<Statement<'a>>,
    /// The two `;` and the `)`.
    pub(super) marks: [Span; 3],
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Prefix {
    Not,
    Negate,
    Complement,
    Dereference,
    AddressOf,
    Cast(Type),
}

pub(super) struct Expr<'a> {
    pub(super) kind: ExprKind<'a>,
    pub(super) span: Span,
}

pub(super) enum ExprKind<'a> {
    Literal(Value, Type),
    Name(Name<'a>),
    /// An array or a pointer, and an index.
    Index(Box<[Expr<'a>; 2]>),
    Call(Name<'a>, Vec<Expr<'a>>),
    Prefix(Prefix, Box<Expr<'a>>),
    /// `++` or `--`, on either side.
    Step(BinaryOp, Box<Expr<'a>>),
    Chain(Box<Expr<'a>>, Vec<(Infix, Expr<'a>)>),
}

impl Tree for Expr<'_> {
    fn span(&self) -> Span {
        self.span
    }

    fn chain(first: Self, rest: Vec<(Infix, Self)>, span: Span) -> Self {
        Self { kind: ExprKind::Chain(Box::new(first), rest), span }
    }
}
