//! A shard's file: its scenario, and its part of every point's runs.

use std::io::{self, BufRead};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use ble_des_core::draw::DRAW_VERSION;
use ble_gap::params::Until;
use ble_scenario::{Edition, Origin, Point, Scenario, limits};
use ble_sim::Tally;
use serde::{Deserialize, Serialize};
use tempfile::NamedTempFile;

use super::file::draft;
use super::users_code::{CodeNames, Fingerprint};
use super::{PointKey, sealed};
use crate::StudyError;
use crate::results::{Engine, Shard};

/// It adds the sums of silences, `quantiles`, and all that bears on a radio's current.
const VERSION: u64 = 7;
/// It added meshes, warm-ups, and the sums of a message's deliveries.
const MESH_VERSION: u64 = 6;
/// It added the sums of a site.
const SITE_VERSION: u64 = 5;
/// It added the sums of attempts to connect.
const CONNECT_VERSION: u64 = 4;
/// It added the sums of pairs and of protocols, the names of users' code, and fingerprints.
const NODES_VERSION: u64 = 3;
/// A shard is written in the oldest version that can hold it, so that earlier releases can merge it.
const PLAIN_VERSION: u64 = 2;
/// How every shard begins.
pub(crate) const MAGIC: &[u8] = b"{\"shard\":";

#[derive(Deserialize)]
struct Version {
    shard: u64,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Header {
    shard: u64,
    pub(crate) part: Shard,
    /// Stands for all that decides the study's figures.
    pub(crate) study: String,
    pub(crate) draw_version: u32,
    points: u64,
    pub(crate) scenario: String,
    #[serde(default)]
    pub(crate) origin: Origin,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) code: Option<CodeNames>,
}

impl Header {
    /// Later versions define every preset and radio that they name.
    pub(crate) fn edition(&self) -> Edition {
        if self.shard == 1 { Edition::Version1 } else { Edition::Current }
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Line<T> {
    pub(crate) point: usize,
    pub(crate) engine: Engine,
    pub(crate) tally: T,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) fingerprint: Option<Fingerprint>,
}

/// A shard that was read whole.
#[derive(Debug)]
pub struct ShardFile {
    pub(crate) header: Header,
    /// In the order of the points.
    pub(crate) lines: Vec<Line<Tally>>,
}

impl ShardFile {
    /// Reads a shard, or says in a few words what is wrong with it.
    pub fn read(input: impl BufRead) -> Result<Self, String> {
        let mut reader = sealed::Reader::new(input);
        let first = reader.text()?;
        let version = reader.parse::<Version>(&first)?.shard;
        if !(1..=VERSION).contains(&version) {
            return Err(format!(
                "it is of version {version}, and this ble-des reads up to version {VERSION}"
            ));
        }
        let header: Header = reader.parse(&first)?;

        if !header.part.is_possible() || header.points > limits::POINTS {
            return Err("its header is impossible".to_owned());
        }
        let mut lines =
            (0..header.points).map(|_| reader.line()).collect::<Result<Vec<Line<Tally>>, _>>()?;
        reader.check_seal()?;
        lines.sort_by_key(|line| line.point);
        if lines.iter().enumerate().any(|(place, line)| line.point != place) {
            return Err("it does not hold each point once".to_owned());
        }
        Ok(Self { header, lines })
    }
}

/// Stands for all that decides what a study's runs give in this release.
pub(crate) fn study_key(scenario: &Scenario) -> String {
    let points = scenario.points.iter().map(|point| (PointKey::of(point), point.runs));
    sealed::digest(&points.collect::<Vec<_>>())
}

fn needs_latest_version(point: &Point) -> bool {
    let setup = &point.setup;
    let has_radio = setup.advertisers().any(|it| it.radio.is_some())
        || setup.scanners.iter().any(|it| it.radio.is_some())
        || setup.nodes.iter().any(|it| it.radio.is_some());
    has_radio || setup.until == Until::Horizon || !point.quantiles.is_empty()
}

/// Writes a shard as its points finish. The file appears only when it is whole.
pub(crate) struct ShardWriter {
    path: PathBuf,
    out: Mutex<sealed::Writer<NamedTempFile>>,
}

impl ShardWriter {
    pub(crate) fn new(folder: &Path, scenario: &Scenario, part: Shard) -> Result<Self, StudyError> {
        let study = study_key(scenario);
        let path =
            folder.join(format!("shard-{}-of-{}-{}.jsonl", part.index, part.count, &study[..8]));
        let code = CodeNames::of(scenario);
        let setups = || scenario.points.iter().map(|point| &point.setup);
        let version = if scenario.points.iter().any(needs_latest_version) {
            VERSION
        } else if setups().any(|it| it.has_floods()) {
            MESH_VERSION
        } else if setups().any(ble_sim::is_surveyed) {
            SITE_VERSION
        } else if setups().any(|it| it.connects()) {
            CONNECT_VERSION
        } else if code.is_some() || setups().any(|it| it.has_nodes()) {
            NODES_VERSION
        } else {
            PLAIN_VERSION
        };
        let header = Header {
            shard: version,
            part,
            study,
            draw_version: DRAW_VERSION,
            points: scenario.points.len() as u64,
            scenario: scenario.resolved.clone(),
            origin: scenario.origin.clone(),
            code,
        };
        let begin = || -> io::Result<_> {
            let mut out = sealed::Writer::new(draft(&path)?);
            out.line(&header)?;
            Ok(Mutex::new(out))
        };
        Ok(Self { out: begin().map_err(StudyError::writing(&path))?, path })
    }

    pub(crate) fn add(
        &self,
        point: usize,
        engine: Engine,
        tally: &Tally,
        fingerprint: Option<Fingerprint>,
    ) -> Result<(), StudyError> {
        let mut out = self.out.lock().unwrap_or_else(PoisonError::into_inner);
        out.line(&Line { point, engine, tally, fingerprint })
            .map_err(StudyError::writing(&self.path))
    }

    pub(crate) fn finish(self) -> Result<(), StudyError> {
        let end = || -> io::Result<()> {
            let file = self.out.into_inner().unwrap_or_else(PoisonError::into_inner).seal()?;
            file.as_file().sync_data()?;
            file.persist(&self.path)?;
            Ok(())
        };
        end().map_err(StudyError::writing(&self.path))
    }
}
