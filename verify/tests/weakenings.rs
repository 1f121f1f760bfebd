//! Each order of each example, made one step weaker: wherever a bounded search then finds a bug, the
//! invariant alone must not give a proof.

use std::path::Path;

use acquit_lang::{Op, Options, Order, Program, Source, parse};
use acquit_models_decl::Explorer;
use acquit_verify::{Budget, Model};
use acquit_views::{Outcome, Prover};

/// The programs in which one order of the text is one step weaker.
fn weakenings(program: &Program) -> Vec<Program> {
    let weaker = |order, [reads, writes]: [bool; 2]| match order {
        Order::SeqCst if reads && writes => vec![Order::AcqRel],
        Order::SeqCst => vec![if reads { Order::Acquire } else { Order::Release }],
        Order::AcqRel => vec![Order::Acquire, Order::Release],
        Order::Acquire | Order::Release => vec![Order::Relaxed],
        _ => Vec::new(),
    };
    let variants = |op: Op| -> Vec<Op> {
        let with = |orders: Vec<Order>, make: &dyn Fn(Order) -> Op| orders.into_iter().map(make).collect::<Vec<_>>();
        match op {
            Op::Fence(order) => with(weaker(order, [true; 2]), &Op::Fence),
            Op::Load { target, address, order } => {
                with(weaker(order, [true, false]), &|order| Op::Load { target, address, order })
            }
            Op::Store { address, value, order } => {
                with(weaker(order, [false, true]), &|order| Op::Store { address, value, order })
            }
            Op::Update { target, address, op, operand, order } => {
                with(weaker(order, [true; 2]), &|order| Op::Update { target, address, op, operand, order })
            }
            Op::Cas { target, address, expected, new, order, failure } => [
                with(weaker(order, [true; 2]), &|order| Op::Cas { target, address, expected, new, order, failure }),
                with(weaker(failure, [true, false]), &|failure| Op::Cas {
                    target,
                    address,
                    expected,
                    new,
                    order,
                    failure,
                }),
            ]
            .concat(),
            _ => Vec::new(),
        }
    };
    let mut programs = std::collections::BTreeMap::new();
    for (site, instruction) in program.instructions() {
        for (index, op) in variants(instruction.op).into_iter().enumerate() {
            programs.entry((instruction.span, index)).or_insert_with(|| program.clone()).replace(site, op);
        }
    }
    programs.into_values().collect()
}

#[test]
fn no_weakening_that_has_a_bug_is_proved() {
    let (folder, mut refuted, mut proved) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples/orders"), 0, 0);
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let source = Source::new("example.acq", &std::fs::read_to_string(&path).unwrap());
        for (index, program) in weakenings(&parse(&source, &Options::default()).unwrap()).iter().enumerate() {
            let budget = || Budget::unlimited().with_steps(300_000);
            let has_bug = [8, 12, 16, 24].into_iter().any(|accesses| {
                let found = Explorer::new(program, Model::Rc11).bound(accesses).find_violation(&budget());
                found.is_ok_and(|found| found.witness.is_some())
            });
            let outcome = Prover::new(program, acquit_views::Model::Rc11).prove_safe(&budget(), |_| None::<()>);
            let is_proved = matches!(outcome, Ok(Outcome::Proved(_)));
            assert!(!(has_bug && is_proved), "weakening {index} of {}", path.display());
            (refuted, proved) = (refuted + u32::from(has_bug), proved + u32::from(is_proved));
        }
    }
    assert!(refuted > 70 && proved > 5, "{refuted} were refuted, and {proved} proved");
}
