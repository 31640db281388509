//! The folder that `--out` names.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use ble_study::results::Study;
use ble_study::{StudyError, write_atomically};

pub const RESOLVED: &str = "resolved.ron";
const RESULTS: [&str; 3] = ["results.json", "results.csv", "report.html"];

/// A folder that has been found writable.
pub struct Folder {
    pub path: PathBuf,
    /// The user's scenario, which is never written over.
    input: Option<PathBuf>,
}

impl Folder {
    /// Finds out now, and not after the simulation, whether it can be written.
    pub fn prepare(path: &Path, input: &Path) -> Result<Self, StudyError> {
        fs::create_dir_all(path).map_err(StudyError::writing(path))?;
        let folder = Self { path: path.to_owned(), input: input.canonicalize().ok() };
        let probe = format!(".ble-des-{}.probe", std::process::id());
        folder.write(&probe, "probe").map_err(|error| match error {
            StudyError::File { source, .. } => StudyError::writing(path)(source),
            other => other,
        })?;
        // A command on another machine may have had the same name for it.
        fs::remove_file(path.join(probe)).ok();
        match folder.own_files()?.into_iter().find(|file| file.is_dir()) {
            Some(taken) => {
                Err(StudyError::writing(&taken)(io::Error::from(ErrorKind::IsADirectory)))
            }
            None => Ok(folder),
        }
    }

    /// Whatever is there under a name that a study writes.
    fn own_files(&self) -> Result<Vec<PathBuf>, StudyError> {
        let entries = fs::read_dir(&self.path).map_err(StudyError::reading(&self.path))?.flatten();
        let is_own = |name: &str| {
            name == RESOLVED || RESULTS.contains(&name) || ble_report::is_plot_name(name)
        };
        Ok(entries
            .filter(|entry| entry.file_name().to_str().is_some_and(is_own))
            .map(|entry| entry.path())
            .collect())
    }

    pub fn write(&self, name: &str, text: &str) -> Result<(), StudyError> {
        let path = self.path.join(name);
        write_atomically(&path, |out| {
            out.write_all(text.as_bytes()).map_err(StudyError::writing(&path))
        })
    }

    pub fn is_input(&self, name: &str) -> bool {
        self.input.is_some() && self.path.join(name).canonicalize().ok() == self.input
    }

    pub fn write_resolved(&self, resolved: &str) -> Result<(), StudyError> {
        if self.is_input(RESOLVED) { Ok(()) } else { self.write(RESOLVED, resolved) }
    }

    /// Writes the results, and removes the plots of an earlier study that this one lacks.
    pub fn write_study(&self, study: &Study, json: &str, resolved: &str) -> Result<(), StudyError> {
        let plots = ble_report::plots(study);
        let earlier = fs::read_to_string(self.path.join(RESULTS[2])).unwrap_or_default();
        let texts = [json, &ble_report::csv(study), &ble_report::html(study, &plots, resolved)];
        RESULTS.into_iter().zip(texts).try_for_each(|(name, text)| self.write(name, text))?;
        plots.iter().try_for_each(|plot| self.write(&plot.file_name, &plot.svg))?;
        self.write_resolved(resolved)?;
        for file in self
            .own_files()?
            .into_iter()
            .filter(|file| file.extension().is_some_and(|kind| kind == "svg"))
        {
            // Only a picture that the earlier report shows is known to be ours.
            let is_stale = !plots.iter().any(|plot| file.ends_with(&plot.file_name))
                && fs::read_to_string(&file)
                    .is_ok_and(|svg| !svg.is_empty() && earlier.contains(&svg));
            if is_stale {
                fs::remove_file(&file).map_err(StudyError::writing(&file))?;
            }
        }
        Ok(())
    }
}
