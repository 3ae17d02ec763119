//! The variables of a file that are signals: one array, the cells of one, or several whose names differ in a number.

use anyhow::{Context, Result, bail, ensure};

use super::catalogue::{Catalogue, Content, Entry, Kind};
use super::choice::{channel_names, held};
use super::join;
use super::place::template;
use crate::read::array::{Array, long_axes};
use crate::read::layout::signals;
use crate::read::limits::require_room;
use crate::read::names::listing;
use crate::read::request::Axes;

/// What a variable has in common with the others of its series.
fn series(entry: &Entry) -> String {
    entry.place.family.as_ref().map_or_else(|| template(&entry.place.name).0, |family| family.name.clone())
}

fn may_be_signals(entry: &Entry) -> bool {
    matches!(entry.kind, Kind::Numbers | Kind::Table) && long_axes(&entry.shape) > 1 && entry.size() > 0
}

impl Catalogue<'_> {
    /// Arrays of the shape (epochs, channels, samples). The first has the account of the choice.
    pub(in crate::read) fn recordings(self, axes: Option<Axes>) -> Result<Vec<Array>> {
        let (name, entries) = (self.request.name, self.into_entries()?);
        require_room(entries.len() * 1024)?;
        let mut found: Vec<String> =
            entries.iter().filter(|entry| may_be_signals(entry)).map(series).collect();
        found.sort_unstable();
        found.dedup();
        ensure!(
            name.is_some() || found.len() < 2,
            "it holds several candidates: {}; choose one with --var NAME",
            listing(&found)
        );
        let is_meant = |entry: &Entry| {
            let is_named = name.is_none_or(|name| entry.place.is_named(name));
            let is_sibling = entry.place.is_member() && found.contains(&series(entry));
            is_named && (may_be_signals(entry) || is_sibling)
        };
        let (chosen, others): (Vec<Entry>, Vec<Entry>) = entries.into_iter().partition(is_meant);
        let Some(first) = chosen.first() else {
            let named = name.map_or(String::new(), |name| format!(" named {name:?}"));
            bail!("it has no array{named} of two axes or three, as signals have; it holds {}", held(&others))
        };
        if name != Some(&first.place.name) && chosen.iter().all(|entry| series(entry) == series(first)) {
            join::require_whole(&chosen)?;
        }
        let (parent, read, is_series) = (first.place.name.clone(), listing(&chosen), chosen.len() > 1);
        let mut recordings = Vec::new();
        for mut entry in chosen {
            let own = match entry.take()? {
                Content::Numbers(array) => signals::from_array(array, axes).map(|array| vec![array]),
                Content::Table(grid) => signals::from_grid(*grid, axes),
                Content::Texts(_) => bail!("{entry} is not signals"),
            };
            for mut array in own.with_context(|| format!("variable {}", entry.place.name))? {
                let id = |epoch: usize| match (&array.ids, array.shape[0]) {
                    (Some(ids), _) => format!("{}, {}", entry.place.name, ids[epoch]),
                    (None, 1) => entry.place.name.clone(),
                    _ => format!("{}, epoch {epoch}", entry.place.name),
                };
                if is_series {
                    array.ids = Some((0..array.shape[0]).map(id).collect());
                }
                recordings.push(array);
            }
        }
        let (mut others, first) = (join::families(others, None)?, &mut recordings[0]);
        let names =
            channel_names(&others, &parent, first.shape[1], first.shape[0]).filter(|_| first.names.is_none());
        if let Some(mut entry) = names.map(|index| others.remove(index))
            && let Content::Texts(names) = entry.take()?
        {
            first.names = Some(names);
            first.account.choices.push(format!("the channels are named by {}", entry.place.name));
        }
        others.retain(|entry| entry.size() != 1 || matches!(entry.kind, Kind::Other(_)));
        if is_series {
            first.account.choices.insert(0, format!("these are read, in this order: {read}"));
        }
        if name.is_none() && !others.is_empty() {
            first
                .account
                .choices
                .insert(0, format!("{} is read, and not {} (--var chooses)", found[0], listing(&others)));
        }
        Ok(recordings)
    }
}
