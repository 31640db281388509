//! The type of every field, variant, constant and function, but for those in `generics`.

use std::borrow::Cow;
use std::io;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use ble_des::text::ValueError;
use ble_des::{
    Address, AdvertisingEvent, Aim, Cancel, Candidate, Colour, Device, Duration, Energy, Engine,
    EngineChoice, Estimate, Fit, Folder, Format, Found, Gaps, Goal, IntervalSweep, Missed,
    MissedEvents, Options, Overrides, Plot, Point, Predicted, Progress, Reception, Resolution,
    Results, RunId, Runner, RunningFigure, Scan, Scenario, ScenarioError, ScheduleError, Schedules,
    Shortcut, Simulated, StudyError, Suggestion, Timing, Titles, TraceCounts, TraceFormat,
    TraceSummary, Tuning, Verdict, Within, limits, text,
};

/// Builds only if each public field has its type.
macro_rules! fields {
    ($owner:ident => $($name:tt: $kind:ty;)+) => {
        $(let _: fn($owner) -> $kind = |it| it.$name;)+
    };
}

/// Builds only if each item of a type or a module has its type.
macro_rules! items {
    ($owner:ident => $($name:ident: $kind:ty;)+) => {
        $(let _: $kind = $owner::$name;)+
    };
}

fn fields() {
    fields! { RunId =>
        0: u64;
    }
    fields! { Timing =>
        adv_interval: Duration;
        mean_interval: Duration;
        max_delay: Duration;
    }
    fields! { Plot =>
        file_name: String;
        svg: String;
    }
    fields! { Found =>
        t_s: f64;
        share: f64;
        share_se: Option<f64>;
        by_group: Vec<Option<f64>>;
    }
    fields! { Gaps =>
        count: u64;
        p50_s: f64;
        p90_s: f64;
        p99_s: f64;
        within: Vec<Within>;
        within_se: Vec<Option<f64>>;
    }
    fields! { Missed =>
        not_listening: f64;
        collided: f64;
        lost: f64;
    }
    fields! { MissedEvents =>
        not_listening: f64;
        busy: f64;
        too_weak: f64;
        collided: f64;
        lost: f64;
    }
    fields! { Reception =>
        events_heard: f64;
        events_heard_se: Option<f64>;
        messages_heard: Option<f64>;
        messages_heard_se: Option<f64>;
        mean_gap_s: Option<f64>;
        longest_gap_s: f64;
        missed: Missed;
        missed_events: Option<MissedEvents>;
    }
    fields! { Simulated =>
        engine: Engine;
        runs: u64;
        mean_s: Option<f64>;
        se_s: Option<f64>;
        p50_s: Option<f64>;
        p90_s: Option<f64>;
        p99_s: Option<f64>;
        max_s: Option<f64>;
        slowest_run: Option<RunId>;
        slowest_device: Option<String>;
        first_undiscovered_run: Option<RunId>;
        undiscovered: f64;
        persistent_collision: f64;
        within: Vec<Within>;
        reception: Option<Reception>;
        gaps: Option<Gaps>;
        by_scanner: Option<Vec<f64>>;
        by_scanner_se: Option<Vec<Option<f64>>>;
        found: Option<Vec<Found>>;
    }
    fields! { Within =>
        t_s: f64;
        share: f64;
    }
    fields! { Energy =>
        target_mean_ua: Option<f64>;
        message_uc: Option<f64>;
        battery_days: Option<f64>;
        scanner_mean_ua: Vec<Option<f64>>;
    }
    fields! { Estimate =>
        point: usize;
        runs: u64;
        discovered: u64;
        figure: Option<RunningFigure>;
    }
    fields! { Progress =>
        done: f64;
        remaining: Option<std::time::Duration>;
        estimate: Option<Estimate>;
        shortcut: Option<Shortcut>;
    }
    fields! { Resolution =>
        error: f64;
        runs_needed: Option<u64>;
    }
    fields! { Suggestion =>
        adv_interval: Duration;
        mean_s: f64;
    }
    fields! { TraceCounts =>
        runs: u64;
        events: u64;
        contradictions: u64;
    }
    fields! { TraceSummary =>
        runs: u64;
        events: u64;
        latency: Option<Duration>;
        warning: Option<String>;
    }
    fields! { Scan =>
        interval: Duration;
        window: Duration;
        is_active: bool;
        total: Duration;
    }
    fields! { Predicted =>
        exact: bool;
        tolerance: f64;
        mean_s: Option<f64>;
        p50_s: Option<f64>;
        p90_s: Option<f64>;
        p99_s: Option<f64>;
        worst_s: Option<f64>;
        undiscovered: f64;
        within: Vec<Within>;
        events_heard: Option<f64>;
        messages_heard: Option<f64>;
        by_scanner: Vec<f64>;
        gaps_within: Vec<Within>;
        found: Vec<Within>;
        left_out: Option<String>;
    }
}

fn variants() {
    items! { Format =>
        Table: fn(Colour) -> Format;
        Json: Format;
        Csv: Format;
    }
    items! { Titles =>
        Shown: Titles;
        Hidden: Titles;
    }
    items! { TraceFormat =>
        JsonLines: TraceFormat;
        Pcapng: TraceFormat;
        Perfetto: TraceFormat;
        Svg: TraceFormat;
    }
    items! { Colour =>
        Plain: Colour;
        Ansi: Colour;
    }
    items! { Engine =>
        Fast: Engine;
        Event: Engine;
        Trace: Engine;
    }
    items! { EngineChoice =>
        Auto: EngineChoice;
        Fast: EngineChoice;
        Event: EngineChoice;
    }
    items! { Aim =>
        Within: fn(Duration) -> Aim;
        EventsHeard: Aim;
        MessagesHeard: Aim;
        ByScanner: Aim;
        Gaps: fn(Duration) -> Aim;
        Found: fn(Duration) -> Aim;
    }
    items! { Shortcut =>
        Precision: Shortcut;
        WithoutPrediction: Shortcut;
    }
    items! { StudyError =>
        FastDoesNotCover: fn(&'static str) -> StudyError;
        Schedule: fn(ScheduleError) -> StudyError;
        Threads: fn(String) -> StudyError;
        Shards: fn(Vec<String>) -> StudyError;
        Goal: fn(String) -> StudyError;
        Capture: fn(String) -> StudyError;
        NoTarget: fn(String) -> StudyError;
        Stream: fn(io::Error) -> StudyError;
        Request: fn(String) -> StudyError;
        Interrupted: StudyError;
    }
    items! { Verdict =>
        NoPrediction: Verdict;
        Censored: Verdict;
        Agrees: Verdict;
        Differs: Verdict;
    }
}

/// Each is built, which a new field would prevent.
fn variants_with_named_fields() {
    let _ =
        |interval: Duration, event: Duration| ScheduleError::ShorterThanEvent { interval, event };
    let _ = |interval: Duration, longest: Duration| ScheduleError::AboveBound { interval, longest };
    let _ = |longest: Duration| ScheduleError::LooseBound { longest };
    let _ = |mean_s: f64, se_s: f64| RunningFigure::MeanLatency { mean_s, se_s };
    let _ = |share: f64, se: f64| RunningFigure::EventsHeard { share, se };
    let _ = |action: &'static str, path: PathBuf, source: io::Error| StudyError::File {
        action,
        path,
        source,
    };
    // This one may gain fields, so it can only be taken apart.
    let _: fn(StudyError) -> Option<(u64, String)> = |error| match error {
        StudyError::Trace { line, problem, .. } => Some((line, problem)),
        _ => None,
    };
}

fn constants() {
    let _: fn(u64) -> RunId = RunId;
    const _: [Duration; 4] = [
        Duration::from_nanos(1),
        Duration::from_micros(1),
        Duration::from_millis(1),
        Duration::from_secs(1),
    ];
    const _: u64 = limits::HORIZON.saturating_sub(Duration::ZERO).as_nanos();
}

fn modules() {
    items! { text =>
        warnings: fn(&[String], Colour) -> String;
        printable: fn(&str) -> Cow<'_, str>;
        shell_word: fn(&str) -> String;
        time: fn(f64, usize) -> String;
        TEMPLATE: &'static str;
        fields: fn(&str) -> Result<Vec<(String, String)>, ScenarioError>;
        parse_duration: fn(&str) -> Result<Duration, ValueError>;
        parse_runs: fn(&str) -> Result<u64, ValueError>;
        parse_share: fn(&str) -> Result<f64, ValueError>;
        with_field: fn(&str, &str, Option<&str>) -> Result<String, ScenarioError>;
        parse_whole: fn(&str) -> Result<u64, ValueError>;
        presets: fn(Format) -> String;
        estimate: fn(&Scenario, &Estimate) -> String;
        checked: fn(&str, &Scenario) -> String;
        checked_json: fn(&[(String, Scenario)]) -> String;
    }
    items! { limits =>
        HORIZON: Duration;
        RUNS: u64;
        SHARDS: u32;
        THREADS: usize;
    }
}

fn methods() {
    items! { Duration =>
        ZERO: Duration;
        from_nanos: fn(u64) -> Duration;
        from_micros: fn(u64) -> Duration;
        from_millis: fn(u64) -> Duration;
        from_secs: fn(u64) -> Duration;
        as_nanos: fn(Duration) -> u64;
        as_secs_f64: fn(Duration) -> f64;
        saturating_sub: fn(Duration, Duration) -> Duration;
    }
    items! { AdvertisingEvent =>
        number: fn(&AdvertisingEvent) -> u64;
        random_delay: fn(&mut AdvertisingEvent) -> Duration;
        random_below: fn(&mut AdvertisingEvent, u64) -> u64;
    }
    items! { ScenarioError =>
        line: fn(&ScenarioError) -> Option<usize>;
        render: fn(&ScenarioError, Colour) -> &str;
    }
    items! { Aim =>
        named: fn(&str, Option<Duration>) -> Result<Aim, StudyError>;
        name: fn(Aim) -> &'static str;
        deadline: fn(Aim) -> Option<Duration>;
    }
    items! { Fit =>
        target: fn(&Fit, Option<Address>) -> Result<Device<'_>, StudyError>;
        warnings: fn(&Fit) -> &[String];
        scenario: fn(&Fit, Option<Address>) -> Result<String, StudyError>;
        plots: fn(&Fit, Titles) -> Vec<Plot>;
        to_html: fn(&Fit) -> String;
        render: fn(&Fit, Format) -> String;
    }
    items! { Folder =>
        titles: fn(Folder, Titles) -> Folder;
        path: fn(&Folder) -> &Path;
        write_results: fn(&Folder, &Results) -> Result<(), StudyError>;
        write_tuning: fn(&Folder, &Tuning) -> Result<(), StudyError>;
        write_fit: fn(&Folder, &Fit) -> Result<(), StudyError>;
        write_slurm: fn(&Folder, &Scenario, u32, &Path) -> Result<PathBuf, StudyError>;
    }
    items! { IntervalSweep =>
        results: fn(&IntervalSweep) -> Results;
        plots: fn(&IntervalSweep, Titles) -> Vec<Plot>;
        to_html: fn(&IntervalSweep) -> String;
    }
    items! { Results =>
        to_json: fn(&Results) -> String;
        to_csv: fn(&Results) -> String;
        to_html: fn(&Results) -> String;
        plots: fn(&Results, Titles) -> Vec<Plot>;
        render: fn(&Results, Format) -> String;
        render_warnings: fn(&Results, Colour) -> String;
        warnings: fn(&Results) -> &[String];
        is_interrupted: fn(&Results) -> bool;
        reused_runs: fn(&Results) -> u64;
        trace: fn(&Results) -> Option<TraceCounts>;
    }
    items! { Cancel =>
        new: fn() -> Cancel;
        cancel: fn(&Cancel);
        is_cancelled: fn(&Cancel) -> bool;
    }
    items! { Options =>
        engine: fn(Options, EngineChoice) -> Options;
        threads: fn(Options, NonZeroUsize) -> Options;
        without_prediction: fn(Options) -> Options;
    }
    items! { Overrides =>
        new: fn() -> Overrides;
        seed: fn(Overrides, u64) -> Overrides;
        runs: fn(Overrides, u64) -> Overrides;
        schedules: fn(Overrides, &Schedules) -> Overrides;
    }
    items! { Scenario =>
        parse: fn(&str) -> Result<Scenario, ScenarioError>;
        parse_with: fn(&str, &Schedules) -> Result<Scenario, ScenarioError>;
        resolved: fn(&Scenario) -> &str;
        warnings: fn(&Scenario) -> &[String];
        run: fn(&Scenario) -> Result<Results, StudyError>;
        run_with: fn(&Scenario, &Options) -> Result<Results, StudyError>;
        predict: fn(&Scenario) -> Result<Results, StudyError>;
    }
    items! { Schedules =>
        new: fn() -> Schedules;
    }
    items! { Goal =>
        largest: fn(&str, f64, Duration) -> Goal;
        smallest: fn(&str, f64, Duration) -> Goal;
        largest_for: fn(&str, f64, Aim) -> Goal;
        smallest_for: fn(&str, f64, Aim) -> Goal;
        with_survey: fn(Goal) -> Goal;
    }
    items! { Tuning =>
        best: fn(&Tuning) -> Option<Candidate<'_>>;
        best_sure: fn(&Tuning) -> Option<Candidate<'_>>;
        runs_needed: fn(&Tuning) -> Option<u64>;
        is_end_of_range: fn(&Tuning) -> bool;
        plot: fn(&Tuning, Titles) -> Option<Plot>;
        to_html: fn(&Tuning) -> String;
        nearest_miss: fn(&Tuning) -> Option<Candidate<'_>>;
        warnings: fn(&Tuning) -> &[String];
        render: fn(&Tuning, Format) -> String;
    }
}

/// What these give or keep lives as long as `'a`, not only as long as they do.
fn methods_of_borrowers<'a>(_: &'a ()) {
    items! { Device =>
        address: fn(Device<'a>) -> Address;
        pdus: fn(Device<'a>) -> u64;
        mode: fn(Device<'a>) -> Option<String>;
        adv_interval: fn(Device<'a>) -> Option<Duration>;
        adv_interval_error: fn(Device<'a>) -> Option<Duration>;
        max_delay: fn(Device<'a>) -> Option<Duration>;
        delay_step: fn(Device<'a>) -> Option<Duration>;
        gap: fn(Device<'a>) -> Option<Duration>;
        payload: fn(Device<'a>) -> Option<u16>;
        phy: fn(Device<'a>) -> Option<String>;
        secondary_phy: fn(Device<'a>) -> Option<String>;
        is_scannable: fn(Device<'a>) -> Option<bool>;
        rssi: fn(Device<'a>) -> Option<f64>;
        events_heard: fn(Device<'a>) -> Option<f64>;
        follows: fn(Device<'a>) -> Option<Address>;
    }
    items! { Point =>
        var: fn(Point<'a>, &str) -> Option<String>;
        number: fn(Point<'a>, &str) -> Option<f64>;
        simulated_curve: fn(Point<'a>) -> &'a [(f64, f64)];
        predicted_curve: fn(Point<'a>) -> &'a [(f64, f64)];
        latencies: fn(Point<'a>) -> Result<Vec<Option<Duration>>, StudyError>;
        simulated: fn(Point<'a>) -> Option<&'a Simulated>;
        predicted: fn(Point<'a>) -> Option<Predicted>;
        verdict: fn(Point<'a>) -> Option<Verdict>;
        reason: fn(Point<'a>) -> Option<&'a str>;
        resolution: fn(Point<'a>) -> Option<Resolution>;
        suggestion: fn(Point<'a>) -> Option<Suggestion>;
        energy: fn(Point<'a>) -> Option<&'a Energy>;
    }
    items! { Runner =>
        new: fn() -> Runner<'a>;
        options: fn(Runner<'a>, Options) -> Runner<'a>;
        save_in: fn(Runner<'a>, &'a Folder) -> Runner<'a>;
        cancel_with: fn(Runner<'a>, &'a Cancel) -> Runner<'a>;
        on_progress: fn(Runner<'a>, &'a (dyn Fn(Progress) + Sync)) -> Runner<'a>;
        precision: fn(Runner<'a>, f64, u64) -> Runner<'a>;
        shard: fn(Runner<'a>, u32, u32) -> Runner<'a>;
        trace_target: fn(Runner<'a>, &'a str) -> Runner<'a>;
        run: fn(&Runner<'a>, &Scenario) -> Result<Results, StudyError>;
        predict: fn(&Runner<'a>, &Scenario) -> Result<Results, StudyError>;
        tune: fn(&Runner<'a>, &Scenario, &Goal) -> Result<Tuning, StudyError>;
        tune_interval: fn(&Runner<'a>, &Scenario, f64, Duration) -> Result<Tuning, StudyError>;
    }
    items! { Candidate =>
        value: fn(Candidate<'a>) -> String;
        controller_units: fn(Candidate<'a>) -> Option<f64>;
        share: fn(Candidate<'a>) -> f64;
        is_sure: fn(Candidate<'a>) -> bool;
        energy: fn(Candidate<'a>) -> Option<&'a Energy>;
    }
}
