//! A witness on the terminal.

use std::fmt::Write;

use super::{BOLD, YELLOW, paint, places, plain, table};
use crate::diagnostic::excerpts;
use crate::story::{Story, quote};

/// A longer run is shown without its middle.
const MOST_STEPS: usize = 2000;

pub(crate) fn render(story: Story<'_>) -> String {
    let mut text = format!("  {}\n", paint(BOLD, plain(&story.summary())));
    let steps = &story.witness.steps;
    let hidden = if steps.len() > MOST_STEPS { MOST_STEPS / 2..steps.len() - MOST_STEPS / 2 } else { 0..0 };
    let shown: Vec<_> = (0..steps.len()).filter(|position| !hidden.contains(position)).collect();
    let row = |&position: &usize| {
        let step = steps[position];
        let origin = story.origin(position).map(|origin| format!(" ({origin})")).unwrap_or_default();
        let oddity = story
            .oddity(position)
            .map(|oddity| format!("  {}", paint(YELLOW, format!("<- {oddity}"))))
            .unwrap_or_default();
        let (number, line) = ((position + 1).to_string(), places::brief(&story.program.source, step.span));
        vec![
            number,
            story.thread(step.thread).to_owned(),
            line,
            quote(story.program, step.span, 36),
            story.action(position) + &origin + &oddity,
        ]
    };
    let table = table(
        &["step", "thread", "line", "source", "what happens"].map(str::to_owned),
        &shown.iter().map(row).collect::<Vec<_>>(),
    );
    for (line, position) in
        table.lines().zip([None].into_iter().chain(shown.into_iter().map(Some))).filter(|_| !steps.is_empty())
    {
        match position {
            None => text.push('\n'),
            _ if position == story.cycle() => _ = writeln!(text, "  {}", paint(YELLOW, "then, for ever:")),
            Some(position) if position > 0 && position == hidden.end => {
                _ = writeln!(text, "  ({} steps are left out here; --json has them all)", hidden.len())
            }
            _ => {}
        }
        _ = writeln!(text, "{line}");
    }
    let details: String = story.details().iter().map(|detail| format!("  {}\n", plain(detail))).collect();
    for part in [details, excerpts(&story.program.source, &story.marks())].iter().filter(|part| !part.is_empty()) {
        _ = write!(text, "\n{part}");
    }
    text
}
