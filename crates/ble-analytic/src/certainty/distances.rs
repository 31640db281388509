//! How near to a scanner, and how far from it, a device can be.

use ble_gap::params::{Place, Scanner};
use ble_phy::{Bounds, Metres, Position, Region, Speed};

/// A box, and a level distance from it, within which a radio is at time zero.
struct Extent {
    core: Bounds,
    radius: f64,
}

impl Extent {
    fn of(region: Region) -> Self {
        let (core, radius) = region.outline();
        Self { core, radius: radius.0 }
    }

    /// The least and the most by which two cores differ along one axis.
    fn apart(&self, other: &Self, axis: fn(Position) -> Metres) -> (f64, f64) {
        let ahead = axis(self.core.low).0 - axis(other.core.high).0;
        let behind = axis(other.core.low).0 - axis(self.core.high).0;
        (ahead.max(behind).max(0.0), -ahead.min(behind))
    }
}

/// Bounds in metres for any device of a `place` that moves at this `speed`, at any time.
pub(super) fn distances(place: &Place, speed: Speed, scanner: &Scanner) -> (f64, f64) {
    let device = match place.fixed_count() {
        Some(_) => Extent { core: place.bounds(), radius: 0.0 },
        None => Extent::of(place.region(0)),
    };
    let listener = Extent::of(scanner.region());
    // One that moves passes along x, and ends up as far away as it likes.
    let (least_x, most_x) = match speed.relative_to(scanner.speed).is_still() {
        true => device.apart(&listener, |it| it.x),
        false => (0.0, f64::INFINITY),
    };
    let (least_y, most_y) = device.apart(&listener, |it| it.y);
    let (least_z, most_z) = device.apart(&listener, |it| it.z);
    let radii = device.radius + listener.radius;
    let nearest = (least_x.hypot(least_y) - radii).max(0.0).hypot(least_z);
    let furthest = (most_x.hypot(most_y) + radii).hypot(most_z);
    (nearest, furthest.min(f64::MAX))
}
