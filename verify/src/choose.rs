//! The one place that chooses the methods for a question, from the table of engines and the program.

use acquit_lang::{Program, Thread};
use acquit_lossy::{Goal, Strategy};
use acquit_views::Schedule;

use crate::method::Method;
use crate::table::Row;
use crate::{Advice, Engine, Model, Refusal, Settings, fit};

/// What can be asked about a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Question {
    /// Can anything go wrong?
    Safety,
    /// Which final states are there?
    Outcomes,
    /// Does every fair run end, or every thread get somewhere?
    Liveness,
    /// Does this stronger model allow every graph too?
    Robustness(Model),
}

/// How much an attempt gets.
#[derive(Clone, Copy)]
pub(crate) struct Share {
    /// The steps of its first turn, which should take some tens of milliseconds.
    pub(crate) steps: u64,
    /// Its share of the time in a race.
    pub(crate) weight: u32,
}

impl Share {
    /// A graph search. One that has not met an endless loop in its first turn is likely to end.
    pub(crate) const GRAPHS: Self = Self { steps: 300_000, weight: 64 };
    /// One that checks each graph against the plain axioms.
    pub(crate) const SLOW_GRAPHS: Self = Self { steps: 5_000, weight: 4 };
    /// A forward search that is sure to end.
    pub(crate) const STATES: Self = Self { steps: 50_000, weight: 12 };
    /// The invariant of views, which proves most of what can be proved.
    pub(crate) const VIEWS: Self = Self { steps: 300_000, weight: 32 };
    /// The same, where another method is more likely to be the quickest.
    pub(crate) const SPARE_VIEWS: Self = Self { steps: 60_000, weight: 8 };
    /// The same with late reads, for an endless program of more than two threads. It gets about a
    /// second before the others take time and memory. If that is not enough, it is unlikely to win.
    pub(crate) const LATE_VIEWS: Self = Self { steps: 4_000_000, weight: 8 };
    /// A forward search under sc that can only find bugs, since the model is weaker.
    pub(crate) const PLAIN_BUGS: Self = Self { steps: 50_000, weight: 3 };
    /// The monitor. One that has met no deviation early on is likely to meet none, so its first turn is long.
    pub(crate) const MONITOR: Self = Self { steps: 400_000, weight: 64 };
    /// A backward search.
    pub(crate) const LEMMAS: Self = Self { steps: 16_000, weight: 8 };
    /// A backward search whose lemmas are wanted, even if another proof would be quicker.
    pub(crate) const EXPLANATION: Self = Self { steps: 500_000, weight: 16 };
    /// A search that is there to find bugs, and will most likely not end otherwise.
    pub(crate) const BUGS: Self = Self { steps: 25_000, weight: 2 };
}

/// Methods that are tried side by side, the most promising first.
pub(crate) type Stage = Vec<(Method, Share)>;

/// The stages for a question. Each starts only when those before it have given up.
pub(crate) fn choose(
    question: Question,
    program: &Program,
    model: Model,
    settings: Settings,
) -> Result<Vec<Stage>, Refusal> {
    let chooser = Chooser { program, row: Row::find(model)?, settings };
    let mut stages = match question {
        Question::Safety => chooser.safety(),
        Question::Outcomes => chooser.outcomes(),
        Question::Liveness => {
            fit::require_modification_order(model, "notion of memory fairness")?;
            chooser.liveness()
        }
        Question::Robustness(against) => {
            fit::require_modification_order(model, "graphs to compare with those of sc")?;
            let stronger = [Model::Sc, Model::Tso, Model::Sra];
            if !stronger.contains(&against) {
                let message = format!("robustness against {against} cannot be asked for");
                return Err(Refusal::new(message, Advice::Edit("compare with sc, tso or sra".to_owned())));
            }
            chooser.robustness(against)
        }
    };
    for stage in &mut stages {
        stage.retain(|&(method, _)| chooser.admits(method, question));
        // How much of a compiled program has been lowered depends on the clock, so long first turns
        // would not make its answer the same on every machine. They would only keep one core idle.
        if program.native.is_some() && settings.effort.is_none() {
            stage.iter_mut().for_each(|(_, share)| share.steps = share.steps.min(Share::VIEWS.steps) / 8);
        }
    }
    stages.retain(|stage| !stage.is_empty());
    if stages.is_empty() {
        return Err(Refusal::of_engine(settings.engine, model));
    }
    Ok(stages)
}

/// Whether no path leads from the start of a thread's code to its end.
fn never_finishes(thread: &Thread) -> bool {
    !thread.reachable()[thread.code.len()]
}

struct Chooser<'a> {
    program: &'a Program,
    row: &'static Row,
    settings: Settings,
}

impl Chooser<'_> {
    /// Whether a method is wanted, and can cope with the program.
    fn admits(&self, method: Method, question: Question) -> bool {
        match method {
            // No engine is needed to see that one model includes another.
            Method::Text if matches!(question, Question::Robustness(against) if self.row.model.is_within(against)) => {
                true
            }
            _ if !self.settings.engine.admits(method.engine()) => false,
            // The invariant of views keeps all that the pair invariant does, and is quicker.
            Method::Lossy(Model::Sra, _, Strategy::Invariant) if self.settings.engine == Engine::Auto => false,
            // A backward search runs each thread on every value, and so comes to cut-offs that no run does.
            // That would have more of a compiled program lowered, for a proof that C11 can seldom use.
            Method::Lossy(..) if self.is_compiled_c11() && self.settings.engine == Engine::Auto => false,
            Method::Lossy(model, ..) if fit::admit(self.program, model).is_err() => false,
            Method::Lossy(..) | Method::Monitor(_) => fit::has_few_locations(self.program),
            Method::Text
            | Method::Graphs
            | Method::ShallowGraphs
            | Method::Machine(_)
            | Method::Walks(_)
            | Method::Views(..) => true,
        }
    }

    fn is_compiled_c11(&self) -> bool {
        self.program.native.is_some() && self.row.model.has_memory_orders()
    }

    /// The row whose provers serve this program. Under C11 that depends on its weakest order.
    fn bound(&self) -> &'static Row {
        Row::of(fit::bound(self.program, self.row.model))
    }

    fn safety(&self) -> Vec<Stage> {
        let (model, has_open_loop) = (self.row.model, fit::has_open_loop(self.program));
        match self.settings.engine {
            // An engine that is asked for by name uses the model's own machine, and nothing else.
            Engine::Operational => return vec![vec![(Method::Machine(model), Share::STATES)]],
            Engine::Backward if !model.has_modification_order() => {
                return vec![vec![(Method::Lossy(model, Goal::Violation, Strategy::Guided), Share::LEMMAS)]];
            }
            _ => {}
        }
        // Most bugs are bugs under sc too, and those make the plainest witnesses.
        let under_sc = if model == Model::Sc { Share::STATES } else { Share::PLAIN_BUGS };
        let mut stage = vec![(Method::Machine(Model::Sc), under_sc)];
        stage.extend(self.views(has_open_loop));
        let graphs = (Method::Graphs, if self.row.runs_as == model { Share::GRAPHS } else { Share::SLOW_GRAPHS });
        stage.insert(if has_open_loop { stage.len() } else { 0 }, graphs);
        // A C11 program that is safe with every access relaxed is rare, so the provers for that wait.
        let provers = self.bound().provers.iter().map(|&prover| (prover, self.share_of_prover(prover)));
        let (early, late): (Stage, Stage) =
            provers.partition(|_| !model.has_memory_orders() || self.bound().model != Model::StrongCoh);
        stage.extend(early);
        // The machines without a modification order cannot be given a horizon, and would fill memory.
        if model != Model::Sc && model.has_modification_order() {
            stage.push((Method::Machine(model), Share::BUGS));
        }
        if has_open_loop && model.has_modification_order() {
            stage.push((Method::Walks(model), Share::BUGS));
        }
        // The graph search reaches the runs that the C11 machine lacks, and the races that local states hide.
        if has_open_loop && (model.has_memory_orders() || acquit_lts::Threads::may_hide_races(self.program)) {
            stage.push((Method::ShallowGraphs, Share::BUGS));
        }
        if self.settings.explain {
            stage.sort_by_key(|(method, _)| method.engine() != Engine::Backward);
        }
        vec![vec![(Method::Text, Share::STATES)], stage, late]
    }

    /// The invariants of views for safety. With two threads there are few control states under either
    /// schedule, and early reads prove more. With more threads, late reads leave far fewer.
    fn views(&self, has_open_loop: bool) -> Stage {
        let model = self.row.model;
        let [early, late] = [Schedule::EarlyReads, Schedule::LateReads].map(|schedule| Method::Views(model, schedule));
        // A `main` that only starts the others takes no step.
        let takes_steps = |thread: &&Thread| thread.code.iter().any(|at| at.op.access().is_some());
        match (has_open_loop, self.program.threads.iter().filter(takes_steps).count()) {
            _ if model == Model::Sc => vec![(early, Share::VIEWS)],
            (false, _) => vec![(early, Share::SPARE_VIEWS), (late, Share::SPARE_VIEWS)],
            (true, ..=2) => vec![(early, Share::VIEWS), (late, Share::SPARE_VIEWS)],
            (true, _) if self.program.threads.iter().any(never_finishes) => {
                vec![(early, Share::SPARE_VIEWS), (late, Share::LATE_VIEWS)]
            }
            // Its loops may only spin or scan, and then the graph search must not be kept waiting.
            (true, _) => {
                vec![(early, Share::SPARE_VIEWS), (late, Share { weight: Share::VIEWS.weight, ..Share::SPARE_VIEWS })]
            }
        }
    }

    fn share_of_prover(&self, prover: Method) -> Share {
        match prover {
            Method::Lossy(_, _, Strategy::Guided) if self.settings.explain => Share::EXPLANATION,
            Method::Lossy(Model::Sra, Goal::Violation, _) if !self.row.model.is_within(Model::Sra) => Share::BUGS,
            Method::Lossy(_, _, Strategy::Guided) => Share::LEMMAS,
            Method::Monitor(_) => Share::MONITOR,
            _ => Share::STATES,
        }
    }

    /// Only the graph search counts executions, so the others wait until it meets an endless loop.
    fn outcomes(&self) -> Vec<Stage> {
        let model = self.row.model;
        let mut endless = vec![(Method::Machine(model), Share::STATES)];
        if self.row.lossy.is_some() {
            endless.push((Method::Lossy(model, Goal::Violation, Strategy::Guided), Share::LEMMAS));
        }
        vec![vec![(Method::Graphs, Share::GRAPHS)], endless]
    }

    fn liveness(&self) -> Vec<Stage> {
        let model = self.row.model;
        let mut stage = vec![
            (Method::Graphs, Share::GRAPHS),
            (Method::Machine(Model::Sc), Share::STATES),
            (Method::Views(model, Schedule::EarlyReads), Share::VIEWS),
        ];
        if model != Model::Sc {
            stage.push((Method::ShallowGraphs, Share::BUGS));
            stage.push((Method::Machine(model), Share::BUGS));
            // A hang under sra is one under every weaker model, and the axioms judge it for the others.
            let lossy = if self.row.lossy.is_some() { model } else { Model::Sra };
            stage.push((Method::Lossy(lossy, Goal::Hang, Strategy::Guided), Share::LEMMAS));
        }
        vec![stage]
    }

    fn robustness(&self, against: Model) -> Vec<Stage> {
        let model = self.row.model;
        let mut stage = vec![(Method::Monitor(model), Share::STATES), (Method::Graphs, Share::SLOW_GRAPHS)];
        // The monitor decides only its own model, and only against sc.
        if fit::has_open_loop(self.program) && (self.row.monitor.is_none() || against != Model::Sc) {
            stage.push((Method::ShallowGraphs, Share::SLOW_GRAPHS));
        }
        vec![vec![(Method::Text, Share::STATES)], stage]
    }
}

#[cfg(test)]
mod tests {
    use acquit_lang::{Options, Source, parse};

    use super::*;

    #[test]
    fn late_reads_get_a_long_turn_only_where_a_thread_never_finishes() {
        for (body, is_long) in
            [("loop { x.swap(me); }", true), ("while 1 { x.swap(me); }", true), ("await x.swap(1) == 0;", false)]
        {
            let text = format!("shared x; thread P[me in 0..3] {{ {body} }}");
            let program = parse(&Source::new("t.acq", &text), &Options::default()).unwrap();
            let stages = choose(Question::Safety, &program, Model::Ra, Settings::default()).unwrap();
            let has_long_turn = stages.iter().flatten().any(|(_, share)| share.steps == Share::LATE_VIEWS.steps);
            assert_eq!(has_long_turn, is_long, "{body}");
        }
    }
}
