//! The library, as the page's workers call it.

use ble_des::{Format, IntervalSweep, Results, Runner, Scenario, ScenarioError, StudyError, text};
use js_sys::Map;
use wasm_bindgen::prelude::*;

/// What the page saves a scenario as.
const FILE: &str = "scenario.ron";

#[wasm_bindgen]
extern "C" {
    /// The worker's own, which tells the page how far a tuning has come.
    #[wasm_bindgen(js_name = showProgress)]
    fn show_progress(done: f64);
}

/// Why there is no answer, in the command's words.
#[wasm_bindgen(getter_with_clone)]
pub struct Refusal {
    pub message: String,
    /// The scenario's line, from 1.
    pub line: Option<usize>,
}

impl From<ScenarioError> for Refusal {
    fn from(error: ScenarioError) -> Self {
        Self { message: error.to_string(), line: error.line() }
    }
}

impl From<StudyError> for Refusal {
    fn from(error: StudyError) -> Self {
        Self { message: format!("error: {error}"), line: None }
    }
}

impl Refusal {
    fn of_value(name: &str) -> impl FnOnce(text::ValueError) -> Self {
        move |error| Self { message: format!("error: the {name}: {error}"), line: None }
    }
}

fn read(scenario: &str) -> Result<Scenario, ScenarioError> {
    Scenario::parse_named(FILE, scenario)
}

/// As `presets --format json` prints them.
#[wasm_bindgen]
pub fn presets() -> String {
    text::presets(Format::Json)
}

/// The value of each field that is written, by its path.
#[wasm_bindgen(unchecked_return_type = "Map<string, string>")]
pub fn fields(scenario: &str) -> Result<Map, Refusal> {
    let add = |map: Map, (path, value): (String, String)| map.set(&path.into(), &value.into());
    Ok(text::fields(scenario)?.into_iter().fold(Map::new(), add))
}

/// The scenario with one field written, or removed.
#[wasm_bindgen(js_name = withField)]
pub fn with_field(scenario: &str, path: &str, value: Option<String>) -> Result<String, Refusal> {
    Ok(text::with_field(scenario, path, value.as_deref())?)
}

type Steps<T> = Box<dyn Iterator<Item = Result<T, StudyError>>>;

/// A scenario's study, under way.
#[wasm_bindgen]
pub struct Study {
    steps: Steps<Results>,
    latest: Option<Results>,
}

#[wasm_bindgen]
impl Study {
    #[wasm_bindgen(constructor)]
    pub fn new(scenario: &str) -> Result<Self, Refusal> {
        let steps = Runner::new().sharpen(&read(scenario)?)?;
        Ok(Self { steps: Box::new(steps), latest: None })
    }

    /// The report so far, or nothing if the last one was whole.
    pub fn step(&mut self) -> Result<Option<String>, Refusal> {
        Ok(self.steps.next().transpose()?.map(|results| self.latest.insert(results).to_html()))
    }

    /// As `run --format json` prints it.
    pub fn json(&self) -> Option<String> {
        self.latest.as_ref().map(Results::to_json)
    }
}

/// A scenario at other intervals, under way.
#[wasm_bindgen]
pub struct Intervals(Steps<IntervalSweep>);

#[wasm_bindgen]
impl Intervals {
    #[wasm_bindgen(constructor)]
    pub fn new(scenario: &str) -> Result<Self, Refusal> {
        Ok(Self(Box::new(Runner::new().sweep_interval(&read(scenario)?)?)))
    }

    /// The report so far, or nothing if the last one was whole.
    pub fn step(&mut self) -> Result<Option<String>, Refusal> {
        Ok(self.0.next().transpose()?.map(|sweep| sweep.to_html()))
    }
}

/// The longest interval at which a share of the runs is found within a deadline.
#[wasm_bindgen(getter_with_clone)]
pub struct Tuning {
    pub html: String,
    pub best: Option<String>,
    /// The best that cannot have passed by luck.
    pub sure: Option<String>,
}

#[wasm_bindgen]
impl Tuning {
    #[wasm_bindgen(constructor)]
    pub fn new(scenario: &str, share: &str, within: &str) -> Result<Self, Refusal> {
        let scenario = read(scenario)?;
        let tuning = Runner::new().on_progress(&|it| show_progress(it.done)).tune_interval(
            &scenario,
            text::parse_share(share).map_err(Refusal::of_value("share"))?,
            text::parse_duration(within).map_err(Refusal::of_value("deadline"))?,
        )?;
        Ok(Self {
            html: tuning.to_html(),
            best: tuning.best().map(|it| it.value()),
            sure: tuning.best_sure().map(|it| it.value()),
        })
    }
}
