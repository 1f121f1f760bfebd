//! All that lowering works on.

use acquit_llvm::Symbol;

use crate::code::Code;
use crate::family::Family;
use crate::guesses::Guesses;
use crate::ids::Point;
use crate::objects::Objects;
use crate::options::Options;
use crate::residual::Residual;

/// Only `residual` is thrown away when lowering starts again.
pub(crate) struct World {
    pub(crate) options: Options,
    pub(crate) code: Code,
    pub(crate) objects: Objects,
    pub(crate) family: Family,
    pub(crate) guesses: Guesses,
    /// For each key of `pthread_key_create`, where it is made, where it is put, and its destructor.
    pub(crate) keys: Vec<(Point, i64, i64)>,
    /// The runtime's `errno`.
    pub(crate) errno: Option<Symbol>,
    pub(crate) residual: Residual,
}

impl World {
    pub(crate) fn new(code: Code, options: Options) -> Self {
        let (objects, family, guesses) = (Objects::default(), Family::default(), Guesses::default());
        let errno = code.module.find("acquit.errno");
        Self { options, code, errno, objects, family, guesses, keys: Vec::new(), residual: Residual::default() }
    }
}
