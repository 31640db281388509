//! What a plot shows, whatever draws it.

use ble_des_core::Bounded;
use ble_sim::noise::Z_95;

use super::axis::Axis;
use crate::study::names::Ending;

pub(super) struct Chart {
    pub(super) title: String,
    /// How to read its marks.
    pub(super) caption: String,
    /// The values of the variables that it is for. Unlike the caption, that stays without titles.
    pub(super) setting: String,
    pub(super) x: Axis,
    pub(super) y: Axis,
    pub(super) body: Body,
    pub(super) rules: Vec<Rule>,
    /// A low panel beneath, on the same x axis.
    pub(super) strip: Option<(Axis, Vec<Series>)>,
    /// Another measure of what runs along the x axis, above the panel.
    pub(super) upper_x: Option<Axis>,
    /// What the runs are that a point leaves out.
    pub(super) left_out_as: &'static str,
}

impl Chart {
    pub(super) fn new(title: String, caption: String, [x, y]: [Axis; 2], body: Body) -> Self {
        let left_out_as = Ending::DISCOVERY.unmet_mark;
        Self {
            title,
            caption,
            setting: String::new(),
            x,
            y,
            body,
            rules: Vec::new(),
            strip: None,
            upper_x: None,
            left_out_as,
        }
    }
}

pub(super) enum Body {
    Series(Vec<Series>),
    /// Panels that share their axes and their key.
    Facets(Vec<Facet>),
    /// A scale of colours, and a value for each of some places.
    Cells(Scale, Vec<Cell>),
    /// A length for each place of the y axis.
    Bars(Vec<Bar>),
    /// The same, with each length made of some layers.
    Stacks(Vec<Layer>, Vec<Stack>),
}

pub(super) struct Facet {
    pub(super) name: String,
    pub(super) series: Vec<Series>,
}

impl Body {
    /// Those of all its panels.
    fn series(&self) -> impl Iterator<Item = &Series> {
        let (own, facets): (&[_], &[_]) = match self {
            Self::Series(all) => (all, &[]),
            Self::Facets(facets) => (&[], facets),
            Self::Cells(..) | Self::Bars(_) | Self::Stacks(..) => (&[], &[]),
        };
        own.iter().chain(facets.iter().flat_map(|it| &it.series))
    }

    pub(super) fn marks(&self) -> impl Iterator<Item = &Mark> {
        self.series().flat_map(|it| &it.points)
    }

    pub(super) fn lines(&self) -> impl Iterator<Item = &Vec<(f64, f64)>> {
        self.series().flat_map(|it| &it.lines)
    }
}

/// One of the parts that every stack is made of.
pub(super) struct Layer {
    pub(super) name: String,
    /// The place of its colour, which is the same in every plot.
    pub(super) colour: usize,
}

pub(super) struct Stack {
    /// One for each layer.
    pub(super) lengths: Vec<f64>,
    /// Their sum, in words.
    pub(super) total: Option<String>,
    /// What it leaves out.
    pub(super) caution: Option<String>,
}

impl Stack {
    /// The length of the longest, unless none has any.
    pub(super) fn longest(all: &[Self]) -> Option<f64> {
        let each = all.iter().map(|it| it.lengths.iter().sum::<f64>());
        each.reduce(f64::max).filter(|longest| *longest > 0.0)
    }
}

/// A share, of what is heard or of what is missed.
#[derive(Clone, Copy)]
pub(super) enum Bar {
    Heard(f64),
    Missed(f64),
}

/// The brighter the better, in every map.
#[derive(Clone)]
pub(super) enum Scale {
    HighIsGood(Axis),
    LowIsGood(Axis),
}

impl Scale {
    pub(super) fn axis(&self) -> &Axis {
        let (Self::HighIsGood(axis) | Self::LowIsGood(axis)) = self;
        axis
    }

    /// From 0 to 1, for a place on its axis.
    pub(super) fn brightness(&self, place: f64) -> f64 {
        match self {
            Self::HighIsGood(_) => place,
            Self::LowIsGood(_) => 1.0 - place,
        }
    }
}

/// A dashed line with a label, a shaded stretch of the x axis, or a symbol on it.
pub(super) enum Rule {
    AtX(f64, String),
    AtY(f64, String),
    /// As `AtY`, with its label at the left, where a falling tail leaves room.
    Level(f64, String),
    /// One to choose from.
    Stretch(f64, f64),
    /// One to avoid.
    Hazard(f64, f64),
    /// All that lies past a place on the x axis, with a label.
    Beyond(f64, String),
    /// A ring round a place, with words.
    Ring(f64, f64, String),
    /// Words above a place.
    Label(f64, f64, String),
    /// A scanner's symbol on the x axis.
    Scanner(f64),
}

#[derive(Default)]
pub(super) struct Series {
    pub(super) name: String,
    /// Predictions, broken wherever a value between two was not computed. One alone is a dash.
    pub(super) lines: Vec<Vec<(f64, f64)>>,
    pub(super) points: Vec<Mark>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Mark {
    pub(super) x: f64,
    pub(super) y: f64,
    /// How far its bar reaches below it, and above.
    pub(super) below: f64,
    pub(super) above: f64,
    /// The share of the runs that it leaves out.
    pub(super) left_out: f64,
}

impl Mark {
    /// With a bar from the least that `y` may be to the most.
    pub(super) fn bounded(x: f64, y: Bounded) -> Self {
        Self { x, y: y.value, below: y.value - y.low, above: y.high - y.value, left_out: 0.0 }
    }

    /// With the 95% interval that this standard `error` gives.
    pub(super) fn noisy(x: f64, y: f64, error: f64) -> Self {
        Self::bounded(x, Bounded::within(y, Z_95 * error))
    }

    pub(super) fn bottom(&self) -> f64 {
        self.y - self.below
    }

    pub(super) fn top(&self) -> f64 {
        self.y + self.above
    }
}

pub(super) struct Cell {
    pub(super) x: f64,
    pub(super) y: f64,
    pub(super) value: Option<f64>,
    /// The share of the runs that it leaves out.
    pub(super) left_out: f64,
}

/// Whether plots have titles.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Titles {
    /// Each says what it shows, and of which scenario.
    #[default]
    Shown,
    /// As for a paper, whose captions say that. They then hold no sentence at all.
    Hidden,
}
