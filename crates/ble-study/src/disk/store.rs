//! Saved runs, in pieces that are named by what made them.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, BufReader};
use std::ops::Range;
use std::path::{Path, PathBuf};

use ble_des_core::draw::DRAW_VERSION;
use ble_scenario::Point;
use ble_sim::Tally;
use serde::{Deserialize, Serialize};

use super::file::draft;
use super::sealed;
use crate::StudyError;

const FOLDER: &str = "saved";
const VERSION: u32 = 1;

/// Stands for all that decides what a point's runs give.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct PointKey(String);

impl PointKey {
    pub(crate) fn of(point: &Point) -> Self {
        Self(sealed::digest(&(DRAW_VERSION, point.seed, &point.deadlines, &point.setup)))
    }
}

#[derive(PartialEq, Serialize, Deserialize)]
struct Header {
    saved: u32,
    key: PointKey,
    runs: Range<u64>,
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
            let mut reader = sealed::Reader::new(BufReader::new(
                File::open(&path).map_err(|error| error.to_string())?,
            ));
            let (header, tally): (Header, Tally) = (reader.line()?, reader.line()?);
            reader.check_seal()?;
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
            let mut writer = sealed::Writer::new(draft(&path)?);
            writer.line(&Header { saved: VERSION, key: key.clone(), runs })?;
            writer.line(tally)?;
            let file = writer.seal()?;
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
}

fn parse_name(name: &str) -> Option<(PointKey, Range<u64>)> {
    let (key, runs) = name.strip_suffix(".jsonl")?.split_once('-')?;
    let (start, end) = runs.split_once('-')?;
    Some((PointKey(key.to_owned()), start.parse().ok()?..end.parse().ok()?))
        .filter(|(_, runs)| !runs.is_empty())
}
