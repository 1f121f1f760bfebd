//! The prover against engines that share no logic with it: the axioms, and the graph search.

use std::collections::BTreeSet;

use acquit_graphs::{EventId, Relation, Relations};
use acquit_lang::{LocationId, Order, Program, ThreadId};
use acquit_lts::{Budget, Composition, Dice, Focus, Label, Move, Reductions, Run, Starvation, Step, Threads};
use acquit_models_decl::{Execution, Explorer, Model};
use acquit_models_op::{C11, ViewModel, Views};
use acquit_random::Theme;
use acquit_views::{Outcome, Precision, Prover, Schedule, Snapshot};

const MODELS: [(Model, acquit_views::Model); 6] = [
    (Model::Cpp20, acquit_views::Model::Cpp20),
    (Model::Rc11, acquit_views::Model::Rc11),
    (Model::Ra, acquit_views::Model::Ra),
    (Model::Sra, acquit_views::Model::Sra),
    (Model::StrongCoh, acquit_views::Model::StrongCoh),
    (Model::Sc, acquit_views::Model::Sc),
];

/// The seeds to try: a few, unless `PROPTEST_CASES` asks for more.
fn seeds(few: u64) -> std::ops::Range<u64> {
    0..std::env::var("PROPTEST_CASES").map_or(few, |cases| cases.parse().unwrap())
}

fn budget() -> Budget {
    Budget::unlimited().with_steps(150_000)
}

fn is_proved(prover: Prover<'_>) -> bool {
    matches!(prover.prove_safe(&budget(), |_| None::<()>), Ok(Outcome::Proved(_)))
}

/// A random run of a concrete machine, which is only a source of consistent graphs here.
fn random_run(program: &Program, model: Model, dice: &mut Dice) -> Run {
    fn walk<M: acquit_lts::MemorySystem>(program: &Program, memory: M, dice: &mut Dice) -> Run {
        let mut threads = Threads::new(program, Focus::Violations);
        let mut system = Composition::new(&mut threads, memory, Reductions::NONE);
        let (mut state, mut moves, mut successors) = (system.initial().unwrap(), Vec::<Move>::new(), Vec::new());
        for _ in 0..22 {
            system.successors(&state, &mut successors).unwrap();
            if successors.is_empty() {
                break;
            }
            let step;
            (step, state) = successors.swap_remove(dice.roll(successors.len()));
            moves.push(step);
        }
        Run::of_moves(&moves)
    }
    match model {
        Model::Ra => walk(program, Views::new(program, ViewModel::Ra), dice),
        Model::Rc11 => walk(program, C11::rc11(program), dice),
        _ => walk(program, C11::cpp20(program), dice),
    }
}

/// The same graph in an order that the rule NEEDLESS keeps: one that follows a maximal acyclic part
/// of `po ∪ rf ∪ mo ∪ fr`, or where reads are late, of `po ∪ rf ∪ mo`.
fn reordered(program: &Program, model: Model, schedule: Schedule, run: &Run, dice: &mut Dice) -> Run {
    let execution = Execution::of(run, program, model);
    let g = Relations::of(&execution.graph);
    let optional = if schedule == Schedule::EarlyReads { g.mo.or(&g.fr) } else { g.mo.clone() };
    let (mut forward, mut others) = (g.po.or(&g.rf).or(&g.hb).plus(), optional.pairs().collect::<Vec<_>>());
    while !others.is_empty() {
        let (from, to) = others.swap_remove(dice.roll(others.len()));
        if !forward.contains(to, from) {
            forward = forward.or(&Relation::from_pairs(forward.size(), [(from, to)])).plus();
        }
    }
    // A step that has no event goes just before its thread's next one.
    let mut positions: Vec<usize> = Vec::new();
    for last in forward.linearise().unwrap().into_iter().filter_map(|event: EventId| execution.step(event)) {
        let is_due =
            |&position: &usize| run.steps[position].thread == run.steps[last].thread && !positions.contains(&position);
        positions.extend((0..=last).filter(is_due).collect::<Vec<_>>());
    }
    run.select(positions).unwrap()
}

/// What the axioms say of the state after a run.
fn snapshot(program: &Program, model: Model, run: Run) -> Snapshot {
    let mut threads = Threads::new(program, Focus::Violations);
    let (locals, mut snapshot) = (threads.follow(&run).unwrap(), Snapshot::default());
    let with = |thread: ThreadId, label: Label, source: Option<usize>| {
        let steps = run.steps.iter().copied().chain([Step::new(thread, label, source, 0)]).collect();
        Execution::of(&Run { steps }, program, model).graph
    };
    let written: BTreeSet<LocationId> =
        run.steps.iter().filter_map(|step| step.label.written().and(step.label.location())).collect();
    for thread in program.thread_ids().filter(|thread| threads.pause(locals[thread.index()]).halt().is_none()) {
        for &location in &written {
            let is_write = |&position: &usize| {
                let label = run.steps[position].label;
                label.location() == Some(location) && label.written().is_some()
            };
            let (latest, writes) = (run.latest_write(location, run.steps.len()), (0..run.steps.len()).filter(is_write));
            let last_plain = writes.clone().rfind(|&write| run.steps[write].label.order() == Order::NonAtomic);
            // A write before a plain one can be read only in a race.
            for source in writes.map(Some).chain([None]).filter(|&source| source != latest && source >= last_plain) {
                let value = run.value(program, location, source);
                if model.check(&with(thread, Label::Read { location, value, order: Order::Relaxed }, source)).is_ok() {
                    snapshot.readable.push((thread, location, value));
                }
            }
            if last_plain == latest {
                let load = Label::Read { location, value: 0, order: Order::NonAtomic };
                if !model.data_races(&Relations::of(&with(thread, load, latest))).is_empty() {
                    snapshot.unseen.push((thread, location));
                }
            }
        }
    }
    snapshot.run = run;
    snapshot
}

#[test]
fn the_invariant_contains_every_state_of_random_runs() {
    let (mut dice, mut checked) = (Dice::default(), 0);
    for seed in seeds(240) {
        let text = acquit_random::text(Theme::ALL[seed as usize % 4], seed);
        let (program, (model, abstraction)) = (acquit_random::program(&text, 0), MODELS[dice.roll(3)]);
        let schedule = Schedule::ALL[usize::from(seed % 3 == 2)];
        let runs =
            [(); 4].map(|()| reordered(&program, model, schedule, &random_run(&program, model, &mut dice), &mut dice));
        let prefixes = runs.iter().flat_map(|run| (1..=run.steps.len()).map(|length| run.select(0..length).unwrap()));
        let snapshots: Vec<_> = prefixes.map(|run| snapshot(&program, model, run)).collect();
        for &precision in Precision::ALL {
            let prover = Prover::new(&program, abstraction).schedule(schedule).precisions(precision, precision);
            if let Ok(Some(missing)) = prover.first_missing(&snapshots, &budget()) {
                assert!(
                    missing.is_none(),
                    "under {model}, {precision:?} with {schedule:?} lacks {:#?} of\n{text}",
                    missing.map(|at| &snapshots[at])
                );
                checked += snapshots.len();
            }
        }
    }
    assert!(checked > 20_000, "only {checked} states were checked");
}

/// Whether the graph search finds a violation within some rounds.
fn has_bug(text: &str, model: Model, rounds: std::ops::RangeInclusive<i64>) -> bool {
    rounds.into_iter().any(|rounds| {
        let found = Explorer::new(&acquit_random::program(text, rounds), model).find_violation(&budget());
        found.is_ok_and(|found| found.witness.is_some())
    })
}

#[test]
fn no_program_with_a_bounded_counterexample_is_proved() {
    let (mut bugs, mut proofs, mut late_proofs) = (0, 0, 0);
    for seed in seeds(1500) {
        let (text, (model, abstraction)) =
            (acquit_random::text(Theme::ALL[seed as usize % 5], seed), MODELS[(seed / 5 % 9 % 6) as usize]);
        let (has_bug, rounds) = (has_bug(&text, model, 1..=3), [0, 0, 3][seed as usize % 3]);
        let program = acquit_random::program(&text, rounds);
        let prover = Prover::new(&program, abstraction);
        let proved = is_proved(prover);
        assert!(!(has_bug && proved), "under {model} with {rounds} rounds:\n{text}");
        assert!(!(has_bug && is_proved(prover.unreduced())), "unreduced, under {model} with {rounds} rounds:\n{text}");
        let proved_late = is_proved(prover.schedule(Schedule::LateReads));
        assert!(!(has_bug && proved_late), "with late reads, under {model} with {rounds} rounds:\n{text}");
        late_proofs += u32::from(proved_late);
        (bugs, proofs) = (bugs + u32::from(has_bug), proofs + u32::from(proved));
    }
    assert!(bugs > 300 && proofs.min(late_proofs) > 300, "{bugs} bugs, and {proofs} and {late_proofs} proofs");
}

/// A straight-line program has few graphs, so each final state that it has must raise an alarm. This
/// is where a rule of `psc` that forbids too much would show.
#[test]
fn every_final_state_of_one_round_raises_an_alarm() {
    let mut states = 0;
    for seed in seeds(400) {
        let (theme, (model, abstraction)) = (Theme::ALL[usize::from(seed % 4 > 0)], MODELS[seed as usize % 2]);
        // With its results in the outermost block, and with nothing else to go wrong.
        let text = acquit_random::text(theme, seed).replace("critical {}", "").replace("assert ", "assume ");
        let text = text.replace("while ROUNDS == 0 || n < ROUNDS {", "").replace("\n    }\n}", "\n}");
        let mut program = acquit_random::program(&text, 1);
        program.observe_all_locations();
        for state in Explorer::new(&program, model).outcomes(&Budget::unlimited()).unwrap().outcomes.keys().take(40) {
            let atoms: Vec<_> =
                program.observables.iter().zip(state).map(|(at, value)| format!("{} == {value}", at.name)).collect();
            let text = format!("{text}forbid {};", atoms.join(" && "));
            let forbidding = acquit_random::program(&text, 1);
            for (schedule, precision) in [
                (Schedule::EarlyReads, Precision::Paths),
                (Schedule::EarlyReads, Precision::Pairs),
                (Schedule::LateReads, Precision::Paths),
            ] {
                let prover = Prover::new(&forbidding, abstraction).schedule(schedule).precisions(precision, precision);
                assert!(!is_proved(prover), "under {model}, {precision:?} with {schedule:?}:\n{text}");
            }
            states += 1;
        }
    }
    assert!(states > 1500, "only {states} states were tried");
}

#[test]
fn no_program_with_a_bounded_hang_is_proved_live() {
    let (mut hangs, mut proofs) = (0, 0);
    for seed in seeds(900) {
        let (text, (model, abstraction)) =
            (acquit_random::text(Theme::ALL[seed as usize % 5], seed), MODELS[(seed / 5 % 6) as usize]);
        let program = acquit_random::program(&text, 1 + seed as i64 % 2);
        let Ok(found) = Explorer::new(&program, model).find_hang(&budget()) else { continue };
        let outcome = Prover::new(&program, abstraction).prove_live(Starvation::Irrelevant, &budget(), |_| None::<()>);
        let proved = matches!(outcome, Ok(Outcome::Proved(_)));
        assert!(!(proved && found.witness.is_some()), "under {model}:\n{text}");
        (hangs, proofs) = (hangs + u32::from(found.witness.is_some()), proofs + u32::from(proved));
    }
    assert!(hangs > 100 && proofs > 100, "{hangs} hangs and {proofs} proofs");
}
