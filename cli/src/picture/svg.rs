//! A witness as SVG: a column for each thread, and a row for each step.

use std::collections::BTreeMap;
use std::fmt::Write;

use acquit_verify::Node;

use super::{Arrow, CULPRIT, Event, Picture, colour, escape};
use crate::story::Story;

/// The width of a character, and other lengths, in pixels.
const LETTER: f64 = 7.3;
const MARGIN: f64 = 20.0;
const GUTTER: f64 = 130.0;
const ROW: f64 = 52.0;
const LINE: f64 = 16.0;

const STYLE: &str = include_str!("style.css");
const RULE: &str = "#9aa4ae";

#[derive(Clone, Copy)]
struct Frame {
    x: f64,
    y: f64,
    width: f64,
    height: f64,
}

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
    let width = (left(picture.columns.len()) - GUTTER / 2.0).max(initial_width + MARGIN).max(480.0);
    let title = wrap(&picture.title, ((width - 2.0 * MARGIN) / LETTER) as usize);
    let top = MARGIN + LINE * (title.len() + 1) as f64;
    let heads = top + if initial.is_empty() { 0.0 } else { ROW };
    let repeats = |position: usize| story.cycle().is_some_and(|cycle| cycle <= position);
    let row = |position: usize| heads + MARGIN + position as f64 * ROW + if repeats(position) { 24.0 } else { 0.0 };
    let height = row(steps.len()) + MARGIN / 2.0;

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

    let mut svg = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" class="witness" role="img" width="{width:.0}" height="{height:.0}" viewBox="0 0 {width:.0} {height:.0}" font-family="monospace" font-size="12">"#
    );
    _ = write!(
        svg,
        "\n<title>{}</title>\n<style>\n{STYLE}</style>\n<rect class=\"paper\" width=\"100%\" height=\"100%\"/>\n",
        escape(&picture.title)
    );
    for (index, line) in title.iter().enumerate() {
        _ = writeln!(
            svg,
            r#"<text class="ink" x="{MARGIN}" y="{}" font-weight="bold">{}</text>"#,
            MARGIN + 4.0 + LINE * index as f64,
            escape(line)
        );
    }
    for (column, name) in picture.columns.iter().enumerate() {
        let middle = left(column) + box_width / 2.0;
        _ = writeln!(
            svg,
            r#"<text class="ink" x="{middle:.1}" y="{heads}" text-anchor="middle" font-weight="bold">{}</text>"#,
            escape(name)
        );
        _ = writeln!(svg, r#"<path d="M{middle:.1} {}V{}" stroke="{RULE}"/>"#, heads + 8.0, height - MARGIN / 2.0);
    }
    if let Some(y) = story.cycle().filter(|&cycle| cycle < steps.len()).map(|cycle| row(cycle) - 22.0) {
        _ = writeln!(
            svg,
            r#"<path d="M0 {y}H{width:.0}" stroke="{RULE}" stroke-dasharray="6 4"/><text class="faint" x="{MARGIN}" y="{}">then, for ever:</text>"#,
            y + 14.0
        );
    }
    picture.arrows.iter().rev().for_each(|edge| svg += &arrow(edge, frames[&edge.from], frames[&edge.to]));
    picture.events.iter().for_each(|event| svg += &boxed(event, frames[&event.node]));
    svg + "</svg>\n"
}

fn boxed(event: &Event, Frame { x, y, width, height }: Frame) -> String {
    let (stroke, thickness) = if event.culprit { (CULPRIT, 2) } else { (RULE, 1) };
    let mut svg = format!(
        r#"<g class="event" data-step="{}"><rect class="box" x="{x:.1}" y="{y}" width="{width:.1}" height="{height}" rx="6" stroke="{stroke}" stroke-width="{thickness}"/>"#,
        event.node.number()
    );
    for (index, (line, class)) in event.lines.iter().zip(["ink", "faint"]).enumerate() {
        _ = write!(
            svg,
            r#"<text class="{class}" x="{:.1}" y="{}">{}</text>"#,
            x + 9.0,
            y + LINE * (index + 1) as f64,
            escape(line)
        );
    }
    svg + "</g>\n"
}

fn arrow(arrow: &Arrow, from: Frame, to: Frame) -> String {
    // Each relation leaves and meets a box at a height of its own.
    let lane = ["mo", "rf", "fr"]
        .iter()
        .position(|&relation| relation == arrow.relation)
        .map_or(0.88, |lane| 0.22 + 0.22 * lane as f64);
    let side =
        |frame: Frame, right: bool| (frame.x + if right { frame.width } else { 0.0 }, frame.y + frame.height * lane);
    let foot = |frame: Frame| (frame.x + frame.width / 2.0, frame.y + frame.height);
    let (middle, goal) = (from.x + from.width / 2.0, to.x + to.width / 2.0);
    let same_column = from.x == to.x && arrow.from.number().min(arrow.to.number()) > 0;
    let (leaves_right, meets_right) = (same_column || middle < goal, same_column || middle >= goal);
    let reach =
        if same_column { 22.0 + 30.0 * lane + ((from.y - to.y).abs() / ROW).min(5.0) * 3.0 } else { GUTTER / 2.0 };
    let end = |node: Node, frame, right| {
        let (x, y) = if node.number() == 0 { foot(frame) } else { side(frame, right) };
        [(x, y), if node.number() == 0 { (x, y + ROW) } else { (x + if right { reach } else { -reach }, y) }]
    };
    let ([a, b], [d, c]) = (end(arrow.from, from, leaves_right), end(arrow.to, to, meets_right));
    let along = |t: f64, pick: fn((f64, f64)) -> f64| {
        let u = 1.0 - t;
        u * u * u * pick(a) + 3.0 * u * u * t * pick(b) + 3.0 * u * t * t * pick(c) + t * t * t * pick(d)
    };
    let at = if same_column { 0.5 } else { 0.3 };
    let (colour, thickness) = (colour(arrow.relation), if arrow.culprit { 2.6 } else { 1.3 });
    let dashes = match arrow.relation {
        "mo" => "7 3",
        "fr" => "2 3",
        _ => "none",
    };
    let angle = (d.1 - c.1).atan2(d.0 - c.0).to_degrees();
    let (x, y) = (along(at, |point| point.0) + 4.0, along(at, |point| point.1) - 2.0);
    let [a, b, c, d] = [a, b, c, d].map(|(x, y)| format!("{x:.1} {y:.1}"));
    let stroke = format!(r#"stroke="{colour}" stroke-width="{thickness}" stroke-dasharray="{dashes}""#);
    let curve = format!(r#"<path d="M{a}C{b} {c} {d}" fill="none" {stroke}/>"#);
    let head = format!(r#"<path d="M0 0l-9 -4v8z" transform="translate({d}) rotate({angle:.0})"/>"#);
    let label = format!(r#"<text x="{x:.1}" y="{y:.1}" font-weight="bold">{}</text>"#, escape(arrow.relation));
    let step = arrow.from.number().max(arrow.to.number());
    format!("<g data-step=\"{step}\" fill=\"{colour}\">{curve}{head}{label}</g>\n")
}
