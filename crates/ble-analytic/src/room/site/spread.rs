//! Histories that each serve a whole floor of devices that stand still.
//!
//! A PDU's thresholds do not depend on where its own device is. So one history gives each scanner
//! a table: the chance that it misses a device, by the device's median strength there. A place on
//! the floor then costs one look-up for each scanner.

use std::ops::Range;

use ble_gap::params::Scanner;
use ble_phy::{Dbm, Position};

use super::Site;
use super::history::{Event, History};
use super::kind::Kind;
use super::normal::{Normal, REACH};
use super::single::drawn_position;
use super::threshold::{Meeting, squared_distance};
use crate::NoPrediction;
use crate::room::lattice::Coordinates;
use crate::room::strength::total_deviation;
use crate::room::timing::Timing;
use crate::room::work::too_long;
use crate::room::{Work, cost};

/// So many histories are worked on side by side. They share their places.
pub(super) const BATCH: usize = 32;
/// The tables have so many rows for each deviation of shadowing and fading together.
const ROWS_A_DEVIATION: f64 = 10.0;
/// No rows are closer than so many dB.
pub(super) const LEAST_STEP: f64 = 0.2;
/// What rounding can take off a strength that is just enough, in rows.
const ROUNDING: f32 = 1e-3;
/// No chance is less than this, so that the product of two is a normal `f32`. Others are slow.
const LEAST_CHANCE: f32 = 1e-18;
/// A batch holds no more events and meetings than this, which take about 60 MB.
const MOST_HELD: usize = 1_000_000;

/// A chance in each history of a batch.
pub(super) type Chances = [f32; BATCH];

/// The rows of strength that the tables have. Row 0 begins at a scanner's sensitivity.
pub(super) struct Rows {
    /// In dB.
    step: f64,
    /// Whether the strengths between two rows are shared among them. That would blur a sharp edge.
    is_smooth: bool,
    /// The chance that fading leaves a PDU too weak, from [`Self::fading_reach`] rows below its
    /// threshold to as many above.
    weak: Vec<f32>,
    /// The chance that shadowing moves a strength by each number of rows, from the most down.
    shadowing: Vec<f32>,
}

impl Rows {
    pub(super) fn of(site: &Site<'_>) -> Self {
        let loss = &site.setup.path_loss;
        let normal: &Normal = &site.normal;
        let step = (total_deviation(loss) / ROWS_A_DEVIATION).max(LEAST_STEP);
        let reach = |deviation: f64| (REACH * deviation / step).ceil() as i32;
        // A threshold lies on the lower edge of its row, and a strength in the middle of its own.
        let below = |rows: i32, deviation| normal.below(-(f64::from(rows) + 0.5) * step, deviation);
        let fading = loss.fading.0;
        let shadowing = loss.shadowing.0;
        let moved = |rows: i32| below(rows.abs() - 1, shadowing) - below(rows.abs(), shadowing);
        Self {
            step,
            is_smooth: total_deviation(loss) >= step,
            weak: (-reach(fading)..reach(fading)).map(|it| below(it, fading) as f32).collect(),
            shadowing: (-reach(shadowing)..=reach(shadowing)).map(|it| moved(it) as f32).collect(),
        }
    }

    fn fading_reach(&self) -> i32 {
        self.weak.len() as i32 / 2
    }

    fn shadowing_reach(&self) -> i32 {
        self.shadowing.len() as i32 / 2
    }

    /// Takes what a PDU finds out of a `table`, whose row `threshold` it needs.
    #[inline]
    fn send(&self, table: &mut [f32], threshold: i32, loss: f32) {
        let weakest = threshold - self.fading_reach();
        let within = |row: i32| row.clamp(0, table.len() as i32) as usize;
        let faded = within(weakest)..within(threshold + self.fading_reach());
        let weak = self.weak.get(-weakest.min(0) as usize..).unwrap_or_default();
        for (missing, weak) in table[faded.clone()].iter_mut().zip(weak) {
            *missing = kept(*missing * (loss + (1.0 - loss) * weak));
        }
        table[faded.end..].iter_mut().for_each(|missing| *missing = kept(*missing * loss));
    }

    /// Averages the `tables` of a batch over the device's shadowing. That leaves fewer rows.
    fn shadowed(&self, tables: &[Chances], averaged: &mut Vec<Chances>) {
        averaged.clear();
        averaged.extend(tables.windows(self.shadowing.len()).map(|rows| {
            let mut sums = [0.0; BATCH];
            for (row, chance) in rows.iter().zip(&self.shadowing) {
                sums.iter_mut().zip(row).for_each(|(sum, missing)| *sum += chance * missing);
            }
            sums
        }));
    }
}

#[inline]
fn kept(chance: f32) -> f32 {
    if chance > LEAST_CHANCE { chance } else { LEAST_CHANCE }
}

/// One history, in full.
struct Lane<'a> {
    events: Vec<Event<'a>>,
    meetings: Vec<Meeting>,
    /// What is left of its point, for the scanners' phases.
    point: Coordinates,
}

/// Histories that are worked on side by side.
pub(super) struct Batch<'a> {
    site: &'a Site<'a>,
    kind: &'a Kind<'a>,
    rows: &'a Rows,
    work: &'a Work,
    lanes: Vec<Lane<'a>>,
}

/// One scanner, as all the histories of a batch have it.
#[derive(Clone, Copy)]
struct Listener<'a> {
    index: usize,
    settings: &'a Scanner,
    position: Position,
    /// The strength at which row 0 begins.
    origin: f64,
}

impl<'a> Batch<'a> {
    /// The histories at some `points`, up to the time `last`.
    pub(super) fn at(
        site: &'a Site<'a>,
        kind: &'a Kind<'a>,
        rows: &'a Rows,
        points: &[Coordinates],
        last: f64,
        work: &'a Work,
    ) -> Result<Self, NoPrediction> {
        let mut lanes = Vec::new();
        for &(mut point) in points {
            let member = kind.member(|| point.minor());
            let mut history = History::at(site, kind.sender, &kind.exposure, member, &mut point);
            let mut lane = Lane { events: Vec::new(), meetings: Vec::new(), point };
            work.add(cost::SITE_HISTORY);
            while let Some(event) = history.next_event(last, &mut lane.meetings, work) {
                lane.events.push(event);
                work.check()?;
                if lane.events.len() + lane.meetings.len() > MOST_HELD / BATCH {
                    return too_long();
                }
            }
            lanes.push(lane);
        }
        Ok(Self { site, kind, rows, work, lanes })
    }

    /// The chance that a device is missing at each of some rising `times`, and within that, at each
    /// of some `spots`. `layout` has the coordinates that the batch shares.
    pub(super) fn missing(
        mut self,
        spots: &[Position],
        times: &[f64],
        layout: &mut Coordinates,
    ) -> Result<Vec<Chances>, NoPrediction> {
        let site = self.site;
        let mut missing = vec![[1.0; BATCH]; times.len() * spots.len()];
        let mut spot_rows = Vec::new();
        let mut by_row = Vec::new();
        let mut shadowed = Vec::new();
        for (index, settings) in site.setup.scanners.iter().enumerate() {
            let sensitivity = site.thresholds.sensitivity(index);
            let listener = Listener {
                index,
                settings,
                position: drawn_position(settings, layout),
                origin: if sensitivity.is_finite() { sensitivity } else { 0.0 },
            };
            let Some(used) = self.place(listener, spots, layout.minor(), &mut spot_rows) else {
                continue;
            };
            let reach = self.rows.shadowing_reach();
            let tabled = used.start - reach..used.end + reach;
            by_row.clear();
            by_row.resize(times.len() * tabled.len(), [1.0; BATCH]);
            for lane in 0..self.lanes.len() {
                self.fill(lane, listener, tabled.clone(), times, &mut by_row);
            }
            for (tables, missing) in
                by_row.chunks(tabled.len()).zip(missing.chunks_mut(spots.len()))
            {
                self.rows.shadowed(tables, &mut shadowed);
                for (all, row) in missing.iter_mut().zip(&spot_rows) {
                    let own = &shadowed[(row - used.start) as usize];
                    all.iter_mut().zip(own).for_each(|(all, own)| *all = kept(*all * own));
                }
                let sums = used.len() * self.rows.shadowing.len();
                self.work.add(cost::SITE_BATCH * (sums + spots.len()));
            }
            self.work.check()?;
        }
        Ok(missing)
    }

    /// Finds each spot's row at a scanner, and gives the range of them unless all are out of reach.
    /// The fraction `dither` shares a strength between two rows, on average.
    fn place(
        &self,
        listener: Listener<'_>,
        spots: &[Position],
        dither: f64,
        spot_rows: &mut Vec<i32>,
    ) -> Option<Range<i32>> {
        let rows = self.rows;
        let loss = &self.site.setup.path_loss;
        let at_1m = self.kind.sender.settings().tx_power.0 - loss.at_1m.0 - listener.origin;
        let offset = if rows.is_smooth { dither as f32 - 0.5 } else { ROUNDING };
        let nearest = (at_1m / rows.step) as f32 + offset;
        // The logarithm is of the distance's square.
        let slope = (loss.exponent / 2.0 * 10.0 * std::f64::consts::LOG10_E / rows.step) as f32;
        // Whatever is weaker than this row is never heard, or is kept at the least strength.
        let least = self.site.thresholds.sensitivity(listener.index).max(Dbm::MIN.0);
        let least = ((least - listener.origin) / rows.step).floor() as i32;
        let unheard = least - rows.shadowing_reach() - rows.fading_reach() - 1;
        spot_rows.clear();
        spot_rows.extend(spots.iter().map(|&spot| {
            let row = nearest - slope * (squared_distance(spot, listener.position) as f32).ln();
            unheard + (row - unheard as f32).max(0.0) as i32
        }));
        self.work.add(cost::SITE_SPOT * spots.len());
        let lowest = *spot_rows.iter().min()?;
        let highest = *spot_rows.iter().max()?;
        let has_sensitivity = self.site.thresholds.sensitivity(listener.index).is_finite();
        (highest > unheard || !has_sensitivity).then_some(lowest..highest + 1)
    }

    /// Follows one history at a scanner. For each of the `times`, `by_row` gets the chance that a
    /// device is missing there, by its strength with shadowing in each of the `tabled` rows.
    fn fill(
        &mut self,
        lane: usize,
        listener: Listener<'_>,
        tabled: Range<i32>,
        times: &[f64],
        by_row: &mut [Chances],
    ) {
        let Lane { events, meetings, point } = &mut self.lanes[lane];
        let timing = Timing::at(listener.settings, None, point);
        let mut table = vec![1.0_f32; tabled.len()];
        let mut due = times.iter().zip(by_row.chunks_mut(tabled.len())).peekable();
        let keep = |table: &[f32], by_row: &mut [Chances]| {
            by_row.iter_mut().zip(table).for_each(|(row, missing)| row[lane] = *missing);
        };
        // A threshold that lies further off than this acts as an infinite one does.
        let margin = self.rows.fading_reach() + 1;
        let rows = f64::from(tabled.start - margin)..=f64::from(tabled.end + margin);
        let mut work = cost::SITE_TABLE + cost::SITE_ROW * times.len() * table.len();
        for event in events.iter() {
            let meetings = &meetings[event.meetings.clone()];
            work += cost::SITE_WINDOW * event.channels.len();
            for pdu in event.pdus(self.kind.sender) {
                if pdu.start < 0.0 || !timing.holds(pdu.channel, pdu.start, pdu.end) {
                    continue;
                }
                while let Some((_, by_row)) = due.next_if(|(time, _)| **time < pdu.end) {
                    keep(&table, by_row);
                }
                let needed =
                    self.site.thresholds.of(listener.index, listener.position, pdu, meetings);
                let row =
                    ((needed - listener.origin) / self.rows.step).clamp(*rows.start(), *rows.end());
                let row = (row - rows.start() + 0.5) as i32 - margin;
                self.rows.send(&mut table, row, listener.settings.loss.on(pdu.channel) as f32);
                work += cost::SITE_LEVEL
                    + cost::SITE_MEETING * meetings.len()
                    + table.len() / cost::SITE_ROWS_A_UNIT;
            }
        }
        due.for_each(|(_, by_row)| keep(&table, by_row));
        self.work.add(work);
    }
}
