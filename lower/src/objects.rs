//! The objects that pointers point into, and what globals hold at the start.

use std::sync::Arc;

use acquit_llvm::{Constant, Local, Module, Operand, Shape, Symbol};
use ahash::AHashMap;

use crate::ids::{ContextId, ObjectId, Point, ThreadNumber};
use crate::term::Term;
use crate::value::{Piece, Value};

/// Where an object comes from. The same origin gives the same address in every run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Origin {
    Function(Symbol),
    Global(Symbol),
    ThreadLocal(ThreadNumber, Symbol),
    Stack {
        thread: ThreadNumber,
        context: ContextId,
        local: Local,
        size: u32,
    },
    /// One of the blocks that a thread gets from one call of the allocator.
    Heap {
        thread: ThreadNumber,
        point: Point,
        slot: u32,
        size: u32,
    },
    /// What `pthread_t` points to.
    Thread(ThreadNumber),
    /// A thread's value for a key of `pthread_key_create`.
    Specific(ThreadNumber, i64),
    /// The set of threads that sleep on an address.
    Sleepers(i64),
}

impl Origin {
    /// The thread that allocates it, if it is on a stack or the heap.
    pub(crate) fn owner(self) -> Option<ThreadNumber> {
        match self {
            Self::Stack { thread, .. } | Self::Heap { thread, .. } => Some(thread),
            _ => None,
        }
    }
}

/// What an object is like before any thread has touched it.
#[derive(Clone, Default)]
pub(crate) struct Contents {
    pub(crate) size: u32,
    pub(crate) pieces: Option<Arc<[Piece]>>,
    pub(crate) is_constant: bool,
}

/// Why a constant or a global has no value here.
pub(crate) enum Lack {
    Unreadable(acquit_llvm::Error),
    /// What is not modelled, by name.
    Unsupported(String),
}

impl From<acquit_llvm::Error> for Lack {
    fn from(error: acquit_llvm::Error) -> Self {
        Self::Unreadable(error)
    }
}

/// The bytes of what `pthread_t` points to: see `runtime/threads.ll`.
const THREAD_BYTES: u32 = 32;

#[derive(Default)]
pub(crate) struct Objects {
    origins: Vec<Origin>,
    ids: AHashMap<Origin, ObjectId>,
    /// The contents of globals, which are read when they are first accessed.
    contents: AHashMap<ObjectId, Contents>,
    /// What each symbol is an alias of, and whether it is thread-local.
    symbols: AHashMap<Symbol, (Symbol, bool)>,
    /// The struct as which a block of the heap was first used, to name its members by.
    pub(crate) records: AHashMap<ObjectId, String>,
}

impl Objects {
    pub(crate) fn id(&mut self, origin: Origin) -> ObjectId {
        *self.ids.entry(origin).or_insert_with(|| {
            self.origins.push(origin);
            ObjectId(self.origins.len() as u32 - 1)
        })
    }

    pub(crate) fn is_full(&self) -> bool {
        self.origins.len() >= ObjectId::MOST as usize / 2
    }

    pub(crate) fn origin(&self, object: ObjectId) -> Origin {
        self.origins[object.0 as usize]
    }

    /// The object that an address is in or just beyond, and the offset there.
    pub(crate) fn at(&self, address: i64) -> Option<(ObjectId, u32)> {
        ObjectId::at(address).filter(|(object, _)| (object.0 as usize) < self.origins.len())
    }

    pub(crate) fn address_of(&mut self, module: &Module, symbol: Symbol, thread: ThreadNumber) -> Result<i64, Lack> {
        if !self.symbols.contains_key(&symbol) {
            let meant = module.resolve(symbol)?;
            self.symbols.insert(symbol, (meant, module.global(meant)?.is_some_and(|global| global.thread_local)));
        }
        let origin = match self.symbols[&symbol] {
            (symbol, _) if module.is_optional(symbol) => return Ok(0),
            (symbol, _) if module.is_function(symbol) => Origin::Function(symbol),
            (symbol, true) => Origin::ThreadLocal(thread, symbol),
            (symbol, false) => Origin::Global(symbol),
        };
        Ok(self.id(origin).address())
    }

    pub(crate) fn contents(&mut self, module: &Module, object: ObjectId) -> Result<Contents, Lack> {
        let zeros = |size| Contents { size, pieces: Some(Value::from(0).placed(0..size).into()), is_constant: false };
        let (symbol, thread) = match self.origin(object) {
            Origin::Stack { size, .. } | Origin::Heap { size, .. } => {
                return Ok(Contents { size, ..Contents::default() });
            }
            Origin::Function(_) => return Ok(Contents::default()),
            Origin::Thread(_) => return Ok(zeros(THREAD_BYTES)),
            Origin::Specific(..) | Origin::Sleepers(_) => return Ok(zeros(8)),
            Origin::Global(symbol) => (symbol, ThreadNumber::MAIN),
            Origin::ThreadLocal(thread, symbol) => (symbol, thread),
        };
        if let Some(known) = self.contents.get(&object) {
            return Ok(known.clone());
        }
        let global = module.global(symbol)?;
        let Some((global, initial)) = global.as_ref().and_then(|global| Some((global, global.initial.as_ref()?)))
        else {
            return Err(Lack::Unsupported(format!(
                "the variable `{}`, which is defined elsewhere,",
                module.name(symbol)
            )));
        };
        let size = size_of(global.shape)?;
        // The padding in a global is zero, where that in a value is undefined.
        let mut pieces = self.constant(module, global.shape, initial, thread)?.placed(0..size);
        pieces.iter_mut().filter(|piece| piece.value == Value::Undefined).for_each(|piece| piece.value = 0.into());
        let contents = Contents { size, pieces: Some(pieces.into()), is_constant: global.constant };
        self.contents.insert(object, contents.clone());
        Ok(contents)
    }

    pub(crate) fn constant(
        &mut self,
        module: &Module,
        shape: Shape,
        constant: &Constant,
        thread: ThreadNumber,
    ) -> Result<Value, Lack> {
        Ok(match (constant, shape) {
            (Constant::Undefined, _) => Value::Undefined,
            (&Constant::Int(value), Shape::Int(bits @ ..=64)) => {
                Value::Number(Term::Known(value as i64).narrowed(bits))
            }
            (&Constant::Int(value), Shape::Int(bits @ ..=128)) => Value::wide(value, bits),
            (Constant::Zero, Shape::Int(..=64)) => 0.into(),
            (Constant::Zero, _) => Value::Bytes(Value::from(0).placed(0..size_of(shape)?).into()),
            (&Constant::Address(symbol, offset), Shape::Int(64)) => {
                self.address_of(module, symbol, thread)?.wrapping_add(offset).into()
            }
            (Constant::Text(bytes), _) if bytes.len() == size_of(shape)? as usize => {
                let piece =
                    |(start, &byte): (u32, &u8)| Piece { start, end: start + 1, value: i64::from(byte as i8).into() };
                Value::Bytes((0..).zip(bytes).map(piece).collect())
            }
            (Constant::Members(members), _) => {
                size_of(shape)?;
                let mut pieces = Vec::new();
                for (offset, shape, member) in members {
                    let range = *offset as u32..(offset + shape.size()) as u32;
                    pieces.extend(self.constant(module, *shape, member, thread)?.placed(range));
                }
                Value::Bytes(pieces.into())
            }
            (Constant::Computed(operation), Shape::Int(..=64)) => {
                let mut inputs = Vec::new();
                for operand in operation.operands() {
                    let Operand::Constant(shape, constant) = operand else { continue };
                    inputs.extend(self.constant(module, *shape, constant, thread)?.known());
                }
                let folded = crate::integers::fold(operation, &inputs);
                folded.ok_or_else(|| Lack::Unsupported("this constant expression".to_owned()))?.into()
            }
            (Constant::Other(name), _) => return Err(Lack::Unsupported(format!("the constant `{name}`"))),
            _ => return Err(Lack::Unsupported("a constant of this type".to_owned())),
        })
    }
}

pub(crate) fn size_of(shape: Shape) -> Result<u32, Lack> {
    let size = u32::try_from(shape.size()).ok().filter(|&size| size <= ObjectId::LARGEST);
    size.ok_or_else(|| Lack::Unsupported(format!("an object of more than {} bytes", ObjectId::LARGEST)))
}
