//! What two states must have in common for one piece of residual code to serve both.

use crate::guesses::Slot;
use crate::state::{Books, State};
use crate::term::Term;
use crate::value::{Piece, Value};

/// A state without its dead locals, in which the terms that are not known are numbered as they come.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Key {
    words: Vec<i64>,
    books: Books,
}

impl Key {
    /// How much work it is to make.
    pub(crate) fn size(&self) -> usize {
        self.words.len()
    }
}

/// Says what the next words of a key are.
enum Tag {
    Undefined,
    Known,
    Unknown,
    Doubtful,
    Forgotten,
    Pieces,
}

#[derive(Default)]
struct Writer {
    words: Vec<i64>,
    unknown: Vec<Term>,
}

impl Writer {
    fn term(&mut self, term: &Term) {
        if let Some(known) = term.known() {
            return self.words.extend([Tag::Known as i64, known]);
        }
        let position = self.unknown.iter().position(|earlier| earlier == term).unwrap_or_else(|| {
            self.unknown.push(term.clone());
            self.unknown.len() - 1
        });
        self.words.extend([Tag::Unknown as i64, position as i64]);
    }

    fn value(&mut self, value: &Value) {
        match value {
            Value::Undefined => self.words.push(Tag::Undefined as i64),
            Value::Number(term) => self.term(term),
            Value::Doubtful(terms) => {
                self.words.push(Tag::Doubtful as i64);
                terms.iter().for_each(|term| self.term(term));
            }
            Value::Forgotten(lapse) => self.words.extend([Tag::Forgotten as i64, lapse.0.into()]),
            Value::Bytes(pieces) => self.pieces(pieces),
        }
    }

    fn pieces(&mut self, pieces: &[Piece]) {
        self.words.extend([Tag::Pieces as i64, pieces.len() as i64]);
        for piece in pieces {
            self.words.push(i64::from(piece.start) << 32 | i64::from(piece.end));
            self.value(&piece.value);
        }
    }
}

impl State {
    /// Its key, and the terms that are numbered there.
    pub(crate) fn key(&self) -> (Key, Vec<Term>) {
        let mut writer = Writer::default();
        // The context of the top frame says where all the others stand.
        let point = self.frame().point();
        writer.words.extend([i64::from(point.context.0), point.at.into(), self.memory.len() as i64]);
        for (depth, frame) in self.frames.iter().enumerate() {
            frame.live(depth + 1 == self.frames.len()).for_each(|local| writer.value(&frame.locals[local.0 as usize]));
            writer.words.push(frame.objects.len() as i64);
            writer.words.extend(frame.objects.iter().map(|object| i64::from(object.0)));
        }
        for (object, pieces) in &self.memory {
            writer.words.push(object.0.into());
            writer.pieces(pieces);
        }
        self.transit.iter().for_each(|value| writer.value(value));
        (Key { words: writer.words, books: self.books.clone() }, writer.unknown)
    }

    /// Each live value, with where it is kept.
    pub(crate) fn slots(&self) -> impl Iterator<Item = (Slot, &Value)> {
        let locals = self.frames.iter().enumerate().flat_map(|(depth, frame)| {
            let live = frame.live(depth + 1 == self.frames.len());
            live.map(|local| (Slot::Local(frame.context, local), &frame.locals[local.0 as usize]))
        });
        locals.chain(self.memory.iter().flat_map(|(&object, pieces)| {
            pieces.iter().map(move |piece| (Slot::Memory(object, piece.start), &piece.value))
        }))
    }
}
