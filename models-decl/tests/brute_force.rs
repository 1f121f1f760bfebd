//! The graph search against brute force, which tries every source of every read and every order of
//! the writes, and keeps the graphs that the plain axioms allow.

use acquit_graphs::{Event, EventId, Graph, Kind, Location, Mode, Thread};
use acquit_lts::{Budget, Dice};
use acquit_models_decl::{Explorer, Fences, Model};
use acquit_random::{program, seeds};

/// The threads of a program with no branches, whose graphs all have the same events.
type Threads = Vec<Vec<(Kind, Mode)>>;

fn random(dice: &mut Dice) -> Threads {
    let shapes: [&[usize]; 5] = [&[2, 2], &[3, 2], &[3, 3], &[2, 2, 1], &[2, 2, 2]];
    let (shape, strength) = (shapes[dice.roll(shapes.len())], dice.roll(4));
    let mut event = |thread: usize, position: usize| {
        // Cycles need threads that go from one location to the other.
        let location = Location(if dice.roll(5) == 0 { dice.roll(2) } else { (thread + position) % 2 } as u32);
        let (kind, modes) = match dice.roll(10) {
            0..4 => (Kind::Read(location), [Mode::Relaxed, Mode::Acquire]),
            4..8 => (Kind::Write(location), [Mode::Relaxed, Mode::Release]),
            8 => (Kind::Update(location), [Mode::Relaxed, Mode::AcqRel]),
            _ => (Kind::Fence, [Mode::Acquire, Mode::Release]),
        };
        (kind, if dice.roll(4) < strength { Mode::SeqCst } else { modes[dice.roll(2)] })
    };
    shape
        .iter()
        .enumerate()
        .map(|(thread, &length)| (0..length).map(|position| event(thread, position)).collect())
        .collect()
}

fn text(threads: &Threads) -> String {
    let mut text = "shared x[2];\n".to_owned();
    for (thread, events) in threads.iter().enumerate() {
        text += &format!("thread T{thread} {{");
        for &(kind, mode) in events {
            let order = match mode {
                Mode::Acquire => "acquire",
                Mode::Release => "release",
                Mode::AcqRel => "acq_rel",
                Mode::SeqCst => "seq_cst",
                _ => "relaxed",
            };
            text += &match kind {
                Kind::Read(Location(at)) => format!(" x[{at}].load({order});"),
                Kind::Write(Location(at)) => format!(" x[{at}].store(1, {order});"),
                Kind::Update(Location(at)) => format!(" x[{at}].swap(2, {order});"),
                _ => format!(" fence({order});"),
            };
        }
        text += " }\n";
    }
    text
}

/// The events as a model sees them, with no sources yet.
fn events(threads: &Threads, model: Model) -> Graph {
    let mut graph = Graph::default();
    (0..3).for_each(|location| _ = graph.initial(Location(location)));
    for (thread, events) in (0..).map(Thread).zip(threads) {
        for &(kind, mode) in events {
            let kind = match (kind, model.description().fences, mode) {
                (Kind::Fence, Fences::Updates, Mode::SeqCst) => Kind::Update(Location(2)),
                (Kind::Fence, Fences::ByOrder, _) | (Kind::Fence, Fences::Full, Mode::SeqCst) => kind,
                (Kind::Fence, ..) => continue,
                _ => kind,
            };
            graph.push(Event::new(thread, kind, mode), None);
        }
    }
    graph
}

/// How many ways there are to complete a graph whose events before `next` have made their choices.
fn count(graph: &mut Graph, model: Model, next: usize, order: &mut Vec<EventId>) -> u64 {
    let Some(&event) = graph.events().get(next) else {
        order.iter().enumerate().for_each(|(rank, &write)| graph.set_rank(write, rank));
        return u64::from(model.check(graph).is_ok());
    };
    let (id, is_here) = (EventId(next), |other: &Event| other.writes() && other.location() == event.location());
    let mut sources: Vec<_> = graph.ids().filter(|&write| write != id && is_here(&graph[write])).map(Some).collect();
    if !event.reads() {
        sources = vec![None];
    }
    // A write goes first of all, or straight after another of its location.
    let mut places = vec![0];
    if event.writes() && event.thread.is_some() && model.has_modification_order() {
        let rivals = (0..order.len()).filter(|&at| graph[order[at]].thread.is_some() && is_here(&graph[order[at]]));
        places.extend(rivals.map(|at| at + 1));
    }
    let mut total = 0;
    for source in sources {
        source.inspect(|&write| graph.set_source(id, write));
        for &place in &places {
            order.insert(place, id);
            total += count(graph, model, next + 1, order);
            order.remove(place);
        }
    }
    total
}

#[test]
fn the_search_finds_as_many_graphs_as_the_axioms_allow() {
    let (mut dice, mut weak) = (Dice::default(), 0);
    for _ in seeds(150) {
        let threads = random(&mut dice);
        let program = program(&text(&threads), 1);
        let mut counts = Vec::new();
        for &model in Model::ALL {
            let found = Explorer::new(&program, model).outcomes(&Budget::unlimited()).unwrap().executions();
            let expected = count(&mut events(&threads, model), model, 0, &mut Vec::new());
            assert_eq!(found, expected, "under {model}\n{}", text(&threads));
            counts.push((model, found));
        }
        weak += u64::from(!counts.contains(&(Model::Cpp20, counts[0].1)));
    }
    assert!(weak > seeds(150).end / 10, "only {weak} programs had more graphs under cpp20 than under sc");
}
