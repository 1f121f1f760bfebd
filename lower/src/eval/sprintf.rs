//! `sprintf` and `snprintf`, for integers, characters and strings. There is a case for each value
//! of a number that is not known.

use acquit_lang::Role;
use acquit_llvm::Shape;

use super::core::{Evaluator, Run, unsupported};
use crate::value::{Piece, Value};

const WIDEST: usize = 1 << 12;

impl Evaluator<'_> {
    fn known_string(&mut self, address: &Value) -> Run<Vec<u8>> {
        let (start, mut bytes) = (self.known(address)?, Vec::new());
        loop {
            let byte =
                self.load(&start.wrapping_add(bytes.len() as i64).into(), Shape::Int(8), Role::Ordinary, true)?;
            match byte.known() {
                Some(0) => return Ok(bytes),
                Some(byte) => bytes.push(byte as u8),
                None => return Err(unsupported("`sprintf` of a string that another thread writes")),
            }
        }
    }

    /// One conversion, such as `-4ld`, given what comes before its letter.
    fn convert(&mut self, modifiers: &str, letter: u8, argument: &Value) -> Run<Vec<u8>> {
        let refusal = || unsupported(&format!("the conversion `%{modifiers}{}` of `sprintf`", char::from(letter)));
        let layout = modifiers.trim_end_matches(['l', 'z', 'j', 't']);
        let digits = layout.trim_start_matches(['-', '0']);
        let width = if digits.is_empty() { Some(0) } else { digits.parse().ok().filter(|&width| width <= WIDEST) };
        let (width, flags) = (width.ok_or_else(refusal)?, &layout[..layout.len() - digits.len()]);
        let mut text = match (letter, layout == modifiers) {
            (b's', true) => self.known_string(argument)?,
            (b'c', true) => vec![self.known(argument)? as u8],
            (b'd' | b'i' | b'u' | b'x', is_int) => {
                let number = self.known(argument)?;
                let (signed, unsigned) =
                    if is_int { (i64::from(number as i32), u64::from(number as u32)) } else { (number, number as u64) };
                let zeros = if flags.contains('0') && !flags.contains('-') { width } else { 0 };
                match letter {
                    b'u' => format!("{unsigned:0zeros$}"),
                    b'x' => format!("{unsigned:0zeros$x}"),
                    _ => format!("{signed:0zeros$}"),
                }
                .into_bytes()
            }
            _ => return Err(refusal()),
        };
        let side = if flags.contains('-') { text.len() } else { 0 };
        text.splice(side..side, vec![b' '; width.saturating_sub(text.len())]);
        Ok(text)
    }

    /// Writes `room` bytes at most, and gives the length of the whole text.
    pub(crate) fn sprintf(&mut self, to: &Value, room: u64, format: &Value, arguments: &[Value]) -> Run<Value> {
        let (mut format, mut arguments) = (self.known_string(format)?.into_iter().peekable(), arguments.iter());
        let mut text = Vec::new();
        while let Some(byte) = format.next() {
            if byte != b'%' || format.next_if_eq(&b'%').is_some() {
                text.push(byte);
                continue;
            }
            let is_modifier = |byte: &u8| !byte.is_ascii_alphabetic() || b"hlzjt".contains(byte);
            let modifiers: String = std::iter::from_fn(|| format.next_if(is_modifier)).map(char::from).collect();
            let argument = arguments.next().unwrap_or(&Value::Undefined);
            text.extend(self.convert(&modifiers, format.next().unwrap_or(b'%'), argument)?);
        }
        let length = text.len() as u64;
        let size = room.min(length + 1);
        text.truncate(size.saturating_sub(1) as usize);
        let piece = |(start, byte): (u32, u8)| Piece { start, end: start + 1, value: i64::from(byte as i8).into() };
        self.store(
            to,
            size,
            &Value::Bytes((0..).zip(text.into_iter().chain([0])).map(piece).collect()),
            Role::Ordinary,
        )?;
        Ok((length as i64).into())
    }
}
