//! The alternating bit protocol, over two unbounded channels that can lose messages.

use acquit_wsts::{Outcome, Plain, System, check, search};

/// A control state, and a word that each channel must have as a subsequence.
type Config = (Control, [Vec<bool>; 2]);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Control {
    sender: bool,
    receiver: bool,
    /// Messages that were handed in and not yet delivered. Only 0 and 1 are right.
    pending: i8,
}

#[derive(Clone, Copy)]
enum Action {
    Send(usize, bool),
    Receive(usize, bool),
}

const DATA: usize = 0;
const ACKS: usize = 1;

struct Protocol {
    /// Whether the sender takes any acknowledgement for the one that it waits for.
    careless: bool,
}

fn controls() -> impl Iterator<Item = Control> {
    (0..16).map(|n| Control { sender: n & 1 == 1, receiver: n & 2 == 2, pending: n / 4 - 1 })
}

impl Protocol {
    fn moves(&self, at: Control) -> Vec<(Action, Control)> {
        let next_message = Control { sender: !at.sender, pending: at.pending + 1, ..at };
        vec![
            (Action::Send(DATA, at.sender), at),
            (Action::Receive(ACKS, at.sender), next_message),
            (Action::Receive(ACKS, !at.sender), if self.careless { next_message } else { at }),
            (Action::Send(ACKS, !at.receiver), at),
            (Action::Receive(DATA, at.receiver), Control { receiver: !at.receiver, pending: at.pending - 1, ..at }),
            (Action::Receive(DATA, !at.receiver), at),
        ]
    }
}

impl System for Protocol {
    type Config = Config;
    type Step = ();

    fn covers(&self, general: &Config, specific: &Config) -> bool {
        let is_subsequence = |(short, long): (&Vec<bool>, &Vec<bool>)| {
            let mut rest = long.iter();
            short.iter().all(|message| rest.any(|other| other == message))
        };
        general.0 == specific.0 && general.1.iter().zip(&specific.1).all(is_subsequence)
    }

    fn holds_initially(&self, (control, channels): &Config) -> bool {
        *control == Control { sender: false, receiver: false, pending: 1 } && channels.iter().all(Vec::is_empty)
    }

    fn predecessors(&self, (control, channels): &Config, out: &mut Vec<((), Config)>) {
        for from in controls() {
            for (action, _) in self.moves(from).into_iter().filter(|(_, to)| to == control) {
                let mut channels = channels.clone();
                match action {
                    Action::Send(channel, message) => _ = channels[channel].pop_if(|last| *last == message),
                    Action::Receive(channel, message) => channels[channel].insert(0, message),
                }
                out.push(((), (from, channels)));
            }
        }
    }
}

fn is_safe(protocol: &Protocol) -> bool {
    let bad: Vec<Config> =
        controls().filter(|at| !(0..=1).contains(&at.pending)).map(|at| (at, Default::default())).collect();
    match search(protocol, &mut Plain::new(protocol), &bad, |_| Ok::<(), ()>(())) {
        Outcome::Unreachable(lemmas) => check(protocol, &bad, &lemmas).is_ok(),
        _ => false,
    }
}

#[test]
fn no_message_is_lost_or_doubled() {
    assert!(is_safe(&Protocol { careless: false }));
}

#[test]
fn a_sender_that_ignores_the_bit_loses_one() {
    assert!(!is_safe(&Protocol { careless: true }));
}
