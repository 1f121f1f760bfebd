//! herd7's spelling of arguments, and its layout of results.

mod options;

use std::fmt::Write;
use std::time::Duration;

use acquit_lang::{Architecture, Litmus, Program, Quantifier};
use acquit_verify::{Listing, Model};
pub(crate) use options::translate;

/// Our name for a model that may be given as a path to a `.cat` file, which is not read.
pub(crate) fn model_name(word: &str) -> &str {
    match word.strip_suffix(".cat").map_or(word, |path| path.rsplit(['/', '\\']).next().unwrap_or(path)) {
        "x86tso" | "x86tso-mixed" => "tso",
        name => name,
    }
}

/// What herd7 says of a listing.
#[derive(serde::Serialize)]
pub(crate) struct Summary {
    pub(crate) test: String,
    pub(crate) states: Vec<String>,
    pub(crate) verdict: &'static str,
    pub(crate) observation: &'static str,
    pub(crate) positive: u64,
    pub(crate) negative: u64,
    pub(crate) flags: Vec<&'static str>,
    #[serde(rename = "loop")]
    pub(crate) cut_off: bool,
    #[serde(skip)]
    claim: String,
}

impl Summary {
    pub(crate) fn of(program: &Program, litmus: &Litmus, model: Model, listing: &Listing, hexadecimal: bool) -> Self {
        let count = |marked| {
            listing
                .states
                .values()
                .filter(|outcome| outcome.marked == marked)
                .map(|outcome| outcome.executions.unwrap_or(1))
                .sum::<u64>()
        };
        let (satisfying, others) = (count(true), count(false));
        let listed = || program.observables.iter().enumerate().filter(|(_, observable)| observable.listed);
        let show = |observable, value| match litmus.pointee(value) {
            Some(_) => program.show(value),
            None => litmus.numeral(observable, value, hexadecimal),
        };
        // Addresses come after numbers, by name.
        let mut states: Vec<_> = listing.states.keys().collect();
        let order = |&value: &i64| {
            litmus.pointee(value).map_or(Ok(value), |location| Err(&program.locations[location.index()].name))
        };
        states.sort_by(|one, two| one.iter().map(order).cmp(two.iter().map(order)));
        let states = states.into_iter().map(|state| {
            listed()
                .zip(state)
                .map(|((position, observable), &value)| format!("{}={};", observable.name, show(position, value)))
                .collect::<Vec<_>>()
                .join(" ")
        });
        // Of herd7's models, only rc11.cat looks for races.
        let undefined = listing.racy && model.has_memory_orders();
        let (holds, positive, negative) = match litmus.quantifier {
            Quantifier::Exists => (satisfying > 0, satisfying, others),
            Quantifier::NotExists => (satisfying == 0, others, satisfying),
            Quantifier::Forall => (others == 0, satisfying, others),
        };
        Self {
            test: litmus.name.clone(),
            states: states.collect(),
            verdict: if undefined {
                "Undef"
            } else if holds {
                "Ok"
            } else {
                "No"
            },
            observation: if satisfying == 0 {
                "Never"
            } else if others == 0 {
                "Always"
            } else {
                "Sometimes"
            },
            positive,
            negative,
            flags: undefined.then_some("*undef*").into_iter().collect(),
            cut_off: listing.cut_off,
            claim: if hexadecimal { claim_in_hexadecimal(litmus) } else { litmus.claim.clone() },
        }
    }

    /// The lines that herd7 prints, with the empty one that ends them.
    ///
    /// `Hash=` is left out. It digests herd7's own form of the test, and `mcompare7` refuses to
    /// compare logs whose digests differ, but compares those that have none.
    pub(crate) fn layout(&self, litmus: &Litmus, time: Duration) -> String {
        let Self { states, verdict, observation, positive, negative, .. } = self;
        let name = crate::text::plain(&self.test);
        let (kind, (satisfying, others)) = match litmus.quantifier {
            Quantifier::Exists => ("Allowed", (positive, negative)),
            Quantifier::NotExists => ("Forbidden", (negative, positive)),
            Quantifier::Forall => ("Required", (positive, negative)),
        };
        let mut text = format!("Test {name} {kind}\nStates {}\n", states.len());
        states.iter().for_each(|state| _ = writeln!(text, "{state}"));
        _ = writeln!(
            text,
            "{}{verdict}\nWitnesses\nPositive: {positive} Negative: {negative}",
            if self.cut_off { "Loop " } else { "" }
        );
        self.flags.iter().for_each(|flag| _ = writeln!(text, "Flag {flag}"));
        _ = writeln!(text, "Condition {}\nObservation {name} {observation} {satisfying} {others}", self.claim);
        _ = writeln!(text, "Time {name} {:.2}\n", time.as_secs_f64());
        text
    }
}

/// The claim with each number in hexadecimal. herd7 gives a negative one the width of the machine.
fn claim_in_hexadecimal(litmus: &Litmus) -> String {
    let mut parts = Vec::new();
    for part in litmus.claim.split('=') {
        let (word, rest) = part.split_at(part.find([' ', ')']).unwrap_or(part.len()));
        parts.push(match word.parse::<i128>() {
            Ok(number) => match i32::try_from(number) {
                Ok(narrow) if litmus.architecture != Architecture::X86_64 => format!("{narrow:#x}{rest}"),
                _ => format!("{:#x}{rest}", number as u64),
            },
            Err(_) => part.to_owned(),
        });
    }
    parts.join("=")
}
