//! Asks a question about a program, and puts the answer into a word.

use std::time::Duration;

use acquit_compile::Compiled;
use acquit_lang::{Defect, Language, Program, Role};
use acquit_lower::{Lowering, Options};
use acquit_verify::{Budget, Checker, Fault, Model, Problem, Settings, Verdict, Witness, terminates};

/// This only keeps a test that has gone wrong from running for ever.
const PATIENCE: Duration = Duration::from_secs(25);

#[derive(Clone, Copy, Debug)]
pub(crate) enum Question {
    Safe(Model),
    Terminates(Model),
}

#[derive(Debug)]
pub(crate) struct Judgement {
    /// `safe`, `terminates`, `hangs`, `unknown`, `refused`, or the kind of a violation.
    pub(crate) word: &'static str,
    /// The message, and the line of the source at which the run goes wrong.
    pub(crate) detail: String,
}

impl Question {
    fn put(self, program: &Program, budget: &Budget) -> Verdict {
        let settings = Settings::default().jobs(1);
        let answer = match self {
            Self::Safe(model) => Checker::new(program, settings).check(model, budget),
            Self::Terminates(model) => terminates(program, model, settings, budget),
        };
        answer.unwrap().verdict
    }

    /// The answer for a program that needs no lowering.
    pub(crate) fn about(self, program: &Program) -> Judgement {
        self.judge(program, &self.put(program, &Budget::unlimited().with_timeout(PATIENCE)))
    }

    /// The answer for a compiled program, which starts at `entry` if that is given.
    pub(crate) fn about_compiled(self, compiled: &Compiled, entry: Option<&str>) -> Judgement {
        let mut options = Options::default();
        options.language = match compiled.language {
            acquit_compile::Language::Rust => Language::Rust,
            acquit_compile::Language::Cpp => Language::Cpp,
            _ => Language::C,
        };
        (options.name, options.base) = (compiled.name.clone(), compiled.base.clone());
        options.entry = entry.map(str::to_owned);
        options.liveness = matches!(self, Self::Terminates(_));
        options.cuts_off_unsupported = options.liveness;
        let texts = compiled.modules.iter().map(|module| (compiled.name.clone(), module.clone())).collect();
        let budget = Budget::unlimited().with_timeout(PATIENCE);
        let asked = Lowering::new(texts, options).and_then(|mut lowering| {
            let is_final = |verdict: &Verdict| !matches!(verdict, Verdict::Unknown(_));
            lowering.ask(&budget, |program, budget| self.put(program, budget), is_final)
        });
        match asked {
            Ok((program, verdict)) => self.judge(&program, &verdict),
            Err(acquit_lower::Error::Stopped(stop)) => Judgement { word: "unknown", detail: stop.to_string() },
            Err(error) => Judgement { word: "refused", detail: error.to_string() },
        }
    }

    fn judge(self, program: &Program, verdict: &Verdict) -> Judgement {
        let (word, detail) = match (verdict, self) {
            (Verdict::Holds(_), Self::Safe(_)) => ("safe", String::new()),
            (Verdict::Holds(_), Self::Terminates(_)) => ("terminates", String::new()),
            (Verdict::Unknown(doubt), _) => ("unknown", doubt.reason()),
            (Verdict::Fails(witness), _) => (kind(program, witness), detail(program, witness)),
        };
        Judgement { word, detail }
    }
}

fn kind(program: &Program, witness: &Witness) -> &'static str {
    match (&witness.problem, witness.fault.map(|site| program.instruction(site).role)) {
        // A race on whether an object is alive is the fault that the other order of its steps would be.
        (Problem::Race(steps), _) => match steps.map(|step| &witness.steps[step]) {
            [one, _] if one.role != Role::Lifetime => "race",
            steps => match steps.map(|step| step.label.written()) {
                [Some(2), Some(2)] => "double-free",
                [Some(2..), None] | [None, Some(2..)] => "use-after-free",
                _ => "invalid-access",
            },
        },
        (_, Some(Role::Defect(defect))) => match defect {
            Defect::UseAfterFree => "use-after-free",
            Defect::DoubleFree => "double-free",
            Defect::Uninitialised => "uninitialised",
            Defect::InvalidUnlock => "invalid-unlock",
            Defect::Unsupported => "refused",
            _ => "invalid-access",
        },
        (Problem::Fault(_, Fault::Division, _), _) => "division",
        (Problem::Fault(..), _) => "assertion",
        (Problem::Critical(_), _) => "exclusion",
        (Problem::Endless { .. }, _) => "hangs",
        (problem, _) => panic!("no question here is answered with {problem:?}"),
    }
}

fn detail(program: &Program, witness: &Witness) -> String {
    if let Problem::Race([step, _]) = witness.problem {
        let location = witness.steps[step].label.location().expect("a race is between accesses");
        return format!("on {}", program.locations[location.index()].name);
    }
    let Some(site) = witness.fault else { return String::new() };
    let (file, span) = program.source.locate(program.instruction(site).span);
    let line = file.line_span(file.line(span)).map_or("", |line| file.slice(line));
    format!("{} at `{}`", program.note(site).unwrap_or_default(), line.trim())
}
