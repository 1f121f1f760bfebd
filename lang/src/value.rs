//! Values, and how they are cut to size.

/// What a register or a location holds.
pub type Value = i64;

/// What a location does to a value that is stored in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Wrap {
    /// Keeps it.
    None,
    /// Brings it into `0..modulus`.
    Modulo(Value),
    /// Keeps this many bits, as a signed number.
    Signed(u32),
}

impl Wrap {
    /// The value that is stored.
    #[inline]
    pub fn apply(self, value: Value) -> Value {
        match self {
            Self::None => value,
            Self::Modulo(modulus) => value.rem_euclid(modulus),
            Self::Signed(bits) => sign_extend(value, bits),
        }
    }
}

pub(crate) fn sign_extend(value: Value, bits: u32) -> Value {
    let unused = 64u32.wrapping_sub(bits);
    value.wrapping_shl(unused).wrapping_shr(unused)
}
