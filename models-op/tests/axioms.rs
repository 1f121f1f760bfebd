//! Each machine, and the monitor, against the axioms of its model and the graph search.

use std::collections::BTreeSet;

use acquit_lang::{Program, Value};
use acquit_lts::{Budget, Focus, MemorySystem, Reductions, Run, Search, Stop, Threads};
use acquit_models_decl::{Execution, Explorer, Model};
use acquit_models_op::{
    Against, C11, Causal, GraphMachine, Knowledge, MessageBuffers, Monitor, Sc, Snapshots, StoreBuffers, Variant,
    ViewModel, Views, Watch,
};
use acquit_random::{Theme, program, seeds, text, text_of_one_round};

type States = BTreeSet<Vec<Value>>;

/// Programs that tell the models apart more often than random ones do.
const CLASSICS: [&str; 9] = [
    "thread A { x = 1; let a = y; } thread B { y = 1; let b = x; }",
    "thread A { x = 1; fence(); let a = y; } thread B { y = 1; fence(); let b = x; }",
    "thread A { x = 1; y = 1; } thread B { let a = y.load(relaxed); let b = x; }",
    "thread A { x = 1; y = 2; let a = y; } thread B { y = 1; x = 2; let b = x; }",
    "thread A { x = 1; } thread B { let a = x; let b = y; } thread C { y = 1; let c = y.swap(1); let d = x; }",
    "thread A { x = 1; let a = x; } thread B { x = 2; let b = x; }",
    "thread A { x = 1; } thread B { x = 2; } thread C { let a = x; let b = x; let c = x; }",
    "thread A { x = 1; let a = x; let b = y; } thread B { y = 1; let c = y; let d = x; }",
    "thread A { x = 1; x = 2; let a = y.cas(1, 3); } thread B { y = 1; y = 2; let b = x.cas(1, 3); }",
];

/// The classics, and then random programs with a single round.
fn programs(theme: Theme, few: u64) -> impl Iterator<Item = Program> {
    let classics = CLASSICS.map(|threads| format!("shared x, y; {threads}"));
    classics.into_iter().chain(seeds(few).map(move |seed| text_of_one_round(theme, seed))).map(|text| program(&text, 1))
}

fn by_graphs(program: &Program, model: Model) -> States {
    Explorer::new(program, model).outcomes(&Budget::unlimited()).unwrap().outcomes.into_keys().collect()
}

/// `None` if it takes too long.
fn by_machine<M: MemorySystem>(program: &Program, memory: M) -> Option<States> {
    let mut threads = Threads::new(program, Focus::Outcomes);
    let budget = Budget::unlimited().with_steps(20_000);
    match Search::new(&mut threads, memory, Reductions::KEEPING_UPDATES).outcomes(&budget) {
        Err(Stop::Effort) => None,
        found => Some(found.unwrap()),
    }
}

fn compare(model: Model, few: u64, machine: impl Fn(&Program) -> Option<States>) {
    let (mut compared, mut weak) = (0, 0);
    for mut program in programs(Theme::Orders, few) {
        if model.has_modification_order() {
            program.observe_all_locations();
        }
        let Some(found) = machine(&program) else { continue };
        assert_eq!(found, by_graphs(&program, model), "under {model}\n{}", program.source.text());
        compared += 1;
        weak += u64::from(found != by_graphs(&program, Model::Sc));
    }
    assert!(compared > 5 && (weak > 0) == (model != Model::Sc), "{weak} of {compared} were weak");
}

#[test]
fn one_memory_is_sc() {
    compare(Model::Sc, 100, |program| by_machine(program, Sc::new(program)));
}

#[test]
fn store_buffers_and_snapshots_are_tso() {
    compare(Model::Tso, 100, |program| by_machine(program, StoreBuffers::new(program)));
    compare(Model::Tso, 100, |program| by_machine(program, Snapshots::new(program)));
}

#[test]
fn views_are_sra_ra_and_strongcoh() {
    for (views, model) in
        [(ViewModel::Sra, Model::Sra), (ViewModel::Ra, Model::Ra), (ViewModel::StrongCoh, Model::StrongCoh)]
    {
        compare(model, 100, |program| by_machine(program, Views::new(program, views)));
        compare(model, 10, |program| by_machine(program, Views::new(program, views).with_propagation()));
    }
}

#[test]
fn knowledge_and_graph_machines_are_sra_lra_and_wra() {
    for (causal, model) in [(Causal::Sra, Model::Sra), (Causal::Lra, Model::Lra), (Causal::Wra, Model::Wra)] {
        compare(model, 100, |program| by_machine(program, Knowledge::new(program, causal)));
        // A graph grows with each failed spin.
        compare(model, 10, |program| {
            if program.has_loop() { None } else { by_machine(program, GraphMachine::new(program, causal)) }
        });
    }
}

#[test]
fn message_buffers_are_sra() {
    for variant in [Variant::Standard, Variant::WithoutClean, Variant::PairwiseQueues] {
        compare(Model::Sra, 10, |program| by_machine(program, MessageBuffers::new(program, variant)));
    }
}

fn c11(program: &Program, model: Model) -> C11<'_> {
    if model == Model::Rc11 { C11::rc11(program) } else { C11::cpp20(program) }
}

#[test]
fn the_c11_machine_has_only_consistent_runs_and_all_of_them_where_it_says_so() {
    for model in [Model::Rc11, Model::Cpp20] {
        compare(model, 100, |program| by_machine(program, Some(c11(program, model)).filter(C11::is_exact)?));
        for program in programs(Theme::SeqCst, 60) {
            let (found, all) = (by_machine(&program, c11(&program, model)), by_graphs(&program, model));
            assert!(found.is_none_or(|found| found.is_subset(&all)), "{}", program.source.text());
        }
    }
}

#[test]
fn the_c11_machine_reports_the_races_that_the_graphs_have() {
    let (budget, mut verdicts) = (Budget::unlimited(), [0; 2]);
    for (seed, model) in seeds(200).zip([Model::Rc11, Model::Cpp20].into_iter().cycle()) {
        let program = program(&text_of_one_round(Theme::Races, seed), 1);
        let mut threads = Threads::new(&program, Focus::Violations);
        let mut search = Search::new(&mut threads, c11(&program, model), Reductions::ALL);
        let Ok(found) = search.find_violation(&budget.with_steps(20_000)) else { continue };
        if found.is_some() || search.complete().is_ok() {
            let expected = Explorer::new(&program, model).find_violation(&budget).unwrap().witness;
            assert_eq!(found.is_some(), expected.is_some(), "under {model}\n{}", program.source.text());
            verdicts[usize::from(found.is_some())] += 1;
        }
    }
    assert!(verdicts.iter().all(|&count| count > seeds(200).end / 20), "safe and racy: {verdicts:?}");
}

#[test]
fn a_horizon_that_hides_a_write_leaves_no_proof() {
    let program = program("shared x; thread A { loop { x = 1; x = 2; } } thread B { loop { assert x != 3; } }", 0);
    let mut threads = Threads::new(&program, Focus::Violations);
    let mut search = Search::new(&mut threads, Views::new(&program, ViewModel::Ra).with_horizon(2), Reductions::ALL);
    assert_eq!(search.find_violation(&Budget::unlimited()), Ok(None));
    assert_eq!(search.complete(), Err(Stop::Inexact));
}

const WATCHED: [(Against, Model); 4] = [
    (Against::Tso, Model::Tso),
    (Against::Sra, Model::Sra),
    (Against::Ra, Model::Ra),
    (Against::StrongCoh, Model::StrongCoh),
];

fn monitor_objects(program: &Program, monitor: Monitor<'_>, reductions: Reductions) -> bool {
    let mut threads = Threads::new(program, Focus::Violations);
    let found = Search::new(&mut threads, monitor, reductions).find(&Budget::unlimited(), |system, state| {
        program.thread_ids().zip(&state.locals).any(|(thread, &local)| {
            let access = system.threads.pause(local).access();
            access.is_some_and(|access| system.memory.can_deviate(&state.memory, thread, access))
        })
    });
    found.unwrap().is_some()
}

fn has_graph_outside_sc(program: &Program, model: Model) -> bool {
    let is_outside = |run: &Run| Model::Sc.check(&Execution::of(run, program, model).graph).is_err();
    Explorer::new(program, model).find_run(2, &is_outside, &Budget::unlimited()).unwrap().witness.is_some()
}

#[test]
fn the_monitor_objects_just_if_some_graph_is_outside_sc() {
    for (against, model) in WATCHED {
        let mut verdicts = [0; 2];
        for program in programs(Theme::Orders, 150) {
            let expected = has_graph_outside_sc(&program, model);
            let found = [
                monitor_objects(&program, Monitor::new(&program, against), Reductions::NONE),
                monitor_objects(&program, Monitor::new(&program, against), Reductions::KEEPING_UPDATES),
                monitor_objects(&program, Monitor::with_stale_values(&program, against), Reductions::KEEPING_UPDATES),
            ];
            assert_eq!(found, [expected; 3], "under {model}\n{}", program.source.text());
            verdicts[usize::from(expected)] += 1;
        }
        assert!(verdicts.iter().all(|&count| count > 2), "robust and not under {model}: {verdicts:?}");
    }
}

#[test]
fn the_monitor_objects_to_an_endless_program_if_to_two_of_its_rounds() {
    for (seed, (against, model)) in seeds(80).zip(WATCHED.into_iter().cycle()) {
        let text = text(Theme::Orders, seed);
        let (endless, bounded) = (program(&text, 0), program(&text, 2));
        let [always, twice] = [&endless, &bounded]
            .map(|program| monitor_objects(program, Monitor::new(program, against), Reductions::KEEPING_UPDATES));
        assert!(always || !twice, "under {model}\n{text}");
    }
}

#[test]
fn the_monitor_says_the_same_by_columns_as_in_one_search() {
    let (budget, mut verdicts) = (Budget::unlimited(), [0; 2]);
    for (seed, (against, model)) in seeds(400).zip(WATCHED.into_iter().cycle()) {
        let text = text(Theme::Orders, seed);
        let program = program(&text, if seed % 3 == 0 { 1 } else { 0 });
        let mut threads = Threads::new(&program, Focus::Violations);
        let monitor = || Monitor::with_stale_values(&program, against);
        let mut search = Search::new(&mut threads, monitor(), Reductions::ALL);
        let found = search.find(&budget, |system, state| {
            system.violation(state).is_some() || system.memory.leaves_sc(&state.memory, system.threads, &state.locals)
        });
        let expected = found.unwrap().is_none() && search.complete().is_ok();
        let watch = monitor().watch_by_columns(&mut threads, &budget);
        assert_eq!(matches!(watch, Ok(Watch::Robust { .. })), expected, "under {model}\n{text}");
        match watch {
            Ok(Watch::Robust { .. }) => verdicts[0] += 1,
            Ok(Watch::Deviates) => verdicts[1] += 1,
            _ => {}
        }
    }
    assert!(verdicts.iter().all(|&count| count > 10), "robust and not: {verdicts:?}");
}
