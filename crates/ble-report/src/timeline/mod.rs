//! An SVG timeline of the scanners' windows and the PDUs of one device or a few nodes, with a panel a run.

mod attempts;
mod caption;
mod lanes;
mod marks;
mod node_marks;
mod panel;
mod subject;
mod symbol;

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::sync::atomic::AtomicBool;

use ble_des_core::{DeviceId, Duration, Instant, RunId};
use ble_gap::params::{Address, Setup, Until};
use ble_phy::Fate;
use ble_scenario::wording::{escaped, grouped};
use ble_sim::record::Record;
use ble_trace::{Ending, Sink, TraceError, TraceHeader, Workload, last_moment, steady_interval};

use marks::{Cut, MOST_MARKS, Marks};
use panel::{LINE_PITCH, MARGIN, Panel, WIDTH};
use subject::{MOST_NODES_DRAWN, Subject};

const LEGEND_Y: f64 = 68.0;
const BELOW_LEGEND: f64 = 16.0;
const TITLE_COLUMNS: usize = 52;
const ROWS_ALONE: u64 = 10;
const ROWS_AMONG_SEVERAL: u64 = 3;
pub(crate) const MOST_RUNS: u64 = 20;
/// To give the latency of a run that outlasts its picture, the quickest engine follows it through
/// up to so many radio events. That takes a fraction of a second.
const MOST_FOLLOWED: f64 = 2e7;
/// Among nodes there is only the `event` engine, which takes each PDU to each scanner. A run is
/// followed, and drawn, through so many of those steps.
const MOST_STEPS: f64 = 2e8;
/// What an event costs by itself, in such steps.
const STEPS_AN_EVENT: f64 = 40.0;

const STYLE: &str = "text{font:12px sans-serif;fill:#222}.title{font-size:17px}\
    .title,.run{font-weight:bold}.run{font-size:13px}.small{font-size:10px;fill:#555}\
    .lane{fill:#f4f4f4}.window{fill:#56b4e9;fill-opacity:.6}.axis{stroke:#999;fill:none}\
    .latency{stroke:#222;stroke-dasharray:3 2}.not_listening{fill:#777}\
    .other{fill:#56b4e9;fill-opacity:.18}.away{fill:#d9cfa3}\
    .pause{fill:#c9c9c9}.busy{fill:#fff;stroke:#222;stroke-width:1.3}.too_weak{fill:#cc79a7;stroke:#222;stroke-width:.7}\
    .collided{stroke:#d55e00;stroke-width:2.2}.lost{fill:#e69f00;stroke:#222;stroke-width:.7}\
    .received{fill:#009e73;stroke:#fff}\
    .story{fill:#222;stroke:#f4f4f4;stroke-width:3;stroke-linejoin:round;paint-order:stroke}";

/// What is added to that among nodes.
const NODE_STYLE: &str = ".own{fill:#b9a6dc}.sent{fill:#3b1f7a}.discovery{fill:#222}\
    .node{font-size:11px;font-weight:bold}";

/// And where scanners connect.
const CONNECTING_STYLE: &str = ".initiating{fill:#0072b2;fill-opacity:.6}.finding{fill:#aad9f4}\
    .delay{fill:#c9b8e8}.waiting{fill:#f0e442}.establishing{fill:#4fc3a1}\
    .failed{fill:#f8cdb2}.in_vain{fill:#f09a62}.retrying{fill:#e3d9d2}.due{stroke:#222}.heading{fill:#222}";

/// What an entry of the legend shows.
enum Key {
    /// A stretch of this class.
    Span(&'static str),
    Pdu(Fate),
    Discovery,
}

pub(crate) struct Timeline<'a, W> {
    out: W,
    header: &'a TraceHeader<'a>,
    stop: &'a AtomicBool,
    run: RunId,
    marks: Marks<'a>,
    /// How the run ends, which is found before it is drawn.
    ending: Option<Ending>,
    cuts: BTreeSet<Cut>,
    /// The panels so far, which wait because the picture must state its height first.
    body: Vec<u8>,
    height: f64,
}

/// How far a run is followed to find how it ends.
fn longest_followed(setup: &Setup) -> Duration {
    let workload = Workload::of(setup);
    if setup.has_nodes() {
        let events = MOST_STEPS / (STEPS_AN_EVENT + setup.scanners.len() as f64);
        return workload.time_for(events, setup.horizon);
    }
    let affordable = workload.time_for(MOST_FOLLOWED, setup.horizon);
    // Twice the estimate, so that the ending surely covers all that is drawn.
    affordable.max(longest_drawn(setup) * 2).min(setup.horizon)
}

/// About the longest run that a picture can hold whole.
pub(crate) fn longest_drawn(setup: &Setup) -> Duration {
    if setup.delivers() {
        return longest_followed(setup);
    }
    if setup.measures_pairs() {
        let share_drawn = (f64::from(MOST_NODES_DRAWN) / f64::from(setup.node_count())).min(1.0);
        let events = MOST_MARKS as f64 / share_drawn;
        return Workload::of(setup).time_for(events, longest_followed(setup));
    }
    let windows = setup.scanners.iter().map(steady_interval);
    let pauses = setup.scanners.iter().flat_map(|it| &it.pauses).map(|pause| pause.every);
    let mut per_second: f64 = windows.chain(pauses).map(|period| 1.0 / period.as_secs_f64()).sum();
    // An inventory may wait for a far slower device than the target.
    if setup.until != Until::All {
        let target = &setup.target;
        let events = 1.0 / target.mean_interval().as_secs_f64();
        let drawn = events * target.awake_share(events) / f64::from(target.frames.get());
        per_second += drawn * target.channels.len() as f64;
    }
    let nanos = 1e9 * MOST_MARKS as f64 / per_second;
    let longest = if setup.has_nodes() { longest_followed(setup) } else { setup.horizon };
    longest.min(Duration::from_nanos(nanos as u64))
}

impl<'a, W: Write> Timeline<'a, W> {
    pub fn new(out: W, header: &'a TraceHeader<'a>, stop: &'a AtomicBool) -> Self {
        Self {
            out,
            header,
            stop,
            run: RunId(header.runs.start),
            marks: Marks::of(Subject::Device(DeviceId::TARGET), header.setup, Instant::MAX),
            ending: None,
            cuts: BTreeSet::new(),
            body: Vec::new(),
            height: legend_entries(header.setup).last().map_or(LEGEND_Y, |(.., (_, y))| *y)
                + BELOW_LEGEND,
        }
    }

    fn heading(&mut self) -> io::Result<()> {
        let (header, height) = (self.header, self.height);
        let title = escaped(&header.title(TITLE_COLUMNS));
        let mut about = format!("{} Seed {}.", subject::described(header.setup), header.seed);
        let node_style = if header.setup.has_nodes() { NODE_STYLE } else { "" };
        let connecting_style = if header.setup.connects() { CONNECTING_STYLE } else { "" };
        let has_chains = header.setup.sought().any(|device| device.extended.is_some());
        if has_chains && !header.setup.measures_pairs() {
            about += " An event is heard only if all its AUX packets are.";
        }
        if header.run_count() > Self::MOST_RUNS {
            let asked = grouped(header.run_count());
            about += &format!(" The first {} of {asked} runs.", Self::MOST_RUNS);
        }
        writeln!(
            self.out,
            r##"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}">
<title>{title}</title>
<style>{STYLE}{node_style}{connecting_style}</style>
<rect width="100%" height="100%" fill="#fff"/>
<text class="title" x="{MARGIN}" y="28">{title}</text>
<text x="{MARGIN}" y="48">{about}</text>"##
        )
    }

    fn legend(&mut self) -> io::Result<()> {
        let out = &mut self.out;
        for (key, words, (x, y)) in legend_entries(self.header.setup) {
            match key {
                Key::Span(class) => writeln!(
                    out,
                    r#"<rect class="{class}" x="{}" y="{}" width="12" height="14"/>"#,
                    x - 6.0,
                    y - 7.0
                )?,
                Key::Pdu(fate) => symbol::draw(out, fate, (x, y), 0.0)?,
                Key::Discovery => symbol::star(out, (x, y))?,
            }
            writeln!(out, r#"<text x="{}" y="{}">{words}</text>"#, x + 12.0, y + 4.0)?;
        }
        Ok(())
    }
}

/// What a point's pictures can hold, each with its words and its place in the legend.
fn legend_entries(setup: &Setup) -> Vec<(Key, &'static str, (f64, f64))> {
    const CHARACTER_WIDTH: f64 = 6.4;
    const FIRST_X: f64 = MARGIN + 6.0;
    let has_own_events = setup.scanners.iter().any(|scanner| scanner.shares.is_some());
    let has_coded =
        setup.has_coded_scanner() || setup.advertisers().any(|it| it.primary_phy().is_coded());
    let can_be_busy = setup.has_pauses()
        || setup.has_dead_time()
        || setup.has_exchanges()
        || setup.has_extended()
        || has_own_events;
    let scans = setup.has_protocol()
        || setup
            .scanners
            .iter()
            .any(|it| it.connect.is_none_or(|it| it.address == Address::Sought));
    let is_of_nodes = setup.measures_pairs() || setup.delivers();
    let discovery = if setup.delivers() { "has the message" } else { "discovery" };
    let entries = [
        (scans, Key::Span("window"), "scan window"),
        (setup.connects(), Key::Span("initiating"), "initiator's window"),
        (has_coded, Key::Span("other"), "on another PHY"),
        (setup.has_extended(), Key::Span("away"), "away for AUX"),
        (setup.has_pauses(), Key::Span("pause"), "pause"),
        (has_own_events, Key::Span("own"), "own event"),
        (is_of_nodes, Key::Span("sent"), "sent"),
        (!is_of_nodes, Key::Pdu(Fate::NotListening), "nobody listening"),
        (can_be_busy, Key::Pdu(Fate::Busy), "scanner busy"),
        (setup.has_range(), Key::Pdu(Fate::TooWeak), "too weak"),
        (true, Key::Pdu(Fate::Collided), "collided"),
        (true, Key::Pdu(Fate::Lost), "lost"),
        (true, Key::Pdu(Fate::Received), "received"),
        (setup.plain_scanners().len() < setup.scanners.len(), Key::Discovery, discovery),
    ];
    let of_attempts =
        attempts::legend().map(|(class, words)| (setup.connects(), Key::Span(class), words));
    let mut y = LEGEND_Y;
    let mut placed = Vec::new();
    for line in [Vec::from(entries), of_attempts.collect()] {
        let mut x = FIRST_X;
        for (_, key, words) in line.into_iter().filter(|entry| entry.0) {
            let width = CHARACTER_WIDTH * words.len() as f64;
            if x + width > WIDTH {
                x = FIRST_X;
                y += LINE_PITCH;
            }
            placed.push((key, words, (x, y)));
            x += (34.0 + width).round();
        }
        y += LINE_PITCH;
    }
    placed
}

impl<W: Write> Sink for Timeline<'_, W> {
    const MOST_RUNS: u64 = MOST_RUNS;
    const HOLDS_WARM_UP: bool = false;

    fn begin_run(&mut self, run: RunId) -> Result<(), TraceError> {
        self.run = run;
        let TraceHeader { setup, seed, .. } = *self.header;
        let horizon = longest_followed(setup);
        let ending = Ending::of(setup, seed, run, horizon, self.stop)?;
        let is_costly = setup.has_nodes() && horizon < setup.horizon;
        let affordable = if is_costly { Instant::ZERO + horizon } else { Instant::MAX };
        self.marks = Marks::of(Subject::of(setup, &ending), setup, affordable);
        self.ending = Some(ending);
        Ok(())
    }

    fn focus(&self) -> Option<DeviceId> {
        match self.marks.subject {
            Subject::Device(device) => Some(device),
            Subject::Nodes(_) => None,
        }
    }

    fn ending_if_full(&self) -> Option<&Ending> {
        self.ending.as_ref().filter(|_| self.marks.cut.is_some())
    }

    fn record(&mut self, record: &Record<'_>) -> io::Result<()> {
        self.marks.add(record);
        Ok(())
    }

    fn end_run(&mut self, latency: Option<Duration>) -> io::Result<()> {
        let alone = self.header.run_count() == 1;
        let most_rows = if alone { ROWS_ALONE } else { ROWS_AMONG_SEVERAL };
        let setup = self.header.setup;
        // The run went on to its end, even if nothing that is drawn happened then.
        let may_have_ended = setup.delivers() || self.marks.attempts.log.may_have_ended(setup);
        let is_whole = latency.is_none() && !may_have_ended;
        if self.marks.cut.is_none() && (is_whole || setup.until == Until::Horizon) {
            self.marks.end = self.marks.end.max(Instant::ZERO + last_moment(setup));
        }
        self.marks.attempts.finish(self.marks.end);
        let horizon = self.ending_if_full().map_or(setup.horizon, |ending| ending.horizon);
        let Some(ending) = self.ending.take() else { return Ok(()) };
        let caption = caption::of(&self.marks, Ending { latency, horizon, ..ending });
        let panel = Panel::new(&self.marks, caption, self.height, most_rows);
        panel.draw(&mut self.body, self.run, latency)?;
        self.height = panel.bottom();
        self.cuts.extend(self.marks.cut);
        Ok(())
    }

    fn finish(mut self) -> io::Result<Option<String>> {
        self.heading()?;
        self.legend()?;
        self.out.write_all(&self.body)?;
        writeln!(self.out, "</svg>")?;
        let warning = |cut: &Cut| match cut {
            Cut::Full => format!(
                "A run is drawn only as far as its first {} windows and PDUs, which is the limit \
                 for a picture.",
                grouped(MOST_MARKS as u64)
            ),
            Cut::Costly => "Among so many radios, only the start of a run is drawn.".to_owned(),
        };
        let warnings: Vec<_> = self.cuts.iter().map(warning).collect();
        Ok((!warnings.is_empty())
            .then(|| format!("{} The other formats hold all of it.", warnings.join(" "))))
    }
}
