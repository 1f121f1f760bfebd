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
mod dead;
pub mod edit;
mod error;
mod instruction;
pub mod limits;
mod litmus;
mod native;
mod order;
mod program;
mod role;
mod source;
mod syntax;
pub mod transform;

pub use error::Error;
pub use instruction::{Address, BinaryOp, Instruction, Op, Operand, Test, UpdateOp};
pub use litmus::{Architecture, Litmus, Quantifier};
pub use native::Native;
pub use order::Order;
pub use program::{
    Condition, Location, LocationId, Observable, Pc, Place, Program, Register, Site, Subject, Thread, ThreadId, Value,
    Variable, Wrap,
};
pub use role::{Defect, Role, Service};
pub use source::{Position, Source, Span};

/// How to read a program.
#[derive(Clone, Debug, Default)]
pub struct Options {
    defines: Vec<(String, Value)>,
    unroll: Option<u32>,
    places: bool,
}

impl Options {
    /// Overrides a `const`. A name that the program lacks is ignored: see [`Program::constants`].
    #[must_use]
    pub fn define(mut self, name: impl Into<String>, value: Value) -> Self {
        self.defines.push((name.into(), value));
        self
    }

    /// Cuts each loop of a litmus test off after this many rounds, as herd7 does.
    #[must_use]
    pub fn unroll(mut self, rounds: u32) -> Self {
        self.unroll = Some(rounds);
        self
    }

    /// Records each [`Place`] where a fence could be written.
    #[must_use]
    pub fn with_places(mut self) -> Self {
        self.places = true;
        self
    }
}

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
