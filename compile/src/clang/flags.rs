//! Sifts the flags of the user's own build.
//!
//! Those that say what the program means stay. Those that would optimise it, instrument it, take
//! its debug information away, write a file or make something other than IR go.

/// Flags that go together with the word after them.
const DROPPED_WITH_VALUE: [&str; 12] = [
    "-o",
    "--output",
    "-MF",
    "-MT",
    "-MQ",
    "-MJ",
    "-mllvm",
    "-Xlinker",
    "-Xassembler",
    "-include-pch",
    "-serialize-diagnostics",
    "--serialize-diagnostics",
];

const DROPPED: [&str; 10] =
    ["-c", "-S", "-E", "-v", "-###", "-emit-ast", "--analyze", "--precompile", "--coverage", "-coverage"];

const DROPPED_PREFIXES: [&str; 39] = [
    // Optimisation.
    "-O",
    "--optimize",
    "-flto",
    "-fwhole-program",
    "-fvirtual-function-elimination",
    "-fplugin",
    "-fpass-plugin",
    // Instrumentation and hardening.
    "-fsanitize",
    "-fno-sanitize",
    "-fprofile",
    "-fcs-profile",
    "-fcoverage",
    "-ftest-coverage",
    "-finstrument",
    "-fxray",
    "-fstack-protector",
    "-ftrivial-auto-var-init",
    "-D_FORTIFY_SOURCE",
    "-pg",
    // Debug information.
    "-g",
    "-fdiscard-value-names",
    "-fdebug-",
    "-ffile-prefix-map",
    "-ffile-compilation-dir",
    // Output.
    "-o",
    "--output=",
    "-M",
    "--write-",
    "-save-",
    "--save-",
    "-fsave-optimization-record",
    "-fstack-usage",
    "-ftime-",
    "-fsyntax-only",
    "-emit-",
    // Warnings, and what is passed on to other tools.
    "-W",
    "-pedantic",
    "-fdiagnostics-color",
    "-fcolor-diagnostics",
];

/// Flags whose value is the next word, whatever that looks like.
const KEPT_WITH_VALUE: [&str; 17] = [
    "-D",
    "-U",
    "-I",
    "-F",
    "-x",
    "-arch",
    "-target",
    "-gcc-toolchain",
    "-include",
    "-imacros",
    "-isystem",
    "-iquote",
    "-idirafter",
    "-iprefix",
    "-iwithprefix",
    "-isysroot",
    "--sysroot",
];

/// The flags that are safe to compile with.
pub(super) fn sift(words: &[String]) -> Vec<String> {
    let mut kept = Vec::new();
    let mut words = words.iter().map(String::as_str);
    while let Some(word) = words.next() {
        if DROPPED_WITH_VALUE.contains(&word) {
            words.next();
        } else if KEPT_WITH_VALUE.contains(&word) {
            kept.extend([word].into_iter().chain(words.next()).map(str::to_owned));
        } else if word == "-Xclang" || word == "-Xpreprocessor" {
            let Some(inner) = words.next() else { break };
            if DROPPED_WITH_VALUE.contains(&inner) {
                // Its value is wrapped in the same way.
                words.nth(1);
            } else if !is_dropped(inner) {
                kept.extend([word.to_owned(), inner.to_owned()]);
            }
        } else if let Some(list) = word.strip_prefix("-Wp,") {
            let macros = list.split(',').filter(|flag| flag.starts_with("-D") || flag.starts_with("-U"));
            kept.extend(macros.filter(|flag| !is_dropped(flag)).map(str::to_owned));
        } else if !is_dropped(word) {
            kept.push(word.to_owned());
        }
    }
    kept
}

fn is_dropped(flag: &str) -> bool {
    DROPPED.contains(&flag) || DROPPED_PREFIXES.iter().any(|prefix| flag.starts_with(prefix))
}

/// Whether `NDEBUG` is defined after all of these flags.
pub(super) fn define_ndebug(flags: &[String]) -> bool {
    let mut defined = false;
    let mut flags = flags.iter().map(String::as_str);
    while let Some(flag) = flags.next() {
        let Some((action @ ("-D" | "-U"), attached)) = flag.split_at_checked(2) else { continue };
        let definition = if attached.is_empty() { flags.next().unwrap_or_default() } else { attached };
        if definition.split('=').next() == Some("NDEBUG") {
            defined = action == "-D";
        }
    }
    defined
}

/// Whether a flag chooses the language's standard.
pub(super) fn is_standard(flag: &str) -> bool {
    flag.starts_with("-std=") || flag.starts_with("--std") || flag == "-ansi"
}
