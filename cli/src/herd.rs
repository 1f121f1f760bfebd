//! herd7's spelling of arguments, and its layout of results.

use std::ffi::OsString;
use std::fmt::Write;
use std::time::Duration;

use acquit_lang::{Litmus, Program, Quantifier};
use acquit_verify::{Listing, Model};

/// herd7's options that take a value and change nothing here.
const IGNORED: [&str; 6] = ["-macros", "-archcheck", "-optace", "-I", "-set-libdir", "-badexecs"];
const KEPT: [(&str, &str); 4] =
    [("-model", "--model"), ("-cat", "--model"), ("-unroll", "--unroll"), ("-timeout", "--timeout")];

/// Rewrites herd7's options as ours. A command line that starts as herd7's does means `litmus`.
pub(crate) fn translate(mut words: Vec<OsString>) -> Vec<OsString> {
    let first = words.get(1).map(|word| word.to_string_lossy().to_ascii_lowercase()).unwrap_or_default();
    if first.starts_with('@')
        || first.ends_with(".litmus")
        || IGNORED.iter().chain(KEPT.iter().map(|(theirs, _)| theirs)).any(|option| option.eq_ignore_ascii_case(&first))
    {
        words.insert(1, "litmus".into());
    }
    let (mut words, mut translated) = (words.into_iter(), Vec::new());
    while let Some(word) = words.next() {
        match KEPT.iter().find(|(theirs, _)| word == *theirs) {
            _ if word == "--" => translated.extend([word].into_iter().chain(words.by_ref())),
            _ if IGNORED.iter().any(|option| word == *option) => drop(words.next()),
            Some((_, ours)) => translated.push(ours.into()),
            None => translated.push(word),
        }
    }
    translated
}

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
}

impl Summary {
    pub(crate) fn of(program: &Program, litmus: &Litmus, model: Model, listing: &Listing) -> Self {
        let count = |marked| {
            listing
                .states
                .values()
                .filter(|outcome| outcome.marked == marked)
                .map(|outcome| outcome.executions.unwrap_or(1))
                .sum::<u64>()
        };
        let (satisfying, others) = (count(true), count(false));
        let names = || program.listed_names();
        // Addresses come after numbers, by name.
        let mut states: Vec<_> = listing.states.keys().collect();
        let order = |&value: &i64| {
            litmus.pointee(value).map_or(Ok(value), |location| Err(&program.locations[location.index()].name))
        };
        states.sort_by(|one, two| one.iter().map(order).cmp(two.iter().map(order)));
        let states = states.into_iter().map(|state| {
            names()
                .zip(state)
                .map(|(name, &value)| format!("{name}={};", program.show(value)))
                .collect::<Vec<_>>()
                .join(" ")
        });
        // Of herd7's models, only rc11.cat looks for races.
        let undefined = listing.racy && model == Model::Rc11;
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
        }
    }

    /// The lines that herd7 prints, with the empty one that ends them.
    pub(crate) fn layout(&self, program: &Program, litmus: &Litmus, time: Duration) -> String {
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
        _ = writeln!(text, "Condition {}\nObservation {name} {observation} {satisfying} {others}", litmus.claim);
        _ = writeln!(text, "Time {name} {:.2}\nHash={:032x}\n", time.as_secs_f64(), fingerprint(program.source.text()));
        text
    }
}

/// FNV-1a of the words of a text, so that the way it was saved makes no difference.
fn fingerprint(text: &str) -> u128 {
    let bytes = text.split_whitespace().flat_map(str::bytes);
    bytes.fold(0x6c62_272e_07bb_0142_62b8_2175_6295_c58d, |hash: u128, byte| {
        (hash ^ u128::from(byte)).wrapping_mul(0x0100_0000_0000_0000_0000_013b)
    })
}
