//! C's integer and pointer types, as GCC has them on Linux: `char` is signed, and `long` is as wide
//! as a pointer.
//!
//! A value is held as the 64-bit number that equals it. The exceptions are 64 bits without a sign,
//! which are held as they are, and 128 bits, which are held only if the upper 64 repeat bit 63.

use nom::Parser;
use nom::sequence::delimited;

use crate::builder::Builder;
use crate::syntax::{Input, Name, Parsed, cut_errors, digits, fail, name, nested, not_a_number, symbol};
use crate::{BinaryOp, Error, Operand, Span, Value, Wrap};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Base {
    Void,
    Bool,
    Integer { bits: u32, signed: bool },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Type {
    base: Base,
    stars: u32,
}

impl Type {
    pub(super) const VOID: Self = Self { base: Base::Void, stars: 0 };
    pub(super) const BOOL: Self = Self { base: Base::Bool, stars: 0 };
    pub(super) const INT: Self = Self::integer(32, true);
    pub(super) const LONG: Self = Self::integer(64, true);

    pub(super) const fn integer(bits: u32, signed: bool) -> Self {
        Self { base: Base::Integer { bits, signed }, stars: 0 }
    }

    pub(super) fn pointer(self) -> Self {
        Self { stars: self.stars + 1, ..self }
    }

    pub(super) fn pointee(self) -> Option<Self> {
        Some(Self { stars: self.stars.checked_sub(1)?, ..self })
    }

    pub(super) fn is_pointer(self) -> bool {
        self.stars > 0
    }

    pub(super) fn bits(self) -> u32 {
        match self.base {
            _ if self.is_pointer() => 64,
            Base::Void | Base::Bool => 8,
            Base::Integer { bits, .. } => bits,
        }
    }

    pub(super) fn bytes(self) -> Value {
        Value::from(self.bits() / 8)
    }

    pub(super) fn is_signed(self) -> bool {
        self.is_pointer() || matches!(self.base, Base::Integer { signed: true, .. })
    }

    /// The integer promotions (C11 6.3.1.1).
    pub(super) fn promoted(self) -> Self {
        if self.bits() < 32 { Self::INT } else { self }
    }

    /// The usual arithmetic conversions (C11 6.3.1.8).
    pub(super) fn common(self, other: Self) -> Self {
        let (one, two) = (self.promoted(), other.promoted());
        let bits = one.bits().max(two.bits());
        // A signed type wins only where it is wider, and so has all the values of the other.
        let keeps_sign = |ty: Self| ty.is_signed() || ty.bits() < bits;
        Self::integer(bits, keeps_sign(one) && keeps_sign(two))
    }

    /// Whether every value of `other` is held the same way once it is converted to this type.
    pub(super) fn covers(self, other: Self) -> bool {
        if self.bits() >= 64 || other == Self::BOOL {
            true
        } else if self == Self::BOOL {
            false
        } else if self.is_signed() == other.is_signed() {
            self.bits() >= other.bits()
        } else {
            self.is_signed() && self.bits() > other.bits()
        }
    }

    /// What a location of this type does to the values that it is given.
    pub(super) fn wrap(self) -> Wrap {
        match self.bits() {
            64.. => Wrap::None,
            _ if self == Self::BOOL => Wrap::Modulo(2),
            bits if self.is_signed() => Wrap::Signed(bits),
            bits => Wrap::Modulo(1 << bits),
        }
    }

    /// A number converted to this type, unless 64 bits cannot hold the result.
    pub(super) fn converted(self, number: i128) -> Option<Value> {
        match self.bits() {
            128 => Value::try_from(number).ok(),
            _ if self == Self::BOOL => Some((number != 0).into()),
            _ => Some(self.wrap().apply(number as Value)),
        }
    }

    /// The number that a value of this type stands for, in decimal or as its bits in hexadecimal.
    pub(super) fn numeral(self, value: Value, hexadecimal: bool) -> String {
        let bits = i128::from(value) as u128 & (u128::MAX >> (128 - self.bits()));
        if hexadecimal {
            format!("{bits:#x}")
        } else if self.is_signed() {
            value.to_string()
        } else {
            bits.to_string()
        }
    }

    /// Emits the conversion of any 64-bit value to this type.
    pub(super) fn narrow(self, value: Operand, builder: &mut Builder, span: Span) -> Result<Operand, Error> {
        match self.bits() {
            64.. => Ok(value),
            _ if self == Self::BOOL => builder.compute(BinaryOp::Ne, value, 0, span),
            bits if self.is_signed() => builder.compute(BinaryOp::SignExtend, value, Value::from(bits), span),
            bits => builder.compute(BinaryOp::ZeroExtend, value, Value::from(bits), span),
        }
    }
}

const QUALIFIERS: [&str; 5] = ["const", "volatile", "_Atomic", "restrict", "register"];
const KEYWORDS: [&str; 7] = ["signed", "unsigned", "char", "short", "int", "long", "__int128"];

/// A type that one word names. `word_bits` is the width of `long`.
fn named(word: &str, word_bits: u32) -> Option<Type> {
    let (bits, signed) = match word {
        "void" => return Some(Type::VOID),
        "bool" | "_Bool" | "atomic_bool" => return Some(Type::BOOL),
        "atomic_char" | "atomic_schar" => (8, true),
        "atomic_uchar" => (8, false),
        "atomic_short" => (16, true),
        "atomic_ushort" => (16, false),
        "atomic_int" => (32, true),
        "atomic_uint" => (32, false),
        "atomic_long" => (word_bits, true),
        "atomic_ulong" => (word_bits, false),
        "atomic_llong" => (64, true),
        "atomic_ullong" => (64, false),
        "__int128_t" => (128, true),
        "__uint128_t" | "__uint128" => (128, false),
        _ => match word.strip_prefix("atomic_").unwrap_or(word).strip_suffix("_t")? {
            "size" => (word_bits, false),
            "ssize" | "ptrdiff" => (word_bits, true),
            stem => {
                let bits = match stem.strip_prefix('u').unwrap_or(stem).strip_prefix("int")? {
                    // The widths of `int_fast16_t` and `int_fast32_t` depend on the C library.
                    "8" | "_least8" | "_fast8" => 8,
                    "16" | "_least16" => 16,
                    "32" | "_least32" => 32,
                    "64" | "_least64" | "_fast64" | "max" => 64,
                    "128" => 128,
                    "ptr" => word_bits,
                    _ => return None,
                };
                (bits, !stem.starts_with('u'))
            }
        },
    };
    Some(Type::integer(bits, signed))
}

/// The type that words like `unsigned long` make together, if they make one.
fn combined(keywords: &[&str], word_bits: u32) -> Option<Type> {
    let mut sizes: Vec<_> = keywords.iter().copied().filter(|word| !word.ends_with("signed")).collect();
    sizes.sort_unstable();
    let bits = match sizes[..] {
        _ if keywords.len() > sizes.len() + 1 => return None,
        ["char"] => 8,
        ["short"] | ["int", "short"] => 16,
        [] | ["int"] => 32,
        ["long"] | ["int", "long"] => word_bits,
        ["long", "long"] | ["int", "long", "long"] => 64,
        ["__int128"] => 128,
        _ => return None,
    };
    Some(Type::integer(bits, !keywords.contains(&"unsigned")))
}

/// The words of a type, if one starts here, up to the stars that belong to each declared name.
pub(super) fn specifier(mut input: Input<'_>, word_bits: u32) -> Parsed<'_, Option<(Type, Span)>> {
    let (mut span, mut keywords, mut whole) = (None::<Span>, Vec::new(), Vec::new());
    while let Ok((mut rest, word)) = name(input) {
        if word.text == "_Atomic" && symbol("(")(rest).is_ok() {
            let inner = |input| nested(input, |input| specified(input, word_bits));
            let ty;
            (rest, ty) = cut_errors(delimited(symbol("("), inner, symbol(")")).parse(rest))?;
            whole.push(ty);
        } else if KEYWORDS.contains(&word.text) {
            keywords.push(word.text);
        } else if let Some(ty) = named(word.text, word_bits) {
            whole.push(ty);
        } else if !QUALIFIERS.contains(&word.text) {
            break;
        }
        span = Some(Span::new(span.unwrap_or(word.span).start as usize, rest.location_offset()));
        input = rest;
    }
    let Some(span) = span else { return Ok((input, None)) };
    let ty = match whole[..] {
        [] => combined(&keywords, word_bits),
        [ty] if keywords.is_empty() => Some(ty),
        _ => None,
    };
    match ty {
        Some(ty) => Ok((input, Some((ty, span)))),
        None => fail(Error::new(span, "these words do not make a type")),
    }
}

/// `ty` behind the stars that follow, each of which may have qualifiers.
pub(super) fn stars(mut input: Input<'_>, mut ty: Type) -> (Input<'_>, Type) {
    while let Ok((rest, _)) = symbol("*")(input) {
        (input, ty) = (rest, ty.pointer());
        while let Ok((rest, word)) = name(input)
            && QUALIFIERS.contains(&word.text)
        {
            input = rest;
        }
    }
    (input, ty)
}

/// A type that must stand here, with its stars.
pub(super) fn specified(input: Input<'_>, word_bits: u32) -> Parsed<'_, Type> {
    match specifier(input, word_bits)? {
        (rest, Some((ty, _))) => Ok(stars(rest, ty)),
        (rest, None) => fail(unknown(name(rest)?.1)),
    }
}

pub(super) fn unknown(word: Name<'_>) -> Error {
    Error::new(word.span, format!("the type `{}` is not modelled", word.text))
        .help("litmus tests can use C's integer types, `bool`, their atomic forms, and pointers to those")
}

/// An integer constant of C, without a sign.
#[derive(Clone, Copy)]
pub(super) struct Literal {
    pub(super) value: u64,
    pub(super) radix: u32,
    /// It has none if it is decimal, has no `u`, and is too large for `long`.
    pub(super) ty: Option<Type>,
}

/// Reads a constant, and gives it the first type that holds it and suits its spelling (C11 6.4.4.1).
pub(super) fn literal(word: Name<'_>) -> Result<Literal, Error> {
    let text = word.text.trim_end_matches(['u', 'U', 'l', 'L']);
    let (unsigned, long) = match word.text[text.len()..].to_ascii_lowercase().as_str() {
        "" => (false, false),
        "u" => (true, false),
        "l" | "ll" => (false, true),
        "ul" | "lu" | "ull" | "llu" => (true, true),
        _ => return Err(not_a_number(word)),
    };
    let read = if text.len() > 1 && text.starts_with('0') && text.bytes().all(|digit| digit.is_ascii_digit()) {
        u64::from_str_radix(text, 8).ok().map(|value| (value, 8))
    } else {
        digits(text)
    };
    let (value, radix) = read.ok_or_else(|| not_a_number(word))?;
    for (bits, signed) in [(32, true), (32, false), (64, true), (64, false)] {
        let suits = (bits == 64 || !long) && if signed { !unsigned } else { unsigned || radix != 10 };
        if suits && u128::from(value) < 1 << (bits - u32::from(signed)) {
            return Ok(Literal { value, radix, ty: Some(Type::integer(bits, signed)) });
        }
    }
    Ok(Literal { value, radix, ty: None })
}
