//! One run's timeline, wrapped into rows like text, with a lane for each channel. Where nodes are
//! drawn, each has a set of such lanes, at its *place* in the row.

use std::io::{self, Write};
use std::ops::Range;

use ble_des_core::{Duration, Instant, RunId, ScannerId};
use ble_phy::Fate;
use ble_scenario::wording::{exact_time, time};

use super::attempts::Heading;
use super::lanes::Lane;
use super::marks::{Activity, Marks, PduMark, SentMark, Window};
use super::subject::Subject;
use super::symbol;

pub(super) const WIDTH: f64 = 1_100.0;
pub(super) const MARGIN: f64 = 20.0;
pub(super) const LINE_PITCH: f64 = 18.0;
/// The room for a lane's name, and for a node's or an initiator's.
const LANE_NAME_WIDTH: f64 = 32.0;
const NODE_NAME_WIDTH: f64 = 62.0;
/// The caption's height, beside that of its lines.
const CAPTION_PADDING: f64 = 14.0;
/// Among nodes, a strip above each set of lanes holds the discoveries.
const STRIP_HEIGHT: f64 = 16.0;
const THINNEST_SENT: f64 = 1.5;
const LANE_PITCH: f64 = 18.0;
const LANE_HEIGHT: f64 = 16.0;
const AXIS_HEIGHT: f64 = 26.0;
const MARKS_A_ROW: usize = 60;
/// More scanners than this share the bands of a lane.
const MOST_BANDS: usize = 4;
const THINNEST_WINDOW: f64 = 0.6;
const THINNEST_STAGE: f64 = 1.5;
const HEADING_PADDING: f64 = 4.0;
const LABEL_CHARACTER_WIDTH: f64 = 5.8;
const LABEL_OFFSET: f64 = 9.0;

pub(super) struct Panel<'a> {
    marks: &'a Marks<'a>,
    caption: Vec<String>,
    top: f64,
    /// Where the lanes begin.
    left: f64,
    /// The height of the strip above each set of lanes.
    strip: f64,
    /// Those of each set.
    lanes: Vec<Lane>,
    rows: u64,
    /// Between two ticks, in nanoseconds.
    tick: u64,
    /// The length of a row, in nanoseconds.
    row: u64,
}

impl<'a> Panel<'a> {
    /// `most_rows` is for up to two sets of lanes. With more, it takes fewer rows.
    pub fn new(marks: &'a Marks<'a>, caption: Vec<String>, top: f64, most_rows: u64) -> Self {
        let span = nanos(marks.end).max(1_000);
        let places = marks.subject.places();
        let needed = marks.count().div_ceil(MARKS_A_ROW * places) as u64;
        let most_rows = most_rows.div_ceil(places.div_ceil(2) as u64);
        let least_row = span.div_ceil(needed.clamp(1, most_rows));
        let tick = round_up(least_row.div_ceil(10));
        let row = least_row.next_multiple_of(tick);
        let rows = span.div_ceil(row);
        let lanes = Lane::all(marks.setup, marks.attempts.drawn());
        let left = match marks.subject {
            Subject::Device(_) if !marks.setup.connects() => MARGIN + LANE_NAME_WIDTH,
            _ => MARGIN + NODE_NAME_WIDTH,
        };
        let strip = if marks.setup.has_nodes() { STRIP_HEIGHT } else { 0.0 };
        Self { marks, caption, top, left, strip, lanes, rows, tick, row }
    }

    pub fn bottom(&self) -> f64 {
        self.row_top(self.rows) + 4.0
    }

    pub fn draw(
        &self,
        out: &mut impl Write,
        run: RunId,
        latency: Option<Duration>,
    ) -> io::Result<()> {
        let mut lead = format!(r#"<tspan class="run">Run {run}</tspan>: "#);
        for (number, line) in self.caption.iter().enumerate() {
            let y = self.top + 20.0 + LINE_PITCH * number as f64;
            writeln!(
                out,
                r#"<text x="{MARGIN}" y="{y}">{}{line}</text>"#,
                std::mem::take(&mut lead)
            )?;
        }
        (0..self.rows).try_for_each(|row| self.frame(out, row))?;
        let mut windows: Vec<_> = self.marks.windows.iter().collect();
        windows.sort_by_key(|window| window.activity);
        windows.into_iter().try_for_each(|window| self.window(out, window))?;
        for lane in &self.lanes {
            if let Lane::Attempts(initiator) = *lane {
                self.attempts(out, initiator)?;
            }
        }
        if let Some(latency) = latency.filter(|latency| latency.as_nanos() <= nanos(self.marks.end))
        {
            let (row, x) = self.locate(latency.as_nanos());
            let y = self.row_top(row) - 4.0;
            writeln!(
                out,
                r#"<path class="latency" d="M{x:.1} {y}v{}"/>"#,
                self.lanes_height() + 4.0
            )?;
        }
        self.marks.sent.iter().try_for_each(|sent| self.sent(out, sent))?;
        // The better fates go on top.
        let mut pdus: Vec<_> = self.marks.pdus.iter().collect();
        pdus.sort_by_key(|pdu| pdu.fate);
        pdus.into_iter().try_for_each(|pdu| self.pdu(out, pdu))?;
        self.discoveries(out)?;
        self.labels(out)
    }

    fn row_top(&self, row: u64) -> f64 {
        let caption = CAPTION_PADDING + LINE_PITCH * self.caption.len() as f64;
        self.top + caption + (self.lanes_height() + AXIS_HEIGHT) * row as f64
    }

    fn set_height(&self) -> f64 {
        self.strip + LANE_PITCH * self.lanes.len() as f64
    }

    fn lanes_height(&self) -> f64 {
        self.set_height() * self.marks.subject.places() as f64
    }

    fn lane_top(&self, row: u64, place: usize, lane: Lane) -> f64 {
        let lane = self.lanes.iter().position(|it| *it == lane).unwrap_or_default();
        self.row_top(row) + self.set_height() * place as f64 + self.strip + LANE_PITCH * lane as f64
    }

    fn row_width(&self) -> f64 {
        WIDTH - self.left - 2.0 * MARGIN
    }

    fn length(&self, nanos: u64) -> f64 {
        self.row_width() * nanos as f64 / self.row as f64
    }

    /// The row and the abscissa of a time.
    fn locate(&self, nanos: u64) -> (u64, f64) {
        let row = (nanos / self.row).min(self.rows - 1);
        (row, self.left + self.length(nanos - row * self.row))
    }

    fn centre(&self, place: usize, lane: Lane, span: &Range<Instant>) -> (f64, f64) {
        let (row, x) = self.locate(nanos(span.start).midpoint(nanos(span.end)));
        (x, self.lane_top(row, place, lane) + LANE_HEIGHT / 2.0)
    }

    fn each_lane(&self) -> impl Iterator<Item = (usize, Lane)> {
        let lanes = self.lanes.iter().copied();
        let places = 0..self.marks.subject.places();
        places.flat_map(move |place| lanes.clone().map(move |lane| (place, lane)))
    }

    /// A row's lanes, which stop where the run does, and its axis.
    fn frame(&self, out: &mut impl Write, row: u64) -> io::Result<()> {
        let width = self.length(nanos(self.marks.end).saturating_sub(row * self.row).min(self.row));
        let left = self.left;
        if let Subject::Nodes(nodes) = &self.marks.subject {
            for (place, node) in nodes.iter().enumerate() {
                let y = self.lane_top(row, place, self.lanes[0]) - 4.0;
                writeln!(out, r#"<text class="node" x="{MARGIN}" y="{y}">{}</text>"#, node.id)?;
            }
        }
        for (place, lane) in self.each_lane() {
            let y = self.lane_top(row, place, lane);
            let name = lane.name(self.marks.setup);
            writeln!(
                out,
                r#"<rect class="lane" x="{left}" y="{y}" width="{width:.1}" height="{LANE_HEIGHT}"/><text class="small" x="{MARGIN}" y="{}">{name}</text>"#,
                y + 12.0
            )?;
        }
        let y = self.row_top(row) + self.lanes_height();
        writeln!(out, r#"<path class="axis" d="M{left} {y}h{}"/>"#, self.row_width())?;
        for offset in (0..=self.row / self.tick).map(|tick| tick * self.tick) {
            let x = self.left + self.length(offset);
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
        let bands = match self.marks.subject {
            Subject::Device(_) => self.marks.setup.scanners.len().min(MOST_BANDS),
            Subject::Nodes(_) => 1,
        };
        let height = LANE_HEIGHT / bands as f64;
        let end = nanos(window.span.end).min(self.rows * self.row);
        let is_clipped =
            matches!(window.activity, Activity::Fetching | Activity::Away | Activity::OwnEvent);
        let end = if self.marks.cut.is_some() || is_clipped {
            end.min(nanos(self.marks.end))
        } else {
            end
        };
        let class = |it: Lane| match window.activity {
            _ if !it.is_channel() => None,
            Activity::Window(channel) => (it == Lane::of(channel)).then_some("window"),
            Activity::Initiating(channel) => (it == Lane::of(channel)).then_some("initiating"),
            Activity::OtherPhy(channel) => (it == Lane::of(channel)).then_some("other"),
            Activity::Fetching if it == Lane::Aux => Some("window"),
            Activity::Fetching | Activity::Away => Some("away"),
            Activity::Pause => Some("pause"),
            Activity::OwnEvent => Some("own"),
        };
        for (row, x, width) in self.pieces(nanos(window.span.start)..end) {
            let width = width.max(THINNEST_WINDOW);
            for (lane, class) in self.lanes.iter().filter_map(|lane| Some((*lane, class(*lane)?))) {
                let y = self.lane_top(row, window.place, lane)
                    + height * (window.scanner.index() % bands) as f64;
                writeln!(
                    out,
                    r#"<rect class="{class}" x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}"/>"#
                )?;
            }
        }
        Ok(())
    }

    /// The row, the abscissa and the width of each piece that the rows cut a time into.
    fn pieces(&self, time: Range<u64>) -> impl Iterator<Item = (u64, f64, f64)> {
        let end = time.end.min(self.rows * self.row);
        let next_row = |from: &u64| (from / self.row + 1) * self.row;
        let starts = std::iter::successors(Some(time.start), move |from| Some(next_row(from)));
        starts.take_while(move |from| *from < end).map(move |from| {
            let (row, x) = self.locate(from);
            (row, x, self.length(end.min(next_row(&from)) - from))
        })
    }

    /// An initiator's lane: its stages, a stroke where each attempt is due, and their headings.
    fn attempts(&self, out: &mut impl Write, initiator: ScannerId) -> io::Result<()> {
        let marks = &self.marks.attempts;
        let top = |row| self.lane_top(row, 0, Lane::Attempts(initiator));
        for stretch in marks.stretches(initiator) {
            for (row, x, width) in self.pieces(nanos(stretch.span.start)..nanos(stretch.span.end)) {
                writeln!(
                    out,
                    r#"<rect class="{}" x="{x:.1}" y="{}" width="{:.1}" height="{LANE_HEIGHT}"><title>{}: {}</title></rect>"#,
                    stretch.class,
                    top(row),
                    width.max(THINNEST_STAGE),
                    moment(stretch.span.start),
                    stretch.story,
                )?;
            }
        }
        for (row, x) in marks.starts(initiator).map(|due| self.locate(nanos(due))) {
            writeln!(out, r#"<path class="due" d="M{x:.1} {}v{LANE_HEIGHT}"/>"#, top(row))?;
        }
        for Heading { span, choices } in marks.headings(initiator) {
            for (row, x, width) in self.pieces(nanos(span.start)..nanos(span.end)) {
                let room = (width - HEADING_PADDING) / LABEL_CHARACTER_WIDTH;
                if let Some(words) = choices.iter().find(|it| it.chars().count() as f64 <= room) {
                    let x = x + HEADING_PADDING;
                    let y = top(row) + 12.0;
                    writeln!(
                        out,
                        r#"<text class="small heading" x="{x:.1}" y="{y}">{words}</text>"#
                    )?;
                }
            }
        }
        Ok(())
    }

    fn sent(&self, out: &mut impl Write, sent: &SentMark) -> io::Result<()> {
        let width = self.length(nanos(sent.span.end) - nanos(sent.span.start)).max(THINNEST_SENT);
        let (x, y) = self.centre(sent.place, Lane::of(sent.channel), &sent.span);
        writeln!(
            out,
            r#"<rect class="sent" x="{:.1}" y="{}" width="{width:.1}" height="{}"><title>{}: {}</title></rect>"#,
            x - width / 2.0,
            y - LANE_HEIGHT / 4.0,
            LANE_HEIGHT / 2.0,
            moment(sent.span.start),
            sent.story,
        )
    }

    /// Draws each discovery's star, and writes its story beside that where there is room.
    fn discoveries(&self, out: &mut impl Write) -> io::Result<()> {
        let mut previous = vec![None; self.marks.subject.places()];
        for mark in &self.marks.discoveries {
            let (row, x) = self.locate(nanos(mark.at));
            let y = self.lane_top(row, mark.place, self.lanes[0]) - self.strip / 2.0;
            write!(out, "<g><title>{}: {}</title>", moment(mark.at), mark.story)?;
            symbol::star(out, (x, y))?;
            writeln!(out, "</g>")?;
            // A node has a message only once, so nothing follows that star.
            let end = x + 2.0 * LABEL_OFFSET + LABEL_CHARACTER_WIDTH * mark.story.len() as f64;
            let x = if self.marks.setup.delivers() && end < WIDTH - MARGIN { end } else { x };
            self.label(out, &mark.story, (x, y), previous[mark.place].replace((x, y)))?;
        }
        Ok(())
    }

    fn pdu(&self, out: &mut impl Write, pdu: &PduMark) -> io::Result<()> {
        let width = self.length(nanos(pdu.span.end) - nanos(pdu.span.start));
        let Some(story) = &pdu.story else {
            return symbol::draw(out, pdu.fate, self.centre(pdu.place, pdu.lane, &pdu.span), width);
        };
        let at = moment(pdu.span.start);
        write!(out, "<g><title>{at}: {story}</title>")?;
        symbol::draw(out, pdu.fate, self.centre(pdu.place, pdu.lane, &pdu.span), width)?;
        writeln!(out, "</g>")
    }

    /// Writes each audible PDU's story before its symbol, where there is room.
    fn labels(&self, out: &mut impl Write) -> io::Result<()> {
        for each in self.each_lane() {
            let mut previous = None;
            for pdu in self.marks.pdus.iter().filter(|pdu| (pdu.place, pdu.lane) == each) {
                let Some(story) = &pdu.story else { continue };
                let centre = self.centre(pdu.place, pdu.lane, &pdu.span);
                let previous = previous.replace(centre);
                // Along a message's way, most nodes are out of each other's range.
                let is_far = pdu.fate == Fate::TooWeak && self.marks.setup.delivers();
                if pdu.fate != Fate::Received && !is_far {
                    self.label(out, story, centre, previous)?;
                }
            }
        }
        Ok(())
    }

    /// Writes a story before a symbol, unless the `previous` symbol is in the way.
    fn label(
        &self,
        out: &mut impl Write,
        story: &str,
        (x, y): (f64, f64),
        previous: Option<(f64, f64)>,
    ) -> io::Result<()> {
        let free_from = previous.filter(|it| it.1 == y).map_or(self.left, |it| it.0 + LABEL_OFFSET);
        if x - LABEL_OFFSET - LABEL_CHARACTER_WIDTH * (story.len() as f64) < free_from {
            return Ok(());
        }
        writeln!(
            out,
            r#"<text class="small story" x="{:.1}" y="{}" text-anchor="end">{story}</text>"#,
            x - LABEL_OFFSET,
            y + 3.5,
        )
    }
}

fn moment(at: Instant) -> String {
    time(at.since(Instant::ZERO).as_secs_f64(), 6)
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
