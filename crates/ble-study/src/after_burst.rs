//! What a scanner finds that arrives once the bursts are over.

use ble_gap::params::{Setup, Until};
use ble_scenario::Point;

/// The same point with every burst over, if a device that its runs wait for has one.
pub(crate) fn point(point: &Point) -> Option<Point> {
    point.setup.sought().find(|device| device.burst.is_some())?;
    Some(Point { setup: setup(&point.setup), ..point.clone() })
}

/// The same radios, with every burst over.
pub(crate) fn setup(given: &Setup) -> Setup {
    let mut steady = given.clone();
    steady.target.burst = None;
    steady.crowd.iter_mut().for_each(|group| group.advertiser.burst = None);
    steady
}

/// Whether what is asked of a point reaches the interval that follows the target's burst.
pub(crate) fn is_asked_about(point: &Point) -> bool {
    let setup = &point.setup;
    // With `until: Horizon`, deadlines are about gaps, which may come at any time.
    let deadline = point.deadlines.iter().max().filter(|_| setup.until != Until::Horizon);
    let asked = deadline.map_or(setup.horizon, |&deadline| deadline.min(setup.horizon));
    setup.target.burst.is_none_or(|burst| burst.lasts < asked)
}
