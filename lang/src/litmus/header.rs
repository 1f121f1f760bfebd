//! The lines of a litmus test ahead of its initial state, and the keys there that change its meaning.

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_until, take_while, take_while1};
use nom::character::complete::anychar;
use nom::combinator::recognize;
use nom::sequence::preceded;

use super::{Architecture, kernel};
use crate::error::abridged;
use crate::syntax::{Input, Parsed, between, blank, fail, is_word, name, token, unspaced};
use crate::{Error, Span};

/// herd7's variants under which a test that is read here means what it does without them. `s128`
/// lets it have 128-bit types, `telechat` a `ret`, and `mixed` accesses of several sizes, of which
/// each is modelled or refused by itself.
const HARMLESS_VARIANTS: [&str; 3] = ["s128", "telechat", "mixed"];

pub(super) struct Header<'a> {
    pub(super) architecture: Architecture,
    pub(super) name: &'a str,
    /// The bound on loops that `Unroll=` gives.
    pub(super) unroll: Option<u32>,
    /// The offset of the initial state.
    pub(super) end: usize,
}

pub(super) fn architecture(word: &str) -> Option<Architecture> {
    match word.to_ascii_uppercase().as_str() {
        "C" => Some(Architecture::C),
        "X86" => Some(Architecture::X86),
        "X86_64" => Some(Architecture::X86_64),
        _ => None,
    }
}

/// The first line, and the descriptions and `Key=value` lines up to the initial state.
pub(super) fn header(input: Input<'_>) -> Parsed<'_, Header<'_>> {
    let (rest, word) = token("an architecture, such as `C` or `X86`", name)(input)?;
    let Some(architecture) = architecture(word.text) else {
        let message = format!("the architecture `{}` is not supported", abridged(word.text));
        return fail(Error::new(word.span, message).help("litmus tests can be in C, X86 or X86_64"));
    };
    let spaces = || take_while(|c: char| c.is_whitespace() && c != '\n');
    let Ok((mut rest, title)) = preceded(spaces(), unspaced).parse(rest) else {
        return fail(Error::new(word.span, "expected the test's name after its architecture"));
    };
    let mut header = Header { architecture, name: title.trim_end_matches(".litmus"), unroll: None, end: 0 };
    let mut in_prose = false;
    loop {
        let (start, ()) = blank(rest)?;
        if start.is_empty() || start.starts_with('{') {
            return Ok((start, Header { end: start.location_offset(), ..header }));
        }
        // As in herd7, a key that comes after other words of its line is part of a description.
        in_prose &= !rest[..start.location_offset() - rest.location_offset()].contains('\n');
        let key = take_while1(|c| is_word(c) || c == '-' || c == '.');
        let line: Parsed<'_, _> = (key, spaces(), tag("="), take_till(|c| c == '\n')).parse(start);
        if let Ok((after, (key, _, _, value))) = line {
            if !in_prose {
                header.apply(&key, value.trim(), between(start, after)).or_else(fail)?;
            }
            rest = after;
        } else {
            let quoted = recognize((tag("\""), take_until("\""), tag("\"")));
            let other = recognize((anychar, take_till(|c: char| c.is_whitespace() || "{\"".contains(c))));
            (rest, _) = alt((quoted, other)).parse(start)?;
            in_prose |= !start.starts_with(['"', '(']);
        }
    }
}

impl Header<'_> {
    /// Takes in one `Key=value`. The keys that are passed over say how the test was generated, or
    /// how to run it on hardware.
    fn apply(&mut self, key: &str, value: &str, span: Span) -> Result<(), Error> {
        match key.to_ascii_lowercase().as_str() {
            "unroll" => {
                let rounds = value.parse().map_err(|_| Error::new(span, "`Unroll` needs a number of rounds"))?;
                self.unroll.get_or_insert(rounds);
            }
            "variant" => {
                for variant in value.split([',', ' ', '\t']).filter(|variant| !variant.is_empty()) {
                    let lower_case = variant.to_ascii_lowercase();
                    if lower_case.starts_with("lkmm") {
                        return Err(kernel::refusal(span, &format!("the variant `{}`", abridged(variant))));
                    } else if !HARMLESS_VARIANTS.contains(&lower_case.as_str()) {
                        return Err(Error::new(span, format!("the variant `{}` is not modelled", abridged(variant))));
                    }
                }
            }
            "mt" | "memorytype" if !value.is_empty() => {
                return Err(Error::new(span, format!("the memory types that `{key}` gives are not modelled"))
                    .help("all memory is write-back"));
            }
            _ => {}
        }
        Ok(())
    }
}
