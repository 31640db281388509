//! An SVG timeline of the scanners' windows and one device's PDUs, with a panel a run.

mod marks;
mod panel;
mod symbol;

use std::io::{self, Write};
use std::sync::atomic::AtomicBool;

use ble_des_core::{DeviceId, Duration, Instant, RunId};
use ble_gap::params::{Setup, Until};
use ble_phy::Fate;
use ble_scenario::wording::{counted, escaped, grouped};
use ble_sim::record::Record;
use ble_trace::{Ending, Sink, TraceError, TraceHeader, Workload, last_moment};

use marks::{MOST_MARKS, Marks};
use panel::{MARGIN, Panel, WIDTH};

const HEADING_HEIGHT: f64 = 84.0;
const TITLE_COLUMNS: usize = 52;
const ROWS_ALONE: u64 = 10;
const ROWS_AMONG_SEVERAL: u64 = 3;
pub(crate) const MOST_RUNS: u64 = 20;
/// To give the latency of a run that outlasts its picture, the quickest engine follows it through
/// up to so many radio events. That takes a fraction of a second.
const MOST_FOLLOWED: f64 = 2e7;

const STYLE: &str = "text{font:12px sans-serif;fill:#222}.title{font-size:17px}\
    .title,.run{font-weight:bold}.run{font-size:13px}.small{font-size:10px;fill:#555}\
    .lane{fill:#f4f4f4}.window{fill:#56b4e9;fill-opacity:.6}.axis{stroke:#999;fill:none}\
    .latency{stroke:#222;stroke-dasharray:3 2}.not_listening{fill:#777}\
    .other{fill:#56b4e9;fill-opacity:.18}.away{fill:#d9cfa3}\
    .pause{fill:#c9c9c9}.busy{fill:#fff;stroke:#222;stroke-width:1.3}.too_weak{fill:#cc79a7;stroke:#222;stroke-width:.7}\
    .collided{stroke:#d55e00;stroke-width:2.2}.lost{fill:#e69f00;stroke:#222;stroke-width:.7}\
    .received{fill:#009e73;stroke:#fff}\
    .story{fill:#222;stroke:#f4f4f4;stroke-width:3;stroke-linejoin:round;paint-order:stroke}";

/// What an entry of the legend shows.
enum Key {
    /// A stretch of this class.
    Span(&'static str),
    Pdu(Fate),
}

pub(crate) struct Timeline<'a, W> {
    out: W,
    header: &'a TraceHeader<'a>,
    stop: &'a AtomicBool,
    run: RunId,
    marks: Marks,
    /// How the run ends, which is found before it is drawn.
    ending: Option<Ending>,
    any_cut: bool,
    /// The panels so far, which wait because the picture must state its height first.
    body: Vec<u8>,
    height: f64,
}

/// About the longest run that a picture can hold whole.
pub(crate) fn longest_drawn(setup: &Setup) -> Duration {
    let windows = setup.scanners.iter().map(|scanner| scanner.interval);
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
    setup.horizon.min(Duration::from_nanos(nanos as u64))
}

impl<'a, W: Write> Timeline<'a, W> {
    pub fn new(out: W, header: &'a TraceHeader<'a>, stop: &'a AtomicBool) -> Self {
        Self {
            out,
            header,
            stop,
            run: RunId(header.runs.start),
            marks: Marks::of(DeviceId::TARGET, header.setup),
            ending: None,
            any_cut: false,
            body: Vec::new(),
            height: HEADING_HEIGHT,
        }
    }

    fn heading(&mut self) -> io::Result<()> {
        let (header, height) = (self.header, self.height);
        let title = escaped(&header.title(TITLE_COLUMNS));
        let mut about = format!(
            "{}, with {} and {}. Seed {}.",
            if header.setup.until == Until::All {
                "The PDUs of the device that the inventory waited for"
            } else if header.setup.target.frames.get() > 1 {
                "The target's PDUs of the kind of frame that counts"
            } else {
                "The target's PDUs"
            },
            counted(header.setup.scanners.len() as u64, "scanner"),
            counted(header.setup.neighbours(), "neighbour"),
            header.seed,
        );
        if header.setup.sought().any(|device| device.extended.is_some()) {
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
<style>{STYLE}</style>
<rect width="100%" height="100%" fill="#fff"/>
<text class="title" x="{MARGIN}" y="28">{title}</text>
<text x="{MARGIN}" y="48">{about}</text>"##
        )
    }

    fn legend(&mut self) -> io::Result<()> {
        const Y: f64 = 68.0;
        const CHARACTER_WIDTH: f64 = 6.4;
        let (out, setup) = (&mut self.out, self.header.setup);
        let entries = [
            (true, Key::Span("window"), "scan window"),
            (
                setup.has_coded_scanner()
                    || setup.advertisers().any(|it| it.primary_phy().is_coded()),
                Key::Span("other"),
                "on another PHY",
            ),
            (setup.has_extended(), Key::Span("away"), "away for AUX"),
            (setup.has_pauses(), Key::Span("pause"), "pause"),
            (true, Key::Pdu(Fate::NotListening), "nobody listening"),
            (
                setup.has_pauses()
                    || setup.has_dead_time()
                    || setup.has_exchanges()
                    || setup.has_extended(),
                Key::Pdu(Fate::Busy),
                "scanner busy",
            ),
            (setup.has_range(), Key::Pdu(Fate::TooWeak), "too weak"),
            (true, Key::Pdu(Fate::Collided), "collided"),
            (true, Key::Pdu(Fate::Lost), "lost"),
            (true, Key::Pdu(Fate::Received), "received"),
        ];
        let mut x = MARGIN + 6.0;
        for (_, key, words) in entries.into_iter().filter(|entry| entry.0) {
            match key {
                Key::Span(class) => writeln!(
                    out,
                    r#"<rect class="{class}" x="{}" y="{}" width="12" height="14"/>"#,
                    x - 6.0,
                    Y - 7.0
                )?,
                Key::Pdu(fate) => symbol::draw(out, fate, (x, Y), 0.0)?,
            }
            writeln!(out, r#"<text x="{}" y="{}">{words}</text>"#, x + 12.0, Y + 4.0)?;
            x += (34.0 + CHARACTER_WIDTH * words.len() as f64).round();
        }
        Ok(())
    }
}

impl<W: Write> Sink for Timeline<'_, W> {
    const MOST_RUNS: u64 = MOST_RUNS;

    fn begin_run(&mut self, run: RunId) -> Result<(), TraceError> {
        self.run = run;
        let TraceHeader { setup, seed, .. } = *self.header;
        let affordable = Workload::of(setup).time_for(MOST_FOLLOWED, setup.horizon);
        // Twice the estimate, so that the ending surely covers all that is drawn.
        let horizon = affordable.max(longest_drawn(setup) * 2).min(setup.horizon);
        let ending = Ending::of(setup, seed, run, horizon, self.stop)?;
        self.marks = Marks::of(ending.awaited, setup);
        self.ending = Some(ending);
        Ok(())
    }

    fn focus(&self) -> Option<DeviceId> {
        Some(self.marks.device)
    }

    fn ending_if_full(&self) -> Option<Ending> {
        self.ending.filter(|_| self.marks.cut)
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
        if !self.marks.cut && (latency.is_none() || setup.until == Until::Horizon) {
            self.marks.end = self.marks.end.max(Instant::ZERO + last_moment(setup));
        }
        let horizon = self.ending_if_full().map_or(setup.horizon, |ending| ending.horizon);
        let panel = Panel::new(setup, &self.marks, self.height, most_rows);
        panel.draw(&mut self.body, self.run, latency, horizon)?;
        self.height = panel.bottom();
        self.any_cut |= self.marks.cut;
        Ok(())
    }

    fn finish(mut self) -> io::Result<Option<String>> {
        self.heading()?;
        self.legend()?;
        self.out.write_all(&self.body)?;
        writeln!(self.out, "</svg>")?;
        Ok(self.any_cut.then(|| {
            format!(
                "A run is drawn only as far as its first {} windows and PDUs, which is the limit \
                 for a picture. The other formats hold all of it.",
                grouped(MOST_MARKS as u64)
            )
        }))
    }
}
