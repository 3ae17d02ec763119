//! The variables of a file that are signals: one array, the cells of one, or several whose names differ in a number.

use anyhow::{Context, Result, bail, ensure};

use super::catalogue::{Content, Entry, Kind, Variables};
use super::choice::{channel_names, held};
use super::join;
use super::place::template;
use super::stated::{self, Siblings};
use crate::read::array::{Account, long_axes};
use crate::read::layout::signals;
use crate::read::limits::{push, require_room};
use crate::read::names::listing;
use crate::read::signals::{Channels, Recording, Selection};

/// What a variable has in common with the others of its series.
fn series(entry: &Entry) -> String {
    entry.place.family.as_ref().map_or_else(|| template(&entry.place.name).0, |family| family.name.clone())
}

fn may_be_signals(entry: &Entry) -> bool {
    matches!(entry.kind, Kind::Numbers | Kind::Table) && long_axes(&entry.shape) > 1 && entry.size() > 0
}

impl Variables {
    /// The first has the account of them all.
    pub(in crate::read) fn recordings(self, selection: &Selection) -> Result<Vec<Recording>> {
        let Self { entries, name, choices } = self;
        let name = name.as_deref();
        require_room(entries.len() * 1024)?;
        let mut found: Vec<String> =
            entries.iter().filter(|entry| may_be_signals(entry)).map(series).collect();
        found.sort_unstable();
        found.dedup();
        if let Some(samples) =
            stated::samples_field(&entries).filter(|entry| name.is_none() && may_be_signals(entry))
        {
            // What else stands in that struct describes the samples.
            let parent = samples.place.parent_and_field().0;
            let is_outside = |entry: &Entry| may_be_signals(entry) && !entry.place.name.starts_with(parent);
            if !entries.iter().any(is_outside) {
                found = vec![series(samples)];
            }
        }
        ensure!(
            name.is_some() || found.len() < 2,
            "it holds several candidates: {}; choose one with --var NAME",
            listing(&found)
        );
        let is_meant = |entry: &Entry| {
            let is_named = name.is_none_or(|name| entry.place.is_named(name));
            // What cannot be read must not drop out of its series.
            let is_unread = matches!(entry.kind, Kind::Other(_));
            let may_belong = may_be_signals(entry) || entry.place.is_member() || is_unread;
            is_named && may_belong && found.binary_search(&series(entry)).is_ok()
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
        let mut others = join::families(others, None)?;
        let siblings = Siblings::of(&first.place, &others);
        let (mut recordings, mut account) = (Vec::new(), Account { choices, ..Account::default() });
        for mut entry in chosen {
            let own = match entry.take()? {
                Content::Numbers(array) => {
                    let stated = siblings.axes(&array, &entry.place);
                    signals::from_array(array, selection.axes, &stated).map(|recording| vec![recording])
                }
                Content::Table(grid) => signals::from_grid(*grid, selection),
                Content::Texts(_) => bail!("{entry} is not signals"),
            };
            for mut recording in own.with_context(|| format!("variable {}", entry.place.name))? {
                let array = &mut recording.array;
                let id = |epoch: usize| match (&array.ids, array.shape[0]) {
                    (Some(ids), _) => format!("{}, {}", entry.place.name, ids[epoch]),
                    (None, 1) => entry.place.name.clone(),
                    _ => format!("{}, epoch {epoch}", entry.place.name),
                };
                if is_series {
                    array.ids = Some((0..array.shape[0]).map(id).collect());
                }
                // Epochs of many lengths would each tell their own.
                let mut own = std::mem::take(&mut array.account);
                own.choices.retain(|choice| recordings.is_empty() || !choice.starts_with("read as"));
                account.merge(own);
                push(&mut recordings, recording)?;
            }
        }
        let first = &recordings[0].array;
        let names =
            channel_names(&others, &parent, first.shape[1], first.shape[0]).filter(|_| first.names.is_none());
        if let Some(mut entry) = names.map(|index| others.remove(index))
            && let Content::Texts(names) = entry.take()?
        {
            let channels = Channels::along_axis(names.len(), Some(names.clone()))?;
            let is_unnamed = |recording: &&mut Recording| {
                recording.array.names.is_none() && recording.array.shape[1] == names.len()
            };
            recordings
                .iter_mut()
                .filter(is_unnamed)
                .for_each(|recording| recording.channels = channels.clone());
            recordings[0].array.names = Some(names);
            account.choices.push(format!("the channels are named by {}", entry.place.name));
        }
        others.retain(|entry| entry.size() != 1 || matches!(entry.kind, Kind::Other(_)));
        if is_series {
            account.choices.insert(0, format!("these are read, in this order: {read}"));
        }
        if name.is_none() && !others.is_empty() {
            account
                .choices
                .insert(0, format!("{} is read, and not {} (--var chooses)", found[0], listing(&others)));
        }
        recordings[0].array.account = account;
        Ok(recordings)
    }
}
