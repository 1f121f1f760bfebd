//! The library's advice, in terms of flags and commands.

use acquit_verify::Advice;

pub(crate) fn words(advice: &Advice) -> String {
    match advice {
        Advice::MoreTime => "raise `--timeout`, or give the program fewer threads or rounds".to_owned(),
        Advice::MoreMemory => "raise `--max-memory`, or give the program fewer threads or rounds".to_owned(),
        Advice::AnyEngine => "leave out `--engine`".to_owned(),
        Advice::Models(models) => {
            format!("use {}", models.iter().map(|model| format!("`-m {model}`")).collect::<Vec<_>>().join(" or "))
        }
        Advice::MakeRobust => "`acquit fences --goal robust` makes it easier to prove".to_owned(),
        other => other.to_string(),
    }
}
