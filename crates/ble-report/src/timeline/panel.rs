//! One run's timeline, wrapped into rows like text, with a lane for each channel.

use std::io::{self, Write};

use ble_des_core::{Duration, Instant, RunId};
use ble_gap::params::{Setup, Until};
use ble_phy::{Channel, Fate};
use ble_scenario::wording::{exact_time, grouped, time};

use super::marks::{Activity, Marks, PduMark, Window};
use super::symbol;

pub(super) const WIDTH: f64 = 1_100.0;
pub(super) const MARGIN: f64 = 20.0;
const LEFT: f64 = MARGIN + 32.0;
const ROW_WIDTH: f64 = WIDTH - LEFT - 2.0 * MARGIN;
const CAPTION_HEIGHT: f64 = 32.0;
const LANE_PITCH: f64 = 18.0;
const LANE_HEIGHT: f64 = 16.0;
/// All the secondary channels share the lane after those of 37 to 39.
const AUX_LANE: usize = Channel::PRIMARY.len();
const AXIS_HEIGHT: f64 = 26.0;
const MARKS_A_ROW: usize = 60;
/// More scanners than this share the bands of a lane.
const MOST_BANDS: usize = 4;
const THINNEST_WINDOW: f64 = 0.6;
const LABEL_CHARACTER_WIDTH: f64 = 5.8;
const LABEL_OFFSET: f64 = 9.0;

pub(super) struct Panel<'a> {
    setup: &'a Setup,
    marks: &'a Marks,
    top: f64,
    lanes: usize,
    rows: u64,
    /// Between two ticks, in nanoseconds.
    tick: u64,
    /// The length of a row, in nanoseconds.
    row: u64,
}

impl<'a> Panel<'a> {
    pub fn new(setup: &'a Setup, marks: &'a Marks, top: f64, most_rows: u64) -> Self {
        let span = nanos(marks.end).max(1_000);
        let needed = (marks.pdus.len() + marks.windows.len()).div_ceil(MARKS_A_ROW) as u64;
        let least_row = span.div_ceil(needed.clamp(1, most_rows));
        let tick = round_up(least_row.div_ceil(10));
        let row = least_row.next_multiple_of(tick);
        let rows = span.div_ceil(row);
        let lanes = AUX_LANE + usize::from(setup.has_extended());
        Self { setup, marks, top, lanes, rows, tick, row }
    }

    pub fn bottom(&self) -> f64 {
        self.row_top(self.rows) + 4.0
    }

    pub fn draw(
        &self,
        out: &mut impl Write,
        run: RunId,
        latency: Option<Duration>,
        horizon: Duration,
    ) -> io::Result<()> {
        let (y, caption) = (self.top + 20.0, self.caption(latency, horizon));
        writeln!(
            out,
            r#"<text x="{MARGIN}" y="{y}"><tspan class="run">Run {run}</tspan>: {caption}</text>"#
        )?;
        (0..self.rows).try_for_each(|row| self.frame(out, row))?;
        let mut windows: Vec<_> = self.marks.windows.iter().collect();
        windows.sort_by_key(|window| window.activity);
        windows.into_iter().try_for_each(|window| self.window(out, window))?;
        if let Some(latency) = latency.filter(|latency| latency.as_nanos() <= nanos(self.marks.end))
        {
            let (row, x) = self.place(latency.as_nanos());
            let y = self.row_top(row) - 4.0;
            writeln!(
                out,
                r#"<path class="latency" d="M{x:.1} {y}v{}"/>"#,
                self.lanes_height() + 4.0
            )?;
        }
        // The better fates go on top.
        let mut pdus: Vec<_> = self.marks.pdus.iter().collect();
        pdus.sort_by_key(|pdu| pdu.fate);
        pdus.into_iter().try_for_each(|pdu| self.pdu(out, pdu))?;
        self.labels(out)
    }

    fn caption(&self, latency: Option<Duration>, horizon: Duration) -> String {
        let after = |latency: Duration| time(latency.as_secs_f64(), 4);
        let horizon = match horizon == self.setup.horizon {
            true => exact_time(horizon.as_secs_f64()),
            false => format!("its first {}", time(horizon.as_secs_f64(), 3)),
        };
        let device = self.marks.device;
        let result = match (self.setup.until, latency.map(after)) {
            (Until::All, Some(after)) => {
                format!("all discovered after {after} (dashed); {device} came last")
            }
            (Until::All, None) => {
                format!("not all discovered within {horizon}; {device} was missing")
            }
            (Until::AllScanners, Some(after)) => {
                format!("discovered by every scanner after {after} (dashed)")
            }
            (Until::AllScanners, None) => {
                format!("not discovered by every scanner within {horizon}")
            }
            (_, Some(after)) => format!("discovered after {after} (dashed)"),
            (_, None) => format!("not discovered within {horizon}"),
        };
        let scope = match self.marks.cut {
            true => {
                format!("Only the first {} is drawn:", time(nanos(self.marks.end) as f64 / 1e9, 3))
            }
            false => "PDUs:".to_owned(),
        };
        let fates = [
            (Fate::NotListening, "with nobody listening"),
            (Fate::Busy, "busy"),
            (Fate::TooWeak, "too weak"),
            (Fate::Collided, "collided"),
            (Fate::Lost, "lost"),
            (Fate::Received, "received"),
        ];
        let counts = fates.into_iter().filter_map(|(fate, words)| {
            let count = self.marks.pdus.iter().filter(|pdu| pdu.fate == fate).count();
            (count > 0 || !matches!(fate, Fate::Busy | Fate::TooWeak))
                .then(|| format!("{} {words}", grouped(count as u64)))
        });
        format!("{result}. {scope} {}.", counts.collect::<Vec<_>>().join(", "))
    }

    fn row_top(&self, row: u64) -> f64 {
        self.top + CAPTION_HEIGHT + (self.lanes_height() + AXIS_HEIGHT) * row as f64
    }

    fn lanes_height(&self) -> f64 {
        LANE_PITCH * self.lanes as f64
    }

    fn lane_top(&self, row: u64, lane: usize) -> f64 {
        self.row_top(row) + LANE_PITCH * lane as f64
    }

    fn length(&self, nanos: u64) -> f64 {
        ROW_WIDTH * nanos as f64 / self.row as f64
    }

    /// The row and the abscissa of a time.
    fn place(&self, nanos: u64) -> (u64, f64) {
        let row = (nanos / self.row).min(self.rows - 1);
        (row, LEFT + self.length(nanos - row * self.row))
    }

    fn centre(&self, pdu: &PduMark) -> (f64, f64) {
        let (row, x) = self.place(nanos(pdu.span.start).midpoint(nanos(pdu.span.end)));
        (x, self.lane_top(row, lane(pdu.channel)) + LANE_HEIGHT / 2.0)
    }

    /// A row's lanes, which stop where the run does, and its axis.
    fn frame(&self, out: &mut impl Write, row: u64) -> io::Result<()> {
        let width = self.length(nanos(self.marks.end).saturating_sub(row * self.row).min(self.row));
        for lane in 0..self.lanes {
            let y = self.lane_top(row, lane);
            let name = Channel::PRIMARY
                .get(lane)
                .map_or("AUX".to_owned(), |channel| format!("ch {channel}"));
            writeln!(
                out,
                r#"<rect class="lane" x="{LEFT}" y="{y}" width="{width:.1}" height="{LANE_HEIGHT}"/><text class="small" x="{MARGIN}" y="{}">{name}</text>"#,
                y + 12.0
            )?;
        }
        let y = self.row_top(row) + self.lanes_height();
        writeln!(out, r#"<path class="axis" d="M{LEFT} {y}h{ROW_WIDTH}"/>"#)?;
        for offset in (0..=self.row / self.tick).map(|tick| tick * self.tick) {
            let x = LEFT + self.length(offset);
            writeln!(
                out,
                r#"<path class="axis" d="M{x:.1} {y}v4"/><text class="small" x="{x:.1}" y="{}" text-anchor="middle">{}</text>"#,
                y + 14.0,
                exact_time((row * self.row + offset) as f64 / 1e9),
            )?;
        }
        Ok(())
    }

    fn window(&self, out: &mut impl Write, window: &Window) -> io::Result<()> {
        let bands = self.setup.scanners.len().min(MOST_BANDS);
        let height = LANE_HEIGHT / bands as f64;
        let end = nanos(window.span.end).min(self.rows * self.row);
        let is_booking = matches!(window.activity, Activity::Fetching | Activity::Away);
        let end = if self.marks.cut || is_booking { end.min(nanos(self.marks.end)) } else { end };
        let class = |it: usize| match window.activity {
            Activity::Window(channel) => (it == lane(channel)).then_some("window"),
            Activity::OtherPhy(channel) => (it == lane(channel)).then_some("other"),
            Activity::Fetching if it == AUX_LANE => Some("window"),
            Activity::Fetching | Activity::Away => Some("away"),
            Activity::Pause => Some("pause"),
        };
        let mut from = nanos(window.span.start);
        while from < end {
            let (row, x) = self.place(from);
            let to = end.min((row + 1) * self.row);
            let width = self.length(to - from).max(THINNEST_WINDOW);
            for (lane, class) in (0..self.lanes).filter_map(|lane| Some((lane, class(lane)?))) {
                let y = self.lane_top(row, lane) + height * (window.scanner.index() % bands) as f64;
                writeln!(
                    out,
                    r#"<rect class="{class}" x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}"/>"#
                )?;
            }
            from = to;
        }
        Ok(())
    }

    fn pdu(&self, out: &mut impl Write, pdu: &PduMark) -> io::Result<()> {
        let width = self.length(nanos(pdu.span.end) - nanos(pdu.span.start));
        let Some(story) = &pdu.story else {
            return symbol::draw(out, pdu.fate, self.centre(pdu), width);
        };
        let at = time(pdu.span.start.since(Instant::ZERO).as_secs_f64(), 6);
        write!(out, "<g><title>{at}: {story}</title>")?;
        symbol::draw(out, pdu.fate, self.centre(pdu), width)?;
        writeln!(out, "</g>")
    }

    /// Writes each audible PDU's story before its symbol, where there is room.
    fn labels(&self, out: &mut impl Write) -> io::Result<()> {
        for each in 0..self.lanes {
            let mut previous = (LEFT, f64::NAN);
            for pdu in self.marks.pdus.iter().filter(|pdu| lane(pdu.channel) == each) {
                let Some(story) = &pdu.story else { continue };
                let (x, y) = self.centre(pdu);
                let free_from = if previous.1 == y { previous.0 + LABEL_OFFSET } else { LEFT };
                previous = (x, y);
                let width = LABEL_CHARACTER_WIDTH * story.len() as f64;
                let left = x - LABEL_OFFSET - width;
                if pdu.fate != Fate::Received && left >= free_from {
                    writeln!(
                        out,
                        r#"<text class="small story" x="{:.1}" y="{}" text-anchor="end">{story}</text>"#,
                        x - LABEL_OFFSET,
                        y + 3.5,
                    )?;
                }
            }
        }
        Ok(())
    }
}

fn lane(channel: Channel) -> usize {
    Channel::PRIMARY.iter().position(|&primary| primary == channel).unwrap_or(AUX_LANE)
}

/// Nanoseconds since zero, where the picture begins.
fn nanos(at: Instant) -> u64 {
    at.since(Instant::ZERO).as_nanos()
}

/// The least number that is 1, 2 or 5 times a power of ten and not below `least`.
fn round_up(least: u64) -> u64 {
    let power = 10_u64.pow(least.max(1).ilog10());
    let steps = [power, 2 * power, 5 * power];
    steps.into_iter().find(|&step| step >= least).unwrap_or(10 * power)
}
