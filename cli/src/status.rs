//! What a command comes to.

use std::process::ExitCode;

/// How a command went. Over several results, the greatest counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Status {
    #[default]
    Holds,
    Unknown,
    Fails,
    BadInput,
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> Self {
        Self::from(match status {
            Status::Holds => 0,
            Status::Fails => 1,
            Status::BadInput => 2,
            Status::Unknown => 3,
        })
    }
}
