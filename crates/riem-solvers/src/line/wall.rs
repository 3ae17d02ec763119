//! Telling a run that is pressed against a wall from one that only passed near it.

use riem_core::Result;

use super::Line;
use crate::StopReason;
use crate::history::History;

/// Searches in a row that must be cut short, each closer to the wall than the last.
const BLOCKED_SEARCHES: usize = 3;

impl Line<'_> {
    /// Why the run must end, if a wall is the reason. The strategy chose the step `t`, or 0 for none.
    pub(super) fn stop_at_wall(&mut self, t: f64, history: &mut History) -> Result<Option<StopReason>> {
        let is_blocked = self.wall.t.is_finite()
            && t < self.wall.t
            && self.wall.t <= self.rejected
            && (t == 0.0 || self.is_steep_at(t)?);
        if !is_blocked {
            history.blocked = 0;
            return Ok(None);
        }
        let room = self.search.length(self.wall.t);
        let is_stuck = t == 0.0 || self.cost(t)? == Some(self.cost);
        history.blocked = if is_stuck || room < 0.75 * history.room { history.blocked + 1 } else { 1 };
        history.room = room;
        if self.wall.is_bottomless {
            return Ok(Some(StopReason::Unbounded));
        }
        if t > 0.0 && history.blocked < BLOCKED_SEARCHES {
            return Ok(None);
        }
        if self.overflows_ahead(history)? {
            return Ok(Some(StopReason::Unbounded));
        }
        if t > 0.0 && history.blocked < BLOCKED_SEARCHES << history.false_walls {
            return Ok(None);
        }
        self.probe.set_aside();
        let turns = self.turns_before_wall(t);
        self.probe.restore();
        if turns? {
            history.false_walls += 1;
            return Ok(None);
        }
        Ok(Some(StopReason::DomainEdge))
    }

    fn is_steep_at(&mut self, t: f64) -> Result<bool> {
        Ok(self.slope(t)?.is_some_and(|slope| slope <= 0.5 * self.search.slope))
    }

    /// Whether the wall is the end of the floating-point range, and not of the cost's domain.
    fn overflows_ahead(&mut self, history: &History) -> Result<bool> {
        let as_far_again = history.travelled / self.search.length(1.0);
        Ok(history.travelled > 0.0 && !self.probe.reaches(self.wall.t.max(as_far_again))?)
    }

    /// Bisects from `inside` up to the wall, for a barrier that makes the cost turn upward just before it.
    fn turns_before_wall(&mut self, mut inside: f64) -> Result<bool> {
        let mut last = None;
        for _ in 0..48 {
            let t = (inside + self.wall.t) / 2.0;
            let found = self.cost(t)?.zip(self.slope(t)?);
            match found {
                Some((_, slope)) if slope > 0.5 * self.search.slope => return Ok(true),
                // The point's coordinates cannot resolve a closer approach.
                Some(_) if found == last => break,
                Some((cost, _)) if cost <= self.cost + self.noise => (inside, last) = (t, found),
                _ => self.wall.t = t,
            }
        }
        Ok(false)
    }
}
