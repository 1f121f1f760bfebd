//! What a picture of a witness shows, whatever its format.

mod arrows;
pub(crate) mod dot;
pub(crate) mod svg;

use acquit_lang::ThreadId;
use acquit_verify::{Node, Problem};

use crate::story::{Story, quote};
use crate::text::places;

/// An event, as a box.
struct Event {
    node: Node,
    /// `None` for an initial write.
    column: Option<usize>,
    lines: Vec<String>,
    /// Whether the problem is about it.
    culprit: bool,
}

struct Arrow {
    from: Node,
    relation: &'static str,
    to: Node,
    culprit: bool,
}

struct Picture<'a> {
    title: String,
    /// The name of each thread that takes a step.
    columns: Vec<&'a str>,
    events: Vec<Event>,
    arrows: Vec<Arrow>,
}

impl<'a> Picture<'a> {
    fn of(story: Story<'a>) -> Self {
        let steps = &story.witness.steps;
        let threads: Vec<ThreadId> =
            steps.iter().map(|step| step.thread).collect::<std::collections::BTreeSet<_>>().into_iter().collect();
        let mut arrows: Vec<_> = match &story.witness.problem {
            Problem::Cycle { edges, .. } => edges
                .iter()
                .map(|edge| Arrow { from: edge.from, relation: edge.relation, to: edge.to, culprit: true })
                .collect(),
            &Problem::Race([one, two]) => {
                vec![Arrow { from: Node::Step(one), relation: "race", to: Node::Step(two), culprit: true }]
            }
            _ => Vec::new(),
        };
        let culprits: Vec<_> = arrows.iter().flat_map(|arrow| [arrow.from, arrow.to]).collect();
        let is_stale = |node| matches!(node, Node::Step(position) if steps[position].missed.is_some());
        // An edge that only repeats the order of the rows adds nothing, nor do most from initial writes.
        let tells_something = |edge: &acquit_verify::Edge| match (edge.from, edge.to) {
            (Node::Initial(_), to) => edge.relation == "rf" && is_stale(to),
            (Node::Step(from), Node::Step(to)) => {
                steps[from].thread != steps[to].thread || edge.relation == "rf" || to < from
            }
            _ => true,
        };
        for edge in story.witness.edges().into_iter().filter(tells_something) {
            if !arrows[..culprits.len() / 2]
                .iter()
                .any(|arrow| (arrow.from, arrow.relation, arrow.to) == (edge.from, edge.relation, edge.to))
            {
                arrows.push(Arrow { from: edge.from, relation: edge.relation, to: edge.to, culprit: false });
            }
        }
        let initial: std::collections::BTreeSet<_> = arrows
            .iter()
            .flat_map(|arrow| [arrow.from, arrow.to])
            .filter(|node| matches!(node, Node::Initial(_)))
            .collect();
        let initial = initial.into_iter().map(|node| Event {
            node,
            column: None,
            lines: vec![format!("initially {}", story.written(node))],
            culprit: false,
        });
        let events = steps.iter().enumerate().map(|(position, step)| {
            let node = Node::Step(position);
            let oddity = story
                .oddity(position)
                .and_then(|oddity| Some(format!(", {}", oddity.split(':').next()?)))
                .unwrap_or_default();
            let source = &story.program.source;
            let word = if source.locate(step.span).0.name() == source.name() { "line " } else { "" };
            let lines = vec![
                quote(story.program, step.span, 44),
                format!(
                    "{}. {}{oddity} ({word}{})",
                    position + 1,
                    story.action(position),
                    places::brief(source, step.span)
                ),
            ];
            Event {
                node,
                column: threads.binary_search(&step.thread).ok(),
                lines,
                culprit: culprits.contains(&node) || is_stale(node),
            }
        });
        Self {
            title: story.summary(),
            columns: threads.iter().map(|&thread| story.thread(thread)).collect(),
            events: initial.chain(events).collect(),
            arrows,
        }
    }

    /// Each relation that is drawn, and what it means.
    fn legend(&self) -> Vec<(&'static str, &'static str)> {
        let relations: std::collections::BTreeSet<_> = self.arrows.iter().map(|arrow| arrow.relation).collect();
        let meaning = |relation| match relation {
            "rf" => "reads from: from a write to a read that takes its value",
            "mo" => "modification order: to a later write of the location",
            "fr" => "from-read: from a read to a write that it does not see yet",
            "po" => "program order",
            "hb" => "happens before",
            "rf⁻¹" => "from a read to the write whose value it takes",
            "race" => "two accesses that nothing orders",
            _ => "a relation of the axiom that is broken",
        };
        relations.into_iter().map(|relation| (relation, meaning(relation))).collect()
    }
}

/// The colour of a relation, which shows on both light and dark.
fn colour(relation: &str) -> &'static str {
    match relation {
        "rf" => "#1a9850",
        "mo" => "#3b82f6",
        "fr" => "#d97706",
        "race" => CULPRIT,
        _ => "#9333ea",
    }
}

const CULPRIT: &str = "#e11d48";
const CULPRIT_MEANING: &str = "a step that is stale or late, or that the problem is about";

/// Text for XML or HTML.
pub(crate) fn escape(text: &str) -> String {
    crate::text::plain(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}
