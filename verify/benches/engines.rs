//! Each engine on a program that suits it, for telling whether a change made it slower.

use acquit_lang::{Options, Source, parse};
use acquit_verify::{Budget, Checker, Engine, Model, Settings};
use criterion::Criterion;

const FLAGS: &str = "
    const N = 3;
    shared flag[N];
    thread P[me in 0..N] {
        loop {
            flag[me] = 1;
            fence();
            let alone = 1;
            for other in 0..N { if other != me && flag[other] { alone = 0; } }
            if alone { critical {} }
            flag[me] = 0;
        }
    }";
const COUNTERS: &str = "shared x; thread P[me in 0..6] { x.fetch_add(me + 1); } forbid x != 21;";

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    let read = |text| parse(&Source::new("bench.acq", text), &Options::default()).expect("it is a program");
    criterion.bench_function("parse", |bencher| bencher.iter(|| read(FLAGS)));
    for (engine, model, text) in [
        (Engine::Operational, Model::Sc, FLAGS),
        (Engine::Invariant, Model::Sra, FLAGS),
        (Engine::Backward, Model::Tso, FLAGS),
        (Engine::Backward, Model::Lra, FLAGS),
        (Engine::Declarative, Model::Ra, COUNTERS),
    ] {
        let program = read(text);
        let check = || Checker::new(&program, Settings::default().engine(engine)).check(model, &Budget::unlimited());
        criterion.bench_function(&format!("{engine} under {model}"), |bencher| bencher.iter(check));
    }
    criterion.final_summary();
}
