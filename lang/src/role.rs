//! What an instruction stands for in the source.

/// What an instruction stands for, where its operation alone does not say.
///
/// A role never changes which finite runs a program has. It decides how a step is put into words,
/// and which endless runs are fair.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Role {
    /// Just what its operation says.
    #[default]
    Ordinary,
    /// A choice of 0 or 1, where 1 makes a weak compare-exchange fail although it reads the value
    /// that it expects. A fair run does not choose 1 for ever.
    SpuriousFailure,
    /// A fence that is part of another instruction, such as x86's `lock cmpxchg`, and so cannot be
    /// taken out of the text.
    ImpliedFence,
}
