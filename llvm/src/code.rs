//! Functions and globals, as they are once read.

/// A function or a global variable of a [`Module`](crate::Module).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Symbol(pub u32);

/// A parameter of a function, or the result of one of its instructions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Local(pub u32);

/// A basic block: a position in [`Function::blocks`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Label(pub u32);

/// A numbered node of debug information.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Metadata {
    pub(crate) unit: u32,
    pub(crate) number: u32,
}

/// What is left of a type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    /// An integer of this many bits. A pointer is one of 64, and a float one of its width.
    Int(u32),
    /// A struct, an array or a vector of this many bytes.
    Bytes(u64),
}

impl Shape {
    /// The bytes that a load or a store touches.
    pub fn size(self) -> u64 {
        match self {
            Self::Int(bits) => bits.div_ceil(8).into(),
            Self::Bytes(size) => size,
        }
    }
}

/// A value that is known before the program runs.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Constant {
    /// An integer as it is written, or the bits of a float.
    Int(i128),
    /// `undef` or `poison`.
    Undefined,
    /// Every bit is zero.
    Zero,
    /// The address of a symbol, plus an offset.
    Address(Symbol, i64),
    /// The bytes of a string.
    Text(Vec<u8>),
    /// The members of an aggregate, each with its offset.
    Members(Vec<(u64, Shape, Constant)>),
    /// Arithmetic, a comparison, a conversion or a selection on constant integers, of which some are addresses.
    Computed(Box<Operation>),
    /// A constant expression that is none of these, by name.
    Other(String),
}

/// An input of an instruction.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Operand {
    /// A parameter or a result.
    Local(Local),
    /// A constant of a shape.
    Constant(Shape, Constant),
}

/// The ordering of an atomic access or a fence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "these are LLVM's names")]
pub enum Ordering {
    Unordered,
    Monotonic,
    Acquire,
    Release,
    AcqRel,
    SeqCst,
}

/// A binary operation on integers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "these are LLVM's names")]
pub enum Arithmetic {
    Add,
    Sub,
    Mul,
    UDiv,
    SDiv,
    URem,
    SRem,
    Shl,
    LShr,
    AShr,
    And,
    Or,
    Xor,
}

/// What `icmp` tests.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "these are LLVM's names")]
pub enum Predicate {
    Eq,
    Ne,
    Ugt,
    Uge,
    Ult,
    Ule,
    Sgt,
    Sge,
    Slt,
    Sle,
}

/// How a value changes its shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cast {
    /// Cuts bits off, or adds zeros: `trunc`, `zext`, `ptrtoint` and `inttoptr`.
    Unsigned,
    /// `sext`.
    Signed,
    /// Keeps the bytes: `bitcast`.
    Bits,
    /// Keeps the value, and makes an undefined one some number.
    Freeze,
}

/// An operation on a `float` or a `double`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the others are LLVM's names")]
pub enum FloatOp {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Neg,
    /// `fcmp`, with whether it holds if the first is less, equal or greater, or if either is not a number.
    Compare([bool; 4]),
    /// `fpext` and `fptrunc`.
    Resize,
    /// `sitofp` and `uitofp`.
    FromInteger {
        signed: bool,
    },
    /// `fptosi` and `fptoui`.
    ToInteger {
        signed: bool,
    },
}

/// What `atomicrmw` stores.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "these are LLVM's names")]
pub enum Update {
    Xchg,
    Add,
    Sub,
    And,
    Nand,
    Or,
    Xor,
    Max,
    Min,
    UMax,
    UMin,
}

/// A `call`, or an `invoke`, which is read as a call and a jump to its normal successor.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Call {
    /// What is called.
    pub callee: Operand,
    /// Its arguments.
    pub arguments: Vec<(Shape, Operand)>,
    /// What it returns. `void` is zero bytes.
    pub returns: Shape,
    /// Whether the first argument points to where the result goes (`sret`).
    pub returns_through_first: bool,
    /// The positions of the arguments that are not `noundef`, such as the words of a struct.
    pub may_be_undefined: Vec<usize>,
    /// The positions of those that are `byval`.
    pub copied: Vec<usize>,
    /// Whether it is an `invoke`, so that code would run here if the callee unwound.
    pub catches: bool,
}

/// What an instruction does.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant describes its fields")]
pub enum Operation {
    /// Room on the stack for `count` values of `size` bytes.
    Alloca { size: u64, count: Operand },
    /// Reads memory, atomically if it has an ordering.
    Load { shape: Shape, address: Operand, ordering: Option<Ordering>, volatile: bool },
    /// Writes memory, atomically if it has an ordering.
    Store { shape: Shape, address: Operand, value: Operand, ordering: Option<Ordering>, volatile: bool },
    /// `atomicrmw`.
    Update { bits: u32, update: Update, address: Operand, operand: Operand, ordering: Ordering },
    /// `cmpxchg`. Its result has the old value, and then a byte that says whether it succeeded.
    Exchange { bits: u32, address: Operand, expected: Operand, new: Operand, weak: bool, orderings: [Ordering; 2] },
    /// A fence between threads.
    Fence(Ordering),
    /// `getelementptr`: `base + offset`, plus each index times its scale. `record` names the struct.
    Offset { base: Operand, offset: i64, indexes: Vec<(Operand, i64)>, record: Option<String> },
    /// Arithmetic on integers of `bits`.
    Binary { op: Arithmetic, bits: u32, left: Operand, right: Operand },
    /// `icmp` on integers of `bits`.
    Compare { predicate: Predicate, bits: u32, left: Operand, right: Operand },
    /// A conversion.
    Cast { cast: Cast, from: Shape, to: Shape, value: Operand },
    /// Floating point, from operands of `from` bits to a result of `to` bits.
    Float { op: FloatOp, from: u32, to: u32, operands: Vec<Operand> },
    /// Arithmetic, a comparison, a conversion or a selection, on each lane of some vectors. A lane
    /// of one bit takes a byte.
    Lanes { count: u32, operation: Box<Operation> },
    /// The integer with a bit for each lane of a vector of truth values.
    Mask { count: u32, vector: Operand },
    /// `shufflevector`: the picked lanes of two vectors of `count` each. `None` is an undefined lane.
    Shuffle { count: u32, lane: Shape, left: Operand, right: Operand, picks: Vec<Option<u32>> },
    /// `select`, between two values of a shape.
    Select { shape: Shape, condition: Operand, yes: Operand, no: Operand },
    /// The member at `offset` of an aggregate or a vector.
    Extract { whole: Operand, offset: u64, shape: Shape },
    /// An aggregate or a vector with the member at `offset` replaced.
    Insert { whole: Operand, offset: u64, shape: Shape, value: Operand },
    /// A call of a function.
    Call(Call),
    /// Inline assembly, with its text and its constraints.
    Assembly { text: String, constraints: String },
    /// Nothing that another thread could see, such as a fence for signal handlers.
    Nothing,
    /// An unconditional `br`.
    Jump(Label),
    /// A conditional `br`.
    Branch { condition: Operand, yes: Label, no: Label },
    /// `switch` on an integer of `bits`.
    Switch { bits: u32, value: Operand, cases: Vec<(i128, Label)>, default: Label },
    /// `ret`.
    Return(Option<Operand>),
    /// `unreachable`.
    Unreachable,
    /// Any other instruction, by name.
    Other(String),
}

impl Operation {
    /// Its inputs.
    pub fn operands(&self) -> Vec<&Operand> {
        match self {
            Self::Alloca { count: a, .. }
            | Self::Load { address: a, .. }
            | Self::Cast { value: a, .. }
            | Self::Extract { whole: a, .. }
            | Self::Mask { vector: a, .. }
            | Self::Branch { condition: a, .. }
            | Self::Switch { value: a, .. }
            | Self::Return(Some(a)) => vec![a],
            Self::Store { address: a, value: b, .. }
            | Self::Update { address: a, operand: b, .. }
            | Self::Binary { left: a, right: b, .. }
            | Self::Compare { left: a, right: b, .. }
            | Self::Shuffle { left: a, right: b, .. }
            | Self::Insert { whole: a, value: b, .. } => vec![a, b],
            Self::Exchange { address: a, expected: b, new: c, .. }
            | Self::Select { condition: a, yes: b, no: c, .. } => {
                vec![a, b, c]
            }
            Self::Float { operands, .. } => operands.iter().collect(),
            Self::Lanes { operation, .. } => operation.operands(),
            Self::Offset { base, indexes, .. } => indexes.iter().map(|(index, _)| index).chain([base]).collect(),
            Self::Call(call) => call.arguments.iter().map(|(_, argument)| argument).chain([&call.callee]).collect(),
            Self::Fence(_)
            | Self::Assembly { .. }
            | Self::Nothing
            | Self::Jump(_)
            | Self::Return(None)
            | Self::Unreachable
            | Self::Other(_) => Vec::new(),
        }
    }

    /// The blocks that it can go to.
    pub fn successors(&self) -> Vec<Label> {
        match self {
            &Self::Jump(to) => vec![to],
            &Self::Branch { yes, no, .. } => vec![yes, no],
            Self::Switch { cases, default, .. } => cases.iter().map(|&(_, to)| to).chain([*default]).collect(),
            _ => Vec::new(),
        }
    }
}

/// One instruction.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Instruction {
    /// Where its result goes.
    pub result: Option<Local>,
    /// What it does.
    pub operation: Operation,
    /// Where it stands in the source: see [`Module::positions`](crate::Module::positions).
    pub location: Option<Metadata>,
}

/// A value that depends on the block from which control came.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Phi {
    /// Where it goes.
    pub result: Local,
    /// What it is, for each predecessor.
    pub inputs: Vec<(Label, Operand)>,
}

/// A parameter of a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Parameter {
    /// Its shape.
    pub shape: Shape,
    /// If it is `byval`, the bytes that the function gets a copy of.
    pub copied: Option<u64>,
}

/// A function with a body. Every label and local that it mentions exists, and every block ends.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Function {
    /// Its parameters, which are its first locals.
    pub parameters: Vec<Parameter>,
    /// Its instructions, block after block, starting with the entry.
    pub code: Vec<Instruction>,
    /// For each block, its positions in `code` and its phis.
    pub blocks: Vec<(std::ops::Range<usize>, Vec<Phi>)>,
    /// The name of each local.
    pub locals: Vec<String>,
    /// The source variables that live at the addresses in some locals.
    pub variables: Vec<(Local, Metadata)>,
    /// Its debug information.
    pub subprogram: Option<Metadata>,
}

/// A global variable.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Global {
    /// Its shape.
    pub shape: Shape,
    /// Its first value, unless it is defined elsewhere.
    pub initial: Option<Constant>,
    /// Whether it is never written.
    pub constant: bool,
    /// Whether each thread has its own.
    pub thread_local: bool,
    /// Its debug information.
    pub variable: Option<Metadata>,
}
