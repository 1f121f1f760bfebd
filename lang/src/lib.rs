//! Reads `.acq` programs and C and x86 litmus tests into one small core language.
//!
//! Every front end lowers to a [`Program`], so nothing that analyses one needs to know where it
//! came from.
//!
//! ```
//! use acquit_lang::{Options, Source, parse};
//!
//! let text = "const N = 2; shared x[N]; thread P[me in 0..N] { x[me] = 1; }";
//! let program = parse(&Source::new("demo.acq", text), &Options::default().define("N", 3))?;
//! assert_eq!(program.threads[2].name, "P[2]");
//! assert_eq!(program.locations[1].name, "x[1]");
//! # Ok::<(), acquit_lang::Error>(())
//! ```

mod acq;
mod assemble;
mod builder;
mod condition;
mod dead;
pub mod edit;
mod error;
mod ids;
mod instruction;
mod layout;
pub mod limits;
mod litmus;
mod native;
mod options;
mod order;
mod program;
mod role;
mod source;
mod span;
mod syntax;
mod thread;
pub mod transform;
mod value;

pub use condition::Condition;
pub use error::Error;
pub use ids::{LocationId, Pc, Register, Site, ThreadId};
pub use instruction::{Address, BinaryOp, Instruction, Op, Operand, Test, UpdateOp};
pub use litmus::{Architecture, Litmus, Quantifier};
pub use native::{Language, Native};
pub use options::Options;
pub use order::Order;
pub use program::{Location, Observable, Place, Program, Subject};
pub use role::{Defect, Role, Service};
pub use source::{Position, Source};
pub use span::Span;
pub use thread::{Thread, Variable};
pub use value::{Value, Wrap};

/// Reads a program. The extension of the source's name gives the language; without a known one, a
/// first line of the form `ARCHITECTURE name` makes it a litmus test.
///
/// # Errors
///
/// The first fault in the text, or the first of the [`limits`] that it passes.
pub fn parse(source: &Source, options: &Options) -> Result<Program, Error> {
    if source.text().len() > 2 * limits::FILE_BYTES {
        return Err(Error::too_large());
    }
    let extension = source.name().rsplit('.').next().unwrap_or_default();
    let is_litmus = extension.eq_ignore_ascii_case("litmus")
        || !extension.eq_ignore_ascii_case("acq") && litmus::has_header(source.text());
    let mut program = if is_litmus { litmus::parse(source, options) } else { acq::parse(source, options) }?;
    program.gather_places();
    Ok(program)
}
