//! The bit matrices against sets of pairs, at sizes on both sides of a word.

use std::collections::BTreeSet;

use acquit_graphs::{EventId, Relation, acyclic};
use proptest::prelude::*;

type Pairs = BTreeSet<(usize, usize)>;

fn pairs(relation: &Relation) -> Pairs {
    relation.pairs().map(|(from, to)| (from.0, to.0)).collect()
}

fn compose(one: &Pairs, two: &Pairs) -> Pairs {
    one.iter().flat_map(|&(from, via)| two.range((via, 0)..(via + 1, 0)).map(move |&(_, to)| (from, to))).collect()
}

fn relations() -> impl Strategy<Value = (usize, Pairs, Pairs)> {
    (1..140usize).prop_flat_map(|size| {
        let some = || prop::collection::btree_set((0..size, 0..size), 0..=size);
        (Just(size), some(), some())
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]
    #[test]
    fn operations_match_their_definitions((size, a, b) in relations()) {
        let [one, two] = [&a, &b].map(|set| Relation::from_pairs(size, set.iter().map(|&(from, to)| (EventId(from), EventId(to)))));
        prop_assert_eq!(pairs(&one.or(&two)), &a | &b);
        prop_assert_eq!(pairs(&one.and(&two)), &a & &b);
        prop_assert_eq!(pairs(&one.minus(&two)), &a - &b);
        prop_assert_eq!(pairs(&one.then(&two)), compose(&a, &b));
        prop_assert_eq!(pairs(&one.inverse()), a.iter().map(|&(from, to)| (to, from)).collect::<Pairs>());

        let mut closure = a.clone();
        while !compose(&closure, &a).is_subset(&closure) {
            closure = &closure | &compose(&closure, &a);
        }
        prop_assert_eq!(&pairs(&one.plus()), &closure);
        prop_assert_eq!(one.linearise().is_none(), closure.iter().any(|(from, to)| from == to));
        let cycle = acyclic("none", [&one]).err().map(|violation| violation.cycle).unwrap_or_default();
        prop_assert_eq!(cycle.is_empty(), one.linearise().is_some());
        for (edge, next) in cycle.iter().zip(cycle.iter().cycle().skip(1)) {
            prop_assert!(a.contains(&(edge.from.0, edge.to.0)) && edge.to == next.from);
        }
    }
}
