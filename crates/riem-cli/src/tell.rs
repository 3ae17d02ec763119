//! What the user is told on standard error.

use std::io::Write;

/// The library names its options in backticks; here they are flags.
pub(crate) fn with_flags(message: &str) -> String {
    let flags = [
        ("`project`", "--project"),
        ("`shrink`", "--shrink"),
        ("`skip_invalid`", "--skip-invalid"),
        ("`power`", "--power"),
        ("`step`", "--step"),
        ("`window`", "--window"),
        ("`reference`", "--at"),
    ];
    flags.iter().fold(message.to_owned(), |text, (option, flag)| text.replace(option, flag))
}

/// Text from a file, with the control characters that could drive a terminal replaced.
pub(crate) fn printable(text: &str) -> String {
    text.replace(|mark: char| mark.is_control() && mark != '\n', "\u{fffd}")
}

/// Unlike `eprintln!`, this does not panic on a closed pipe.
pub(crate) fn tell(kind: &str, message: &str) {
    let _ = writeln!(std::io::stderr(), "{kind}: {}", printable(&with_flags(message)));
}
