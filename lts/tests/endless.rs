//! What has no end: limits, spin loops and fair cycles.

use std::time::Duration;

use acquit_lang::{Op, Program, ThreadId};
use acquit_lts::{
    Budget, Closed, Complete, Focus, Growing, Limits, Reductions, Sc, Search, Starvation, Stop, Threads, components,
    find_fair_cycle,
};

fn read(text: &str) -> Program {
    acquit_random::program(text, 0)
}

/// The evidence that a program with no violation has none.
fn prove(program: &Program, budget: &Budget) -> Result<Complete, Stop> {
    let mut threads = Threads::within(program, Focus::Violations, budget);
    let mut search = Search::new(&mut threads, Sc::new(program), Reductions::ALL);
    assert_eq!(search.find_violation(budget)?, None);
    search.complete()
}

#[test]
fn a_thread_that_runs_away_leaves_no_proof() {
    let mut limits = Limits::default();
    limits.open_rounds = 10;
    let tight = Budget::unlimited().with_limits(limits);
    for start in ["", "x = 1;"] {
        let program = read(&format!("shared x; thread A {{ {start} let i = 0; while i < 99 {{ i += 1; }} x = i; }}"));
        assert!(prove(&program, &Budget::unlimited()).is_ok());
        assert!(matches!(prove(&program, &tight), Err(Stop::Growth(_))));
        // A closure either refuses, or has a state that stands for the unknown.
        let closed = Closed::new(&Threads::within(&program, Focus::Violations, &tight), 8, &tight);
        assert_eq!(
            closed.ok().map(|closed| closed.automata[0].beyond().is_some()),
            (!start.is_empty()).then_some(true)
        );
    }
}

#[test]
fn a_cut_off_leaves_no_proof_just_if_it_is_reached() {
    for (wanted, is_reached) in [(1, true), (2, false)] {
        let mut program =
            read(&format!("shared x; thread A {{ x = 1; }} thread B {{ if x == {wanted} {{ fence(); }} }}"));
        let (fence, _) = program.instructions().find(|(_, at)| matches!(at.op, Op::Fence(_))).unwrap();
        program.replace(fence, Op::Cutoff);
        assert_eq!(matches!(prove(&program, &Budget::unlimited()), Err(Stop::Cutoff(_))), is_reached);
        assert!(Complete::of_text(&program).is_err());
    }
}

#[test]
fn a_value_that_grows_is_named() {
    let program = read("shared n; thread A { loop { assert n.fetch_add(1) != -1; } }");
    let Err(Stop::Growth(growth)) = prove(&program, &Budget::unlimited()) else { panic!("it has no end") };
    assert_eq!(growth.what, Growing::Variable("n".to_owned()));
}

#[test]
fn each_end_of_a_budget_gives_its_reason() {
    let program = read("shared x[6] = 0 mod 8; thread P[me in 0..6] { loop { x[me] = x[(me + 1) % 6] + 1; } }");
    assert_eq!(prove(&program, &Budget::unlimited().with_steps(100)), Err(Stop::Effort));
    assert_eq!(prove(&program, &Budget::unlimited().with_timeout(Duration::ZERO)), Err(Stop::Timeout));
    let budget = Budget::unlimited();
    budget.stop(Stop::Interrupted);
    assert_eq!(prove(&program, &budget.with_steps(1 << 30)), Err(Stop::Interrupted));
}

#[test]
fn a_failed_spin_stores_nothing_new_and_changes_no_live_register() {
    for (body, value, stays) in [
        ("await x == 1;", 0, true),
        ("await x == 1;", 1, false),
        ("await x.swap(1) == 0;", 1, true),
        ("await x.swap(2) == 0;", 1, false),
        ("await x.cas(0, 1) == 0;", 1, true),
        ("let tries = 0; while x == 0 { tries += 1; }", 0, true),
        ("let tries = 0; while x == 0 { tries += 1; } x = tries;", 0, false),
    ] {
        let program = read(&format!("shared x; thread A {{ {body} }}"));
        let mut threads = Threads::new(&program, Focus::Violations);
        let start = threads.start(ThreadId(0)).unwrap();
        assert_eq!(threads.stays(start, value), stays, "{body} on {value}");
    }
}

#[test]
fn only_fair_cycles_count() {
    let lock = "thread P[me in 0..2] { loop { await x.swap(1) == 0; critical {} x = 0; } }";
    let turns = "thread P[me in 0..2] { loop { await x == me; critical {} x = 1 - me; } }";
    for (threads, diverges, starves) in [
        ("thread A { await x == 1; } thread B { x = 1; }", false, false),
        ("thread A { await x == 1; } thread B { x = 1; x = 0; }", true, true),
        ("thread A { await x == 1; } thread B { assume 0; }", false, false),
        (lock, true, true),
        (turns, true, false),
    ] {
        let program = read(&format!("shared x; {threads}"));
        for (starvation, expected) in [(Starvation::Irrelevant, diverges), (Starvation::Required, starves)] {
            let mut locals = Threads::new(&program, Focus::Violations);
            let (lasso, exact) =
                find_fair_cycle(&mut locals, Sc::new(&program), starvation, &Budget::unlimited()).unwrap();
            assert_eq!((lasso.is_some(), exact), (expected, true), "{starvation:?} in {threads}");
        }
    }
}

#[test]
fn components_are_the_nodes_that_reach_each_other() {
    // Every graph on four nodes with no edge from a node to itself.
    for edges in (0..1u32 << 16).filter(|edges| edges & 0x8421 == 0) {
        let successors = |from: usize| (0..4).filter(move |to| edges >> (4 * from + to) & 1 == 1);
        let reached = |from: usize| {
            (0..3).fold(vec![from], |nodes, _| nodes.iter().flat_map(|&node| successors(node).chain([node])).collect())
        };
        let (found, reached) = (components(4, successors), [0, 1, 2, 3].map(reached));
        for (one, two) in (0..4).flat_map(|one| (0..one).map(move |two| (one, two))) {
            assert_eq!(found[one] == found[two], reached[one].contains(&two) && reached[two].contains(&one));
        }
    }
}
