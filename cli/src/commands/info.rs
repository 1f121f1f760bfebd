//! The commands that read no program: `models`, `examples` and `completions`.

use acquit_verify::{Engine, Model, Question, Reach};
use clap::CommandFactory;
use serde_json::json;

use crate::args::{ALIASES, Arguments};
use crate::diagnostic::Diagnostic;
use crate::json::Record;
use crate::status::Status;
use crate::{terminal, text};

/// Each example's name and text. The name has the file's ending, unless that is `.acq`.
const EXAMPLES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/examples.rs"));

/// What a model is, and how far `check`, `robust`, and `terminates` with `progress` go when a
/// program loops for ever.
fn description(model: Model) -> [&'static str; 4] {
    let reach = |question: Question| match question.reach(model) {
        Reach::Refused => "-",
        Reach::Decided => "decided",
        Reach::Always => "always",
        _ => "in part",
    };
    [
        model.description().summary,
        reach(Question::Safety),
        reach(Question::Robustness(Model::Sc)),
        reach(Question::Liveness),
    ]
}

/// A model's other names: its own, and those of replicated stores.
fn aliases(model: Model) -> impl Iterator<Item = &'static str> {
    let of_stores = ALIASES.iter().filter(move |&&(_, own)| own == model).map(|&(alias, _)| alias);
    model.description().aliases.iter().copied().chain(of_stores)
}

pub(super) fn models(json: bool) -> Status {
    if json {
        for &model in Model::ALL {
            let ([what, check, robust, liveness], mut record) =
                (description(model), Record::new("", model.name(), Engine::Auto, &[]));
            record.add(json!({ "description": what, "aliases": aliases(model).collect::<Vec<_>>() }));
            record.add(json!({ "check": check, "robust": robust, "liveness": liveness }));
            let engines: Vec<_> = Question::Safety.engines(model).into_iter().map(Engine::name).collect();
            record.add(json!({ "engines": engines }));
            terminal::print_plain(record.line().as_bytes());
        }
        return Status::Holds;
    }
    let row = |&model: &Model| {
        let names = [model.name()].into_iter().chain(aliases(model)).collect::<Vec<_>>().join(", ");
        [names].into_iter().chain(description(model).map(str::to_owned)).collect()
    };
    let heading = ["model", "what it is", "check", "robust", "terminates, progress"].map(str::to_owned);
    terminal::print(&text::table(&heading, &Model::ALL.iter().map(row).collect::<Vec<_>>()));
    terminal::print(
        "
decided: for every program with finitely many values, however long it loops.
in part: for every program whose only endless loops are spin loops, and for many others.
Each of these allows more than the one before: sc, tso, sra = power, ra, lra, wra;
sc, psi, sra; ra, strongcoh; sc, rc11, cpp20, strongcoh. ccv and cc take no read-modify-writes.
",
    );
    Status::Holds
}

pub(super) fn examples(name: Option<&str>) -> Status {
    let Some(name) = name.map(|name| name.strip_suffix(".acq").unwrap_or(name)) else {
        let row = |&(name, text): &(&str, &str)| {
            let comment = text.lines().map_while(|line| line.strip_prefix("// ").or(line.strip_prefix("//! ")));
            let comment = comment.collect::<Vec<_>>().join(" ");
            vec![name.to_owned(), comment.split_inclusive(". ").next().unwrap_or_default().trim().to_owned()]
        };
        terminal::print(&text::table(
            &["name", "what it is"].map(str::to_owned),
            &EXAMPLES.iter().map(row).collect::<Vec<_>>(),
        ));
        return Status::Holds;
    };
    let short = |own: &'static str| own.rsplit('/').next().unwrap_or(own);
    if let Some((_, text)) =
        EXAMPLES.iter().find(|(own, _)| own.eq_ignore_ascii_case(name) || short(own).eq_ignore_ascii_case(name))
    {
        terminal::print_plain(text.as_bytes());
        return Status::Holds;
    }
    let closest = EXAMPLES
        .iter()
        .map(|&(own, _)| (strsim::osa_distance(short(own), name), own))
        .min()
        .filter(|&(distance, _)| distance <= 2);
    let help =
        closest.map_or_else(|| "`acquit examples` lists them".to_owned(), |(_, own)| format!("did you mean `{own}`?"));
    terminal::eprint(&Diagnostic::new(format!("there is no example `{name}`")).help(help).render());
    Status::BadInput
}

pub(super) fn completions(shell: clap_complete::Shell) -> Status {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "acquit", &mut script);
    terminal::print_plain(&script);
    Status::Holds
}
