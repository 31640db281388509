//! The choices that have been tried in full and lead so far, and whether another can still join them.

use std::cmp::Reverse;

use crate::results::Criterion;

/// The winner, and so many after it.
pub(super) const LISTED: usize = 4;

/// What puts feasible choices in order, the greatest first: the objective, then the first
/// requirement, and then the file's order.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
struct Rank(f64, f64, Reverse<usize>);

/// A choice, and how good it is by the objective and by the first requirement.
#[derive(Debug, Clone, Copy)]
struct Standing {
    choice: usize,
    objective: f64,
    first: f64,
}

impl Standing {
    fn beats(self, other: Self) -> bool {
        self.objective >= other.objective
            && self.first >= other.first
            && (self.objective > other.objective || self.first > other.first)
    }
}

/// What a search is to find beside the first few feasible choices.
#[derive(Debug, Clone, Copy)]
pub(super) struct Wanted {
    pub(super) front: bool,
    /// The best choice that is sure.
    pub(super) sure: bool,
    /// Whether the first requirement decides between equal objectives.
    pub(super) breaks_ties: bool,
}

pub(super) struct Leaders<'a> {
    criteria: &'a [Criterion],
    wanted: Wanted,
    /// The best first.
    listed: Vec<Standing>,
    sure: Option<Standing>,
    front: Vec<Standing>,
}

impl<'a> Leaders<'a> {
    pub(super) fn new(criteria: &'a [Criterion], wanted: Wanted) -> Self {
        Self { criteria, wanted, listed: Vec::new(), sure: None, front: Vec::new() }
    }

    fn standing(&self, choice: usize, figures: &[f64]) -> Standing {
        let score = |place: usize| Some(self.criteria.get(place)?.prefer.score(figures[place]));
        Standing {
            choice,
            objective: score(0).unwrap_or_default(),
            first: score(1).unwrap_or_default(),
        }
    }

    fn rank(&self, it: Standing) -> Rank {
        let first = if self.wanted.breaks_ties { it.first } else { 0.0 };
        Rank(it.objective, first, Reverse(it.choice))
    }

    /// Whether some figures meet every criterion, but for the one that is `spared`.
    fn meet(&self, figures: &[f64], spared: Option<usize>) -> bool {
        let mut each = self.criteria.iter().zip(figures).enumerate();
        each.all(|(place, (criterion, figure))| match spared == Some(place) {
            true => criterion.prefer.score(*figure) > f64::NEG_INFINITY,
            false => criterion.is_met_by(*figure),
        })
    }

    fn could_be_listed(&self, choice: usize, hopes: &[f64]) -> bool {
        let rank = self.rank(self.standing(choice, hopes));
        let passes = |other: Option<&Standing>| other.is_none_or(|it| rank > self.rank(*it));
        let has_a_place =
            passes(self.listed.get(LISTED - 1)) || (self.wanted.sure && passes(self.sure.as_ref()));
        has_a_place && self.meet(hopes, None)
    }

    fn could_be_on_front(&self, choice: usize, hopes: &[f64]) -> bool {
        let standing = self.standing(choice, hopes);
        // The latest to join are the likeliest to beat it.
        self.wanted.front
            && self.meet(hopes, Some(1))
            && !self.front.iter().rev().any(|it| it.beats(standing))
    }

    /// Whether a choice that can be no better than these `hopes` is worth more runs.
    pub(super) fn has_room_for(&self, choice: usize, hopes: &[f64]) -> bool {
        self.could_be_listed(choice, hopes) || self.could_be_on_front(choice, hopes)
    }

    /// Takes a choice whose `figures` are final.
    pub(super) fn offer(&mut self, choice: usize, figures: &[f64], is_sure: bool) {
        let standing = self.standing(choice, figures);
        let rank = self.rank(standing);
        if self.meet(figures, None) {
            let place = self.listed.partition_point(|it| self.rank(*it) > rank);
            self.listed.insert(place, standing);
            self.listed.truncate(LISTED);
            if is_sure && self.sure.is_none_or(|it| rank > self.rank(it)) {
                self.sure = Some(standing);
            }
        }
        if self.could_be_on_front(choice, figures) {
            self.front.retain(|it| !standing.beats(*it));
            self.front.push(standing);
        }
    }

    /// The winner and the runners-up.
    pub(super) fn listed(&self) -> Vec<usize> {
        self.listed.iter().map(|it| it.choice).collect()
    }

    pub(super) fn best_sure(&self) -> Option<usize> {
        self.sure.map(|it| it.choice)
    }

    /// The best objective first, if it was wanted.
    pub(super) fn front(&self) -> Option<Vec<usize>> {
        let mut front = self.front.clone();
        front.sort_by(|a, b| b.objective.total_cmp(&a.objective).then(a.choice.cmp(&b.choice)));
        self.wanted.front.then(|| front.iter().map(|it| it.choice).collect())
    }
}
