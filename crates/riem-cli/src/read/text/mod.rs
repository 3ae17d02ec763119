//! Text as spreadsheets and scripts save it: bytes → lines → cells → rows of numbers → matrices.

mod blocks;
mod cells;
mod number;
mod rows;

use anyhow::{Result, bail, ensure};
pub(crate) use blocks::{matrices, table};
pub(crate) use cells::{Delimiter, split};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
pub(crate) use number::{Decimal, decimal_mark, parse_number};

/// Text with `\n` line ends.
pub(crate) struct Decoded {
    pub(crate) text: String,
    pub(crate) encoding: &'static str,
}

impl Decoded {
    /// The lines that are not blank, each with its number from 1.
    pub(crate) fn lines(&self) -> impl Iterator<Item = (usize, &str)> + Clone {
        let blank = |mark: char| mark.is_whitespace() || ",;|\"".contains(mark);
        (1..).zip(self.text.split('\n')).filter(move |(_, line)| !line.chars().all(blank))
    }
}

pub(super) fn decode(bytes: &[u8]) -> Result<Decoded> {
    let zeros_at =
        |parity: usize| bytes.iter().skip(parity).step_by(2).take(500).filter(|&&byte| byte == 0).count();
    let mostly = |zeros: usize| 2 * zeros > (bytes.len() / 2).min(500);
    let encoding = match Encoding::for_bom(bytes) {
        _ if mostly(zeros_at(0)) && mostly(zeros_at(1)) => {
            bail!("it is UTF-32 or binary; save it as UTF-8 text or .npy")
        }
        Some((encoding, _)) => encoding,
        None if mostly(zeros_at(1)) => UTF_16LE,
        None if mostly(zeros_at(0)) => UTF_16BE,
        None if std::str::from_utf8(bytes).is_ok() => UTF_8,
        // Digits are the same in every legacy code page, so a wrong guess can only misspell names.
        None => WINDOWS_1252,
    };
    if encoding == WINDOWS_1252 && !bytes.contains(&0) {
        static TOLD: std::sync::Once = std::sync::Once::new();
        TOLD.call_once(|| {
            crate::tell(
                "note",
                "text that is not UTF-8 is read as Windows-1252; if names look wrong, save it as UTF-8",
            )
        });
    }
    let (text, _, malformed) = encoding.decode(bytes);
    ensure!(
        !malformed || encoding == UTF_8,
        "the {} text is truncated or damaged; save it again",
        encoding.name()
    );
    let text = text
        .trim_end_matches(['\u{1a}', '\0'])
        .replace("\r\n", "\n")
        .replace(['\r', '\u{2028}', '\u{c}'], "\n");
    ensure!(!text.contains('\0'), "its format is not known; riem reads .npy, .npz, .mat, .json and text");
    Ok(Decoded { text: text.replace(['\u{feff}', '\u{200b}'], ""), encoding: encoding.name() })
}
