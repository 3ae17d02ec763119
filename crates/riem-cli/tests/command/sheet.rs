//! A random stack, and the ways of laying it out as text.

use proptest::prelude::*;
use proptest::sample::select;
use riem_core::Random;

const CHANNELS: [&str; 6] = ["Fp1", "Cz", "région", "NA", "T7", "O2"];

type KeysAndEntries = (Vec<String>, Vec<usize>);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Order {
    Blocks,
    Rows,
    SideBySide,
    Entries,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Names {
    None,
    Words,
    Numbers,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Ids {
    None,
    Words,
    Numbers,
    Dates,
}

/// What stands above each matrix of [`Order::Blocks`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Between {
    Nothing,
    Space,
    Title,
    Comment,
    Header,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Digits {
    All,
    Six,
    Exponent,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Encoding {
    Utf8,
    Windows,
    Utf16,
}

#[derive(Clone, Debug)]
pub(crate) struct Sheet {
    pub(crate) n: usize,
    pub(crate) count: usize,
    seed: u64,
    order: Order,
    names: Names,
    has_header: bool,
    has_labels: bool,
    ids: Ids,
    between: Between,
    digits: Digits,
    /// The delimiter and the decimal mark.
    marks: (&'static str, &'static str),
    encoding: Encoding,
}

pub(crate) fn sheets() -> impl Strategy<Value = Sheet> {
    let stack = (2..=6_usize, 1..=6_usize, any::<u64>());
    let layout = (
        select(
            &[Order::Blocks, Order::Blocks, Order::Blocks, Order::Rows, Order::SideBySide, Order::Entries][..],
        ),
        select(&[Names::None, Names::Words, Names::Numbers][..]),
        any::<[bool; 2]>(),
        select(&[Ids::None, Ids::None, Ids::Words, Ids::Numbers, Ids::Dates][..]),
        select(&[Between::Nothing, Between::Space, Between::Title, Between::Comment, Between::Header][..]),
    );
    let style = (
        select(&[Digits::All, Digits::Six, Digits::Exponent][..]),
        select(&[(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ","), (" ", "."), (", ", ".")][..]),
        select(&[Encoding::Utf8, Encoding::Windows, Encoding::Utf16][..]),
    );
    (stack, layout, style).prop_map(|((n, count, seed), layout, (digits, marks, encoding))| {
        let (order, names, [has_header, has_labels], ids, between) = layout;
        let [has_header, has_labels] = [has_header, has_labels].map(|has| has && names != Names::None);
        Sheet { n, count, seed, order, names, has_header, has_labels, ids, between, digits, marks, encoding }
    })
}

#[derive(Clone)]
enum Cell {
    Text(String),
    /// The entry of the stack at this index.
    Entry(usize),
}

impl Sheet {
    /// The entries as they are written, with decimal points.
    pub(crate) fn entries(&self) -> Vec<String> {
        let (n, mut random) = (self.n, Random::new(self.seed));
        let mut entries = Vec::new();
        for _ in 0..self.count {
            let factor: Vec<f64> = (0..n * n).map(|_| random.normal()).collect();
            for (i, j) in (0..n * n).map(|at| (at / n, at % n)) {
                let value =
                    (0..n).map(|k| factor[i * n + k] * factor[j * n + k]).sum::<f64>() + f64::from(i == j);
                entries.push(match self.digits {
                    Digits::All => value.to_string(),
                    Digits::Six => format!("{value:.6}"),
                    Digits::Exponent => format!("{:.18e}", value * 1e-12),
                });
            }
        }
        entries
    }

    pub(crate) fn is_one_column(&self) -> bool {
        self.order == Order::Entries
    }

    /// The flags that settle doubts, with their true values.
    pub(crate) fn answers(&self) -> [(&'static str, String); 2] {
        let mark = if self.marks.1 == "," { "comma" } else { "point" };
        [("--decimal", mark.to_owned()), ("--matrix-size", self.n.to_string())]
    }

    fn name(&self, channel: usize) -> String {
        if self.names == Names::Words { CHANNELS[channel].to_owned() } else { channel.to_string() }
    }

    fn id(&self, matrix: usize) -> Option<String> {
        match self.ids {
            Ids::None => None,
            Ids::Words => Some(format!("sub-{matrix:02}")),
            Ids::Numbers => Some((101 + 3 * matrix).to_string()),
            Ids::Dates => Some(format!("2021-03-{}", 10 + matrix)),
        }
    }

    /// The rows, and the names above their entries.
    fn table(&self) -> (Vec<KeysAndEntries>, Vec<String>) {
        let (n, count, area) = (self.n, self.count, self.n * self.n);
        let label = |channel: usize| self.has_labels.then(|| self.name(channel));
        let keys = |keys: &[Option<String>]| keys.iter().flatten().cloned().collect::<Vec<_>>();
        match self.order {
            Order::Blocks => (
                (0..count * n)
                    .map(|row| (keys(&[self.id(row / n), label(row % n)]), (row * n..row * n + n).collect()))
                    .collect(),
                (0..n).map(|channel| self.name(channel)).collect(),
            ),
            Order::Rows => (
                (0..count)
                    .map(|row| (keys(&[self.id(row)]), (row * area..row * area + area).collect()))
                    .collect(),
                (0..area)
                    .map(|at| if self.names == Names::Words { format!("c{at}") } else { at.to_string() })
                    .collect(),
            ),
            Order::SideBySide => (
                (0..n)
                    .map(|i| {
                        (keys(&[label(i)]), (0..count * n).map(|at| at / n * area + i * n + at % n).collect())
                    })
                    .collect(),
                (0..count * n).map(|at| self.name(at % n)).collect(),
            ),
            Order::Entries => (
                (0..count * area)
                    .map(|at| (keys(&[self.id(at / area), label(at / n % n), label(at % n)]), vec![at]))
                    .collect(),
                vec!["value".to_owned()],
            ),
        }
    }

    fn rows(&self) -> Vec<Vec<Cell>> {
        let (table, heads) = self.table();
        let corner = if self.marks.0 == " " { 0 } else { table[0].0.len() };
        let header: Vec<Cell> =
            vec![String::new(); corner].into_iter().chain(heads).map(Cell::Text).collect();
        let mut rows = Vec::new();
        for (index, (keys, entries)) in table.into_iter().enumerate() {
            let between = if self.order == Order::Blocks && index % self.n == 0 {
                self.between
            } else {
                Between::Nothing
            };
            match between {
                Between::Space => rows.push(Vec::new()),
                Between::Title => {
                    rows.push(vec![Cell::Text(format!("Covariance of run {}", index / self.n))])
                }
                Between::Comment => rows.push(vec![Cell::Text(format!("# run {index}"))]),
                Between::Nothing | Between::Header => {}
            }
            if self.has_header && (index == 0 || between != Between::Nothing) {
                rows.push(header.clone());
            }
            rows.push(keys.into_iter().map(Cell::Text).chain(entries.into_iter().map(Cell::Entry)).collect());
        }
        rows
    }

    /// The file, with these entries. One that is `None` is left out, delimiter and all.
    pub(crate) fn bytes(&self, entries: &[Option<String>]) -> Vec<u8> {
        let (delimiter, decimal) = self.marks;
        let spelled = |cell: Cell| match cell {
            Cell::Text(text) => Some(text),
            Cell::Entry(at) => entries[at].as_ref().map(|entry| entry.replace('.', decimal)),
        };
        let line =
            |row: Vec<Cell>| row.into_iter().filter_map(spelled).collect::<Vec<_>>().join(delimiter) + "\n";
        let text: String = self.rows().into_iter().map(line).collect();
        match self.encoding {
            Encoding::Utf8 => text.into_bytes(),
            Encoding::Windows => text.replace('\n', "\r\n").chars().map(|letter| letter as u8).collect(),
            Encoding::Utf16 => format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        }
    }
}
