//! Joins shards into the study that one run would have given.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};

use ble_scenario::{Origin, Overrides, Point, Scenario, Source};
use ble_sim::Tally;
use rayon::prelude::*;
use web_time::Instant;

use super::{Amount, Forecaster, Meter, Plan, conclude};
use crate::StudyError;
use crate::disk::shard::{MAGIC, ShardFile, study_key};
use crate::disk::users_code::{self, CodeNames, Fingerprint};
use crate::results::{Engine, Extent, Found, Study};

/// The name of a study's copy of its scenario.
pub const RESOLVED: &str = "resolved.ron";
/// Missing shards past this many are only counted.
const MOST_NAMED: usize = 20;
/// No node listens for more than all of its time, but for rounding.
const MOST_LISTENING: f64 = 1.0 + 1e-9;
const OUTDATED: &str = "these shards are from an earlier release, in which any overlap destroyed a scan request, however far away its sender. Their figures are kept, and may differ from the prediction. Run the shards again to correct them.";

/// The shards of one study that were found.
struct ShardSet {
    scenario: Scenario,
    draw_version: u32,
    /// Whether they are of a release in which any overlap destroyed this room's scan requests.
    is_outdated: bool,
    /// The files that hold each part.
    files: BTreeMap<u32, Vec<String>>,
    points: Vec<(Engine, Tally)>,
    /// The files that have each list of fingerprints, of which there is one for each point.
    by_code: BTreeMap<Vec<Option<Fingerprint>>, Vec<String>>,
}

/// Why a shard is of no use.
#[derive(Debug, thiserror::Error)]
enum Fault {
    #[error("is damaged: {0}")]
    Damaged(String),
    #[error(
        "is of a `Custom` schedule, and is from a release that kept nothing to tell whether that changed between the shards: run it again"
    )]
    NoFingerprint,
}

/// The study whose shards are in `folder`.
pub fn merge(folder: &Path, plan: &Plan<'_>) -> Result<Study, StudyError> {
    let began = Instant::now();
    let (mut sets, mut faults) = (BTreeMap::new(), Vec::new());
    let paths = shard_files(folder)?;
    let reading = Meter::new(paths.len() as u64);
    let read = |path: &PathBuf| {
        if plan.stop.is_requested() {
            return Err(StudyError::Interrupted);
        }
        let name =
            path.file_name().unwrap_or_default().to_string_lossy().escape_debug().to_string();
        let file = File::open(path).map_err(StudyError::reading(path))?;
        let shard = ShardFile::read(BufReader::new(file)).map_err(Fault::Damaged);
        let added = shard.and_then(|shard| add(&mut sets, shard, &name));
        faults.extend(added.err().map(|fault| format!("{name} {fault}")));
        reading.add(1);
        Ok(())
    };
    reading.watch(plan, || paths.iter().try_for_each(read))?;
    let mut sets: Vec<_> = sets.into_iter().collect();
    sets.sort_by_key(|(_, set)| (set.files.len(), !set.is_outdated));
    let Some(((_, count), set)) = sets.pop() else {
        faults.push(format!(
            "{} holds no shard that can be merged: `ble-des run FILE --shard I/N --out DIR` writes one",
            folder.display()
        ));
        return Err(StudyError::Shards(faults));
    };
    for (_, other) in &sets {
        let is_alike = other.scenario.resolved == set.scenario.resolved;
        let origin = match is_alike && other.is_outdated != set.is_outdated {
            true => "another release, which judges this room's scan requests differently",
            false => "another study, or another split of it",
        };
        let names = other.files.values().flatten();
        faults.extend(names.map(|name| format!("{name} is from {origin}: move it away")));
    }
    faults.extend(gaps(&set, count));
    faults.extend(other_code(&set));
    if !faults.is_empty() {
        return Err(StudyError::Shards(faults));
    }

    let ShardSet { mut scenario, draw_version, is_outdated, points, .. } = set;
    scenario.warnings.extend(is_outdated.then(|| OUTDATED.to_owned()));
    let lacks_code = scenario.points.iter().any(|point| point.setup.has_users_code());
    scenario.warnings.extend(lacks_code.then(|| {
        format!(
            "a shard does not hold the code of its protocol or schedule. These shards agree on the first {} runs of each point, and only those were compared: make sure that all ran the same code.",
            Fingerprint::RUNS
        )
    }));
    // Cluster jobs name the copy beside them, from inside the folder.
    let copy = folder.join(RESOLVED);
    if fs::read_to_string(&copy).is_ok_and(|text| text == scenario.resolved) {
        scenario.origin =
            Origin { file: Some(copy.to_string_lossy().into_owned()), edits: Vec::new() };
    }
    let forecaster = Forecaster::new(plan);
    // The figures after a burst would take runs, which no stand-in can make.
    let without_runs = Plan { amount: Amount::Nothing, ..*plan };
    let codeless = Forecaster::new(&without_runs);
    let predicting = Meter::new(points.len() as u64);
    let each = scenario.points.par_iter().zip(points).map(|(point, (engine, tally))| {
        let forecaster = if point.setup.has_users_code() { &codeless } else { &forecaster };
        let result = conclude(point, Some((engine, &tally)), forecaster.of(point)?);
        predicting.add(1);
        Ok(result)
    });
    let pool = plan.pool()?;
    let points =
        predicting.watch(plan, || pool.install(|| each.collect::<Result<_, StudyError>>()))?;
    if plan.stop.is_requested() {
        return Err(StudyError::Interrupted);
    }
    Ok(Study {
        draw_version,
        is_outdated,
        lacks_code,
        reused_predictions: forecaster.reused(),
        ..Study::of(&scenario, points, Extent::Whole, began.elapsed())
    })
}

/// Files that are named like a shard or begin like one, so that a renamed copy is noticed.
fn shard_files(folder: &Path) -> Result<Vec<PathBuf>, StudyError> {
    let mut paths = Vec::new();
    for entry in fs::read_dir(folder).map_err(StudyError::reading(folder))? {
        let entry = entry.map_err(StudyError::reading(folder))?;
        let (path, name) = (entry.path(), entry.file_name().to_string_lossy().into_owned());
        let begins_like_one = || {
            let mut head = [0; MAGIC.len()];
            File::open(&path).and_then(|mut file| file.read_exact(&mut head)).is_ok()
                && head == MAGIC
        };
        if path.is_file()
            && !name.starts_with('.')
            && ((name.starts_with("shard-") && name.ends_with(".jsonl")) || begins_like_one())
        {
            paths.push(path);
        }
    }
    paths.sort();
    Ok(paths)
}

fn add(
    sets: &mut BTreeMap<(String, u32), ShardSet>,
    ShardFile { header, lines }: ShardFile,
    name: &str,
) -> Result<(), Fault> {
    use std::collections::btree_map::Entry;
    let code = header.code.as_ref().map(CodeNames::stand_ins).unwrap_or_default();
    let overrides = Overrides { edition: header.edition(), code, ..Overrides::default() };
    let predates_fingerprints = header.code.is_none() && users_code::is_named_in(&header.scenario);
    let set = match sets.entry((header.study, header.part.count)) {
        Entry::Occupied(set) => set.into_mut(),
        Entry::Vacant(place) => {
            let source = Source::from_reader(name, header.scenario.as_bytes());
            let scenario =
                source.and_then(|source| Scenario::parse(&source, &overrides)).map_err(|_| {
                    match predates_fingerprints {
                        true => Fault::NoFingerprint,
                        false => Fault::Damaged("its scenario cannot be read".to_owned()),
                    }
                })?;
            let scenario = Scenario { origin: header.origin, ..scenario };
            let points = vec![Default::default(); scenario.points.len()];
            let is_outdated = scenario.points.iter().any(|it| it.setup.captures_requests())
                && place.key().0 != study_key(&scenario);
            place.insert(ShardSet {
                scenario,
                is_outdated,
                draw_version: header.draw_version,
                files: BTreeMap::new(),
                by_code: BTreeMap::new(),
                points,
            })
        }
    };
    let fits = lines.len() == set.points.len()
        && lines.iter().zip(&set.scenario.points).all(|(line, point)| {
            let runs = header.part.part_of(point.runs);
            line.tally.is_possible(
                runs.end - runs.start,
                point.deadlines.len(),
                point.setup.horizon,
            ) && has_sums_of_nodes(&line.tally, point)
        });
    if !fits {
        return Err(Fault::Damaged("its runs are not those of its scenario".to_owned()));
    }
    let fingerprints: Vec<_> = lines.iter().map(|line| line.fingerprint.clone()).collect();
    let mut each = fingerprints.iter().zip(&set.scenario.points);
    if each.any(|(fingerprint, point)| fingerprint.is_some() != point.setup.has_users_code()) {
        return Err(match predates_fingerprints {
            true => Fault::NoFingerprint,
            false => Fault::Damaged("its fingerprints are not those of its scenario".to_owned()),
        });
    }
    set.by_code.entry(fingerprints).or_default().push(name.to_owned());
    let files = set.files.entry(header.part.index).or_default();
    files.push(name.to_owned());
    for ((engine, tally), line) in set.points.iter_mut().zip(lines).filter(|_| files.len() == 1) {
        *engine = line.engine;
        tally.add(&line.tally);
    }
    Ok(())
}

/// Whether a tally holds all that its point's pairs, protocols and messages add to one.
fn has_sums_of_nodes(tally: &Tally, point: &Point) -> bool {
    let setup = &point.setup;
    if !setup.has_nodes() || tally.runs() == 0 {
        return true;
    }
    let figures = tally.summary(Engine::Event, &point.deadlines, setup);
    let is_whole = |found: &Found| {
        found.either.and(found.both).is_some() && found.by_group.len() == setup.nodes.len()
    };
    let has_pairs = figures
        .found
        .is_some_and(|each| each.len() == point.deadlines.len() && each.iter().all(is_whole));
    let maps = setup.mapped_times(&point.deadlines).len();
    (has_pairs || !setup.measures_pairs())
        && figures.custom.is_some() == setup.has_custom_protocol()
        && figures.mesh.map(|it| it.missed.len()) == setup.delivers().then_some(maps)
        && figures.activity.iter().flatten().all(|it| it.listening_share <= MOST_LISTENING)
}

/// The shards whose first runs differ from those of most others.
fn other_code(set: &ShardSet) -> Vec<String> {
    let mut kinds: Vec<_> = set.by_code.iter().collect();
    kinds.sort_by_key(|(_, files)| (std::cmp::Reverse(files.len()), *files));
    let Some(((usual, usual_files), others)) = kinds.split_first() else { return Vec::new() };
    let each = others.iter().flat_map(|(fingerprints, files)| {
        let point = usual.iter().zip(*fingerprints).take_while(|(a, b)| a == b).count() + 1;
        files.iter().map(move |name| {
            format!(
                "{name} ran other code than {}: the first runs of point {point} differ. Run both with the same protocol or schedule, and let that take all its chance from the simulator",
                usual_files[0]
            )
        })
    });
    each.collect()
}

/// The parts that are missing or doubled.
fn gaps(set: &ShardSet, count: u32) -> Vec<String> {
    let doubled = set.files.iter().filter(|(_, files)| files.len() > 1);
    let mut faults: Vec<_> = doubled
        .map(|(index, files)| {
            format!("shard {index}/{count} is doubled, in {}: keep one", files.join(" and "))
        })
        .collect();
    let mut missing = (1..=count).filter(|index| !set.files.contains_key(index));
    faults.extend(missing.by_ref().take(MOST_NAMED).map(|index| {
        format!("shard {index}/{count} is missing: run it with --shard {index}/{count}")
    }));
    let more = missing.count();
    faults.extend((more > 0).then(|| format!("{more} more shards are missing")));
    faults
}
