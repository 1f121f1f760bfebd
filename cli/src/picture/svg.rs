//! A witness as SVG: a column for each thread, and a row for each step.

use std::collections::BTreeMap;
use std::fmt::Write;

use super::arrows::{Curve, Frame, GUTTER, LETTER, ROW, place_labels};
use super::{Arrow, CULPRIT, CULPRIT_MEANING, Event, Picture, colour, escape};
use crate::story::Story;

/// Lengths in pixels.
const MARGIN: f64 = 20.0;
const LINE: f64 = 16.0;

/// The light colours are attributes, which every viewer knows. The style sheet has the dark ones.
const STYLE: &str = include_str!("style.css");
const PAPER: &str = r##"class="paper" fill="#fff""##;
const BOX: &str = r##"class="box" fill="#f6f8fa""##;
const INK: &str = r##"class="ink" fill="#1f2328""##;
const FAINT: &str = r##"class="faint" fill="#59636e""##;
const RULE: &str = "#9aa4ae";

fn width_of(event: &Event) -> f64 {
    event.lines.iter().map(|line| line.chars().count()).max().unwrap_or(0) as f64 * LETTER + 18.0
}

/// Breaks a text into lines of at most so many characters.
fn wrap(text: &str, most: usize) -> Vec<String> {
    text.split(' ').fold(Vec::new(), |mut lines: Vec<String>, word| {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < most => *line += &format!(" {word}"),
            _ => lines.push(word.to_owned()),
        }
        lines
    })
}

pub(crate) fn render(story: Story<'_>) -> String {
    let picture = Picture::of(story);
    let (initial, steps): (Vec<_>, Vec<_>) = picture.events.iter().partition(|event| event.column.is_none());
    let box_width = steps.iter().copied().map(width_of).fold(140.0, f64::max);
    let left = |column: usize| MARGIN + column as f64 * (box_width + GUTTER);
    let initial_width: f64 = initial.iter().map(|event| width_of(event) + MARGIN).sum();
    let width = (left(picture.columns.len()) - GUTTER / 2.0).max(initial_width + MARGIN).max(580.0);
    let title = wrap(&picture.title, ((width - 2.0 * MARGIN) / LETTER) as usize);
    let top = MARGIN + LINE * (title.len() + 1) as f64;
    let heads = top + if initial.is_empty() { 0.0 } else { ROW };
    let repeats = |position: usize| story.cycle().is_some_and(|cycle| cycle <= position);
    let row = |position: usize| heads + MARGIN + position as f64 * ROW + if repeats(position) { 24.0 } else { 0.0 };
    let foot = row(steps.len());
    let (legend, end) = legend(&picture, foot + MARGIN);
    let height = end + MARGIN / 2.0;

    let mut frames = BTreeMap::new();
    let mut x = (width - initial_width + MARGIN) / 2.0;
    for event in initial {
        frames.insert(event.node, Frame { x, y: top - 8.0, width: width_of(event), height: 24.0 });
        x += width_of(event) + MARGIN;
    }
    for (position, event) in steps.iter().enumerate() {
        frames.insert(
            event.node,
            Frame { x: left(event.column.unwrap_or(0)), y: row(position), width: box_width, height: 40.0 },
        );
    }

    let mut taken: Vec<_> = frames.values().copied().collect();
    let mut svg = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" class="witness" role="img" width="{width:.0}" height="{height:.0}" viewBox="0 0 {width:.0} {height:.0}" font-family="monospace" font-size="12">"#
    );
    _ = write!(
        svg,
        "\n<title>{}</title>\n<style>\n{STYLE}</style>\n<rect {PAPER} width=\"100%\" height=\"100%\"/>\n",
        escape(&picture.title)
    );
    for (index, line) in title.iter().enumerate() {
        _ = writeln!(
            svg,
            r#"<text {INK} x="{MARGIN}" y="{}" font-weight="bold">{}</text>"#,
            MARGIN + 4.0 + LINE * index as f64,
            escape(line)
        );
    }
    for (column, name) in picture.columns.iter().enumerate() {
        let middle = left(column) + box_width / 2.0;
        _ = writeln!(
            svg,
            r#"<text {INK} x="{middle:.1}" y="{heads}" text-anchor="middle" font-weight="bold">{}</text>"#,
            escape(name)
        );
        _ = writeln!(svg, r#"<path d="M{middle:.1} {}V{}" stroke="{RULE}"/>"#, heads + 8.0, foot);
        let width = name.chars().count() as f64 * LETTER;
        taken.push(Frame { x: middle - width / 2.0, y: heads - 12.0, width, height: LINE });
    }
    if let Some(y) = story.cycle().filter(|&cycle| cycle < steps.len()).map(|cycle| row(cycle) - 22.0) {
        _ = writeln!(
            svg,
            r#"<path d="M0 {y}H{width:.0}" stroke="{RULE}" stroke-dasharray="6 4"/><text {FAINT} x="{MARGIN}" y="{}">then, for ever:</text>"#,
            y + 14.0
        );
        taken.push(Frame { x: MARGIN, y, width: 16.0 * LETTER, height: LINE + 2.0 });
    }
    let curves = picture.arrows.iter().map(|arrow| (arrow, Curve::of(arrow, frames[&arrow.from], frames[&arrow.to])));
    let curves: Vec<_> = curves.collect();
    for &(arrow, curve) in curves.iter().rev() {
        _ = writeln!(svg, r#"<g data-step="{}">{}</g>"#, step_of(arrow), line(arrow.relation, arrow.culprit, curve));
    }
    picture.events.iter().for_each(|event| svg += &boxed(event, frames[&event.node]));
    for ((arrow, _), frame) in curves.iter().zip(place_labels(&curves, taken)) {
        svg += &label(arrow, frame);
    }
    svg + &legend + "</svg>\n"
}

/// A row for each kind of mark in the picture, from `y` down, and where the rows end.
fn legend(picture: &Picture<'_>, mut y: f64) -> (String, f64) {
    let mut rows = Vec::new();
    for (relation, meaning) in picture.legend() {
        let sample = Curve([0.0, 12.0, 24.0, 36.0].map(|x| (MARGIN + x, 0.0)));
        rows.push((line(relation, false, sample), format!("{relation:4} {meaning}")));
    }
    if picture.events.iter().any(|event| event.culprit) {
        let sample = format!(r#"<rect {BOX} x="{MARGIN}" y="-6" width="36" height="12" rx="3" stroke="{CULPRIT}"/>"#);
        rows.push((sample, CULPRIT_MEANING.to_owned()));
    }
    let mut svg = String::new();
    for (sample, text) in rows {
        _ = writeln!(
            svg,
            r#"<g class="legend" transform="translate(0 {y})">{sample}<text {FAINT} x="{}" y="4" xml:space="preserve">{}</text></g>"#,
            MARGIN + 46.0,
            escape(&text)
        );
        y += LINE + 2.0;
    }
    (svg, y)
}

fn boxed(event: &Event, Frame { x, y, width, height }: Frame) -> String {
    let (stroke, thickness) = if event.culprit { (CULPRIT, 2) } else { (RULE, 1) };
    let mut svg = format!(
        r#"<g class="event" data-step="{}"><rect {BOX} x="{x:.1}" y="{y}" width="{width:.1}" height="{height}" rx="6" stroke="{stroke}" stroke-width="{thickness}"/>"#,
        event.node.number()
    );
    for (index, (line, paint)) in event.lines.iter().zip([INK, FAINT]).enumerate() {
        _ = write!(
            svg,
            r#"<text {paint} x="{:.1}" y="{}">{}</text>"#,
            x + 9.0,
            y + LINE * (index + 1) as f64,
            escape(line)
        );
    }
    svg + "</g>\n"
}

/// The step from which the stepper shows an arrow.
fn step_of(arrow: &Arrow) -> usize {
    arrow.from.number().max(arrow.to.number())
}

/// A curve with a head, in the style of a relation.
fn line(relation: &str, is_thick: bool, curve: Curve) -> String {
    let (colour, thickness) = (colour(relation), if is_thick { 2.6 } else { 1.3 });
    let dashes = match relation {
        "mo" => "7 3",
        "fr" => "2 3",
        _ => "none",
    };
    let [a, b, c, d] = curve.0.map(|(x, y)| format!("{x:.1} {y:.1}"));
    let stroke = format!(r#"stroke="{colour}" stroke-width="{thickness}" stroke-dasharray="{dashes}""#);
    let turn = format!("translate({d}) rotate({:.0})", curve.heading());
    format!(
        r#"<path d="M{a}C{b} {c} {d}" fill="none" {stroke}/><path d="M0 0l-9 -4v8z" fill="{colour}" transform="{turn}"/>"#
    )
}

fn label(arrow: &Arrow, Frame { x, y, width, height }: Frame) -> String {
    let backing = format!(r#"<rect {PAPER} x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height}" rx="3"/>"#);
    let (x, y, colour, name) = (x + 2.0, y + height - 3.0, colour(arrow.relation), escape(arrow.relation));
    let text = format!(r#"<text x="{x:.1}" y="{y:.1}" fill="{colour}" font-weight="bold">{name}</text>"#);
    format!("<g class=\"label\" data-step=\"{}\">{backing}{text}</g>\n", step_of(arrow))
}
