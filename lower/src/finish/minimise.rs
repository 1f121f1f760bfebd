//! Merges the vertices from which a thread does the same, by partition refinement.
//!
//! Lowering keeps states apart for any difference in private memory, and most make no difference.

use std::collections::BTreeMap;

use ahash::AHashMap;
use smallvec::SmallVec;

use super::graph::{Action, Graph};

type Signature = SmallVec<[usize; 2]>;

impl Graph {
    pub(crate) fn minimise(&mut self) {
        let classes = self.classes();
        let mut firsts = AHashMap::new();
        for (position, class) in classes.into_iter().enumerate() {
            let first = *firsts.entry(class).or_insert(position);
            if first != position {
                let loose = std::mem::take(&mut self.0[position].loose);
                self.0[first].loose.extend(loose);
                self.0[position].skip_to(first);
            }
        }
        self.compact();
    }

    /// The coarsest partition in which the vertices of a class do the same, and go on to the same classes.
    fn classes(&self) -> Vec<usize> {
        let mut numbers = AHashMap::new();
        let mut classes = Vec::with_capacity(self.0.len());
        for vertex in &self.0 {
            // A witness shows where a step stands, but not where a computation does.
            let shown = (!vertex.is_local() && vertex.action != Action::Finish).then_some((vertex.span, vertex.role));
            let next = numbers.len();
            classes.push(*numbers.entry((&vertex.action, vertex.is_critical, shown)).or_insert(next));
        }
        let mut sizes = vec![0; numbers.len()];
        classes.iter().for_each(|&class| sizes[class] += 1);

        // Only the predecessors of vertices that have changed class are looked at again. They now go
        // to a new class, so they differ from the members of their own that are not looked at.
        let (predecessors, mut suspects) = (self.predecessors(), (0..self.0.len()).collect::<Vec<_>>());
        while !suspects.is_empty() {
            let mut groups = BTreeMap::<usize, BTreeMap<Signature, Vec<usize>>>::new();
            for vertex in suspects.drain(..) {
                let signature = self.0[vertex].next.iter().map(|&next| classes[next]).collect();
                groups.entry(classes[vertex]).or_default().entry(signature).or_default().push(vertex);
            }
            for (class, parts) in groups {
                let mut parts: Vec<_> = parts.into_values().collect();
                if parts.iter().map(Vec::len).sum::<usize>() == sizes[class] {
                    parts.sort_by_key(Vec::len);
                    parts.pop();
                }
                for part in parts {
                    sizes[class] -= part.len();
                    sizes.push(part.len());
                    for vertex in part {
                        classes[vertex] = sizes.len() - 1;
                        suspects.extend(&predecessors[vertex]);
                    }
                }
            }
            suspects.sort_unstable();
            suspects.dedup();
        }
        classes
    }
}
