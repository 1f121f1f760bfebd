//! One page, needing no other file, with every verdict and a stepper for each witness.

mod listing;

use std::fmt::Write;
use std::time::Duration;

use acquit_verify::{Budget, Node};
use serde_json::json;

use crate::judgement::Judgement;
use crate::picture::{escape, svg};
use crate::status::Status;
use crate::story::{Story, quote};
use crate::text::result;

/// The time for working out what each thread can read, in one witness.
const PATIENCE: Duration = Duration::from_secs(2);
/// A longer witness gets no stepper.
const MOST_STEPS: usize = 2000;

pub(crate) fn render(results: &[&Judgement]) -> String {
    let (mut tabs, mut panels) = (String::new(), String::new());
    let one_file = results.iter().all(|judgement| judgement.file == results[0].file);
    for (index, judgement) in results.iter().enumerate() {
        let class = match judgement.status() {
            Status::Holds => "holds",
            Status::Unknown => "unknown",
            _ => "fails",
        };
        let (file, verdict, model) = (escape(&judgement.file), escape(&result::title(judgement)), judgement.model);
        let label = if one_file { String::new() } else { format!("{file} ") };
        _ = writeln!(
            tabs,
            r#"<button role="tab" id="tab{index}" aria-controls="panel{index}">{label}{model} <b class="{class}">{verdict}</b></button>"#
        );
        _ = writeln!(
            panels,
            r#"<section role="tabpanel" id="panel{index}" aria-labelledby="tab{index}"><h2>{file}: <b class="{class}">{verdict}</b> under {model}</h2>{}</section>"#,
            panel(judgement)
        );
    }
    let title =
        results.first().filter(|_| one_file).map_or_else(|| "acquit".to_owned(), |judgement| escape(&judgement.file));
    format!(
        include_str!("page.html"),
        title = title,
        tabs = tabs,
        panels = panels,
        style = include_str!("style.css"),
        script = include_str!("stepper.js")
    )
}

fn panel(judgement: &Judgement) -> String {
    let mut remarks = result::remarks(judgement);
    remarks.extend(
        judgement
            .story()
            .into_iter()
            .flat_map(|story| [("problem", vec![story.summary()]), ("details", story.details())]),
    );
    remarks.push(("warning", judgement.warnings.clone()));
    let mut html = String::from("<dl>");
    for (word, sentences) in remarks.iter().filter(|(_, sentences)| !sentences.is_empty()) {
        _ = write!(html, "<dt>{word}</dt>");
        sentences.iter().for_each(|sentence| _ = write!(html, "<dd>{}</dd>", escape(sentence)));
    }
    html += "</dl>\n";
    let story = judgement.story().filter(|story| story.witness.steps.len() <= MOST_STEPS);
    if let Some(story) = story {
        html += include_str!("stepper.html");
        let data = crate::json::escaped(moments(story).to_string(), |c| matches!(c, '<' | '>' | '&') || c > '~');
        _ = writeln!(html, r#"<script type="application/json">{data}</script>"#);
    }
    html += r#"<div class="sides"><ol class="source" tabindex="0" aria-label="source">"#;
    html.extend(judgement.program.iter().map(|program| listing::render(&program.source)));
    let picture =
        story.map(|story| format!(r#"<figure tabindex="0" aria-label="picture">{}</figure>"#, svg::render(story)));
    format!("{html}</ol>{}</div>", picture.unwrap_or_default())
}

/// What the stepper shows before the first step and after each.
fn moments(story: Story<'_>) -> serde_json::Value {
    let standings = story.witness.standings(story.program, &Budget::unlimited().with_timeout(PATIENCE));
    let moments = standings.iter().enumerate().map(|(count, threads)| {
        let said = count.checked_sub(1).map(|position| {
            let repeats = story.cycle().is_some_and(|cycle| cycle <= position).then(|| "repeats for ever".to_owned());
            let mover = format!("{} {}", story.thread(story.witness.steps[position].thread), story.action(position));
            [Some(mover), story.origin(position), story.oddity(position), repeats]
                .into_iter()
                .flatten()
                .collect::<Vec<_>>()
                .join(", ")
        });
        let threads = story.program.thread_ids().zip(threads).map(|(thread, standing)| {
            let write = |&node: &Node| {
                let origin = if let Node::Step(position) = node {
                    format!("step {}", position + 1)
                } else {
                    "initial".to_owned()
                };
                format!("{} ({origin})", story.written(node))
            };
            json!({
                "name": story.thread(thread),
                "place": standing.span.map(|span| story.mention(span)),
                "item": standing.span.and_then(|span| listing::item(&story.program.source, span)),
                "at": standing.span.map(|span| quote(story.program, span, 44)),
                "critical": standing.critical,
                "readable": standing.readable.as_ref().map(|writes| writes.iter().map(write).collect::<Vec<_>>()),
            })
        });
        let mover = count.checked_sub(1).map(|position| story.witness.steps[position].span);
        let mover = mover.and_then(|span| listing::item(&story.program.source, span));
        json!({ "said": said.unwrap_or_else(|| "the start".to_owned()), "mover": mover, "threads": threads.collect::<Vec<_>>() })
    });
    moments.collect()
}
