//! How a search for orders gets programs from texts, without knowing their language.

use acquit_lang::{Options, Program, Source, parse};
use acquit_lts::Stop;

use crate::{Advice, Answer, Question, Refusal, Verdict};

/// A front end, which makes a program of an edited text as it did of the original.
pub trait Reader {
    /// Reads or compiles a text, for a question of safety or of liveness, and hands the program to
    /// `ask`. That gives the limit that left its answer open, if any. A front end that cuts programs
    /// off can then hand it a larger one.
    ///
    /// # Errors
    ///
    /// Why the text cannot be read.
    fn read(
        &self,
        source: &Source,
        question: Question,
        ask: &mut dyn FnMut(&Program) -> Option<Stop>,
    ) -> Result<(), String>;
}

/// The reader of `.acq` and of litmus tests.
impl Reader for Options {
    fn read(&self, source: &Source, _: Question, ask: &mut dyn FnMut(&Program) -> Option<Stop>) -> Result<(), String> {
        ask(&parse(source, self).map_err(|error| error.to_string())?);
        Ok(())
    }
}

/// The last program that a reader makes of a text, and the answer for it, if anything was asked.
pub(super) fn read_and_ask(
    reader: &dyn Reader,
    source: &Source,
    question: Question,
    ask: impl Fn(&Program) -> Result<Option<Answer>, Refusal>,
) -> Result<(Program, Option<Answer>), Refusal> {
    let mut last = None;
    let read = reader.read(source, question, &mut |program| match last.insert((program.clone(), ask(program))) {
        (_, Ok(Some(Answer { verdict: Verdict::Unknown(doubt), .. }))) => doubt.stop.clone(),
        _ => None,
    });
    match read.and_then(|()| last.ok_or_else(|| "its reader gave no program".to_owned())) {
        Ok((program, answer)) => Ok((program, answer?)),
        Err(error) => Err(Refusal::new(
            format!("the text cannot be read again with other orders: {error}"),
            Advice::Edit("spell out each order in the call that uses it".to_owned()),
        )),
    }
}
