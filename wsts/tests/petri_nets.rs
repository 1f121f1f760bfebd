//! Coverability in Petri nets, against a forward search.

use std::collections::BTreeSet;

use acquit_wsts::{Flaw, Guide, Outcome, Plain, System, check, search};
use proptest::prelude::*;

type Marking = [u8; 4];

#[derive(Clone, Debug)]
struct Net {
    initial: Marking,
    /// What each transition takes and gives.
    transitions: Vec<(Marking, Marking)>,
}

fn covers(least: &Marking, marking: &Marking) -> bool {
    least.iter().zip(marking).all(|(least, tokens)| least <= tokens)
}

impl Net {
    fn fire(&self, marking: &Marking, transition: usize) -> Option<Marking> {
        let (takes, gives) = &self.transitions[transition];
        covers(takes, marking).then(|| std::array::from_fn(|place| marking[place] - takes[place] + gives[place]))
    }

    /// The markings within some steps of the start.
    fn reachable(&self, steps: usize) -> BTreeSet<Marking> {
        let mut seen = BTreeSet::from([self.initial]);
        for _ in 0..steps {
            let next = seen.iter().flat_map(|from| (0..self.transitions.len()).filter_map(|at| self.fire(from, at)));
            seen = &seen | &next.collect();
        }
        seen
    }
}

impl System for Net {
    type Config = Marking;
    type Step = usize;

    fn covers(&self, general: &Marking, specific: &Marking) -> bool {
        covers(general, specific)
    }

    fn holds_initially(&self, least: &Marking) -> bool {
        covers(least, &self.initial)
    }

    fn predecessors(&self, least: &Marking, out: &mut Vec<(usize, Marking)>) {
        for (transition, (takes, gives)) in self.transitions.iter().enumerate() {
            out.push((
                transition,
                std::array::from_fn(|place| least[place].saturating_sub(gives[place]) + takes[place]),
            ));
        }
    }
}

/// Guesses that whatever its samples do not cover is out of reach.
struct Sampler<'a>(&'a Net, Vec<Marking>);

impl Guide<Net> for Sampler<'_> {
    type Sample = Marking;

    fn find(&mut self, least: &Marking) -> Option<Marking> {
        self.1.iter().copied().find(|sample| covers(least, sample))
    }

    fn advance(&mut self, from: Marking, transition: usize, _: &Marking) {
        self.1.extend(self.0.fire(&from, transition));
    }

    fn refutes(&mut self, lemma: &Marking) -> bool {
        self.1.last().is_some_and(|sample| covers(lemma, sample))
    }

    fn widen(&mut self, least: &Marking) -> Marking {
        (0..4).fold(*least, |least, place| {
            let lowered =
                (0..least[place]).map(|tokens| std::array::from_fn(|at| if at == place { tokens } else { least[at] }));
            lowered.into_iter().find(|lower| self.find(lower).is_none()).unwrap_or(least)
        })
    }
}

fn unlimited(_: usize) -> Result<(), ()> {
    Ok(())
}

/// Any number of processes, which wait, take a lock, and give it back.
fn mutex() -> Net {
    let (arrive, enter, leave) = (([0; 4], [1, 0, 0, 0]), ([1, 1, 0, 0], [0, 0, 1, 0]), ([0, 0, 1, 0], [1, 1, 0, 0]));
    Net { initial: [0, 1, 0, 0], transitions: vec![arrive, enter, leave] }
}

#[test]
fn a_mutex_is_proved_for_any_number_of_processes() {
    let (net, two_inside) = (mutex(), [[0, 0, 2, 0]]);
    let Outcome::Unreachable(plain) = search(&net, &mut Plain::new(&net), &two_inside, unlimited) else { panic!() };
    assert_eq!(BTreeSet::from_iter(plain.clone()), BTreeSet::from([[0, 0, 2, 0], [0, 1, 1, 0], [0, 2, 0, 0]]));
    assert_eq!(check(&net, &two_inside, &plain), Ok(()));
}

#[test]
fn the_checker_rejects_each_kind_of_flaw() {
    let (net, bad) = (mutex(), [[0, 0, 2, 0]]);
    let flaws: Vec<Flaw> = [vec![], vec![[0, 0, 2, 0]], vec![[0, 0, 0, 0]]]
        .iter()
        .map(|lemmas| check(&net, &bad, lemmas).unwrap_err())
        .collect();
    assert_eq!(flaws.iter().map(Flaw::to_string).collect::<BTreeSet<_>>().len(), 3);
}

#[test]
fn a_limit_is_told_from_a_proof() {
    let net = mutex();
    let outcome =
        search(
            &net,
            &mut Plain::new(&net),
            &[[0, 0, 2, 0]],
            |lemmas| if lemmas > 0 { Err("too many") } else { Ok(()) },
        );
    assert!(matches!(outcome, Outcome::Stopped("too many")));
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]
    #[test]
    fn backward_and_forward_search_agree(
        initial in prop::array::uniform4(0..3u8),
        transitions in prop::collection::vec((prop::array::uniform4(0..2u8), prop::array::uniform4(0..2u8)), 1..5),
        bad in prop::array::uniform4(0..3u8),
    ) {
        let net = Net { initial, transitions };
        let guided = search(&net, &mut Sampler(&net, vec![initial]), &[bad], unlimited);
        let mut plain = Plain::new(&net);
        match (search(&net, &mut plain, &[bad], unlimited), guided) {
            (Outcome::Reachable(sample), Outcome::Reachable(marking)) => {
                let end = plain.steps_to(sample).into_iter().try_fold(initial, |marking, transition| net.fire(&marking, transition));
                prop_assert!(end.is_some_and(|end| covers(&bad, &end)) && covers(&bad, &marking));
            }
            (Outcome::Unreachable(one), Outcome::Unreachable(two)) => {
                prop_assert!(check(&net, &[bad], &one).is_ok() && check(&net, &[bad], &two).is_ok());
                prop_assert!(net.reachable(12).iter().all(|marking| !covers(&bad, marking)));
            }
            _ => prop_assert!(false, "the guide changes the answer"),
        }
    }
}
