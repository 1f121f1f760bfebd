//! The message of a panic or a failed assertion, as far as constants give it.

use acquit_llvm::Shape;

use super::core::Evaluator;
use crate::value::{self, Value};

const LONGEST: u32 = 200;

impl Evaluator<'_> {
    pub(crate) fn c_string(&mut self, address: &Value) -> Option<String> {
        let bytes = self.constant_bytes(address.known()?, LONGEST)?;
        Some(String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next()?).into_owned())
    }

    fn rust_string(&mut self, address: i64, length: i64) -> Option<String> {
        let bytes = self.constant_bytes(address, u32::try_from(length).ok()?.min(LONGEST))?;
        Some(String::from_utf8_lossy(&bytes).into_owned()).filter(|text| !text.is_empty())
    }

    /// What the function at `path` would say, with `{}` for each formatted value.
    pub(crate) fn panic_message(&mut self, path: &str, arguments: &[Value]) -> String {
        let name =
            path.split(['<', '{']).next().unwrap_or(path).trim_end_matches(':').rsplit("::").next().unwrap_or(path);
        let (first, second) = (arguments.first().and_then(Value::known), arguments.get(1).and_then(Value::known));
        let said = match name {
            "assert_failed" | "assert_failed_inner" => Some("`assert_eq!` or `assert_ne!` failed".to_owned()),
            "attempt_print_to_stderr" => Some("the function returns `Err`".to_owned()),
            "panic_bounds_check" => Some("index out of bounds".to_owned()),
            "unwrap_failed" if path.contains("option") => {
                Some("called `Option::unwrap()` on a `None` value".to_owned())
            }
            _ if name.ends_with("_fmt") => first.and_then(|first| self.format_string(first, second)),
            _ => first.zip(second).and_then(|(address, length)| self.rust_string(address, length)),
        };
        said.unwrap_or_else(|| name.trim_start_matches("panic_const_").replace('_', " "))
    }

    /// The literal parts of a `fmt::Arguments`, whose layout is not stable.
    fn format_string(&mut self, first: i64, second: Option<i64>) -> Option<String> {
        // Since Rust 1.93 it is a string and its tagged length, or else a template.
        let Some(template) = self.constant_bytes(first, LONGEST) else { return self.format_pieces(first) };
        if let Some(tagged) = second.filter(|tagged| tagged & 1 == 1) {
            return self.rust_string(first, tagged >> 1);
        }
        let (mut text, mut rest) = (String::new(), template.as_slice());
        while let Some((&length @ (1..0x80 | 0xc0), after)) = rest.split_first() {
            let length = if length == 0xc0 { 0 } else { usize::from(length).min(after.len()) };
            text += &if length == 0 { "{}".into() } else { String::from_utf8_lossy(&after[..length]) };
            rest = &after[length..];
        }
        Some(text).filter(|text| !text.is_empty())
    }

    /// The first literal part of an older `fmt::Arguments`, which starts with a slice of strings.
    fn format_pieces(&mut self, address: i64) -> Option<String> {
        let word = |pieces: &[value::Piece], start| {
            Value::gathered(value::covering(pieces, start..start + 8), start, Shape::Int(64)).known()
        };
        let (object, offset) = self.world.objects.at(address)?;
        let (strings, offset) = self.world.objects.at(word(self.state.memory.get(&object)?, offset)?)?;
        let strings = self.world.objects.contents(&self.world.code.module, strings).ok()?.pieces?;
        self.rust_string(word(&strings, offset)?, word(&strings, offset + 8)?)
    }
}
