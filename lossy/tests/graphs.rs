//! Backward search and the pair invariant, against the graph search and the axioms.

use std::collections::BTreeSet;

use acquit_lang::Program;
use acquit_lossy::forward::Lossy;
use acquit_lossy::{Decision, Goal, Machine, PairInvariant, Query, Strategy};
use acquit_lts::{Budget, Dice, Focus, Limits, Reductions, Search, Stop, Threads};
use acquit_models_decl::{Execution, Explorer, Model};
use acquit_models_op::{Causal, ViewModel, Views};
use acquit_random::{Theme, program, seeds, text, text_of_one_round};

const MACHINES: [(Machine, Model); 5] = [
    (Machine::Tso, Model::Tso),
    (Machine::Sra, Model::Sra),
    (Machine::Lra, Model::Lra),
    (Machine::Wra, Model::Wra),
    (Machine::StrongCoh, Model::StrongCoh),
];

/// Programs that tell the machines apart, or need one particular condition of the rule WRITE.
const CLASSICS: [&str; 8] = [
    "thread A { x = 1; let a = y; } thread B { y = 1; let b = x; }",
    "thread A { x = 1; fence(); let a = y; } thread B { y = 1; fence(); let b = x; }",
    "thread A { x = 1; y = 1; } thread B { let a = y; let b = x; }",
    "thread A { x = 1; y = 2; let a = y; } thread B { y = 1; x = 2; let b = x; }",
    "thread A { x = 1; x = 2; } thread B { let a = x; let b = x; }",
    "thread A { x = 1; let a = x; } thread B { x = 2; let b = x; }",
    "thread A { x = 1; } thread B { x = 2; } thread C { let a = x; let b = x; let c = x; }",
    "thread A { let a = x.swap(1); } thread B { let b = x.swap(2); }",
];

fn classics() -> [String; 8] {
    CLASSICS.map(|threads| format!("shared x, y; {threads}"))
}

/// `None` if it takes too long.
fn decide(program: &Program, machine: Machine, goal: Goal, strategy: Strategy) -> Option<Decision> {
    let threads = Threads::new(program, Focus::Violations);
    let mut threads = if machine == Machine::StrongCoh { threads.without_synchronisation() } else { threads };
    match Query::new(machine, goal, strategy).decide(&mut threads, &Budget::unlimited().with_steps(20_000)) {
        Err(Stop::Effort) => None,
        decision => Some(decision.unwrap()),
    }
}

#[test]
fn the_rules_reach_just_the_final_states_of_the_graphs() {
    let (budget, mut verdicts) = (Budget::unlimited(), [0; 2]);
    for text in classics().into_iter().chain(seeds(25).map(|seed| text_of_one_round(Theme::Orders, seed))) {
        let text = text.replace("critical {}", "").replace("assert ", "let unchecked = ");
        let plain = program(&text, 1);
        let allowed = MACHINES.map(|(_, model)| Explorer::new(&plain, model).outcomes(&budget).unwrap().outcomes);
        // The states that the fewest models allow are the telling ones.
        let mut states = Vec::from_iter(allowed.iter().flat_map(|states| states.keys()).collect::<BTreeSet<_>>());
        states.sort_by_key(|state| allowed.iter().filter(|states| states.contains_key(*state)).count());
        for state in states.into_iter().take(4) {
            let atoms =
                plain.observables.iter().zip(state).map(|(part, value)| format!(" && {} == {value}", part.name));
            let text = format!("{text} forbid 1{};", atoms.collect::<String>());
            let program = program(&text, 1);
            for ((machine, model), allowed) in MACHINES.into_iter().zip(&allowed) {
                // The plain search has no samples to find the state for it, and so uses every rule.
                for strategy in [Strategy::Plain, Strategy::Guided] {
                    let Some(decision) = decide(&program, machine, Goal::Violation, strategy) else { continue };
                    let is_reachable = matches!(decision, Decision::Reachable(_));
                    assert_eq!(is_reachable, allowed.contains_key(state), "{strategy:?} under {model}\n{text}");
                    verdicts[usize::from(is_reachable)] += 1;
                }
            }
        }
    }
    assert!(verdicts.iter().all(|&count| count > 40), "unreachable and reachable: {verdicts:?}");
}

#[test]
fn listings_backwards_and_forwards_are_those_of_the_graphs() {
    let budget = Budget::unlimited();
    for text in classics() {
        let program = program(&text, 1);
        let by_graphs =
            |model| BTreeSet::from_iter(Explorer::new(&program, model).outcomes(&budget).unwrap().outcomes.into_keys());
        for (machine, model) in MACHINES {
            let found = machine.outcomes(&mut Threads::new(&program, Focus::Outcomes), &budget).unwrap();
            assert_eq!(BTreeSet::from_iter(found.into_keys()), by_graphs(model), "under {model}\n{text}");
        }
        // The forward machine keeps every list up to a length, which only the smallest programs allow.
        let accesses = program.instructions().filter(|(_, at)| at.op.access().is_some()).count();
        if accesses <= 4 && !text.contains("fence") {
            for (causal, model) in [(Causal::Sra, Model::Sra), (Causal::Lra, Model::Lra), (Causal::Wra, Model::Wra)] {
                let mut threads = Threads::new(&program, Focus::Outcomes);
                let mut search = Search::new(&mut threads, Lossy::new(&program, causal, 4), Reductions::NONE);
                assert_eq!(search.outcomes(&budget).unwrap(), by_graphs(model), "under {model}\n{text}");
            }
        }
    }
}

#[test]
fn an_endless_program_that_is_proved_is_safe_for_two_rounds_and_a_run_is_consistent() {
    let mut verdicts = [0; 2];
    for (seed, (machine, model)) in seeds(60).zip(MACHINES.into_iter().cycle()) {
        let text = text([Theme::Orders, Theme::Locks][seed as usize % 2], seed);
        let (endless, bounded) = (program(&text, 0), program(&text, 2));
        match decide(&endless, machine, Goal::Violation, Strategy::Guided) {
            Some(Decision::Unreachable(_)) => {
                let found = Explorer::new(&bounded, model).find_violation(&Budget::unlimited().with_steps(50_000));
                assert_eq!(found.ok().and_then(|found| found.witness), None, "under {model}\n{text}");
                verdicts[0] += 1;
            }
            Some(Decision::Reachable(run)) => {
                assert_eq!(model.check(&Execution::of(&run, &endless, model).graph), Ok(()), "{text}");
                verdicts[1] += 1;
            }
            decision => assert_eq!(decision, None),
        }
    }
    assert!(verdicts.iter().all(|&count| count > seeds(60).end / 20), "safe and unsafe: {verdicts:?}");
}

#[test]
fn hangs_are_those_of_the_graphs() {
    let mut verdicts = [0; 2];
    let machines = MACHINES.into_iter().filter(|(_, model)| model.has_modification_order());
    for (seed, (machine, model)) in seeds(90).zip(machines.cycle()) {
        let program = program(&text_of_one_round(Theme::Orders, seed), 1);
        let expected = Explorer::new(&program, model).find_hang(&Budget::unlimited()).unwrap().witness.is_some();
        let Some(decision) = decide(&program, machine, Goal::Hang, Strategy::Guided) else { continue };
        assert_eq!(matches!(decision, Decision::Reachable(_)), expected, "under {model}\n{}", program.source.text());
        verdicts[usize::from(expected)] += 1;
    }
    assert!(verdicts.iter().all(|&count| count > seeds(90).end / 20), "ending and hanging: {verdicts:?}");
}

/// Whether the pair invariant shows a program safe. If so, it must hold all that sra's machine reaches.
fn has_sound_invariant(program: &Program, focus: Focus) -> bool {
    let (mut threads, mut reached, mut violates) = (Threads::new(program, focus), BTreeSet::new(), false);
    let mut search = Search::new(&mut threads, Views::new(program, ViewModel::Sra).with_horizon(3), Reductions::NONE);
    // However far this comes, all that it meets is reachable.
    _ = search.find(&Budget::unlimited().with_steps(5_000), |system, state| {
        reached.insert(state.locals.to_vec());
        violates = system.violation(state).is_some();
        violates
    });
    let invariant = PairInvariant::of(&threads, &Budget::unlimited(), |locals| _ = reached.remove(locals)).unwrap();
    assert!(!invariant.safe || (reached.is_empty() && !violates), "{}", program.source.text());
    invariant.safe
}

#[test]
fn the_pair_invariant_holds_every_state_of_an_endless_program() {
    let mut proved = 0;
    for seed in seeds(120) {
        let text = text([Theme::Orders, Theme::Locks][seed as usize % 2], seed);
        proved += u64::from(has_sound_invariant(&program(&text, 0), Focus::Violations));
    }
    assert!(proved > seeds(120).end / 5, "only {proved} were proved");
}

/// Two threads that each store and then make two loads. Many of their final states need one stale read
/// after another, so these use every row of the matrix.
#[test]
fn the_pair_invariant_holds_every_pair_of_stale_reads() {
    let mut dice = Dice::default();
    for _ in seeds(200) {
        let mut thread = |name: &str| {
            let [one, two, three, four, five] = [(); 5].map(|()| ["x", "y", "z"][dice.roll(3)]);
            format!("thread {name} {{ {one} = 1; {two} = 2; {three} = 1; let a = {four}; let b = {five}; }}")
        };
        let text = format!("shared x, y, z; {} {}", thread("A"), thread("B"));
        assert!(has_sound_invariant(&program(&text, 1), Focus::Outcomes));
    }
}

#[test]
fn races_of_writes_are_seen_by_the_invariant_and_by_backward_search() {
    for (threads, is_free) in [
        ("thread A { loop { x = 1; } } thread B { loop { x = 2; } }", false),
        ("thread A { loop { x = 1; } } thread B { loop { x.swap(2); } }", false),
        ("thread A { loop { x.swap(1); } } thread B { loop { x.swap(2); } }", true),
        ("thread P[me in 0..2] { loop { await y == me; x = me; y = 1 - me; } }", true),
    ] {
        let program = program(&format!("shared x, y; {threads}"), 0);
        for strategy in [Strategy::Plain, Strategy::Guided, Strategy::Invariant] {
            let decision = decide(&program, Machine::Sra, Goal::ViolationOrWriteRace, strategy).unwrap();
            assert_eq!(matches!(decision, Decision::Unreachable(_)), is_free, "{strategy:?} on {threads}");
        }
    }
}

#[test]
fn the_closure_grows_until_it_holds_the_bug() {
    let program = program("shared x; thread A { loop { x = (x + 1) % 30; } } thread B { assert x != 25; }", 0);
    for (machine, _) in MACHINES {
        let decision = decide(&program, machine, Goal::Violation, Strategy::Guided);
        assert!(matches!(decision, Some(Decision::Reachable(run)) if run.steps.len() > 50), "{machine:?}");
    }
}

#[test]
fn a_thread_that_runs_away_leaves_no_proof() {
    let mut limits = Limits::default();
    limits.open_rounds = 10;
    let budget = Budget::unlimited().with_limits(limits);
    for start in ["", "x = 0;"] {
        let writer = format!("thread A {{ {start} let i = 0; while i < 99 {{ i += 1; }} x = 1; }}");
        let program = program(&format!("shared x; {writer} thread B {{ assert x == 0; }}"), 0);
        for strategy in [Strategy::Plain, Strategy::Guided, Strategy::Invariant] {
            let mut threads = Threads::within(&program, Focus::Violations, &budget);
            let decision = Query::new(Machine::Sra, Goal::Violation, strategy).decide(&mut threads, &budget);
            assert!(matches!(decision, Err(Stop::Growth(_))), "{strategy:?} gives {decision:?}");
        }
    }
}
