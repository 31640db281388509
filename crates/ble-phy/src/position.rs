//! Points of a site, and the regions in which they are drawn.

use ble_des_core::draw::Stream;
use ble_des_core::{Instant, NANOS_A_SECOND};
use serde::Serialize;

/// A length or a coordinate.
#[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd, Serialize)]
#[serde(transparent)]
pub struct Metres(pub f64);

impl Metres {
    fn is_zero(&self) -> bool {
        self.0 == 0.0
    }
}

/// A speed along x.
#[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd, Serialize)]
pub struct Speed {
    /// Negative towards lower x.
    pub metres_a_second: f64,
}

impl Speed {
    /// Whether it is zero.
    pub fn is_still(self) -> bool {
        self.metres_a_second == 0.0
    }

    /// The same, as something that moves at `other` sees it.
    #[must_use]
    pub fn relative_to(self, other: Self) -> Self {
        Self { metres_a_second: self.metres_a_second - other.metres_a_second }
    }
}

/// A point on or above the floor.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
pub struct Position {
    /// Along the way that radios move.
    pub x: Metres,
    /// Across it.
    pub y: Metres,
    /// The height.
    #[serde(skip_serializing_if = "Metres::is_zero")]
    pub z: Metres,
}

impl Position {
    /// A point at height zero.
    pub fn flat(x: Metres, y: Metres) -> Self {
        Self { x, y, z: Metres(0.0) }
    }

    /// How far away `other` is.
    pub fn distance(self, other: Self) -> Metres {
        let x = self.x.0 - other.x.0;
        let y = self.y.0 - other.y.0;
        let z = self.z.0 - other.z.0;
        Metres((x * x + y * y + z * z).sqrt())
    }

    /// The point so much further along x and y, at the same height.
    #[must_use]
    pub fn shifted(self, x: Metres, y: Metres) -> Self {
        Self { x: Metres(self.x.0 + x.0), y: Metres(self.y.0 + y.0), z: self.z }
    }

    /// Where something that is here at time zero has got to.
    #[must_use]
    pub fn moved(self, speed: Speed, at: Instant) -> Self {
        Self {
            x: Metres(self.x.0 + speed.metres_a_second * at.as_nanos() as f64 / NANOS_A_SECOND),
            ..self
        }
    }

    /// Where something that moves on from here comes nearest to `other`.
    #[must_use]
    pub fn nearest(self, speed: Speed, other: Self) -> Self {
        let is_nearing = (other.x.0 - self.x.0) * speed.metres_a_second > 0.0;
        if is_nearing { Self { x: other.x, ..self } } else { self }
    }
}

/// The sides of a level rectangle.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
pub struct Size {
    /// Along x.
    pub width: Metres,
    /// Along y.
    pub depth: Metres,
}

impl Size {
    /// The point at these fractions of the two sides, from a corner.
    pub fn point_at(self, corner: Position, along: f64, across: f64) -> Position {
        corner.shifted(Metres(self.width.0 * along), Metres(self.depth.0 * across))
    }
}

/// A level shape, in which a radio's place is drawn once a run, uniformly.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub enum Scatter {
    /// A disc of this radius, round a position.
    Disc(Metres),
    /// A rectangle, whose corner of least x and y is a position.
    Area(Size),
}

/// Where one radio can be at time zero.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Region {
    /// Its position, or the centre of its disc, or the corner of its area.
    pub origin: Position,
    /// The shape in which it is drawn, if it is.
    pub scatter: Option<Scatter>,
}

impl Region {
    /// Just one point.
    pub fn at(origin: Position) -> Self {
        Self { origin, scatter: None }
    }

    /// The point that two fractions stand for. Uniform fractions give a uniform point.
    pub fn point_at(self, first: f64, second: f64) -> Position {
        match self.scatter {
            None => self.origin,
            Some(Scatter::Disc(radius)) => {
                let distance = radius.0 * first.sqrt();
                let (sine, cosine) = libm::sincos(std::f64::consts::TAU * second);
                self.origin.shifted(Metres(distance * cosine), Metres(distance * sine))
            }
            Some(Scatter::Area(size)) => size.point_at(self.origin, first, second),
        }
    }

    /// Its point in one run.
    #[inline]
    pub fn drawn(self, draws: impl FnOnce() -> Stream) -> Position {
        if self.scatter.is_none() {
            return self.origin;
        }
        let draws = draws();
        self.point_at(draws.fraction(0), draws.fraction(1))
    }

    /// The mean of its points.
    pub fn centre(self) -> Position {
        match self.scatter {
            None | Some(Scatter::Disc(_)) => self.origin,
            Some(Scatter::Area(_)) => self.bounds().centre(),
        }
    }

    /// A level box, and a distance: the region is all that lies within that of the box.
    pub fn outline(self) -> (Bounds, Metres) {
        match self.scatter {
            Some(Scatter::Disc(radius)) => (Bounds::of(self.origin), radius),
            _ => (self.bounds(), Metres(0.0)),
        }
    }

    /// One of a series of fractions for [`Self::point_at`], which cover a region evenly.
    pub fn even_fractions(index: u32) -> [f64; 2] {
        /// The first two powers of one over the plastic number.
        const STEPS: [f64; 2] = [0.754_877_666_246_692_7, 0.569_840_290_998_053_2];
        STEPS.map(|step| (0.5 + f64::from(index) * step).fract())
    }

    /// The least box that holds it.
    pub fn bounds(self) -> Bounds {
        let origin = self.origin;
        match self.scatter {
            None => Bounds::of(origin),
            Some(Scatter::Disc(radius)) => Bounds {
                low: origin.shifted(Metres(-radius.0), Metres(-radius.0)),
                high: origin.shifted(radius, radius),
            },
            Some(Scatter::Area(size)) => {
                Bounds { low: origin, high: origin.shifted(size.width, size.depth) }
            }
        }
    }
}

/// A box whose edges lie along the axes.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Bounds {
    /// The least of each coordinate.
    pub low: Position,
    /// The greatest.
    pub high: Position,
}

impl Bounds {
    /// Just one point.
    pub fn of(point: Position) -> Self {
        Self { low: point, high: point }
    }

    /// The least box that holds both.
    #[must_use]
    pub fn joined(self, other: Self) -> Self {
        Self {
            low: each(self.low, other.low, f64::min),
            high: each(self.high, other.high, f64::max),
        }
    }

    /// Its middle.
    pub fn centre(self) -> Position {
        each(self.low, self.high, f64::midpoint)
    }

    /// Its sides on the floor.
    pub fn size(self) -> Size {
        let sides = each(self.low, self.high, |low, high| high - low);
        Size { width: sides.x, depth: sides.y }
    }
}

/// Combines two points, a coordinate at a time.
fn each(a: Position, b: Position, combine: fn(f64, f64) -> f64) -> Position {
    let of = |a: Metres, b: Metres| Metres(combine(a.0, b.0));
    Position { x: of(a.x, b.x), y: of(a.y, b.y), z: of(a.z, b.z) }
}
