//! What a picture of some floors shows, whatever draws it. All lengths are in metres.

use super::axis::Axis;

/// The shares that the scale of colours names.
const NAMED_SHARES: [(f64, &str); 8] = [
    (0.0, "0"),
    (0.5, "50"),
    (0.8, "80"),
    (0.9, "90"),
    (0.95, "95"),
    (0.99, "99"),
    (0.999, "99.9"),
    (1.0, "100"),
];

pub(super) struct FloorChart {
    pub(super) title: String,
    /// How to read its marks.
    pub(super) caption: String,
    /// What the colours are of.
    pub(super) measure: String,
    /// The part of the site that every panel shows.
    pub(super) view: Rectangle,
    /// The panels of each point, which stand side by side if there is room.
    pub(super) points: Vec<Vec<FloorPanel>>,
}

pub(super) struct FloorPanel {
    /// The point's settings, where a sweep has several. They stand first above it.
    pub(super) settings: Option<String>,
    /// Sentences on what it shows. Each begins a line above it.
    pub(super) findings: Vec<String>,
    /// What tells it from the point's other panel, where a figure has no sentences.
    pub(super) label: Option<String>,
    pub(super) floor: Rectangle,
    pub(super) columns: usize,
    /// The share found in each cell that holds a device, along x first.
    pub(super) shares: Vec<Option<f64>>,
    pub(super) scanners: Vec<ScannerMark>,
    /// Those that a message is for. A panel has either these or cells.
    pub(super) nodes: Vec<NodeMark>,
    pub(super) links: Vec<[Spot; 2]>,
    pub(super) worst: Option<Rectangle>,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct NodeMark {
    pub(super) spot: Spot,
    pub(super) role: NodeRole,
    /// How often it has the message.
    pub(super) share: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum NodeRole {
    Origin,
    Relay,
    Other,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum ScannerMark {
    Standing(Spot),
    /// Its place is drawn anew in each run, from this rectangle.
    InArea(Rectangle),
    /// The same, from the disc that fills this square.
    InDisc(Rectangle),
    /// From its start to where it is at the deadline.
    Moving(Spot, Spot),
    /// It is too far away for the view, and is marked at the nearest edge.
    Beyond(Spot),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Spot {
    pub(super) x: f64,
    pub(super) y: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Rectangle {
    pub(super) low: Spot,
    pub(super) high: Spot,
}

impl Rectangle {
    pub(super) fn width(self) -> f64 {
        self.high.x - self.low.x
    }

    pub(super) fn depth(self) -> f64 {
        self.high.y - self.low.y
    }

    pub(super) fn centre(self) -> Spot {
        Spot { x: self.low.x.midpoint(self.high.x), y: self.low.y.midpoint(self.high.y) }
    }

    /// With so much added on every side.
    pub(super) fn widened(self, margin: f64) -> Self {
        Self {
            low: Spot { x: self.low.x - margin, y: self.low.y - margin },
            high: Spot { x: self.high.x + margin, y: self.high.y + margin },
        }
    }

    pub(super) fn joined(self, other: Self) -> Self {
        Self {
            low: Spot { x: self.low.x.min(other.low.x), y: self.low.y.min(other.low.y) },
            high: Spot { x: self.high.x.max(other.high.x), y: self.high.y.max(other.high.y) },
        }
    }

    /// What the two have in common, if anything.
    pub(super) fn within(self, other: Self) -> Option<Self> {
        let low = Spot { x: self.low.x.max(other.low.x), y: self.low.y.max(other.low.y) };
        let high = Spot { x: self.high.x.min(other.high.x), y: self.high.y.min(other.high.y) };
        (low.x <= high.x && low.y <= high.y).then_some(Self { low, high })
    }
}

/// From 0 to 1, for a share found.
///
/// Every map has this one scale, so no floor looks worse than it is. The cube root of the share
/// missed tells 99% from 99.9% as well as 50% from 70%, and gives chance about the same part in
/// every colour.
pub(super) fn brightness(share: f64) -> f64 {
    1.0 - (1.0 - share).cbrt()
}

/// That scale, as an axis of brightness.
pub(super) fn colour_axis(measure: &str) -> Axis {
    let ticks = NAMED_SHARES.map(|(share, label)| (brightness(share), label.to_owned()));
    Axis {
        title: format!("{measure} (%)"),
        low: 0.0,
        high: 1.0,
        is_logarithmic: false,
        are_names: true,
        ticks: ticks.into(),
    }
}
