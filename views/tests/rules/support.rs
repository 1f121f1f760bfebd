//! How a program is read, and what is expected of it.

use acquit_lang::Program;
use acquit_lts::Budget;
use acquit_models_decl::{Explorer, Model};
use acquit_views::{Outcome, Precision, Prover, Schedule};

/// Reads some threads, with short names for the orders. `na` makes an access plain.
pub(crate) fn program(threads: &str) -> Program {
    let mut text = format!("const ROUNDS = 0; shared u, w, x, y, z; data d; {threads}");
    for (short, long) in [
        ("rlx)", "relaxed)"),
        ("acq)", "acquire)"),
        ("rel)", "release)"),
        ("sc)", "seq_cst)"),
        ("na)", "relaxed /*plain*/)"),
    ] {
        for before in [" ", "("] {
            text = text.replace(&format!("{before}{short}"), &format!("{before}{long}"));
        }
    }
    acquit_random::program(&text, 0)
}

pub(crate) fn prover(program: &Program, model: Model) -> Prover<'_> {
    let abstraction = match model {
        Model::Sc => acquit_views::Model::Sc,
        Model::Sra => acquit_views::Model::Sra,
        Model::Wra => acquit_views::Model::SraWithoutWriteRaces,
        Model::Ra => acquit_views::Model::Ra,
        Model::Rc11 => acquit_views::Model::Rc11,
        _ => acquit_views::Model::Cpp20,
    };
    Prover::new(program, abstraction)
}

pub(crate) fn budget() -> Budget {
    Budget::unlimited().with_steps(2_000_000)
}

pub(crate) fn is_proved(prover: Prover<'_>) -> bool {
    matches!(prover.prove_safe(&budget(), |_| None::<()>), Ok(Outcome::Proved(_)))
}

/// The program has no bug within a few rounds, and is proved at this precision with this schedule.
#[track_caller]
pub(crate) fn proved_with(model: Model, schedule: Schedule, precision: Precision, threads: &str) {
    let program = program(threads);
    let found = Explorer::new(&program, model).bound(8).find_violation(&Budget::unlimited()).unwrap();
    assert!(found.witness.is_none(), "it has a bug");
    assert!(is_proved(prover(&program, model).schedule(schedule).precisions(precision, precision)), "it is not proved");
}

#[track_caller]
pub(crate) fn proved(threads: &str) {
    proved_with(Model::Rc11, Schedule::EarlyReads, Precision::Paths, threads);
}

/// The program has a bug, and no abstraction proves it.
#[track_caller]
pub(crate) fn refuted_under(model: Model, threads: &str) {
    let program = program(threads);
    let has_bug =
        |accesses| Explorer::new(&program, model).bound(accesses).find_violation(&budget()).unwrap().witness.is_some();
    assert!([8, 20, 1000].into_iter().any(has_bug), "it has no bug");
    for &schedule in Schedule::ALL {
        for &precision in Precision::ALL {
            let prover = prover(&program, model).schedule(schedule).precisions(precision, precision);
            assert!(!is_proved(prover), "it is proved at {precision:?} with {schedule:?}");
        }
    }
}

#[track_caller]
pub(crate) fn refuted(threads: &str) {
    refuted_under(Model::Rc11, threads);
}

/// Store buffering, with the steps between each thread's store and its load.
pub(crate) fn buffering([store, load]: [&str; 2], between: [&str; 2]) -> String {
    format!(
        "thread A {{ x.store(1, {store}); {} let a = y.load({load}); }}
         thread B {{ y.store(1, {store}); {} let b = x.load({load}); }} forbid A.a == 0 && B.b == 0;",
        between[0], between[1]
    )
}
