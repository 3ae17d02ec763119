//! Which remedy to advise. Each is tried on the data first, so the advice works.

use crate::{Defect, Remedy, Result};

/// The amount that the advice names.
const SHRINK: f64 = 0.01;

/// The remedies that change matrices.
#[derive(Clone, Copy, Default)]
pub(crate) struct Asked {
    pub(crate) project: bool,
    /// That of the subspace to project on, if the user states it.
    pub(crate) rank: Option<usize>,
    pub(crate) shrink: f64,
}

/// A refused stack, and what is known of it without a trial.
pub(crate) struct Refusal<'r> {
    pub(crate) defects: &'r [(usize, Defect)],
    pub(crate) count: usize,
    pub(crate) asked: Asked,
    /// The matrices lost by leaving the invalid ones out; `None` if that does not help.
    pub(crate) lost_by_skipping: Option<usize>,
    /// Shrinking would swamp some channels.
    pub(crate) has_mixed_units: bool,
    /// The advice when no option helps.
    pub(crate) last_resort: Remedy,
}

impl Refusal<'_> {
    /// `trial` gives the number of matrices that are still invalid under other remedies, or `None` if leaving those
    /// out would not do.
    pub(crate) fn remedy(&self, trial: impl Fn(Asked) -> Result<Option<usize>>) -> Result<Remedy> {
        let Self { asked, lost_by_skipping, .. } = *self;
        let any = |test: fn(&Defect) -> bool| self.defects.iter().any(|(_, defect)| test(defect));
        let is_better = |lost: usize| lost_by_skipping.is_none_or(|skipped| lost < skipped);
        // Leaving out a few matrices is a small loss; leaving out most is a last resort.
        let may_skip = lost_by_skipping.is_some() && 2 * self.defects.len() <= self.count;

        let only_entries = !any(|defect| {
            !matches!(
                defect,
                Defect::NotFinite { .. } | Defect::Asymmetric { .. } | Defect::NotHermitian { .. }
            )
        });
        if !(only_entries && lost_by_skipping == Some(self.defects.len())) {
            if !asked.project {
                match trial(Asked { project: true, ..asked })? {
                    Some(0) => return Ok(Remedy::Project),
                    Some(lost) if is_better(lost) => return Ok(Remedy::ProjectAndSkip),
                    _ => {}
                }
            }
            // For the sake of a few matrices, shrinking would swamp channels, hide a fault or widen the subspace.
            let is_harmful = self.has_mixed_units
                || asked.project
                || any(|defect| matches!(defect, Defect::StuckChannel { .. }));
            if asked.shrink < SHRINK && !(may_skip && is_harmful) {
                match trial(Asked { shrink: SHRINK, ..asked })? {
                    Some(0) => return Ok(if may_skip { Remedy::SkipOrShrink } else { Remedy::Shrink }),
                    Some(lost) if is_better(lost) && !may_skip => return Ok(Remedy::ShrinkAndSkip),
                    _ => {}
                }
            }
            let instead = Asked { project: false, rank: None, shrink: asked.shrink.max(SHRINK) };
            if asked.project && !may_skip && trial(instead)? == Some(0) {
                return Ok(Remedy::ShrinkInstead);
            }
        }
        Ok(match self.defects[0].1 {
            Defect::Asymmetric { .. } => Remedy::Symmetrize,
            Defect::NotHermitian { .. } => Remedy::MakeHermitian,
            _ if lost_by_skipping.is_some() => Remedy::Skip,
            _ => self.last_resort,
        })
    }
}
