//! How likely each neighbour is to come near an event of one sender.

use ble_phy::Channel;

use super::sender::Sender;
use crate::NoPrediction;
use crate::room::overlaps::slots_on;

/// A neighbour is followed for so many of the device's events after it has been near one.
pub(super) const MEMORY: usize = 24;
/// Two devices keep step if their delays move them apart by less than so many widths in that time.
const IN_STEP: f64 = 2.0;
/// No neighbour may be near an event more often than this, since two of its events could be at once.
const MOST_CHANCE: f64 = 0.5;

/// When an event of one sender's neighbour is *near* one of the device's: it may overlap that.
#[derive(Debug, Clone, Copy)]
pub(super) struct Nearness {
    /// The place of their sender.
    pub(super) sender: usize,
    /// It starts within half the `width` of this time after the device's event does.
    pub(super) middle: f64,
    pub(super) width: f64,
    /// For how many of the device's events such a neighbour is followed.
    pub(super) memory: usize,
    /// The shortest mean interval that it can have.
    pub(super) least_interval: f64,
    /// Minus the logarithm of the chance that one with that interval is not near.
    hazard: f64,
    /// The sum of that over all the devices of the senders before.
    hazard_before: f64,
    count: u32,
}

/// The neighbours of one sender's device, laid end to end by their hazards.
pub(super) struct Exposure {
    pub(super) senders: Vec<Nearness>,
    hazard: f64,
    /// The mean number of neighbours that are near an event.
    pub(super) load: f64,
}

/// The earliest and the latest start of another's event that can overlap one that starts at zero.
fn overlapping_starts(own: &Sender, other: &Sender) -> Option<(f64, f64)> {
    let each = Channel::PRIMARY.into_iter().filter_map(|channel| {
        let offsets = |it: &Sender| {
            let slots = slots_on(it.settings(), channel);
            Some((slots.start as f64 * it.pitch, slots.last()? as f64 * it.pitch))
        };
        let (own_first, own_last) = offsets(own)?;
        let (their_first, their_last) = offsets(other)?;
        Some((own_first - their_last - other.airtime, own_last - their_first + own.airtime))
    });
    each.reduce(|(from, to), (earliest, latest)| (from.min(earliest), to.max(latest)))
}

impl Exposure {
    pub(super) fn of(own: &Sender, all: &[Sender]) -> Result<Self, NoPrediction> {
        let mut exposure = Self { senders: Vec::new(), hazard: 0.0, load: 0.0 };
        let variance = |it: &Sender| it.intervals.variance() / it.intervals.m as f64;
        for (sender, other) in all.iter().enumerate() {
            let count = other.group.count;
            let others = count - u32::from(other.place == own.place);
            let Some((from, to)) = overlapping_starts(own, other).filter(|_| others > 0) else {
                continue;
            };
            let width = to - from;
            let least_interval = other.least_interval();
            if width > MOST_CHANCE * least_interval {
                return NoPrediction::field("adv_interval", "a neighbour's events fill most of it");
            }
            let drift = ((variance(own) + variance(other)) * MEMORY as f64).sqrt();
            let hazard = -(-width / least_interval).ln_1p();
            exposure.senders.push(Nearness {
                sender,
                middle: from.midpoint(to),
                width,
                memory: if drift < IN_STEP * width { usize::MAX } else { MEMORY },
                least_interval,
                hazard,
                hazard_before: exposure.hazard,
                count,
            });
            exposure.hazard += hazard * f64::from(count);
            exposure.load += f64::from(others) * width / least_interval;
        }
        Ok(exposure)
    }

    /// The neighbour at some `hazard` along them: the place of its [`Nearness`], its number in its
    /// group, and the hazard at which the next neighbour begins.
    pub(super) fn neighbour_at(&self, hazard: f64) -> Option<(usize, u32, f64)> {
        if hazard >= self.hazard {
            return None;
        }
        let place = self.senders.partition_point(|it| it.hazard_before <= hazard) - 1;
        let own = &self.senders[place];
        let member = (((hazard - own.hazard_before) / own.hazard) as u32).min(own.count - 1);
        Some((place, member, own.hazard_before + f64::from(member + 1) * own.hazard))
    }
}
