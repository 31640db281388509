//! What the threads of a study share.

use std::sync::atomic::AtomicU64;

use ble_scenario::Point;
use ble_sim::Backend;

use super::forecaster::Forecaster;
use super::plan::Plan;
use super::progress_meter::ProgressMeter;
use crate::disk::ShardWriter;

pub(super) struct StudyState<'a> {
    pub(super) plan: &'a Plan<'a>,
    pub(super) points: Vec<(&'a Point, Backend)>,
    pub(super) progress: ProgressMeter,
    pub(super) forecaster: Forecaster<'a>,
    pub(super) shard: Option<ShardWriter>,
    pub(super) reused: AtomicU64,
}
