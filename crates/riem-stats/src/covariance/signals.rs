use std::fmt;

use riem_kernels::Watch;

use crate::{Error, Result};

/// Writes samples of an epoch and a channel, from a position on.
type Fetch<'a> = &'a (dyn Fn(usize, usize, usize, &mut [f64]) + Sync);

/// Epochs of the same channels, for [`covariances`](crate::covariances). They are borrowed, and never copied whole.
#[derive(Clone, Copy)]
#[must_use]
pub struct Signals<'a> {
    numbers: Numbers<'a>,
    pub(super) channels: usize,
    /// The numbers in a sample: 2 if it is complex.
    pub(super) parts: usize,
    pub(super) sliding: Option<Sliding>,
    pub(super) watch: Watch<'a>,
}

#[derive(Clone, Copy)]
enum Numbers<'a> {
    Double { data: &'a [f64], samples: usize },
    Single { data: &'a [f32], samples: usize },
    Fetched { lengths: &'a [usize], fetch: Fetch<'a> },
}

#[derive(Clone, Copy)]
pub(super) struct Sliding {
    pub(super) length: usize,
    pub(super) step: usize,
}

impl<'a> Signals<'a> {
    /// Epochs of `channels × samples`, channel by channel and one after another.
    pub fn new(data: &'a [f64], channels: usize, samples: usize) -> Self {
        Self::of(Numbers::Double { data, samples }, channels)
    }

    /// The same in single precision. Arithmetic is still in `f64`.
    pub fn from_f32(data: &'a [f32], channels: usize, samples: usize) -> Self {
        Self::of(Numbers::Single { data, samples }, channels)
    }

    /// Epochs of these `lengths`, in any other layout. `fetch(epoch, channel, first, out)` fills `out` with the
    /// samples from `first` on. It is called from any thread, and must always write the same numbers.
    pub fn from_fn(channels: usize, lengths: &'a [usize], fetch: Fetch<'a>) -> Self {
        Self::of(Numbers::Fetched { lengths, fetch }, channels)
    }

    fn of(numbers: Numbers<'a>, channels: usize) -> Self {
        Self { numbers, channels, parts: 1, sliding: None, watch: Watch::default() }
    }

    /// Each sample is two numbers, its real and then its imaginary part. So is each entry of the result.
    pub fn complex(self) -> Self {
        Self { parts: 2, ..self }
    }

    /// One matrix for each window of `length` samples, instead of one for each epoch. Windows start `step` apart,
    /// so an epoch of `T` samples has `1 + (T − length) / step` of them, rounded down.
    pub fn windows(self, length: usize, step: usize) -> Self {
        Self { sliding: Some(Sliding { length, step }), ..self }
    }

    /// Is told, from any thread, how many matrices were just estimated. Returning false ends the work with
    /// [`Error::Interrupted`].
    pub fn monitor(self, monitor: &'a (dyn Fn(usize) -> bool + Sync)) -> Self {
        Self { watch: Watch(Some(monitor)), ..self }
    }

    /// The number of epochs. The other methods rely on this having succeeded.
    pub(super) fn count(&self) -> Result<usize> {
        let channels = self.channels;
        let (numbers, samples) = match self.numbers {
            Numbers::Double { data, samples } => (data.len(), samples),
            Numbers::Single { data, samples } => (data.len(), samples),
            Numbers::Fetched { lengths, .. } if channels > 0 && !lengths.is_empty() => {
                return Ok(lengths.len());
            }
            Numbers::Fetched { .. } => (0, 0),
        };
        let each = channels.saturating_mul(samples).saturating_mul(self.parts);
        match numbers {
            0 => Err(Error::Shape("the signals are empty: they hold no samples".into())),
            _ if numbers.is_multiple_of(each) => Ok(numbers / each),
            _ => Err(Error::Shape(format!(
                "{numbers} numbers do not make whole epochs of {channels} channels × {samples} samples"
            ))),
        }
    }

    pub(super) fn length(&self, epoch: usize) -> usize {
        match self.numbers {
            Numbers::Double { samples, .. } | Numbers::Single { samples, .. } => samples,
            Numbers::Fetched { lengths, .. } => lengths[epoch],
        }
    }

    pub(super) fn rows(&self) -> usize {
        self.channels * self.parts
    }

    /// Fills `out` with whole samples, from the one at `first`.
    pub(super) fn read(&self, epoch: usize, channel: usize, first: usize, out: &mut [f64]) {
        let start = |samples: usize| ((epoch * self.channels + channel) * samples + first) * self.parts;
        match self.numbers {
            Numbers::Double { data, samples } => out.copy_from_slice(&data[start(samples)..][..out.len()]),
            Numbers::Single { data, samples } => {
                out.iter_mut().zip(&data[start(samples)..]).for_each(|(wide, &sample)| *wide = sample.into());
            }
            Numbers::Fetched { fetch, .. } => fetch(epoch, channel, first, out),
        }
    }
}

impl fmt::Debug for Signals<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Signals").field("channels", &self.channels).finish_non_exhaustive()
    }
}
