//! The families of counters that a program has.

use acquit_lang::{LocationId, Pc, Program, Register, Site, Thread, ThreadId, Value};
use acquit_lts::{Dice, Interpreter};
use ahash::AHashMap;

use crate::discipline::{Discipline, Use, is_step};
use crate::ranges::{Range, hull, magnitude};
use crate::wander::wander;
use crate::webs::{Node, Webs, live};

/// A counter that moves further than this in one step could soon wrap round.
const MOST_DRIFT: Value = 16;
const LONGEST_PERIOD: Value = 64;
/// The widest range of constants that is kept exact.
const MOST_PINNED: Value = 256;

/// Locations and registers whose values can be shifted together.
#[derive(Clone, Debug)]
pub struct Family {
    /// Its locations, or else one of its variables.
    names: Vec<String>,
    locations: Vec<LocationId>,
    /// Its live registers at each step.
    registers: AHashMap<Site, Vec<Register>>,
    /// Residues modulo this matter.
    pub(crate) period: Value,
    /// The most that its values move between two steps of a thread, all moves together.
    pub(crate) drift: Value,
    /// The largest constant that a difference is compared with.
    pub(crate) reach: Value,
    /// The range of the constants that it meets.
    pub(crate) pinned: Option<Range>,
    /// For each thread and position, whether one of those can be met from there on.
    meets_pins: Vec<Vec<bool>>,
    /// Values at least this far from zero are near the end of its range.
    pub(crate) far: Value,
    /// The constants and initial values that are.
    pub(crate) far_values: Vec<Value>,
}

/// Some families of one program.
#[derive(Clone, Debug, Default)]
pub struct Counters {
    families: Vec<Family>,
}

type Uses = [(Option<Site>, Use)];

impl Counters {
    /// Every family that keeps the discipline and is moved at all.
    pub fn of(interpreter: &Interpreter<'_>) -> Self {
        let Some(webs) = Webs::of(interpreter) else { return Self::default() };
        let discipline = Discipline::of(interpreter, &webs);
        let classes = discipline.by_class();
        let is_counter = |uses: &Uses| {
            uses.iter().any(|(_, what)| matches!(what, Use::Moves(_)))
                && !uses.iter().any(|(_, what)| matches!(what, Use::Difference(_)))
        };
        let mut candidates: Vec<_> = classes.iter().filter(|(_, uses)| is_counter(uses)).collect();
        candidates.sort_by_key(|&(&class, _)| class);
        let families = candidates.into_iter().filter_map(|(&class, uses)| {
            let differences =
                classes.values().filter(|uses| uses.iter().any(|&(_, what)| what == Use::Difference(class)));
            let is_member = |web: Node| discipline.classes.find(web) == class;
            Family::new(interpreter, &webs, is_member, uses, &differences.flatten().copied().collect::<Vec<_>>())
        });
        Self { families: families.collect() }
    }

    /// Those of its families that keep growing in some random runs under sc. The others are most
    /// likely bounded, and then need no assumption.
    #[must_use]
    pub fn running(&self, interpreter: &Interpreter<'_>) -> Self {
        const STEPS: usize = 6_000;
        let (mut dice, mut is_running, mut steps) = (Dice::default(), vec![false; self.families.len()], 0);
        while steps < STEPS && !self.families.is_empty() {
            let mut spreads = vec![None; self.families.len()];
            let ended = wander(interpreter, &mut dice, |site, registers, memory| {
                for (family, spread) in self.families.iter().zip(&mut spreads) {
                    let held = family.registers_at(site).iter().map(|register| registers[register.index()]);
                    for value in held.chain(family.locations.iter().map(|location| memory[location.index()])) {
                        if !family.is_far(value) {
                            *spread = Some(spread.map_or((value, value), |spread| hull(spread, (value, value))));
                        }
                    }
                }
                steps += 1;
                steps < STEPS
            });
            for ((family, spread), is_running) in self.families.iter().zip(spreads).zip(&mut is_running) {
                let allowed = 24 + family.pinned.map_or(0, |(low, high)| high - low);
                *is_running |= !ended && spread.is_some_and(|(low, high)| high - low > allowed);
            }
            steps += 200;
        }
        let families = self.families.iter().zip(is_running).filter(|&(_, is_running)| is_running);
        Self { families: families.map(|(family, _)| family.clone()).collect() }
    }

    /// Its families.
    pub fn families(&self) -> &[Family] {
        &self.families
    }

    /// What users call its counters.
    pub fn names(&self) -> Vec<String> {
        let mut names = Vec::new();
        for name in self.families.iter().flat_map(|family| &family.names) {
            if !names.contains(name) {
                names.push(name.clone());
            }
        }
        names
    }
}

impl Family {
    /// The family of a class, unless that or one of its `differences` breaks the discipline.
    fn new(
        interpreter: &Interpreter<'_>,
        webs: &Webs,
        is_member: impl Fn(Node) -> bool,
        uses: &Uses,
        differences: &Uses,
    ) -> Option<Self> {
        let program = interpreter.program();
        // A difference is as unbounded as a gap, so it may only be looked at, and at once.
        let is_kept = |(_, what): &(_, Use)| matches!(what, Use::Held | Use::Related);
        let all = || uses.iter().chain(differences);
        if all().any(|&(_, what)| what == Use::Forbidden) || differences.iter().any(is_kept) {
            return None;
        }
        let width = all()
            .filter_map(|&(_, what)| if let Use::Width(bits) = what { Some(bits) } else { None })
            .min()
            .unwrap_or(64);
        if width < 32 {
            return None;
        }
        let (far, mut far_values) = ((Value::MAX >> (64 - width)) & !(Value::MAX >> (71 - width)), Vec::new());
        let (mut period, mut pinned, mut pin_sites, mut reach) = (1, None, Vec::new(), 0);
        for (index, &(site, what)) in all().enumerate() {
            match what {
                Use::Residue(modulus) => period = (1..=LONGEST_PERIOD).find(|n| n % period == 0 && n % modulus == 0)?,
                Use::Meets((low, high)) if low == high && magnitude((low, high)) >= far => far_values.push(low),
                Use::Meets(range) if index >= uses.len() => reach = reach.max(magnitude(range)),
                Use::Meets(range) => {
                    pinned = Some(pinned.map_or(range, |pinned| hull(pinned, range)));
                    pin_sites.push(site);
                }
                _ => {}
            }
        }
        let is_modest = |range: Range| magnitude(range) <= far / 2 && range.1 - range.0 <= MOST_PINNED;
        if !pinned.is_none_or(is_modest) || reach > MOST_DRIFT {
            return None;
        }
        let locations: Vec<_> =
            (0..program.locations.len()).map(LocationId::new).filter(|&at| is_member(webs.location(at))).collect();
        far_values.extend(
            locations
                .iter()
                .map(|location| program.locations[location.index()].initial)
                .filter(|&value| magnitude((value, value)) >= far),
        );
        let mut registers = AHashMap::new();
        for (site, _) in program.instructions().filter(|(_, at)| is_step(at.op)) {
            let own: Vec<_> =
                live(interpreter, site).filter(|&register| is_member(webs.before(site, register))).collect();
            if !own.is_empty() {
                registers.insert(site, own);
            }
        }
        let moves = all().filter_map(|&(site, what)| if let Use::Moves(by) = what { Some((site?, by)) } else { None });
        Some(Self {
            names: names(program, &locations, &registers)?,
            drift: drift(program, moves)?,
            meets_pins: program.thread_ids().map(|thread| leads_to(program, thread, &pin_sites)).collect(),
            locations,
            registers,
            period,
            reach,
            pinned,
            far,
            far_values,
        })
    }

    /// Its locations.
    pub fn locations(&self) -> &[LocationId] {
        &self.locations
    }

    /// Its registers, in a thread that stands at a step.
    pub fn registers_at(&self, site: Site) -> &[Register] {
        self.registers.get(&site).map_or(&[], Vec::as_slice)
    }

    /// Whether a thread that stands at a step can still bring it together with a constant.
    pub fn meets_constants(&self, site: Site) -> bool {
        self.meets_pins[site.thread.index()][site.pc.index()]
    }

    /// Whether a value is so near the end of its range that no counter is taken to come there.
    pub fn is_far(&self, value: Value) -> bool {
        magnitude((value, value)) >= self.far
    }
}

/// `None` if it has neither a location nor a register that outlives a step.
fn names(
    program: &Program,
    locations: &[LocationId],
    registers: &AHashMap<Site, Vec<Register>>,
) -> Option<Vec<String>> {
    if !locations.is_empty() {
        return Some(locations.iter().map(|location| program.locations[location.index()].name.clone()).collect());
    }
    let mut sites: Vec<_> = registers.iter().collect();
    sites.sort();
    let named = sites.iter().find_map(|(site, own)| {
        own.iter().find_map(|&register| program.threads[site.thread.index()].variable(register, site.pc))
    });
    let &(&first, _) = sites.first()?;
    Some(vec![
        named.map_or_else(
            || format!("(near {})", program.source.mention(program.instruction(first).span)),
            str::to_owned,
        ),
    ])
}

/// The greatest sum of moves from one step of a thread to its next, unless that is too great.
fn drift(program: &Program, moves: impl Iterator<Item = (Site, Value)>) -> Option<Value> {
    let mut weights = AHashMap::<Site, Value>::new();
    for (site, by) in moves {
        *weights.entry(site).or_default() += by.min(MOST_DRIFT + 1);
    }
    // The greatest sum on the way to each instruction, that instruction included.
    let mut sums = weights.clone();
    let mut waiting: Vec<_> = weights.keys().copied().collect();
    while let Some(site) = waiting.pop() {
        let sum = Some(sums[&site]).filter(|&sum| sum <= MOST_DRIFT)?;
        let code = &program.threads[site.thread.index()].code;
        for pc in code[site.pc.index()].op.successors(site.pc) {
            let next = Site { pc, ..site };
            let onward = sum + weights.get(&next).copied().unwrap_or(0);
            if code.get(pc.index()).is_some_and(|at| !is_step(at.op))
                && sums.get(&next).is_none_or(|&known| known < onward)
            {
                sums.insert(next, onward);
                waiting.push(next);
            }
        }
    }
    sums.into_values().max()
}

/// For each position of a thread, whether it can come to one of some sites. `None` is everywhere.
fn leads_to(program: &Program, thread: ThreadId, sites: &[Option<Site>]) -> Vec<bool> {
    let Thread { code, .. } = &program.threads[thread.index()];
    let mut leads = vec![sites.contains(&None); code.len() + 1];
    for site in sites.iter().flatten().filter(|site| site.thread == thread) {
        leads[site.pc.index()] = true;
    }
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (pc, instruction) in code.iter().enumerate().rev() {
            if !leads[pc] && instruction.op.successors(Pc::new(pc)).any(|next| leads[next.index()]) {
                (leads[pc], changed) = (true, true);
            }
        }
    }
    leads
}
