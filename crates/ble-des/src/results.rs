//! What a scenario gives.

use std::fmt;

use ble_des_core::{Duration, Quantile, SilenceRate, Timeout};
use ble_report::{Format, Plot, Titles};
use ble_scenario::{Colour, Value};
use ble_study::StudyError;
use ble_study::results::{
    ConnectionTime, Difference, Energy, Extent, PointResult, PredictedMap, Resolution, Simulated,
    Study, Suggestion, TraceCounts, Verdict, Within,
};

use crate::Runner;

/// The results of all the points of a scenario. It displays as the command's table.
///
/// ```
/// use ble_des::{Scenario, Titles};
///
/// let scenario = Scenario::parse(r#"Scenario(
///     runs: 100, sweep: {"interval": ["50ms", "100ms"]},
///     scanners: [(window: "30ms", interval: "60ms")],
///     target: (adv_interval: "$interval"),
/// )"#)?;
/// let results = scenario.run()?;
/// println!("{results}");
///
/// // A heading, and a row for each point.
/// assert_eq!(results.to_csv().lines().count(), 3);
/// for plot in results.plots(Titles::Shown) {
///     println!("{} has {} bytes", plot.file_name, plot.svg.len());
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Results(pub(crate) Study);

impl Results {
    /// Every point, in the file's order.
    pub fn points(&self) -> impl ExactSizeIterator<Item = Point<'_>> {
        self.0.points.iter().map(|result| Point { study: &self.0, result })
    }

    /// As `--format json` prints them.
    pub fn to_json(&self) -> String {
        ble_report::json(&self.0)
    }

    /// As `--format csv` prints them.
    pub fn to_csv(&self) -> String {
        ble_report::csv(&self.0)
    }

    /// The report, as one page that needs no other file.
    pub fn to_html(&self) -> String {
        ble_report::html(&self.0, &self.plots(Titles::Shown))
    }

    /// Every plot that has something to show, the most telling first.
    pub fn plots(&self, titles: Titles) -> Vec<Plot> {
        ble_report::plots(&self.0, titles)
    }

    /// As the command prints them.
    pub fn render(&self, format: Format) -> String {
        format.study(&self.0)
    }

    /// The warnings of all the points as the command prints them, with nothing said twice.
    #[doc(hidden)]
    pub fn render_warnings(&self, colour: Colour) -> String {
        ble_report::point_warnings(&self.0, colour)
    }

    /// What to know about the scenario or the trace as a whole. Each point has its own too.
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
    }

    /// Whether the study was cancelled, so that these are only the runs made by then.
    pub fn is_interrupted(&self) -> bool {
        self.0.extent == Extent::Interrupted
    }

    /// How many runs had been saved earlier, and were not made again.
    pub fn reused_runs(&self) -> u64 {
        self.0.reused_runs
    }

    /// What the trace held, if the runs were read from one.
    pub fn trace(&self) -> Option<TraceCounts> {
        self.0.trace
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(ble_report::table(&self.0, Colour::Plain).trim_end())
    }
}

/// The results at one combination of the sweep's values.
///
/// ```
/// use ble_des::Scenario;
///
/// let scenario = Scenario::parse(r#"Scenario(
///     runs: 100, sweep: {"interval": ["50ms", "100ms"]},
///     scanners: [(window: "30ms", interval: "60ms")],
///     target: (adv_interval: "$interval"),
/// )"#)?;
/// let results = scenario.run()?;
/// let point = results.points().last().unwrap();
/// assert_eq!(point.var("interval").unwrap(), "100ms");
/// assert_eq!(point.number("interval"), Some(0.1));
///
/// let simulated = point.simulated().unwrap();
/// println!("mean {:?} s, verdict {:?}", simulated.mean_s, point.verdict());
/// assert_eq!(point.latencies()?.len(), 100);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy)]
pub struct Point<'a> {
    pub(crate) study: &'a Study,
    pub(crate) result: &'a PointResult,
}

impl fmt::Debug for Point<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.result.fmt(f)
    }
}

impl<'a> Point<'a> {
    /// The value of a sweep variable, such as `Dra(m: 10)`, `100` or `152.5ms`.
    pub fn var(self, name: &str) -> Option<String> {
        self.value(name).map(Value::to_string)
    }

    /// The same as a number, if it is one. A duration is in seconds, a distance in metres, and a
    /// speed in metres a second.
    pub fn number(self, name: &str) -> Option<f64> {
        self.value(name)?.magnitude()
    }

    fn value(self, name: &str) -> Option<&'a Value> {
        let place = self.study.variables.iter().position(|variable| variable.name == name)?;
        self.result.point.vars.get(place)
    }

    /// The simulated distribution: up to a few hundred rising points of (seconds, share of all runs
    /// discovered by then), to be joined by straight lines. Empty if no run was discovered.
    pub fn simulated_curve(self) -> &'a [(f64, f64)] {
        self.result.simulated_curve()
    }

    /// The predicted distribution in the same form. Empty if there is none.
    pub fn predicted_curve(self) -> &'a [(f64, f64)] {
        self.result.predicted_curve()
    }

    /// Each run's latency in order, or `None` if it was not discovered.
    ///
    /// The runs are made again from their seed, on all cores. That cannot be done for those of a
    /// trace, of a cancelled study, or of merged shards that name a protocol or a schedule.
    /// [`Runner::replay`] and [`Runner::write_samples`] stream them instead.
    pub fn latencies(self) -> Result<Vec<Option<Duration>>, StudyError> {
        let mut all = Vec::new();
        Runner::new().replay(self, |latencies| all.extend(latencies))?;
        Ok(all)
    }

    /// What its runs gave, if it was simulated.
    pub fn simulated(self) -> Option<&'a Simulated> {
        self.result.simulated.as_ref()
    }

    /// Its prediction, if one was asked for and a model covers it.
    pub fn predicted(self) -> Option<Predicted> {
        let it = self.result.predicted.as_ref()?;
        let within = |shares: &mut dyn Iterator<Item = f64>| -> Vec<_> {
            let deadlines = self.result.point.deadlines.iter();
            deadlines.zip(shares).map(|(&time, share)| Within::new(time, share)).collect()
        };
        let gaps = it.gaps.clone().unwrap_or_default();
        Some(Predicted {
            exact: it.exact,
            tolerance: it.tolerance,
            mean_s: it.mean_s,
            p50_s: it.p50_s,
            p90_s: it.p90_s,
            p99_s: it.p99_s,
            quantiles: it.quantiles.clone(),
            worst_s: it.worst_s,
            undiscovered: it.undiscovered,
            within: within(&mut it.within.iter().copied()),
            events_heard: it.events_heard,
            messages_heard: it.messages_heard.map(|it| it.share),
            by_scanner: it.by_scanner.iter().map(|it| it.share).collect(),
            gaps_within: within(&mut gaps.within.iter().map(|it| it.share)),
            gap_quantiles: gaps.quantiles,
            gaps_longer: gaps.longer.unwrap_or_default(),
            timeouts: gaps.timeouts.unwrap_or_default(),
            found: within(&mut it.found.iter().map(|it| it.all.share)),
            map: it.map.clone(),
            unmapped: it.unmapped.clone(),
            connection: predicted_connection(self.result),
            left_out: it.left_out.clone(),
            unknown_tail: it.unknown_tail.clone(),
        })
    }

    /// The same point for a scanner that arrives after its bursts, if it has any.
    pub fn after_burst(self) -> Option<Self> {
        Some(Self { result: self.result.after_burst.as_deref()?, ..self })
    }

    /// How the two compare. A point that was predicted and not simulated has none.
    pub fn verdict(self) -> Option<Verdict> {
        self.result.verdict
    }

    /// A sentence on any verdict but [`Verdict::Agrees`].
    pub fn reason(self) -> Option<&'a str> {
        self.result.reason.as_deref()
    }

    /// The smallest error in the mean that the verdict could have caught.
    pub fn resolution(self) -> Option<Resolution> {
        self.result.resolution
    }

    /// A better interval, if the target's resonates and is predicted.
    pub fn suggestion(self) -> Option<Suggestion> {
        self.result.suggestion
    }

    /// Its figures less those of its baseline, if the study was run [against](Runner::against) one.
    pub fn difference(self) -> Option<&'a Difference> {
        self.result.difference.as_ref()
    }

    /// Its currents, where a radio is given.
    pub fn energy(self) -> Option<&'a Energy> {
        self.result.energy.as_ref()
    }

    /// What to know or change about it.
    pub fn warnings(self) -> impl Iterator<Item = &'a str> {
        self.result.warnings.iter().map(|advice| advice.message.as_str())
    }
}

fn predicted_connection(result: &PointResult) -> Option<PredictedConnection> {
    let connection = result.predicted.as_ref()?.connection?;
    let time = connection.time.map(|parts| {
        let mut time = ConnectionTime::default();
        time.finding_s = parts.finding_s;
        time.delay_s = parts.delay_s;
        time.waiting_s = parts.waiting_s;
        time.establishing_s = parts.establishing_s;
        time.failed_s = parts.failed_s;
        time
    });
    Some(PredictedConnection {
        requests_failed: connection.requests_failed,
        mean_attempts: connection.mean_attempts,
        gave_up: connection.gave_up,
        time,
    })
}

/// What the models expect of the attempts to connect, in runs that stop at the horizon.
///
/// ```
/// use ble_des::Scenario;
///
/// let scenario = Scenario::parse(r#"Scenario(
///     runs: 100, until: Connected,
///     scanners: [(connect: "zephyr", loss: 0.1)],
///     target: (adv_interval: "100ms"),
/// )"#)?;
/// let results = scenario.run()?;
/// let point = results.points().next().unwrap();
/// let predicted = point.predicted().and_then(|it| it.connection).unwrap();
/// let simulated = point.simulated().and_then(|it| it.connection.as_ref()).unwrap();
/// println!("{} gave up, against {}", simulated.gave_up, predicted.gave_up);
/// assert!(predicted.gave_up > 0.09);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct PredictedConnection {
    /// The share of the connection requests that lead to no connection, if any is sent.
    pub requests_failed: Option<f64>,
    /// The attempts of a run, of all its initiators.
    pub mean_attempts: f64,
    /// The share of the runs in which every initiator uses all its attempts.
    pub gave_up: f64,
    /// Where the time goes, if there is a mean.
    pub time: Option<ConnectionTime>,
}

/// What the models expect of a point, with no horizon. Times are in seconds.
///
/// ```
/// use ble_des::Scenario;
///
/// let scenario = Scenario::parse(r#"Scenario(
///     deadlines: ["1s"],
///     scanners: [(window: "30ms", interval: "60ms")],
///     target: (adv_interval: "100ms"),
/// )"#)?;
/// let results = scenario.predict()?;
/// let predicted = results.points().next().and_then(|point| point.predicted()).unwrap();
/// println!("mean {:?} s, to within {:.1}%", predicted.mean_s, 100.0 * predicted.tolerance);
/// assert!(predicted.within[0].share > 0.99);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Predicted {
    /// Whether the mean was solved without approximation.
    pub exact: bool,
    /// The relative error that the model admits to.
    pub tolerance: f64,
    /// The mean latency of the runs that are ever discovered.
    pub mean_s: Option<f64>,
    /// The median over all runs, if it is reached.
    pub p50_s: Option<f64>,
    /// The 90th percentile, if it is reached.
    pub p90_s: Option<f64>,
    /// The 99th percentile, if it is reached.
    pub p99_s: Option<f64>,
    /// The latency at each of the scenario's `quantiles`.
    pub quantiles: Vec<Quantile>,
    /// The longest latency of a periodic target that is ever discovered.
    pub worst_s: Option<f64>,
    /// The share of runs that are never discovered.
    pub undiscovered: f64,
    /// The share discovered within each of the scenario's deadlines.
    pub within: Vec<Within>,
    /// With `until: Horizon`, the share of the target's events with a PDU received. With no
    /// target, it is pooled over the pairs of nodes.
    pub events_heard: Option<f64>,
    /// The share of its messages with an event heard, if it sends any.
    pub messages_heard: Option<f64>,
    /// The share of its events that each scanner hears. This and the next two may be empty.
    pub by_scanner: Vec<f64>,
    /// The share of the gaps between heard events or messages that is within each deadline.
    pub gaps_within: Vec<Within>,
    /// The gaps' length at each of the scenario's `quantiles`. This and the next two may be empty.
    pub gap_quantiles: Vec<Quantile>,
    /// How often a silence outlasts each deadline.
    pub gaps_longer: Vec<SilenceRate>,
    /// The silence that is outlasted once an hour, a day, a week, 30 days and a year.
    pub timeouts: Vec<Timeout>,
    /// The mean share of an inventory's devices, or of the pairs of nodes, found by each deadline.
    pub found: Vec<Within>,
    /// Where on a site's floor those devices are found.
    pub map: Option<PredictedMap>,
    /// Why a site has no such map, in a sentence.
    pub unmapped: Option<String>,
    /// With `until: Connected`, what becomes of the attempts.
    pub connection: Option<PredictedConnection>,
    /// Why there is no mean, unless no run is ever discovered. `undiscovered` is then a lower bound.
    pub left_out: Option<String>,
    /// Which shares near 1 leave a rest that is not known to within a fifth, in a sentence.
    pub unknown_tail: Option<String>,
}
