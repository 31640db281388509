//! The currents and battery lives of a study, as text for every point.

use ble_scenario::wording::{charge, current, life, percent};
use ble_study::results::{
    CrowdEnergy, CurrentParts, Energy, MOST_NAMED, NodeEnergy, Study, placed_scanner,
};

use super::figures::{Cells, Figure, Figures};
use super::notes::Note;
use super::{MOST_LISTED, common};
use crate::terminal::Tone;

/// The highest current of any group of nodes.
pub(crate) fn highest_node_current(energy: &Energy) -> Option<f64> {
    energy.nodes.iter().filter_map(|group| group.mean_ua).reduce(f64::max)
}

/// The shortest life of any group's battery.
pub(crate) fn shortest_node_life(energy: &Energy) -> Option<f64> {
    energy.nodes.iter().filter_map(|group| group.battery_days).reduce(f64::min)
}

/// The highest current of any group of a site's crowd.
pub(crate) fn highest_crowd_current(energy: &Energy) -> Option<f64> {
    energy.crowd.iter().filter_map(|group| group.mean_ua).reduce(f64::max)
}

/// The shortest life of the target's battery, and of those of a site's crowd.
pub(crate) fn shortest_device_life(energy: &Energy) -> Option<f64> {
    let of_crowd = energy.crowd.iter().filter_map(|group| group.battery_days);
    of_crowd.chain(energy.battery_days).reduce(f64::min)
}

/// Whether some current is a protocol's, and so holds only for the time that was simulated.
pub(crate) fn is_simulated(energy: &Energy) -> bool {
    energy.nodes.iter().any(|group| group.is_simulated && group.mean_ua.is_some())
}

/// Where the charge of the device that matters most goes: the target, or else the hungriest.
pub(crate) fn main_parts(energy: &Energy) -> Option<CurrentParts> {
    let of_crowd = energy.crowd.iter().filter_map(|group| group.mean_ua.zip(group.parts));
    let of_nodes = energy.nodes.iter().filter_map(|group| group.mean_ua.zip(group.parts));
    let hungriest = of_crowd.chain(of_nodes).max_by(|a, b| a.0.total_cmp(&b.0));
    energy.target_parts.or(hungriest.map(|(_, parts)| parts))
}

/// `sending 52%, waking for events 31%, sleep 17%`.
pub(crate) fn where_charge_goes(energy: &Energy) -> Option<String> {
    let mut parts = main_parts(energy)?.named().to_vec();
    parts.retain(|(_, microamps)| *microamps > 0.0);
    parts.sort_by(|a, b| b.1.total_cmp(&a.1));
    let whole: f64 = parts.iter().map(|(_, microamps)| microamps).sum();
    let each = parts.iter().map(|(name, part)| format!("{name} {}", percent(part / whole, 0)));
    Some(each.collect::<Vec<_>>().join(", ")).filter(|list| !list.is_empty())
}

/// The same, for a study of one point.
pub(crate) fn note(study: &Study) -> Option<Note> {
    let [only] = &study.points[..] else { return None };
    let text = where_charge_goes(only.energy.as_ref()?)?;
    Some(Note { tone: Tone::Strong, label: "the charge goes to".to_owned(), text })
}

impl Figures<'_> {
    pub(crate) fn target_energy(self) -> [Figure; 3] {
        [
            ("current", self.energy(|e| e.target_mean_ua.map(current))),
            ("a message", self.energy(|e| e.message_uc.map(charge))),
            ("battery life", self.energy(|e| e.battery_days.map(life))),
        ]
        .map(|(name, cells)| Figure::new(name, cells, None))
    }

    /// The current and the battery life of each of a few groups of a site's crowd, or else the worst.
    pub(crate) fn crowd_energy(self) -> Vec<[Figure; 2]> {
        let groups = self.most(|energy| energy.crowd.len());
        if groups > MOST_LISTED {
            let currents = self.energy(|e| highest_crowd_current(e).map(current));
            let lives = self.energy(|e| shortest_device_life(e).map(life));
            return vec![current_and_life("worst device", currents, lives)];
        }
        let figures = |place: usize| {
            let who = if groups == 1 { "device".to_owned() } else { format!("crowd {place}") };
            let cells = |cell: fn(&CrowdEnergy) -> Option<String>| {
                self.energy(|energy| cell(energy.crowd.get(place)?))
            };
            current_and_life(
                &who,
                cells(|it| it.mean_ua.map(current)),
                cells(|it| it.battery_days.map(life)),
            )
        };
        (0..groups).map(figures).collect()
    }

    /// Each of a few scanners, or one for all that are alike, or else the one that draws most.
    pub(crate) fn scanner_currents(self) -> Vec<Figure> {
        let scanners = self.most(|energy| energy.scanner_mean_ua.len());
        let highest = |e: &Energy| e.scanner_mean_ua.iter().flatten().copied().reduce(f64::max);
        let highest = self.energy(|e| highest(e).map(current));
        let mut energies = self.0.points.iter().filter_map(|p| p.energy.as_ref());
        if scanners > MOST_NAMED && energies.all(|it| common(&it.scanner_mean_ua).is_some()) {
            return vec![Figure::new("each scanner's current", highest, None)];
        }
        if scanners > MOST_LISTED {
            let whose = self.hungriest_scanner().map(|name| format!(", of {name},"));
            let name = format!("highest scanner current{}", whose.unwrap_or_default());
            return vec![Figure::new(name, highest, None)];
        }
        let figure = |place: usize| {
            let name = match scanners {
                1 => "scanner current".to_owned(),
                _ => format!("scanner {place} current"),
            };
            Figure::new(name, self.energy(|e| e.scanner_mean_ua.get(place)?.map(current)), None)
        };
        (0..scanners).map(figure).collect()
    }

    /// The current and the battery life of each of a few groups of nodes, or else the worst.
    pub(crate) fn node_energy(self) -> Vec<[Figure; 2]> {
        let groups = self.most(|energy| energy.nodes.len());
        if groups > MOST_LISTED {
            let currents = self.energy(|e| highest_node_current(e).map(current));
            return vec![current_and_life(
                "worst node",
                currents,
                self.energy(|e| shortest_node_life(e).map(life)),
            )];
        }
        let figures = |place: usize| {
            let who = if groups == 1 { "node".to_owned() } else { format!("group {place}") };
            let cells = |cell: fn(&NodeEnergy) -> Option<String>| {
                self.energy(|energy| cell(energy.nodes.get(place)?))
            };
            current_and_life(
                &who,
                cells(|it| it.mean_ua.map(current)),
                cells(|it| it.battery_days.map(life)),
            )
        };
        (0..groups).map(figures).collect()
    }

    /// The name of the scanner that draws most, in a study of one point.
    fn hungriest_scanner(self) -> Option<String> {
        let [only] = &self.0.points[..] else { return None };
        let each = only.energy.as_ref()?.scanner_mean_ua.iter().enumerate();
        let known = each.filter_map(|(place, microamps)| Some((place, (*microamps)?)));
        let (place, _) = known.min_by(|a, b| b.1.total_cmp(&a.1))?;
        Some(placed_scanner(&only.point.setup, place))
    }

    fn most(self, count: fn(&Energy) -> usize) -> usize {
        self.0.points.iter().filter_map(|p| p.energy.as_ref()).map(count).max().unwrap_or(0)
    }

    fn energy(self, cell: impl Fn(&Energy) -> Option<String>) -> Cells {
        self.cells(|result| cell(result.energy.as_ref()?))
    }
}

fn current_and_life(who: &str, currents: Cells, lives: Cells) -> [Figure; 2] {
    [("current", currents), ("battery life", lives)]
        .map(|(what, cells)| Figure::new(format!("{who} {what}"), cells, None))
}
