//! Saved runs and predictions, in files that are named by what made them.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, BufReader};
use std::ops::Range;
use std::path::{Path, PathBuf};

use ble_analytic::MODEL_VERSION;
use ble_des_core::draw::DRAW_VERSION;
use ble_scenario::Point;
use ble_sim::Tally;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tempfile::NamedTempFile;

use super::file::draft;
use super::sealed;
use crate::{Forecast, StudyError};

const FOLDER: &str = "saved";
const VERSION: u32 = 1;
/// Sets a room's runs apart from those of releases in which any overlap destroyed a request. All
/// other rooms give what they gave, and keep their keys.
const CAPTURED_REQUESTS: &str = "captured requests";

/// Stands for all that decides what a point's runs give.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct PointKey(String);

impl PointKey {
    pub(crate) fn of(point: &Point) -> Self {
        let inputs = (DRAW_VERSION, point.seed, &point.deadlines, &point.setup);
        Self(match point.setup.captures_requests() {
            true => sealed::digest(&(inputs, CAPTURED_REQUESTS)),
            false => sealed::digest(&inputs),
        })
    }
}

#[derive(PartialEq, Serialize, Deserialize)]
struct Header {
    saved: u32,
    key: PointKey,
    runs: Range<u64>,
}

#[derive(PartialEq, Serialize, Deserialize)]
struct ForecastHeader {
    prediction: u32,
    key: String,
}

impl ForecastHeader {
    /// No seed or number of runs changes a prediction.
    fn of(point: &Point) -> Self {
        Self {
            prediction: VERSION,
            key: sealed::digest(&(MODEL_VERSION, &point.deadlines, &point.quantiles, &point.setup)),
        }
    }
}

/// The saved runs in an output folder. Several commands may use one folder at once.
#[derive(Debug)]
pub struct Store {
    folder: PathBuf,
    /// The pieces that were there when it was opened.
    pieces: HashMap<PointKey, Vec<Range<u64>>>,
}

impl Store {
    /// Opens the saved runs of `out`, and makes sure that more can be written.
    pub fn open(out: &Path) -> Result<Self, StudyError> {
        let folder = out.join(FOLDER);
        fs::create_dir_all(&folder)
            .and_then(|()| draft(&folder.join("probe")))
            .map_err(StudyError::writing(&folder))?;
        let mut pieces = HashMap::<_, Vec<_>>::new();
        for entry in fs::read_dir(&folder).map_err(StudyError::reading(&folder))? {
            let name = entry.map_err(StudyError::reading(&folder))?.file_name();
            if let Some((key, runs)) = name.to_str().and_then(parse_name) {
                pieces.entry(key).or_default().push(runs);
            }
        }
        Ok(Self { folder, pieces })
    }

    /// Pieces that lie within `runs` and do not overlap, in order.
    pub(crate) fn pieces(&self, key: &PointKey, runs: Range<u64>) -> Vec<Range<u64>> {
        let mut inside: Vec<_> = self
            .pieces
            .get(key)
            .into_iter()
            .flatten()
            .filter(|piece| runs.start <= piece.start && piece.end <= runs.end)
            .collect();
        inside.sort_by_key(|piece| (piece.start, std::cmp::Reverse(piece.end)));
        inside.dedup_by(|later, kept| later.start < kept.end);
        inside.into_iter().cloned().collect()
    }

    fn path(&self, key: &PointKey, runs: &Range<u64>) -> PathBuf {
        self.folder.join(format!("{}-{}-{}.jsonl", key.0, runs.start, runs.end))
    }

    /// A piece, unless it is gone or damaged: then its runs are simply made again.
    pub(crate) fn load(&self, key: &PointKey, runs: Range<u64>, point: &Point) -> Option<Tally> {
        let path = self.path(key, &runs);
        let read = || {
            let (header, tally): (Header, Tally) = read_pair(&path)?;
            let fits = tally.is_possible(
                runs.end - runs.start,
                point.deadlines.len(),
                point.setup.horizon,
            ) && header == Header { saved: VERSION, key: key.clone(), runs };
            if fits { Ok(tally) } else { Err("it is not what its name says".to_owned()) }
        };
        read()
            .inspect_err(|why: &String| {
                tracing::warn!("making the runs of {} again: {why}", path.display())
            })
            .ok()
    }

    /// Saves the runs from `first` on, in place of the piece that held `replaced` of them.
    pub(crate) fn save(
        &self,
        key: &PointKey,
        first: u64,
        tally: &Tally,
        replaced: u64,
    ) -> Result<(), StudyError> {
        let runs = first..first + tally.runs();
        let path = self.path(key, &runs);
        let write = || -> io::Result<()> {
            let file =
                draft_pair(&path, &Header { saved: VERSION, key: key.clone(), runs }, tally)?;
            if replaced > 0 {
                // It must be on the disk before the only other copy goes.
                file.as_file().sync_data()?;
            }
            file.persist(&path)?;
            Ok(())
        };
        write().map_err(StudyError::writing(&path))?;
        if replaced > 0 {
            // If it cannot be removed, it is only a shorter copy of the new piece.
            fs::remove_file(self.path(key, &(first..first + replaced))).ok();
        }
        Ok(())
    }

    fn forecast_path(&self, header: &ForecastHeader) -> PathBuf {
        self.folder.join(format!("prediction-{}.jsonl", header.key))
    }

    /// A point's forecast, unless it is missing or damaged: then it is simply made again.
    pub(crate) fn load_forecast(&self, point: &Point) -> Option<Forecast> {
        let header = ForecastHeader::of(point);
        let (found, forecast): (ForecastHeader, _) =
            read_pair(&self.forecast_path(&header)).ok()?;
        (found == header).then_some(forecast)
    }

    pub(crate) fn save_forecast(
        &self,
        point: &Point,
        forecast: &Forecast,
    ) -> Result<(), StudyError> {
        let header = ForecastHeader::of(point);
        let path = self.forecast_path(&header);
        let write = || -> io::Result<()> {
            draft_pair(&path, &header, forecast)?.persist(&path)?;
            Ok(())
        };
        write().map_err(StudyError::writing(&path))
    }
}

/// Each saved file is a header and one value.
fn read_pair<H: DeserializeOwned, T: DeserializeOwned>(path: &Path) -> Result<(H, T), String> {
    let file = File::open(path).map_err(|error| error.to_string())?;
    let mut reader = sealed::Reader::new(BufReader::new(file));
    let pair = (reader.line()?, reader.line()?);
    reader.check_seal().map(|()| pair)
}

fn draft_pair(
    path: &Path,
    header: &impl Serialize,
    value: &impl Serialize,
) -> io::Result<NamedTempFile> {
    let mut writer = sealed::Writer::new(draft(path)?);
    writer.line(header)?;
    writer.line(value)?;
    writer.seal()
}

fn parse_name(name: &str) -> Option<(PointKey, Range<u64>)> {
    let (key, runs) = name.strip_suffix(".jsonl")?.split_once('-')?;
    let (start, end) = runs.split_once('-')?;
    Some((PointKey(key.to_owned()), start.parse().ok()?..end.parse().ok()?))
        .filter(|(_, runs)| !runs.is_empty())
}
