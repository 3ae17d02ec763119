//! Sparse least squares, pose graphs and their text, as users call them.

mod g2o;
mod graphs;
mod terms;

fn assert_refused<T>(outcome: riem_core::Result<T>, words: &[&str]) {
    let message = outcome.err().expect("it is refused").to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}
