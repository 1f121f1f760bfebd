//! Why lowering gives no program.

use acquit_lts::Stop;

/// Why lowering gives no program.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The IR cannot be read.
    #[error(transparent)]
    Unreadable(#[from] acquit_llvm::Error),
    /// The program as a whole cannot be checked, for this reason.
    #[error("{0}")]
    Refused(String),
    /// The budget ran out.
    #[error(transparent)]
    Stopped(#[from] Stop),
}
