//! Strongly connected components.

/// For each node of a graph, a number that it shares with just the nodes of its component.
///
/// This is Tarjan's algorithm (SIAM Journal on Computing, 1972), with a stack in place of recursion.
pub fn components<I: Iterator<Item = usize>>(size: usize, successors: impl Fn(usize) -> I) -> Vec<u32> {
    const NONE: u32 = u32::MAX;
    let (mut number, mut low, mut component) = (vec![NONE; size], vec![NONE; size], vec![NONE; size]);
    let (mut open, mut calls, mut count) = (Vec::new(), Vec::new(), 0);
    for root in 0..size {
        let mut entering = (number[root] == NONE).then_some(root);
        loop {
            if let Some(node) = entering.take() {
                (number[node], low[node], count) = (count, count, count + 1);
                calls.push((node, open.len(), successors(node)));
                open.push(node);
            }
            let Some((node, first, remaining)) = calls.last_mut() else { break };
            let (node, first) = (*node, *first);
            match remaining.next() {
                Some(next) if number[next] == NONE => entering = Some(next),
                Some(next) if component[next] == NONE => low[node] = low[node].min(number[next]),
                Some(_) => {}
                None => {
                    calls.pop();
                    if low[node] == number[node] {
                        open.drain(first..).for_each(|member| component[member] = number[node]);
                    } else if let Some(&(caller, ..)) = calls.last() {
                        low[caller] = low[caller].min(low[node]);
                    }
                }
            }
        }
    }
    component
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Dice;

    #[test]
    fn two_nodes_share_a_component_just_if_each_reaches_the_other() {
        let mut dice = Dice::default();
        for _ in 0..300 {
            let size = 1 + dice.roll(9);
            let edges: Vec<Vec<_>> = (0..size).map(|_| (0..dice.roll(3)).map(|_| dice.roll(size)).collect()).collect();
            let reaches = |from: usize, to: usize| {
                let mut reached = vec![from];
                for _ in 0..size {
                    reached.extend(reached.clone().into_iter().flat_map(|node| edges[node].clone()));
                    reached.sort_unstable();
                    reached.dedup();
                }
                reached.contains(&to)
            };
            let component = components(size, |node| edges[node].iter().copied());
            for (one, two) in (0..size).flat_map(|one| (0..size).map(move |two| (one, two))) {
                assert_eq!(component[one] == component[two], reaches(one, two) && reaches(two, one), "{edges:?}");
            }
        }
    }
}
