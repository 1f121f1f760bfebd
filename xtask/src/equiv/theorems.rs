//! The papers' theorems, as properties of graphs and of programs.

use acquit_graphs::{Location, Relations, Thread};
use acquit_lang::{Program, Site, transform};
use acquit_models_decl::{Model, alternative, axioms, criteria};
use acquit_verify::Discipline;

use super::candidates::{Candidate, allowed};
use super::case::{Case, states};

fn require(holds: bool, theorem: &str, case: &Case, candidate: &Candidate) -> Result<(), String> {
    if holds {
        Ok(())
    } else {
        Err(format!("{theorem} fails on a graph that ends with {}", case.describe(&candidate.state)))
    }
}

/// The other forms of sra and tso, the inclusions, and Taming's criteria, on each graph.
pub(super) fn graphs(case: &Case) -> Result<(), String> {
    let Some(candidates) = case.candidates() else { return Ok(()) };
    let (fence, disciplines) = (Location(case.full.fence_location().0), Discipline::of(&case.full));
    for candidate in candidates {
        let (allows, require) =
            (|model| candidate.is_allowed(model), |holds, theorem: &str| require(holds, theorem, case, candidate));
        for (&stronger, &weaker) in
            Model::ALL.iter().flat_map(|stronger| Model::ALL.iter().map(move |weaker| (stronger, weaker)))
        {
            // A model that ignores the order of fences says nothing of this graph's.
            let comparable = stronger.fences_are_updates() || !weaker.fences_are_updates();
            require(
                !(comparable && stronger.is_within(weaker) && allows(stronger)) || allows(weaker),
                &format!("that {stronger} is within {weaker}"),
            )?;
        }
        let g = Relations::of(&candidate.graph);
        let (sc, tso) = (axioms::sc(&g).is_ok(), axioms::tso(&g).is_ok());
        require(!sc || tso && allows(Model::Psi), "that sc is within tso and psi")?;
        require(!tso || allows(Model::Sra), "that tso is within sra")?;
        if candidate
            .run
            .steps
            .iter()
            .filter(|step| step.label.read().is_none() || step.label.written().is_some())
            .count()
            <= 5
        {
            require(alternative::sra_by_global_order(&g) == allows(Model::Sra), "Taming's Proposition 7")?;
            require(alternative::tso_by_global_order(&g) == tso, "Taming's Theorem 5")?;
            require(alternative::tso_by_store_order(&g) == tso, "Taming's Definition 18")?;
        }
        if !allows(Model::Ra) {
            continue;
        }
        require(
            !criteria::write_write_races(&g).is_empty() || allows(Model::Sra) && allows(Model::Psi),
            "that without write-write races ra is sra and psi",
        )?;
        require(!criteria::is_race_free(&g) || sc, "Taming's Corollary 1")?;
        require(!criteria::has_fences_between_racy_accesses(&g, fence) || sc, "Taming's Theorem 3")?;
        for thread in case.full.thread_ids() {
            let protected = g.only(|event| event.thread == Some(Thread(thread.0)));
            require(!criteria::has_fences_after_racy_writes(&g, fence, &protected) || sc, "Taming's Theorem 4")?;
            require(!criteria::communicates_through(&g, &protected) || tso, "Taming's Theorem 6")?;
        }
        for discipline in &disciplines {
            let (weaker, stronger) = discipline.equates();
            require(!allows(weaker) || allows(stronger), &format!("that {discipline}"))?;
        }
    }
    for same_paths in candidates.chunk_by(|one, two| one.paths == two.paths) {
        let labels = |thread| {
            let own = same_paths[0].run.steps.iter().filter(|step| step.thread == thread);
            own.map(|step| step.label.fence_as_update(case.full.fence_location()))
                .filter(|label| label.location().is_some())
                .collect()
        };
        let threads: Vec<Vec<_>> = case.full.thread_ids().map(labels).collect();
        let legal = alternative::has_legal_history(&threads.iter().map(Vec::as_slice).collect::<Vec<_>>(), &|_| 0);
        require(legal == allowed(same_paths, Model::Sra).next().is_some(), "Taming's Theorem 2", case, &same_paths[0])?;
    }
    Ok(())
}

/// The inclusions between models, and the equalities, on final states.
pub(super) fn programs(case: &Case) -> Result<(), String> {
    if case.sketch.endless {
        return Ok(());
    }
    let within = |stronger: Model, weaker: Model| match case
        .states(stronger)
        .iter()
        .find(|state| !case.states(weaker).contains(&case.seen_by(weaker, state)))
    {
        Some(state) => Err(format!("{stronger} allows {}, and {weaker} does not", case.describe(state))),
        None => Ok(()),
    };
    for &stronger in Model::ALL {
        Model::ALL
            .iter()
            .filter(|&&weaker| stronger.is_within(weaker))
            .try_for_each(|&weaker| within(stronger, weaker))?;
    }
    if !case.sketch.uses_data() && case.sketch.statements().all(|statement| statement.order.is_none()) {
        case.same("rc11, beside ra on release/acquire code,", case.states(Model::Rc11), case.states(Model::Ra))?;
    }
    if case.sketch.uses_data() {
        return Ok(());
    }
    let mut strongest = case.sketch.clone();
    strongest.threads.iter_mut().flatten().for_each(|statement| statement.order = Some("seq_cst"));
    let states = Case::of(&strongest).states(Model::Rc11).clone();
    case.same("rc11, beside sc once every access is seq_cst,", &states, case.states(Model::Sc))
}

type Transformation = fn(&Program, Site) -> Option<Program>;

/// The transformations of Taming's section 3.1 add no final state under ra or sra.
pub(super) fn transformations(case: &Case) -> Result<(), String> {
    if case.sketch.endless {
        return Ok(());
    }
    let local: [(&str, Transformation); 5] = [
        ("eliminating an overwritten store", transform::eliminate_overwritten_store),
        ("eliminating a repeated load", transform::eliminate_repeated_load),
        ("eliminating a load after a store", transform::eliminate_load_after_store),
        ("moving a load before a store", transform::reorder_store_load),
        ("reordering a local access", transform::reorder_local),
    ];
    let program = &case.full;
    let mut changed: Vec<_> = program
        .instructions()
        .flat_map(|(site, _)| local.into_iter().filter_map(move |(name, apply)| Some((name, apply(program, site)?))))
        .collect();
    let pairs = program.thread_ids().flat_map(|first| program.thread_ids().map(move |second| (first, second)));
    changed.extend(
        pairs.filter_map(|(first, second)| {
            Some(("sequentialisation", transform::sequentialise(program, first, second)?))
        }),
    );
    for ((name, changed), model) in changed.iter().flat_map(|changed| [(changed, Model::Ra), (changed, Model::Sra)]) {
        if let Some(state) = states(changed, model).difference(case.states(model)).next() {
            return Err(format!("under {model}, {name} adds {}", case.describe(state)));
        }
    }
    Ok(())
}
