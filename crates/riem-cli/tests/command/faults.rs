//! Inputs that are easy to misread, each with its right value.

use approx::assert_abs_diff_eq;
use serde_json::json;

use crate::folder::{CLEAN, Folder, clean, doubles, numbers};

#[test]
fn a_reference_is_not_shrunk() {
    let folder = Folder::new();
    folder.write("x.txt", "1 0\n0 1e-4\n").json("mean x.txt --shrink 0.01 -o mean.npy");
    let distances = &folder.json("distance x.txt --shrink 0.01 --at mean.npy")["distances"];
    assert_abs_diff_eq!(numbers(distances)[0], 0.0, epsilon = 1e-12);
}

#[test]
fn shrinking_a_second_stack_points_to_the_reference() {
    let run = Folder::new().write("x.txt", "1 0\n0 1e-4\n").run("distance x.txt --shrink 0.01 --to x.txt");
    assert!(run.status == 0 && run.err.contains("--at"), "{}", run.err);
}

#[test]
fn tangent_vectors_of_one_matrix_at_its_own_mean_are_warned_of() {
    let found = Folder::new().write("x.txt", "2 1\n1 2\n").json("tangent x.txt");
    assert_eq!(found["warnings"].as_array().unwrap().len(), 1);
}

#[test]
fn check_groups_identical_findings() {
    let run = Folder::new().write("x.txt", "1 -1\n-1 1\n".repeat(300)).run("check x.txt");
    assert!(run.out.contains("300 matrices, 0–299") && run.out.lines().count() < 12, "{}", run.out);
}

#[test]
fn names_in_a_mat_result_are_checked() {
    let folder = Folder::new();
    folder.write("x.csv", format!("a,b,c\n{CLEAN}")).write("y.csv", format!("c,b,a\n{CLEAN}"));
    for format in ["mat", "json", "csv"] {
        folder.json(&format!("mean x.csv -o mean.{format}"));
        folder.refuses(&format!("distance y.csv --at mean.{format}"), &["another order"]);
    }
}

#[test]
fn a_matrix_in_one_column_is_not_many_of_one_entry() {
    let found = Folder::new().write("x.txt", "2\n-1\n-1\n3\n").json("median x.txt");
    assert_eq!(found["median"], json!([[2.0, -1.0], [-1.0, 3.0]]));
}

#[test]
fn a_column_that_could_be_either_names_the_flag() {
    let folder = Folder::new();
    folder.write("x.txt", "2\n1\n1\n3\n").refuses("mean x.txt", &["--matrix-size 1", "--matrix-size 2"]);
    assert_eq!(folder.json("mean x.txt --matrix-size 2")["count"], 1);
}

#[test]
fn a_column_with_decimal_commas_is_not_two_columns() {
    let folder = Folder::new();
    folder.write("x.txt", "8,84\n-4,18\n-4,18\n3,81\n").refuses("mean x.txt", &["8,84", "--decimal"]);
    assert_eq!(folder.json("median x.txt --decimal comma")["median"], json!([[8.84, -4.18], [-4.18, 3.81]]));
}

#[test]
fn a_blank_line_among_too_few_labels_is_named() {
    let folder = Folder::new();
    folder.write("x.csv", CLEAN.repeat(2)).write("y.txt", "group\nleft\n\nright\nleft\n");
    folder.refuses("mean x.csv --labels y.txt", &["line 3 is blank"]);
}

#[test]
fn the_blocks_of_an_afni_file_are_variables() {
    let folder = Folder::new();
    let text = "# 2  # Number of network ROIs\n# 2  # Number of netcc matrices\n# WITH_ROI_LABELS\nleft\tright\n\
                1\t2\n# CC\n1.0\t0.25\n0.25\t1.0\n# PC\n1.0\t0.5\n0.5\t1.0\n";
    folder.write("x.netcc", text).refuses("mean x.netcc", &["CC", "PC", "--var"]);
    let found = folder.json("median x.netcc --var PC");
    assert_eq!(
        (&found["median"], &found["names"]),
        (&json!([[1.0, 0.5], [0.5, 1.0]]), &json!(["left", "right"]))
    );
}

#[test]
fn a_no_break_space_does_not_split_a_class() {
    let folder = Folder::new();
    folder.write("x.csv", CLEAN).write("y.txt", "left hand\nleft\u{a0}hand\n");
    assert_eq!(folder.json("mean x.csv --labels y.txt")["labels"], json!(["left hand"]));
}

#[test]
fn labels_beside_a_numeric_column_are_asked_for() {
    let folder = Folder::new();
    folder.write("x.csv", CLEAN.repeat(2)).write("y.csv", "site,age\na,31\nb,31\na,40\nb,52\n");
    folder.refuses("mean x.csv --labels y.csv", &["site", "age", "--labels-var"]);
    assert_eq!(folder.json("mean x.csv --labels y.csv --labels-var site")["labels"], json!(["a", "b"]));
}

#[test]
fn awkward_names_come_back_from_our_own_csv() {
    let folder = Folder::new();
    for names in [["5'", "3'", "'a'"], ["1", "2", "3"], ["NA", "a,b", "\"q\""], ["# n", "% fat", "-1"]] {
        let covariances = clean().as_chunks::<3>().0.as_chunks::<3>().0.to_vec();
        folder
            .write("x.json", json!({"covs": covariances, "names": names}).to_string())
            .json("mean x.json -o mean.csv");
        assert_eq!(folder.json("mean mean.csv")["names"], json!(names));
    }
}

#[test]
fn max_size_counts_numbers_and_not_their_spelling() {
    let folder = Folder::new();
    folder.write("x.csv", CLEAN.replace(',', "                ,"));
    assert_eq!(folder.json("mean x.csv --max-size 144")["count"], 2);
    folder.refuses("mean x.csv --max-size 143", &["--max-size"]);
}

#[test]
fn weights_in_another_order_than_the_matrices_are_refused() {
    let folder = Folder::new();
    folder
        .write("ann.txt", "1 0\n0 1\n")
        .write("bob.txt", "4 0\n0 4\n")
        .write("w.csv", "id,weight\nbob,3\nann,1\n");
    folder.refuses("mean ann.txt bob.txt --weights w.csv", &["another order"]);
}

#[cfg(target_os = "linux")]
#[test]
fn running_out_of_memory_is_an_error() {
    let (folder, count) = (Folder::new(), 1_000_000);
    folder.write("x.csv", "2,1\n1,2\n".repeat(count));
    folder.write("x.json", format!("[{}[[2,1],[1,2]]]", "[[2,1],[1,2]],".repeat(count)));
    folder.write("x.npy", doubles(&format!("{count}, 2, 2"), [2.0, 1.0, 1.0, 2.0].repeat(count)));
    for name in ["x.csv", "x.json", "x.npy"] {
        let run = folder.run_limited("-d 24000", &format!("mean {name} --threads 1"));
        assert!(run.status == 1 && run.err.contains("out of memory"), "{name}: {}", run.err);
    }
}

/// The limit on the size of a file kills the command in the middle of writing, as Ctrl-C would.
#[cfg(target_os = "linux")]
#[test]
fn a_run_that_is_killed_while_writing_leaves_nothing_behind() {
    let folder = Folder::new();
    folder.write("x.csv", CLEAN.repeat(20)).write("old.npy", "precious");
    let output = folder.run_limited("-f 1", "distance x.csv -o old.npy");
    assert_eq!(output.status, -1, "{}", output.err);
    assert_eq!(std::fs::read_to_string(folder.0.path().join("old.npy")).unwrap(), "precious");
    assert_eq!(std::fs::read_dir(folder.0.path()).unwrap().count(), 2);
}

#[test]
fn a_column_named_0_is_not_the_index_before_it() {
    let folder = Folder::new();
    folder.write("x.txt", "1 0\n0 1\n5 0\n0 5\n").write("w.csv", ",0\n1,3.0\n0,1.0\n");
    let found = folder.json("mean x.txt --metric euclidean --weights w.csv --weights-var 0");
    assert_abs_diff_eq!(numbers(&found["mean"])[0], 2.0, epsilon = 1e-12);
}

#[test]
fn one_foreign_id_does_not_hide_that_the_others_are_shifted() {
    let folder = Folder::new();
    folder
        .write("x.csv", "s1,2,1,1,2.5\ns2,3,1,1,2.5\ns3,4,1,1,2.5\n")
        .write("w.csv", "id,w\ns2,1\ns3,1\ns4,2\n");
    folder.refuses("mean x.csv --weights w.csv", &["another order"]);
}

#[test]
fn a_first_weight_that_may_be_a_header_is_told() {
    let run =
        Folder::new().write("x.csv", CLEAN).write("w.csv", "0\n2.0\n").run("mean x.csv --weights w.csv");
    assert!(run.err.contains("header"), "{}", run.err);
}

#[test]
fn labels_that_a_float_cannot_tell_apart_are_refused() {
    let labels =
        crate::folder::npy("<i8", "2,", [1_i64 << 60, (1 << 60) + 1].map(i64::to_le_bytes).as_flattened());
    Folder::new()
        .write("x.csv", CLEAN)
        .write("y.npy", labels)
        .refuses("mean x.csv --labels y.npy", &["as text"]);
}
