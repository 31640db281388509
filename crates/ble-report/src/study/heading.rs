//! What a study is, in a line or two.

use ble_gap::params::{Latency, Question, Until};
use ble_scenario::wording::{counted, grouped, time};
use ble_study::results::{Engine, Extent, PointResult, Study};

use super::measure::Measure;
use super::sweep::Sweep;
use super::{common, delivery, names};

/// `12 points × 100,000 runs · seed 1 · fast engine · 1.2 s`.
pub(crate) fn facts(sweep: &Sweep) -> String {
    let study = sweep.study;
    let mut facts = Vec::new();
    if let Some(first) = study.points.first().filter(|_| !sweep.fixed.is_empty()) {
        facts.push(sweep.settings(&sweep.fixed, first));
    }
    facts.push(size(study));
    facts.extend(
        (!study.skipped.is_empty())
            .then(|| format!("{} skipped as impossible", grouped(study.skipped.len() as u64))),
    );
    let engines = || study.points.iter().filter_map(|p| Some(p.simulated.as_ref()?.engine));
    if engines().next().is_some() {
        let seed = common(study.points.iter().map(|p| p.point.seed));
        match common(engines()) {
            Some(Engine::Trace) => facts.push("read from a trace".to_owned()),
            engine => {
                facts.extend(seed.map(|seed| format!("seed {seed}")));
                facts.extend(engine.map(|engine| format!("{engine} engine")));
            }
        }
    }
    facts.push(format!("took {}", time(study.wall.as_secs_f64(), 2)));
    facts.join(" · ")
}

fn size(study: &Study) -> String {
    let points = counted(study.points.len() as u64, "point");
    let runs = || study.points.iter().map(|p| p.simulated.as_ref().map_or(0, |s| s.runs));
    match common(runs()) {
        Some(0) => format!("{points}, not simulated"),
        Some(each) if study.points.len() == 1 => counted(each, "run"),
        Some(each) => format!("{points} × {}", counted(each, "run")),
        None => format!("{points}, {} in all", counted(runs().fold(0, u64::saturating_add), "run")),
    }
}

/// What the latencies measure, if that is the same at every point and is not the default.
pub(crate) fn definition(study: &Study) -> Option<&'static str> {
    let setups = study.points.iter().map(|p| &p.point.setup);
    let connects = setups.clone().any(|setup| setup.connects());
    if connects && !names::asks(study, Question::Connection) {
        return Some(
            "Where `until` is `Connected`, latency is the time to connect, and a run counts as found once it is connected. Pairing and service discovery come on top.",
        );
    }
    match common(setups.map(|setup| (setup.latency, setup.until)))? {
        (_, Until::Connected) => Some(
            "The time to connect ends with the first answer on the new link. Pairing and service discovery come on top.",
        ),
        _ if names::asks(study, Question::Pairs) && !Measure::Either(0).is_simulated(study) => {
            Some(
                "A pair is a node that scans and another that advertises. Latency is the time until every pair is found.",
            )
        }
        _ if names::asks(study, Question::Pairs) => Some(
            "A pair is a node that scans and another that advertises. Latency is the time until every pair is found. The shares found either way and both ways count any two nodes once.",
        ),
        _ if names::asks(study, Question::Site) => None,
        (_, Until::Delivered) => Some(delivery::DEFINITION),
        (_, Until::All) => Some("Latency is the time until every advertiser is discovered."),
        (_, Until::AllScanners) => {
            Some("Latency is the time until every scanner has discovered the target.")
        }
        (Latency::EventToEvent, _) => {
            Some("Latency runs from an event of the target to the first event that is heard.")
        }
        (Latency::Encounter, _) => None,
    }
}

pub(crate) fn has_figures(result: &PointResult) -> bool {
    result.simulated.is_some() || result.predicted.is_some()
}

/// Says so, if these are not the results of the whole study.
pub(crate) fn caveat(study: &Study) -> Option<String> {
    match study.extent {
        Extent::Whole => None,
        Extent::Interrupted => {
            let begun = study.points.iter().filter(|p| has_figures(p)).count();
            Some(format!(
                "Interrupted: this is what is known so far, at {} of {}.",
                grouped(begun as u64),
                counted(study.points.len() as u64, "point"),
            ))
        }
        Extent::Preview => Some(format!("Not finished: {} so far.", size(study))),
        Extent::Shard(shard) => Some(format!(
            "Shard {} of {}: these are its runs alone. `ble-des merge` joins the shards.",
            shard.index, shard.count,
        )),
    }
}
