//! Rewrites herd7's options, on the command line and in its `.cfg` files, as ours.
//!
//! They are words behind one dash, which clap would take for clusters of short flags: `-hexa` would
//! ask for help. So each is rewritten, dropped or refused here, and none reaches clap.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::CommandFactory;

use crate::args::Arguments;
use crate::diagnostic::Diagnostic;
use crate::files;

/// The options that take a value and change nothing here, whatever the command.
const IGNORED: [&str; 4] = ["macros", "archcheck", "optace", "badexecs"];

/// The options that take a value and shape only pictures, which herd7 draws only if `-o` or `-view` asks.
const PICTURES: &str = "arrowsize boxscale brackets classes doshow dotcom dotheader dotmode dsiy edgeattr \
    edgefontsizedelta edgemerge extrachars finalrfpos fixedsize fontname fontsize graph initpos initrfpos labelbox \
    labelinit margin mono movelabel noid nshow oneinit overlap pad penwidth ptscale relabel scale sep shift \
    shortlegend show showevents showfinalrf showflag showinitrf showinitwrites showkind showlegend showobserved \
    showone showpo showraw showthread siwidth splines squished suffix symetric threadposy tikz unshow withbox xscale \
    yscale";

/// The other options that start as `-m` with a model does.
const LIKE_OURS: [&str; 3] = ["machsize", "maxphantom", "morefences"];

/// The variants that a test's own `Variant=` may name too, since they change nothing that is modelled.
const HARMLESS_VARIANTS: [&str; 3] = ["s128", "telechat", "mixed"];

/// The model that `-c11` chooses.
const C11_MODEL: &str = "c11_partialSC.cat";

/// The most `.cfg` files that one command reads. They can name each other.
const CONFIGURATIONS: usize = 64;

/// Rewrites herd7's options as ours. A command line that starts as herd7's does means `litmus`.
pub(crate) fn translate(words: Vec<OsString>) -> Result<Vec<OsString>, Diagnostic> {
    let mut words = words.into_iter().peekable();
    let mut translated: Vec<_> = words.next().into_iter().collect();
    let first = words.peek().map(|word| word.to_string_lossy().to_ascii_lowercase()).unwrap_or_default();
    let is_herds_option = single_dashed(&first)
        .is_some_and(|name| !["h", "help", "version"].contains(&name) && words.peek().is_some_and(|word| word != "-V"));
    let implied = first.starts_with('@') || first.ends_with(".litmus") || is_herds_option;
    translated.extend(implied.then(|| "litmus".into()));

    let all = Arguments::command();
    let command = all.find_subcommand(if implied { "litmus" } else { &first }).unwrap_or(&all);
    let mut herd = Herd { runs_litmus: command.get_name() == "litmus", ..Herd::default() };
    while let Some(word) = words.next_if(|word| word != "--") {
        let text = word.to_string_lossy().into_owned();
        // `-I` is herd7's own, and `-p` starts several of its words. No litmus test is compiled.
        let is_for_compilers = |argument: &clap::Arg| matches!(argument.get_short(), Some('I' | 'p' | 'F'));
        let ours = our_option(command, &text).filter(|(argument, _)| !(herd.runs_litmus && is_for_compilers(argument)));
        if let Some(option) = single_dashed(&text).filter(|option| ours.is_none() || Herd::knows(option)) {
            let (name, attached) = option.split_once('=').map_or((option, None), |(name, value)| (name, Some(value)));
            herd.apply(name, || attached.map(OsString::from).or_else(|| words.next()))?;
            translated.append(&mut herd.passed);
            continue;
        }
        translated.push(word);
        if let Some((argument, value_follows)) = ours {
            herd.forget_configured(argument.get_long().unwrap_or_default());
            translated.extend(if value_follows { words.next() } else { None });
        }
    }
    translated.extend(herd.finish()?);
    translated.extend(words);
    Ok(translated)
}

/// What follows the dash of a word that starts with one dash and a letter.
fn single_dashed(word: &str) -> Option<&str> {
    word.strip_prefix('-').filter(|rest| rest.starts_with(|c: char| c.is_ascii_alphabetic()))
}

/// The option of ours that a word names, and whether its value is the next word.
fn our_option<'c>(command: &'c clap::Command, word: &str) -> Option<(&'c clap::Arg, bool)> {
    let (argument, attached) = if let Some(long) = word.strip_prefix("--") {
        let name = long.split('=').next();
        (command.get_arguments().find(|argument| argument.get_long() == name)?, long.contains('='))
    } else {
        let short = single_dashed(word)?;
        (command.get_arguments().find(|argument| argument.get_short() == short.chars().next())?, short.len() > 1)
    };
    let takes_value = argument.get_action().takes_values();
    // A flag of ours with more letters after it, as in `-variant`, is one of herd7's words.
    (takes_value || !attached).then_some((argument, takes_value && !attached))
}

/// One of our options, which one of herd7's has asked for.
struct Setting {
    long: &'static str,
    value: Option<OsString>,
    /// Whether it comes from a `.cfg` file, and so gives way to any later one.
    configured: bool,
}

/// What herd7's options have said so far.
#[derive(Default)]
struct Herd {
    runs_litmus: bool,
    settings: Vec<Setting>,
    /// `-h` and the like, which stay where they are.
    passed: Vec<OsString>,
    /// Where `.cfg` files are looked for.
    folders: Vec<PathBuf>,
    /// The `.cfg` files that are being read.
    reading: Vec<String>,
    configurations: usize,
}

impl Herd {
    /// Whether a word is herd7's, although it starts as a short option of ours does.
    fn knows(option: &str) -> bool {
        let name = option.split('=').next().unwrap_or_default();
        name == "model" || IGNORED.contains(&name) || LIKE_OURS.contains(&name) || is_for_pictures(name)
    }

    /// Takes in one option. `value` gives its value, if it turns out to need one.
    fn apply(&mut self, name: &str, value: impl FnOnce() -> Option<OsString>) -> Result<(), Diagnostic> {
        let shown = match self.reading.last() {
            Some(file) => format!("`{name}` in `{file}`"),
            None => format!("`-{name}`"),
        };
        let value = || value().ok_or_else(|| Diagnostic::new(format!("{shown} needs a value")));
        let text = |value: OsString| value.to_string_lossy().into_owned();
        match name {
            "h" | "V" => self.passed.push(format!("-{name}").into()),
            "help" | "version" => self.passed.push(format!("--{name}").into()),
            "model" | "cat" => self.set("model", Some(value()?)),
            "unroll" => self.set("unroll", Some(value()?)),
            "timeout" => self.set("timeout", Some(value()?)),
            "I" | "include" | "set-libdir" => self.folders.push(value()?.into()),
            _ if IGNORED.contains(&name) => drop(value()?),
            _ if !self.runs_litmus => return Err(Diagnostic::new(format!("this command has no option {shown}"))),
            _ if is_for_pictures(name) => drop(value()?),
            // Neither says more than herd7 does by default.
            "q" | "web" => {}
            "c11" => self.configure_c11(),
            "conf" => self.configure(Path::new(&value()?))?,
            "hexa" => match text(value()?).as_str() {
                "true" => self.set("hexadecimal", None),
                "false" => self.settings.retain(|setting| setting.long != "hexadecimal"),
                _ => return Err(Diagnostic::new(format!("{shown} takes `true` or `false`"))),
            },
            "variant" => {
                let variants = text(value()?);
                let is_harmless = |variant: &&str| HARMLESS_VARIANTS.contains(&variant.to_ascii_lowercase().as_str());
                if let Some(variant) = variants.split(',').find(|variant| !is_harmless(variant)) {
                    return Err(Diagnostic::new(format!("{shown} asks for `{variant}`, which is not modelled")));
                }
            }
            "bell" if text(value()?).contains("kernel") => return Err(needs_the_kernels_model(&shown)),
            _ => return Err(unsupported(name, &shown)),
        }
        Ok(())
    }

    /// As in herd7 the last value counts, except that several `-model` options run several models.
    fn set(&mut self, long: &'static str, value: Option<OsString>) {
        let configured = !self.reading.is_empty();
        let adds = long == "model" && !configured;
        self.settings.retain(|setting| setting.long != long || adds && !setting.configured);
        self.settings.push(Setting { long, value, configured });
    }

    fn forget_configured(&mut self, long: &str) {
        self.settings.retain(|setting| setting.long != long || !setting.configured);
    }

    /// What herd7's own `cpp11.cfg` does, apart from macros and pictures.
    fn configure_c11(&mut self) {
        self.settings.retain(|setting| setting.long != "model");
        self.settings.push(Setting { long: "model", value: Some(C11_MODEL.into()), configured: true });
    }

    /// Reads a file with an option on each line, as `name value` or `name = value`.
    fn configure(&mut self, name: &Path) -> Result<(), Diagnostic> {
        let shown = format!("`-conf {}`", name.display());
        let elsewhere = self.folders.iter().map(|folder| folder.join(name));
        let path = match [name.to_owned()].into_iter().chain(elsewhere).find(|path| path.exists()) {
            Some(path) => path,
            // herd7 comes with these.
            None if name == Path::new("cpp11.cfg") => {
                self.configure_c11();
                return Ok(());
            }
            None if name.to_string_lossy().contains("kernel") => return Err(needs_the_kernels_model(&shown)),
            None => return Err(Diagnostic::new(format!("{shown} names a file that does not exist"))),
        };
        self.configurations += 1;
        if self.configurations > CONFIGURATIONS {
            return Err(Diagnostic::new(format!("{shown} leads to too many files: the limit is {CONFIGURATIONS}")));
        }
        let source = files::read(&path)?;
        self.reading.push(source.name().to_owned());
        for line in source.text().lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#')) {
            let (key, value) = line.split_once([' ', '\t', '=']).unwrap_or((line, ""));
            let value = value.trim_start_matches([' ', '\t', '=']);
            self.apply(key, || (!value.is_empty()).then(|| value.into()))?;
        }
        self.reading.pop();
        Ok(())
    }

    /// Our options that say the same.
    fn finish(self) -> Result<Vec<OsString>, Diagnostic> {
        let mut words = Vec::new();
        for Setting { long, value, .. } in self.settings {
            if value.as_ref().is_some_and(|value| value == C11_MODEL) {
                let message = format!("`{C11_MODEL}`, which `-c11` and `-conf cpp11.cfg` choose, is not a model here");
                return Err(Diagnostic::new(message).help("put `-model rc11.cat` after it, for repaired C11"));
            }
            words.push(format!("--{long}").into());
            words.extend(value);
        }
        Ok(words)
    }
}

fn is_for_pictures(name: &str) -> bool {
    PICTURES.split(' ').any(|option| option == name)
}

fn needs_the_kernels_model(shown: &str) -> Diagnostic {
    Diagnostic::new(format!("{shown} needs the Linux kernel's memory model, which acquit does not have"))
}

fn unsupported(name: &str, shown: &str) -> Diagnostic {
    let help = match name {
        "o" | "view" | "gv" | "evince" | "preview" => "`--dot FILE` and `--svg FILE` draw the first witness",
        _ => "of herd7's options, `-model`, `-unroll`, `-timeout`, `-conf` and `-hexa` work",
    };
    Diagnostic::new(format!("the option {shown} is not supported")).help(help)
}
