//! The graph search against closed forms, on one core and on several.

use acquit_lang::{Options, Source, parse};
use acquit_lts::Budget;
use acquit_models_decl::{Explorer, Model};

fn factorial(n: u64) -> u64 {
    (1..=n).product()
}

#[test]
fn each_graph_is_found_once_whatever_the_number_of_cores() {
    let programs = [
        ("shared x; thread W { x = 1; } thread R[i in 0..13] { x.load(); }", 1 << 13),
        ("shared x; thread P[i in 0..7] { x.fetch_add(1); }", factorial(7)),
        ("shared x; thread W[i in 1..7] { x = i; } thread R { let a = x; let b = x; }", factorial(6) * 28),
        ("shared x[12]; thread P[i in 0..12] { x[i] = 1; x[(i + 1) % 12].load(); }", 1 << 12),
        ("shared l; thread P[i in 0..3] { for k in 0..3 { await l.cas(0, 1) == 0; l = 0; } }", factorial(9) / 216),
    ];
    for (text, graphs) in programs {
        let program = parse(&Source::new("count.acq", text), &Options::default()).unwrap();
        for (model, jobs) in [(Model::Ra, 1), (Model::Ra, 2), (Model::Rc11, 5)] {
            let listing = Explorer::new(&program, model).jobs(jobs).outcomes(&Budget::unlimited()).unwrap();
            assert_eq!(listing.executions(), graphs, "{text} under {model} with {jobs} jobs");
        }
    }
}

#[test]
fn a_check_tries_one_order_of_twins_and_of_unobserved_writes() {
    for text in ["shared x; thread P[i in 0..9] { x.fetch_add(1); }", "shared x; thread P[i in 0..9] { x = i; }"] {
        let program = parse(&Source::new("twins.acq", text), &Options::default()).unwrap();
        assert_eq!(
            Explorer::new(&program, Model::Ra).find_violation(&Budget::unlimited()).unwrap().graphs,
            1,
            "{text}"
        );
    }
}
