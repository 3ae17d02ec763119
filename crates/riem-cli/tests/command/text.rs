//! Each way that text is saved gives the clean file's result, or a message that names the cause.

use crate::folder::{CLEAN, Folder};
use serde_json::json;

/// The clean blocks, each under `head`, with `row` making a line of a row's index and its text.
fn blocks(head: &str, row: impl Fn(usize, &str) -> String) -> String {
    let line = |(index, line): (usize, &str)| {
        format!("{}{}\n", if index % 3 == 0 { head } else { "" }, row(index % 3, line))
    };
    CLEAN.lines().enumerate().map(line).collect()
}

#[test]
fn every_form_gives_the_same_mean() {
    let european = CLEAN.replace(',', ";").replace('.', ",");
    let named = |separator: &str| {
        blocks("Node,Fp 1,région,Cz\n", |i, line| format!("{},{line}", ["Fp 1", "région", "Cz"][i]))
            .replace(',', separator)
    };
    let texts = [
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', "   ").replace('\n', "\r"),
        CLEAN.replace(',', ", ").replace('\n', " \r\n\r\n"),
        CLEAN.replace('-', "\u{2212}").replace("2.5", "+25E-1").replace(",3\n", ",3.0D+00\n"),
        format!("\u{feff}Covariances, run 1\n,,\n{CLEAN}# the end\n"),
        format!("sep=;\nSubject 12;;;\n{}", european.replace('\n', ";\n")),
        european.replace(';', " "),
        blocks("", |_, line| format!("\"{}\"", line.replace(',', "\";\"").replace(['.', ';'], ","))),
        blocks("Trial 7\n", |_, line| line.replace(',', " ")),
        blocks(",,,,\n", |_, line| format!(",{line},")),
        named(","),
        named("\t"),
        // As pandas and R write a table without names.
        blocks(",0,1,2\n", |i, line| format!("{i},{line}")),
        blocks("0,1,2\n", |_, line| line.into()),
        blocks("\"\",\"V1\",\"V2\",\"V3\"\n", |i, line| format!("\"{}\",{line}", i + 1)),
        blocks("ROI,17,4,250\n", |i, line| format!("{},{line}", [17, 4, 250][i])),
    ];
    let encoded: [Vec<u8>; 3] = [
        format!("\u{feff}{}", named("\t")).encode_utf16().flat_map(u16::to_le_bytes).collect(),
        european.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        named(";").chars().map(|letter| letter as u8).collect(),
    ];
    let folder = Folder::new();
    let expected = folder.write("clean.csv", CLEAN).json("mean clean.csv");
    for (index, bytes) in texts.into_iter().map(String::into_bytes).chain(encoded).enumerate() {
        let found = folder.write(&format!("{index}.txt"), bytes).json(&format!("mean {index}.txt"));
        assert_eq!(found["mean"], expected["mean"], "form {index}");
    }
    assert_eq!(folder.json("mean 18.txt")["names"], json!(["Fp 1", "région", "Cz"]));
}

#[test]
fn what_is_wrong_or_ambiguous_is_named() {
    let cases: [(String, &[&str]); 13] = [
        (CLEAN.replace("4,1", "4x,1"), &["line 5", "\"4x\""]),
        (",a,b,c\na,about 2.5,0.5,1\nb,0.5,3,1\nc,1,1,4\n".into(), &["line 2", "about 2.5"]),
        ("~9,2,3\n2,5,1\n3,1,7\n".into(), &["2 rows of 3"]),
        (CLEAN.replace("4,1", "NA,1"), &["matrix 1", "NaN"]),
        (CLEAN.replace("4,1\n", "4,\n"), &["matrix 1", "NaN"]),
        (CLEAN.replace("0.5,4,1\n", ""), &["5 rows of 3"]),
        (CLEAN.replace("0.5,4,1\n", "0.5,4\n"), &["line 5", "2 numbers"]),
        (format!("{CLEAN}1,0\n0,1\n"), &["line 7", "one size"]),
        ("1,250;1\n1;3,500\n".into(), &["1,250", "--decimal"]),
        ("1.5;0,25\n0,25;3\n".into(), &["decimal point", "decimal comma"]),
        ("(1+0j),(0+1j)\n(0+1j),(2+0j)\n".into(), &["Hermitian"]),
        (",a,b\nb,0,1\na,2,0\n".into(), &["different orders"]),
        ("only words\n".into(), &["not a number"]),
    ];
    let folder = Folder::new();
    for (text, causes) in cases {
        folder.write("bad.csv", text).refuses("mean bad.csv", &[&["bad.csv"], causes].concat());
    }
    folder.write("marks.csv", "1,250;1\n1;3,500\n");
    let corner =
        |mark: &str| folder.json(&format!("median marks.csv --decimal {mark}"))["median"][0][0].as_f64();
    assert_eq!([corner("comma"), corner("point")], [Some(1.25), Some(1250.0)]);
}

#[test]
fn a_lone_thousands_separator_is_named() {
    let notes = |text: &str| Folder::new().write("x.csv", text).run("mean x.csv").err;
    assert!(notes("2,25;0,5\n0,5;1.234\n").contains("1.234 on line 2 is read with a thousands separator"));
    assert!(notes("2.25 0.5\n0.5 1,234\n").contains("1,234 on line 2 is read with a thousands separator"));
    assert_eq!(notes("2.000,25;0,5\n0,5;1.234\n"), "");
}

#[test]
fn names_must_agree_between_files_and_come_back_as_text() {
    let folder = Folder::new();
    folder
        .write("a.csv", ",=SUM(A1),007\n=SUM(A1),2,1\n007,1,3\n".replace("007", "1-2"))
        .write("b.csv", ",1-2,=SUM(A1)\n1-2,3,1\n=SUM(A1),1,2\n");
    folder.refuses("mean a.csv a.csv b.csv", &["b.csv", "another order"]);
    let mean = folder.json("mean a.csv a.csv -o mean.csv");
    assert!(
        std::fs::read_to_string(folder.0.path().join("mean.csv"))
            .unwrap()
            .starts_with(",'=SUM(A1),'1-2\n'=SUM(A1),")
    );
    let back = folder.json("median mean.csv");
    assert_eq!((&back["median"], &back["names"]), (&mean["mean"], &json!(["=SUM(A1)", "1-2"])));
}

#[test]
fn weights_and_labels_as_spreadsheets_save_them() {
    let folder = Folder::new();
    let expected =
        folder.write("x.csv", CLEAN).write("w.txt", "0.5\n1.5\n").json("mean x.csv --weights w.txt");
    for weights in ["\u{feff}weight\r\n0,5\r\n\r\n1,5", "\"1\";;\n\"3\";;\n", "1 3\n"] {
        assert_eq!(
            folder.write("w.txt", weights).json("mean x.csv --weights w.txt")["mean"],
            expected["mean"]
        );
    }
    folder
        .write("w.txt", "1\n-2\n")
        .refuses("mean x.csv --weights w.txt", &["w.txt", "weight 1 is negative"]);
    folder.write("w.txt", "1\n").refuses("mean x.csv --weights w.txt", &["w.txt", "1 weights for 2"]);
    assert_eq!(
        folder.write("y.txt", "class\n10\n9\n").json("mean x.csv --labels y.txt")["labels"],
        json!(["9", "10"])
    );
    folder.write("y.txt", "left\n").refuses("mean x.csv --labels y.txt", &["y.txt", "1 labels for 2"]);
}

#[test]
fn flattened_entries_that_are_numbered_backwards_are_refused() {
    Folder::new()
        .write("x.csv", "c3,c2,c1,c0\n3.5,1,1,2\n4.5,0,0,1\n")
        .refuses("mean x.csv", &["out of order"]);
}

#[test]
fn a_missing_first_entry_does_not_make_its_row_a_header() {
    let folder = Folder::new();
    folder.write("x.csv", ",a,b,c\na,NaN,0.5,0.25\nb,0.5,3,1\nc,0.25,1,4\n");
    folder.refuses("mean x.csv", &["matrix 0", "NaN in row 0"]);
}

#[test]
fn ids_do_not_stand_in_for_an_empty_column_of_labels() {
    let folder = Folder::new();
    folder.write("x.csv", CLEAN).write("y.csv", "subject,label\ns1,\ns2,\n");
    folder.refuses("mean x.csv --labels y.csv", &["label 0 is missing"]);
}

#[test]
fn labels_keep_their_column_past_a_fence_or_a_line_break() {
    let folder = Folder::new();
    folder.write("x.csv", CLEAN);
    for labels in ["```\nid,label\ns1,a b\ns2,c\n```\n", "id,label\ns1,\"a\nb\"\ns2,c\n"] {
        assert_eq!(
            folder.write("y.csv", labels).json("mean x.csv --labels y.csv")["labels"],
            json!(["a b", "c"])
        );
    }
}

#[test]
fn json_in_a_code_fence_is_json() {
    assert_eq!(
        Folder::new().write("x.txt", "```json\n[[2, 1],\n[1, 2]]\n```\n").json("mean x.txt")["size"],
        2
    );
}
