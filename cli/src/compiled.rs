//! Words for what only compiled programs do: allocate and free, lock, start and join threads.

use acquit_lang::{Defect, Language, Program, Role, Service};
use acquit_verify::{Problem, Step, Witness};

fn location<'p>(program: &'p Program, step: &Step) -> Option<&'p str> {
    Some(&program.locations[step.label.location()?.index()].name)
}

/// What a step does, if it stands for more than its access.
pub(crate) fn action(program: &Program, step: &Step) -> Option<String> {
    if step.role == Role::Library(Service::Clock) {
        return Some("is held up for long, so that its time-outs expire".to_owned());
    }
    let name = location(program, step)?;
    Some(match (step.role, step.label.read(), step.label.written()) {
        (Role::Lifetime, _, Some(1)) => format!("allocates {name}"),
        (Role::Lifetime, _, Some(2)) => format!("frees {name}"),
        (Role::Lifetime, _, Some(_)) => format!("ends the life of {name}"),
        (Role::Lifetime, ..) => format!("uses {name}"),
        (Role::Library(Service::Spawn), ..) => format!("starts {name}"),
        (Role::Library(Service::Start), Some(1), _) => "starts".to_owned(),
        (Role::Library(Service::Start), ..) => "has not been started".to_owned(),
        (Role::Library(Service::Finish), ..) if step.label.order() != acquit_lang::Order::NonAtomic => {
            "finishes".to_owned()
        }
        (Role::Library(Service::Join), Some(1), _) => format!("joins {name}"),
        (Role::Library(Service::Join), ..) => format!("waits to join {name}"),
        (Role::Library(Service::Sleep), Some(old), Some(new)) if new & !old != 0 => format!("joins {name}"),
        (Role::Library(Service::Sleep), _, Some(_)) => format!("leaves {name}"),
        (Role::Library(Service::Wake), Some(0), _) => format!("finds none of {name} to wake"),
        (Role::Library(Service::Wake), old, new) if old == new => format!("looks at {name}"),
        (Role::Library(Service::Wake), ..) => format!("wakes from among {name}"),
        (Role::Library(Service::Lock), _, Some(_)) => format!("locks {name}"),
        (Role::Library(Service::Unlock), ..) => format!("unlocks {name}"),
        _ => return wait(program, step),
    })
}

/// What a thread waits for, if it keeps taking this step within the thread library.
pub(crate) fn wait(program: &Program, step: &Step) -> Option<String> {
    let name = location(program, step).filter(|_| step.label.written().is_none())?;
    Some(match step.role {
        Role::Library(Service::Join) => format!("waits to join {name}"),
        Role::Library(Service::Lock) => format!("waits for the mutex {name}"),
        Role::Library(Service::Sleep) => format!("is among {name}"),
        _ => return None,
    })
}

/// The misuse of memory or of a lock that a run shows. A race on whether an object is alive is one,
/// since the other order of its two steps would be.
pub(crate) fn defect(program: &Program, witness: &Witness) -> Option<Defect> {
    if let Problem::Race(steps) = witness.problem {
        let lives = steps
            .map(|step| &witness.steps[step])
            .map(|step| (step.role == Role::Lifetime).then(|| step.label.written()));
        return match [lives[0]?, lives[1]?] {
            [Some(2), Some(2)] => Some(Defect::DoubleFree),
            [Some(2..), None] | [None, Some(2..)] => Some(Defect::UseAfterFree),
            _ => Some(Defect::InvalidAccess),
        };
    }
    if let Role::Defect(defect) = program.instruction(witness.fault?).role { Some(defect) } else { None }
}

/// Its name in JSON.
pub(crate) fn kind(defect: Defect) -> &'static str {
    match defect {
        Defect::UseAfterFree => "use-after-free",
        Defect::DoubleFree => "double-free",
        Defect::Uninitialised => "uninitialised",
        Defect::InvalidUnlock => "invalid-unlock",
        _ => "invalid-access",
    }
}

/// Its name where it shows as a race.
pub(crate) fn title(defect: Defect) -> &'static str {
    match defect {
        Defect::UseAfterFree => "use after free",
        Defect::DoubleFree => "double free",
        _ => "access outside the life",
    }
}

/// What a thread does at an assertion that fails, with any message after a colon.
pub(crate) fn fault(program: &Program, defect: Option<Defect>, note: Option<&str>) -> Option<String> {
    let is_rust = program.native.as_ref()?.language == Language::Rust;
    Some(match (defect, note) {
        (None, Some(message)) if is_rust => format!("panics: {message}"),
        (None, Some(message)) => format!("fails the assertion: {message}"),
        (None, None) => return None,
        (Some(_), Some(sentence)) => sentence.to_owned(),
        (Some(Defect::UseAfterFree), None) => "uses memory that has been freed".to_owned(),
        (Some(Defect::DoubleFree), None) => "frees memory that has been freed".to_owned(),
        (Some(Defect::Uninitialised), None) => "reads memory that is not initialised".to_owned(),
        (Some(Defect::InvalidUnlock), None) => "unlocks a lock that it does not hold".to_owned(),
        (Some(_), None) => "accesses an object that is not alive".to_owned(),
    })
}
