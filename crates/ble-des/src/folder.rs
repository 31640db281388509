//! A folder for results and saved work.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use ble_report::{Format, Plot, Titles};
use ble_study::results::Extent;
use ble_study::{OutputFile, RESOLVED, StudyError};

use crate::{Address, Fit, Results, Tuning};

const JSON: &str = "results.json";
const CSV: &str = "results.csv";
const DISTRIBUTION: &str = "distribution.csv";
const REPORT: &str = "report.html";
const TUNING_REPORT: &str = "tuning.html";
const FIT_REPORT: &str = "fit.html";

/// A folder that has been found writable, as `--out` names one.
///
/// Each file in it is replaced whole or not at all, and the scenario's own file never is.
///
/// ```
/// use ble_des::{Folder, Scenario, Titles};
///
/// let scenario = Scenario::parse(r#"Scenario(
///     runs: 100,
///     scanners: [(window: "30ms", interval: "60ms")],
///     target: (adv_interval: "100ms"),
/// )"#)?;
/// # let out = tempfile::tempdir()?;
/// let folder = Folder::prepare(&out)?.titles(Titles::Hidden);
/// folder.write_results(&scenario.run()?)?;
/// assert!(folder.path().join("report.html").exists());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Folder {
    path: PathBuf,
    titles: Titles,
}

impl Folder {
    /// Creates it, and finds out now, not after the simulation, whether it can be written.
    pub fn prepare(path: impl AsRef<Path>) -> Result<Self, StudyError> {
        let path = path.as_ref();
        fs::create_dir_all(path).map_err(StudyError::writing(path))?;
        let folder = Self { path: path.to_owned(), titles: Titles::Shown };
        let probe = format!(".ble-des-{}.probe", std::process::id());
        folder.write(&probe, "probe").map_err(|error| match error {
            StudyError::File { source, .. } => StudyError::writing(path)(source),
            other => other,
        })?;
        // A command on another machine may have had the same name for it.
        fs::remove_file(path.join(probe)).ok();
        match folder.files(is_own)?.into_iter().find(|file| file.is_dir()) {
            Some(taken) => Err(StudyError::writing(&taken)(ErrorKind::IsADirectory.into())),
            None => Ok(folder),
        }
    }

    /// Chooses whether its plots have titles. A paper's have captions instead.
    #[must_use]
    pub fn titles(self, titles: Titles) -> Self {
        Self { titles, ..self }
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether a study may write `file` itself.
    #[doc(hidden)]
    pub fn owns(&self, file: impl AsRef<Path>) -> bool {
        let file = Path::new(".").join(file);
        file.parent().is_some_and(|parent| is_same(parent, &self.path))
            && file.file_name().and_then(|name| name.to_str()).is_some_and(is_own)
    }

    /// Writes the figures, the distributions, the plots, the report and the resolved scenario, and
    /// removes the plots of an earlier study that this one lacks.
    ///
    /// A shard or a cancelled study writes nothing, so that it cannot pass for the whole.
    pub fn write_results(&self, results: &Results) -> Result<(), StudyError> {
        let study = &results.0;
        if study.extent != Extent::Whole {
            return Ok(());
        }
        let plots = results.plots(self.titles);
        self.write(JSON, &results.to_json())?;
        self.write(CSV, &results.to_csv())?;
        self.file(DISTRIBUTION)?
            .write(|out| ble_report::write_distributions(out, study).map_err(StudyError::Stream))?;
        self.write_resolved(&study.resolved, study.file.as_deref())?;
        self.write_report(REPORT, &ble_report::html(study, &plots), &plots, is_own)
    }

    /// Writes a tuning's figures, its report, its plots and the resolved scenario.
    pub fn write_tuning(&self, tuning: &Tuning) -> Result<(), StudyError> {
        self.write("tuning.json", &tuning.render(Format::Json))?;
        self.write("tuning.csv", &tuning.render(Format::Csv))?;
        let plots = tuning.plots(self.titles);
        let html = ble_report::tuning_html(&tuning.0, &plots);
        self.write_report(TUNING_REPORT, &html, &plots, |name| {
            ble_report::TUNING_PLOTS.contains(&name)
        })?;
        self.write_resolved(&tuning.0.resolved, tuning.0.file.as_deref())
    }

    /// Writes a capture's report and its devices' plots, and removes those of an earlier capture.
    pub fn write_fit(&self, fit: &Fit) -> Result<(), StudyError> {
        let plots = fit.plots(self.titles);
        let is_a_devices = |name: &str| name.trim_end_matches(".svg").parse::<Address>().is_ok();
        self.write_report(FIT_REPORT, &ble_report::fit_html(&fit.0, &plots), &plots, is_a_devices)
    }

    /// Writes a report and its plots, and removes the other pictures of the report that it replaces.
    fn write_report(
        &self,
        name: &str,
        html: &str,
        plots: &[Plot],
        may_be_its: fn(&str) -> bool,
    ) -> Result<(), StudyError> {
        let earlier = fs::read_to_string(self.path.join(name)).unwrap_or_default();
        self.write(name, html)?;
        plots.iter().try_for_each(|plot| self.write(&plot.file_name, &plot.svg))?;
        for file in self.files(may_be_its)? {
            // Only a picture that the earlier report shows is known to be ours.
            let is_stale = file.extension().is_some_and(|kind| kind == "svg")
                && !plots.iter().any(|plot| file.ends_with(&plot.file_name))
                && fs::read_to_string(&file)
                    .is_ok_and(|svg| !svg.is_empty() && earlier.contains(&svg));
            if is_stale {
                fs::remove_file(&file).map_err(StudyError::writing(&file))?;
            }
        }
        Ok(())
    }

    /// Whatever is there under such a name.
    fn files(&self, is_wanted: fn(&str) -> bool) -> Result<Vec<PathBuf>, StudyError> {
        let entries = fs::read_dir(&self.path).map_err(StudyError::reading(&self.path))?.flatten();
        Ok(entries
            .filter(|entry| entry.file_name().to_str().is_some_and(is_wanted))
            .map(|entry| entry.path())
            .collect())
    }

    fn file(&self, name: &str) -> Result<OutputFile, StudyError> {
        OutputFile::prepare(self.path.join(name))
    }

    pub(crate) fn write(&self, name: &str, text: &str) -> Result<(), StudyError> {
        self.file(name)?.write(|out| out.write_all(text.as_bytes()).map_err(StudyError::Stream))
    }

    pub(crate) fn is_resolved(&self, scenario: Option<&Path>) -> bool {
        scenario.is_some_and(|file| is_same(file, &self.path.join(RESOLVED)))
    }

    pub(crate) fn write_resolved(
        &self,
        resolved: &str,
        scenario: Option<&Path>,
    ) -> Result<(), StudyError> {
        if self.is_resolved(scenario) { Ok(()) } else { self.write(RESOLVED, resolved) }
    }
}

fn is_own(name: &str) -> bool {
    [RESOLVED, JSON, CSV, DISTRIBUTION, REPORT].contains(&name) || ble_report::is_plot_name(name)
}

fn is_same(a: &Path, b: &Path) -> bool {
    a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}
