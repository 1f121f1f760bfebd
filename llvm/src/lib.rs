//! Reads textual LLVM IR, versions 14 to 22, without linking LLVM.
//!
//! A [`Module`] indexes its texts once, and parses a function, a global or a piece of debug
//! information only when that is asked for: of a Rust program's IR, a tenth at most is reachable.
//! Types do not survive the reading. What is left of them is sizes, offsets and [`Shape`]s, for a
//! little-endian target with 64-bit pointers.
//!
//! An instruction that is well formed but of no use to a verifier, such as `va_arg`, becomes
//! [`Operation::Other`], so that the caller can refuse it if a run gets there.
//!
//! ```
//! use acquit_llvm::{Module, Operation};
//!
//! let text = "define i32 @main() {\n  ret i32 0\n}\n";
//! let module = Module::link([("main.ll".to_owned(), text.to_owned())])?;
//! let main = module.function(module.find("main").unwrap())?.unwrap();
//! assert!(matches!(main.code[0].operation, Operation::Return(Some(_))));
//! # Ok::<(), acquit_llvm::Error>(())
//! ```

mod code;
mod constants;
mod debug;
mod error;
mod floats;
mod functions;
mod globals;
mod index;
mod instructions;
pub mod limits;
mod module;
mod scope;
mod tokens;
mod types;
mod vectors;
mod words;

pub use code::{
    Arithmetic, Call, Cast, Constant, FloatOp, Function, Global, Instruction, Label, Local, Metadata, Operand,
    Operation, Ordering, Parameter, Phi, Predicate, Shape, Symbol, Update,
};
pub use debug::Position;
pub use error::Error;
pub use module::Module;
