//! Properties of the text reader. `PROPTEST_CASES` and `PROPTEST_RNG_SEED` widen the search.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use serde_json::Value;

use crate::folder::{Folder, doubles};
use crate::sheet::{Sheet, sheets};

fn seeded() -> ProptestConfig {
    let mut config = ProptestConfig { failure_persistence: None, ..ProptestConfig::default() };
    if config.rng_seed == RngSeed::Random {
        config.rng_seed = RngSeed::Fixed(0);
    }
    config
}

/// The file, and the stack that it stands for as `truth.npy`.
fn saved(sheet: &Sheet, entries: &[Option<String>]) -> Folder {
    let (folder, truth) = (Folder::new(), sheet.entries().into_iter().map(|entry| entry.parse().unwrap()));
    folder.write("truth.npy", doubles(&format!("{}, {1}, {1}", sheet.count, sheet.n), truth));
    folder.write("x.txt", sheet.bytes(entries));
    folder
}

/// `{}` stands for the entry that was there.
const GARBLES: [Option<&str>; 12] = [
    None,
    Some(""),
    Some("?"),
    Some("NA"),
    Some("oops"),
    Some("#REF!"),
    Some("{}x"),
    Some("~{}"),
    Some("{}.5"),
    Some("{}%"),
    Some("#{}"),
    Some("\"{}"),
];

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_stack_in_any_layout_reads_back(sheet in sheets()) {
        let folder = saved(&sheet, &sheet.entries().into_iter().map(Some).collect::<Vec<_>>());
        let mut line = "distance x.txt --to truth.npy --threads 1 --json".to_owned();
        let mut run = folder.run(&line);
        // One column of numbers can be in true doubt. The flag that the message names must settle it.
        for (flag, answer) in sheet.answers() {
            if sheet.is_one_column() && run.status == 1 && run.err.contains(flag) {
                line += &format!(" {flag} {answer}");
                run = folder.run(&line);
            }
        }
        prop_assert_eq!(run.status, 0, "{}", run.err);
        let found: Value = serde_json::from_str(&run.out).unwrap();
        prop_assert_eq!(&found["count"], sheet.count);
        for matrix in 0..sheet.count {
            prop_assert!(found["distances"][matrix][matrix].as_f64().unwrap() < 1e-10);
        }
    }

    #[test]
    fn one_garbled_cell_is_never_silent(sheet in sheets(), at: Index, garble in select(&GARBLES[..])) {
        let mut entries: Vec<_> = sheet.entries().into_iter().map(Some).collect();
        let entry = at.get_mut(&mut entries);
        *entry = garble.map(|garble| garble.replace("{}", entry.as_ref().unwrap()));
        let run = saved(&sheet, &entries).run("mean x.txt --threads 1");
        prop_assert_eq!(run.status, 1, "{}{}", run.err, run.out);
    }
}

#[test]
fn a_table_of_many_batches_reads_back_in_order() {
    const COUNT: usize = 30_000;
    let diagonal = |matrix: usize| [1.5 + matrix as f64, 2.25 + (matrix % 7) as f64];
    let mut text = ";;a;b\n".to_owned();
    for matrix in 0..COUNT {
        let [a, b] = diagonal(matrix);
        // A quoted number is not a plain one, so the two kinds of cell interleave.
        text += &format!("s{matrix};a;{a};\"-0,5\"\ns{matrix};b;-0,5;{b}\n").replace('.', ",");
    }
    let truth = (0..COUNT).map(diagonal).flat_map(|[a, b]| [a, -0.5, -0.5, b]);
    let folder = Folder::new();
    folder.write("x.csv", text).write("truth.npy", doubles(&format!("{COUNT}, 2, 2"), truth));
    let vectors = |file: &str| folder.json(&format!("tangent {file} --metric euclidean"))["vectors"].take();
    assert!(vectors("x.csv") == vectors("truth.npy"));
}
