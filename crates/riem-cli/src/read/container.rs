//! The variables of a file that holds several, and the choice among them.

use std::collections::BTreeMap;

use anyhow::{Context, Result, anyhow, bail};

use super::limits::Limits;
use super::{Array, shape_text};

/// What a file is read for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Wanted {
    Stack,
    /// The stack of `--to`.
    SecondStack,
    /// The matrix of `--at`.
    Reference,
    /// Tangent vectors.
    Table,
    /// Weights or labels.
    List,
}

impl Wanted {
    /// How well a shape fits: 0 is not at all, and the best fit wins.
    fn fit(self, shape: &[usize]) -> u8 {
        let long_axes = shape.iter().filter(|&&length| length != 1).count();
        let matrix = matches!(shape, [a, b] if a == b && *a > 1);
        let stack = matches!(shape, [a, b, c] if a == b || b == c)
            || matches!(shape, [1, _, a, b] | [a, b, _, 1] if a == b);
        match self {
            Self::Stack | Self::SecondStack => 2 * u8::from(stack) + u8::from(matrix),
            Self::Reference => u8::from(stack) + 2 * u8::from(matrix),
            Self::Table => u8::from(shape.len() == 2 && long_axes > 0),
            Self::List => u8::from(long_axes == 1),
        }
    }

    /// The variable that riem's own files keep it in.
    fn usual_name(self) -> Option<&'static str> {
        match self {
            Self::Reference => Some("reference"),
            Self::Table => Some("vectors"),
            _ => None,
        }
    }

    fn advice(self) -> &'static str {
        match self {
            Self::Stack | Self::Table => "choose one with --var NAME",
            Self::SecondStack => "choose one with --to-var NAME",
            Self::Reference => "choose one with --at-var NAME",
            Self::List => "save the list in a file of its own",
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Selection<'a> {
    pub(super) wanted: Wanted,
    pub(super) name: Option<&'a str>,
}

/// Where a variable sits in its file.
#[derive(Clone, Default)]
pub(super) struct Place {
    name: String,
    /// The name without its last index. The matrices of one family make a stack.
    family: Option<String>,
    pub(super) depth: usize,
}

impl Place {
    pub(super) fn field(&self, field: &str) -> Self {
        let join = |name: &str| if name.is_empty() { field.to_owned() } else { format!("{name}.{field}") };
        Self { name: join(&self.name), family: self.family.as_deref().map(join), depth: self.depth + 1 }
    }

    /// Counts from 1, as MATLAB does.
    pub(super) fn cell(&self, index: usize) -> Self {
        Self {
            name: format!("{}{{{}}}", self.name, index + 1),
            family: Some(self.name.clone()),
            depth: self.depth + 1,
        }
    }

    /// One struct of an array of them.
    pub(super) fn element(&self, index: usize) -> Self {
        Self {
            name: format!("{}({})", self.name, index + 1),
            family: Some(self.name.clone()),
            depth: self.depth,
        }
    }
}

struct Entry {
    place: Place,
    shape: Vec<usize>,
    /// `None` if it was not worth reading.
    content: Option<Result<Array>>,
}

pub(super) struct Catalogue<'a> {
    selection: Selection<'a>,
    pub(super) limits: &'a Limits,
    entries: Vec<Entry>,
}

impl<'a> Catalogue<'a> {
    pub(super) fn new(selection: Selection<'a>, limits: &'a Limits) -> Self {
        Self { selection, limits, entries: Vec::new() }
    }

    /// Lists a variable, and calls `load` if it could be chosen. A failure to load matters only if it is.
    pub(super) fn offer(
        &mut self,
        place: Place,
        shape: Vec<usize>,
        load: impl FnOnce() -> Result<Array>,
    ) -> Result<()> {
        self.limits.hold((size_of::<Entry>() + 2 * place.name.len() + 8 * shape.len()) as u64)?;
        let eligible = match self.selection.name {
            Some(name) => place.name == name || place.family.as_deref() == Some(name),
            None => self.selection.wanted.fit(&shape) > 0,
        };
        self.entries.push(Entry { place, shape, content: eligible.then(load) });
        Ok(())
    }

    /// Replaces each family that holds square matrices by their stack.
    fn with_families_stacked(self) -> Vec<Entry> {
        let mut families: BTreeMap<String, Vec<Entry>> = BTreeMap::new();
        let mut entries = Vec::new();
        for entry in self.entries {
            match entry.place.family.clone().filter(|_| self.selection.name != Some(&entry.place.name)) {
                Some(family) => families.entry(family).or_default().push(entry),
                None => entries.push(entry),
            }
        }
        for (name, members) in families {
            let is_matrix = |entry: &Entry| matches!(entry.shape[..], [a, b] if a == b && a > 1);
            match members.iter().find(|member| is_matrix(member)).map(|member| member.shape[0]) {
                Some(n) => {
                    let (place, shape) = (Place { name, ..Place::default() }, vec![members.len(), n, n]);
                    entries.push(Entry { place, shape, content: Some(stacked(members, n)) });
                }
                None => entries.extend(members),
            }
        }
        entries
    }

    pub(super) fn choose(self) -> Result<Array> {
        let Selection { wanted, name } = self.selection;
        let mut entries = self.with_families_stacked();
        let named =
            |name: Option<&str>| entries.iter().position(|entry| Some(entry.place.name.as_str()) == name);
        let chosen = if let Some(missing) = name {
            named(name).ok_or_else(|| {
                anyhow!("it has no array named {missing:?}; it holds {}", listing(entries.iter()))
            })?
        } else {
            let best = entries.iter().map(|entry| wanted.fit(&entry.shape)).max().unwrap_or(0);
            let fitting: Vec<usize> =
                (0..entries.len()).filter(|&i| wanted.fit(&entries[i].shape) == best).collect();
            match (named(wanted.usual_name()).filter(|i| fitting.contains(i)), &fitting[..]) {
                _ if best == 0 => bail!(
                    "no array in it has a shape that fits, such as a stack of square matrices; it holds {}",
                    listing(entries.iter())
                ),
                (Some(index), _) | (None, &[index]) => index,
                _ => bail!(
                    "it holds several candidates: {}; {}",
                    listing(fitting.iter().map(|&i| &entries[i])),
                    wanted.advice()
                ),
            }
        };
        let Entry { place, content, .. } = entries.swap_remove(chosen);
        let array =
            content.context("it was not read")?.with_context(|| format!("variable {}", place.name))?;
        Ok(Array { form: format!("variable {}, {}", place.name, array.form), ..array })
    }
}

fn stacked(members: Vec<Entry>, n: usize) -> Result<Array> {
    let mut stack =
        Array { count_first: true, ..Array::new(vec![members.len(), n, n], Vec::new(), String::new()) };
    for Entry { place, shape, content } in members {
        let Some(content) = content.filter(|_| shape == [n, n]) else {
            bail!(
                "{} has shape {}, but others are {n} × {n}; give them one size",
                place.name,
                shape_text(&shape)
            );
        };
        let array = content?;
        (stack.precision, stack.form) =
            (stack.precision.or(array.precision), format!("each element {}", array.form));
        stack.data.extend(array.arranged(&[0, 1])?);
    }
    Ok(stack)
}

fn listing<'a>(entries: impl ExactSizeIterator<Item = &'a Entry>) -> String {
    const SHOWN: usize = 20;
    let more = if entries.len() > SHOWN { ", …" } else { "" };
    let shown: Vec<String> =
        entries.take(SHOWN).map(|e| format!("{} ({})", e.place.name, shape_text(&e.shape))).collect();
    if shown.is_empty() { "no numeric arrays".into() } else { shown.join(", ") + more }
}
