//! Reads a JSON Lines trace, and works its runs out from the events.

mod air;
mod conformity;
mod initiator;
mod lines;
mod listener;
mod listeners;
mod names;
mod referee;

pub(crate) use names::named;

use std::io::{BufRead, BufReader, Read};

use ble_des_core::{Duration, RunId};
use ble_gap::AdvertiserSet;
use ble_gap::params::Setup;
use ble_scenario::wording::{counted, grouped};
use ble_scenario::{Point, decoding_reader, limits};
use ble_sim::{Counter, DiscoveryTracker, Tally};
use serde_json::{Value, json};

use super::{Problem, TraceError, VERSION, words};
use air::RequestRule;
use conformity::Conformity;
use lines::{EmptyRun, Header, Line, Lines, Version, parse};
use names::Names;
use referee::{Referee, Seen};

/// Contradictions past this many are only counted.
const MOST_TOLD: usize = 5;
/// Every radio may have an end and a start at one instant, on a primary channel and on another.
/// And every pair of nodes may have a discovery. That leaves ample room for initiators' steps.
const MOST_AT_ONCE: usize = 2
    * (2 * (limits::DEVICES as usize + 1)
        + (3 + limits::PAUSES) * (limits::SCANNERS + limits::NODES as usize))
    + limits::PAIRS as usize;

/// What a trace's events say.
#[derive(Debug, Clone)]
pub struct Audit {
    /// Its runs.
    pub tally: Tally,
    /// How many events they have.
    pub events: u64,
    /// How many of its fates contradict them.
    pub contradictions: u64,
    /// The scenario's horizon, or the trace's if that is shorter.
    pub horizon: Duration,
    /// A sentence on how its radios differ from the scenario's, if they do.
    pub mismatch: Option<String>,
    /// The first contradictions, and anything else that the user should know.
    pub warnings: Vec<String>,
}

/// A trace whose header has been read.
pub struct Trace<'a> {
    lines: Lines<Box<dyn BufRead + 'a>>,
    header: Header,
    target: Option<&'a str>,
}

/// The run that is being read.
struct Current<'a> {
    id: RunId,
    referee: Referee<'a>,
    /// The events of the latest instant, with their lines. They may come in any order.
    instant: Vec<(u64, Line)>,
    latest: i64,
    is_marked: bool,
}

struct Findings<'a> {
    seen: Seen<'a>,
    events: u64,
    contradictions: u64,
    told: Vec<String>,
    marked_runs: u64,
    early_ends: u64,
}

impl<'a> Trace<'a> {
    /// Reads the header.
    pub fn open(input: impl Read + 'a) -> Result<Self, TraceError> {
        let mut lines =
            Lines::new(Box::new(BufReader::with_capacity(1 << 16, decoding_reader(input)?))
                as Box<dyn BufRead>);
        let header =
            lines.next()?.ok_or(Problem::NoHeader).and_then(|line| match parse::<Version>(&line) {
                Ok(Version { trace: Some(1..=VERSION) }) => parse(&line),
                Ok(Version { trace: Some(other) }) => Err(Problem::Version(other)),
                Err(cut @ Problem::Cut(_)) => Err(cut),
                _ => Err(Problem::NoHeader),
            });
        Ok(Self {
            header: header.map_err(|problem| problem.at(lines.number.max(1)))?,
            lines,
            target: None,
        })
    }

    /// Takes the device of this name for the target.
    #[must_use]
    pub fn with_target(self, target: Option<&'a str>) -> Self {
        Self { target, ..self }
    }

    /// The point of its sweep that it says it is of.
    pub fn label(&self) -> Option<&str> {
        self.header.point.as_ref()?.as_str()
    }

    /// Works every run out as `point` defines its latency.
    pub fn audit(mut self, point: &Point) -> Result<Audit, TraceError> {
        self.check_version(&point.setup)?;
        let horizon = point
            .setup
            .horizon
            .min(Duration::from_nanos(self.header.horizon_ns.unwrap_or(u64::MAX)));
        let setup = Setup { horizon, ..point.setup.clone() };
        let mut counter = Counter::new(&point.deadlines);
        let mut findings = Findings::new(
            Names::new(&setup, self.target),
            DiscoveryTracker::new(&setup, &point.deadlines),
        );
        let advertisers = AdvertiserSet::new(&setup);
        let is_outdated = setup.captures_requests()
            && self.header.trace < words::Version::CapturedRequests as u64;
        let request_rule = match setup.is_placed() && !is_outdated {
            true => RequestRule::Strengths,
            false => RequestRule::AnyOverlap,
        };
        let mut current: Option<Current<'_>> = None;
        while let Some(text) = self.lines.next()? {
            let parsed = parse::<Line>(&text).map(|line| (line.run, line.last, Some(line)));
            let parsed = parsed.or_else(|problem| {
                parse::<EmptyRun>(&text)
                    .map(|empty| (empty.run, empty.last, None))
                    .map_err(|_| problem)
            });
            let number = self.lines.number;
            let (id, is_last, line) = parsed.map_err(|problem| problem.at(number))?;
            if let Some(previous) = current.take_if(|run| run.id != id) {
                if id < previous.id {
                    return Err(Problem::RunOrder { found: id, previous: previous.id }.at(number));
                }
                previous.finish(&mut counter, &mut findings)?;
            }
            let run = current.get_or_insert_with(|| Current {
                id,
                referee: Referee::new(&setup, &advertisers, request_rule),
                instant: Vec::new(),
                latest: i64::MIN,
                is_marked: false,
            });
            run.is_marked |= is_last;
            line.map_or(Ok(()), |line| run.add(number, line, &mut findings))?;
        }

        let cut = |why: String| Err(Problem::Cut(why).at(self.lines.number));
        let Some(last) = current else { return cut("it has no event".to_owned()) };
        let id = last.id;
        let is_marked = last.is_marked;
        let earlier = (findings.marked_runs, findings.early_ends);
        last.finish(&mut counter, &mut findings)?;
        let tally = counter.finish(findings.seen.tracker.pooled());
        // A tool that rewrote the trace may have dropped every mark.
        let needs_mark = self.header.marks_last && (earlier.0 > 0 || tally.runs() == 1);
        let stops_early = findings.early_ends > earlier.1;
        if is_marked || !needs_mark {
            // Every run of a trace that lacks its target stops early, which is then no cut.
            let longest = setup.target.longest_interval(setup.target.adv_interval());
            // Nodes and initiators can end a run before the target has sent anything.
            let may_end_early = setup.measures_pairs() || setup.has_protocol() || setup.connects();
            findings.seen.names.check_target(may_end_early || horizon < longest + longest / 5)?;
        }
        if !is_marked && (needs_mark || stops_early) {
            return cut(format!("run {id} does not end"));
        }
        if let Some(promised) = self.header.runs.filter(|promised| *promised > tally.runs()) {
            return cut(format!(
                "its header promises {}, and it has {}",
                counted(promised, "run"),
                grouped(tally.runs())
            ));
        }
        let mut warnings = findings.warnings();
        warnings.extend(is_outdated.then(|| {
            format!(
                "the trace is of version {}, in which any overlap destroys a scan request. Among placed devices, the scenario lets a strong request survive, so its own runs may be quicker.",
                self.header.trace
            )
        }));
        let stated = self.stated_mode(&setup).filter(|_| !findings.seen.conformity.has_intervals);
        Ok(Audit {
            tally,
            events: findings.events,
            contradictions: findings.contradictions,
            horizon,
            mismatch: findings.seen.conformity.verdict().or(stated),
            warnings,
        })
    }

    /// Refuses a version that cannot hold what the scenario's runs end with.
    fn check_version(&self, setup: &Setup) -> Result<(), TraceError> {
        use words::Version::{Floods, NodesAndConnections};
        let needs = [
            (setup.delivers(), "`until: Delivered`, whose deliveries", Floods),
            (setup.has_protocol(), "a `protocol`, whose discoveries", NodesAndConnections),
            (setup.connects(), "`connect`, whose attempts", NodesAndConnections),
        ];
        let unmet = needs.into_iter().find(|it| it.0 && self.header.trace < it.2 as u64);
        let Some((_, need, version)) = unmet else { return Ok(()) };
        let version = version as u64;
        let why =
            format!("the scenario has {need} only a trace of version {version} or later holds");
        Err(Problem::Unstated(why).at(self.lines.number))
    }

    /// What is left to go by in runs that end at the target's first event.
    fn stated_mode(&self, setup: &Setup) -> Option<String> {
        let stated = self
            .header
            .settings
            .as_ref()
            .filter(|_| self.target.is_none() && setup.has_target())?
            .pointer("/target/mode")?;
        let kind = |mode: &Value| {
            mode.as_str().or_else(|| Some(mode.as_object()?.keys().next()?)).map(str::to_owned)
        };
        let mode = &setup.target.mode;
        (kind(stated) != kind(&json!(mode))).then(|| {
            format!(
                "The trace's header gives the target another mode, and the scenario has {mode}."
            )
        })
    }
}

impl Current<'_> {
    fn add(
        &mut self,
        number: u64,
        line: Line,
        findings: &mut Findings<'_>,
    ) -> Result<(), TraceError> {
        if line.t_ns < self.latest {
            return Err(Problem::TimeOrder { found: line.t_ns, previous: self.latest }.at(number));
        }
        if line.t_ns > self.latest {
            self.settle_instant(findings)?;
        }
        if self.instant.len() == MOST_AT_ONCE {
            return Err(Problem::Limit(format!(
                "{} events at one instant",
                grouped(MOST_AT_ONCE as u64)
            ))
            .at(number));
        }
        self.latest = line.t_ns;
        self.instant.push((number, line));
        Ok(())
    }

    fn settle_instant(&mut self, findings: &mut Findings<'_>) -> Result<(), TraceError> {
        self.instant.sort_by_key(|(_, line)| line.rank());
        for (number, line) in self.instant.drain(..) {
            findings.events += 1;
            if let Some(contradiction) =
                self.referee.see(&line, &mut findings.seen).map_err(|problem| problem.at(number))?
            {
                findings.contradictions += 1;
                if findings.told.len() < MOST_TOLD {
                    findings.told.push(format!("line {number} of the trace: {contradiction}"));
                }
            }
        }
        Ok(())
    }

    fn finish(
        mut self,
        counter: &mut Counter<'_>,
        findings: &mut Findings<'_>,
    ) -> Result<(), TraceError> {
        self.settle_instant(findings)?;
        findings.marked_runs += u64::from(self.is_marked);
        findings.early_ends += u64::from(!self.referee.is_over());
        counter.count(self.id, self.referee.outcome(&mut findings.seen));
        Ok(())
    }
}

impl<'a> Findings<'a> {
    fn new(names: Names<'a>, tracker: DiscoveryTracker<'a>) -> Self {
        let seen = Seen { names, conformity: Conformity::default(), tracker };
        Self { seen, events: 0, contradictions: 0, told: Vec::new(), marked_runs: 0, early_ends: 0 }
    }

    fn warnings(&self) -> Vec<String> {
        let count = (self.contradictions > 0).then(|| {
            format!(
                "the events contradict {} in the trace. The figures follow the events.",
                counted(self.contradictions, "fate")
            )
        });
        let early = (self.early_ends > 0).then(|| {
            format!("the events of {} stop before a discovery or the horizon. Such a run counts as undiscovered.", counted(self.early_ends, "run"))
        });
        count.into_iter().chain(self.told.iter().cloned()).chain(early).collect()
    }
}
