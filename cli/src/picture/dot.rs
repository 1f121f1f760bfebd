//! A witness for Graphviz.

use std::fmt::Write;

use acquit_verify::Node;

use super::{CULPRIT, CULPRIT_MEANING, Picture, colour};
use crate::story::Story;
use crate::text::plain;

/// Text for a quoted string, in which Graphviz also expands entities.
fn escape(text: &str) -> String {
    plain(text).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}

fn name(node: Node) -> String {
    match node {
        Node::Initial(location) => format!("initial{}", location.0),
        Node::Step(position) => format!("step{}", position + 1),
    }
}

pub(crate) fn render(story: Story<'_>) -> String {
    let picture = Picture::of(story);
    let mut dot = format!(
        "digraph witness {{\n  label=\"{}\";\n  labelloc=t;\n  newrank=true;\n  node [shape=box, style=rounded, \
         fontname=monospace];\n",
        escape(&picture.title)
    );
    for column in [None].into_iter().chain((0..picture.columns.len()).map(Some)) {
        let events: Vec<_> = picture.events.iter().filter(|event| event.column == column).collect();
        _ = match column {
            Some(column) => {
                writeln!(dot, "  subgraph cluster{column} {{\n    label=\"{}\";", escape(picture.columns[column]))
            }
            None => writeln!(dot, "  subgraph initial {{"),
        };
        for event in &events {
            let label = event.lines.iter().map(|line| escape(line)).collect::<Vec<_>>().join("\\n");
            let emphasis = if event.culprit { format!(", color=\"{CULPRIT}\", penwidth=2") } else { String::new() };
            _ = writeln!(dot, "    {} [label=\"{label}\"{emphasis}];", name(event.node));
        }
        for pair in events.windows(2).filter(|_| column.is_some()) {
            _ = writeln!(dot, "    {} -> {} [color=gray, weight=10];", name(pair[0].node), name(pair[1].node));
        }
        dot += "  }\n";
    }
    for arrow in &picture.arrows {
        let (from, to, colour, width) =
            (name(arrow.from), name(arrow.to), colour(arrow.relation), 1 + u8::from(arrow.culprit));
        let forward = arrow.relation == "rf";
        _ = writeln!(
            dot,
            "  {from} -> {to} [label=\"{}\", color=\"{colour}\", fontcolor=\"{colour}\", penwidth={width}, \
             constraint={forward}];",
            arrow.relation
        );
    }
    let relations = picture.legend().into_iter().map(|(relation, meaning)| format!("{relation}: {meaning}\\l"));
    let culprits = picture.events.iter().any(|event| event.culprit).then(|| format!("red box: {CULPRIT_MEANING}\\l"));
    let legend: String = relations.chain(culprits).collect();
    if !legend.is_empty() {
        _ = writeln!(dot, "  legend [shape=plaintext, style=solid, fontsize=10, label=\"{legend}\"];");
    }
    dot + "}\n"
}
