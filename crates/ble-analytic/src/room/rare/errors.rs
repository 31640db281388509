//! How far a rest may be off.

use ble_gap::params::{ChannelOrder, Until};

use crate::decline::{first_reception_discovers, reports_after_backoff};
use crate::prediction::Share;
use crate::room::Room;
use crate::room::exchange::PerPacket;
use crate::tail::{LEAST_SHARE, Outlasting, Wait};
use crate::units::micros;

/// A time is blurred by the grid and by an event's length: by these microseconds, or this share.
const LEAST_BLUR: f64 = 1_000.0;
const BLUR_SHARE: f64 = 0.002;
/// [`blurred`] gives so many times for each: one before it, itself, and one after it.
pub(super) const SIDES: usize = 3;

// These factors bound the errors that were seen. No predicted figure depends on them.
/// The relative error that a grid leaves, for each factor of e by which the tail has fallen.
pub(super) const GRID_ERROR: f64 = 0.002;
/// The same for misses that a crowd causes, which are correlated in more ways than are followed.
const CROWD_ERROR: f64 = 0.1;
/// The same for a random order of channels, if it moves a PDU as far as an interval can pass a
/// window.
const ORDER_ERROR: f64 = 0.1;
/// A random order matters if the break between two windows is under so many times a PDU's move.
const ORDER_REACH: f64 = 4.0;
/// Times the square of a fall and of a delay's step, as a share of a window or of a break.
const STEP_ERROR: f64 = 1.0 / 8.0;
/// After so many invitations, a back-off's counts are too long to follow, and cost as a crowd does.
const LONG_BACKOFF: f64 = 64.0;
/// Times a tail's fall across the blur, and the bend in that fall.
const BLUR_ERROR: f64 = 0.2;

/// Where [`blurred`] puts the time that it was given at this `index`.
pub(super) fn middle(index: usize) -> usize {
    SIDES * index + 1
}

/// Each time, with one on either side of it, as far off as times are blurred: by at least `more`.
pub(super) fn blurred(room: &Room<'_>, times: &[f64], more: impl Fn(f64) -> f64) -> Vec<f64> {
    let tail = micros(room.setup.target.longest_tail());
    let blur = |time: f64| LEAST_BLUR.max(BLUR_SHARE * time).max(more(time)) + tail;
    times.iter().flat_map(|&time| [time - blur(time), time, time + blur(time)]).collect()
}

/// How many times two rests differ, as a logarithm.
fn apart(first: f64, second: f64) -> f64 {
    (first.max(LEAST_SHARE) / second.max(LEAST_SHARE)).ln().abs()
}

/// The rest at one of the times that [`blurred`] was given, with a relative error of its own.
pub(super) fn rest(
    room: &Room<'_>,
    best: &Outlasting,
    check: &Outlasting,
    place: usize,
    error: f64,
) -> Share {
    let [before, share, after] = [0, 1, 2].map(|side| best.share(SIDES * place + side));
    let fall = -share.max(LEAST_SHARE).ln();
    let slope = apart(before, after) / 2.0;
    let bend = (apart(before, share) - apart(share, after)).abs();
    // A blur raises a steady fall by half the square of its slope.
    let blur = slope * slope / 2.0 + BLUR_ERROR * (slope + bend);
    let error = error
        + (GRID_ERROR + CROWD_ERROR * room.missed_by_crowd()) * fall
        + blur
        + apart(share, check.share(middle(place)));
    // Below the least share the two cannot be compared, and a crowd's tail may fall half as fast.
    let is_crowded = room.setup.neighbours() > 0;
    let floor = if is_crowded && share <= LEAST_SHARE { LEAST_SHARE.sqrt() } else { 0.0 };
    // Lingering among neighbours that woke together is not followed, so the tail is unknown.
    let floor = if room.waking.is_some() { 1.0 } else { floor };
    Share { share, error: (share.max(LEAST_SHARE) * error.exp_m1()).max(floor) }
}

impl Room<'_> {
    /// The relative error that back-off leaves by a time, for each factor of e that a tail has
    /// fallen.
    pub(super) fn backoff_error(&self, wait: Wait, time: f64) -> f64 {
        let scanners = self.setup.scanners.iter().filter(|it| reports_after_backoff(it));
        let listened = scanners.map(|it| self.listened_share(it)).fold(0.0, f64::max);
        let invitations = listened * time / micros(self.quickest());
        let matters = self.has_responses && wait == Wait::Latency;
        if matters { CROWD_ERROR * (invitations / LONG_BACKOFF).powi(2).min(1.0) } else { 0.0 }
    }

    /// About what share of the events that are missed would be heard but for the crowd, or for
    /// another scanner's request.
    fn missed_by_crowd(&self) -> f64 {
        let unheard = self.unheard_share();
        let PerPacket { request, response } = self.mean_exchange_load();
        let load =
            self.harmful_load() + self.harm * (self.overlaps.chain_load + response) + request;
        let spoiled = (1.0 - unheard) * (1.0 - self.freest().1 * (-load).exp());
        (spoiled / (spoiled + unheard).max(f64::MIN_POSITIVE)).max(self.contention())
    }

    /// The relative error in the chance that an event ends this wait.
    pub(super) fn chance_error(&self, wait: Wait) -> f64 {
        match wait {
            Wait::Latency if self.setup.until == Until::AllScanners => {
                self.with_holds(self.discovery_bound()).size
            }
            Wait::Latency if first_reception_discovers(self.setup) => 0.0,
            Wait::Latency => self.discovery_bound().size - self.grid_bound().size,
            Wait::Gap { .. } | Wait::Silence => self.horizon_bound().size,
        }
    }

    /// The relative error of a Markov chain's tail that has fallen by this power of e, for taking
    /// the delays as smooth and the channels in one order.
    pub(super) fn step_error(&self, fall: f64) -> f64 {
        let target = &self.setup.target;
        let scanner = &self.setup.scanners[0];
        let heard = micros(scanner.listening()) - micros(target.airtime);
        let unheard = micros(scanner.interval) - heard;
        if target.channel_order == ChannelOrder::Random
            && unheard < ORDER_REACH * self.last_offset()
        {
            // The order decides which events fall between two channels.
            let turns = self.last_offset() / micros(scanner.interval);
            return fall * turns
                / (turns + 1.0 - self.listened_share(scanner)).max(f64::MIN_POSITIVE);
        }
        // Each run's grid has one point more or less in a window, and between two.
        let step = if self.intervals.is_periodic() { 0.0 } else { self.intervals.step };
        (fall * step / heard.min(unheard)).powi(2) * STEP_ERROR + fall * self.order_error(heard)
    }

    /// The same for each factor of e, where only the longest intervals can span a window that hears
    /// for this long. A random order then makes them longer still.
    fn order_error(&self, heard: f64) -> f64 {
        let reach = self.last_offset();
        let excess = self.intervals.interval + self.intervals.span / 2.0 - heard;
        if self.setup.target.channel_order != ChannelOrder::Random || excess <= -reach {
            return 0.0;
        }
        (ORDER_ERROR * (reach / excess.max(f64::MIN_POSITIVE)).powi(2)).min(1.0)
    }
}
