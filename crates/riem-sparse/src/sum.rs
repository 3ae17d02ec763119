//! A sum whose rounding does not grow with the number of terms, so that costs of large problems can be compared.

/// Kahan and Babuška's compensated sum.
pub(crate) fn compensated_sum(terms: impl Iterator<Item = f64>) -> f64 {
    let (sum, lost) = terms.fold((0.0, 0.0), |(sum, lost): (f64, f64), term| {
        let next = sum + term;
        let taken = next - sum;
        (next, lost + (sum - (next - taken)) + (term - taken))
    });
    if sum.is_finite() { sum + lost } else { sum }
}
