//! A study put into words, for the terminal's table and the page alike.

pub(crate) mod after_burst;
pub(crate) mod answer;
pub(crate) mod command;
pub(crate) mod connecting;
pub(crate) mod custom;
pub(crate) mod delivery;
pub(crate) mod difference;
pub(crate) mod effects;
pub(crate) mod energy;
pub(crate) mod figures;
pub(crate) mod heading;
pub(crate) mod hearing;
pub(crate) mod layout;
pub(crate) mod measure;
pub(crate) mod names;
pub(crate) mod notes;
pub(crate) mod rare;
pub(crate) mod site;
pub(crate) mod sweep;

/// Past this many scanners or groups, only the JSON and the CSV list them.
pub(crate) const MOST_LISTED: usize = 20;

/// The one value that all of `items` have, if there are any and they are equal.
pub(crate) fn common<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Option<T> {
    let mut items = items.into_iter();
    let first = items.next()?;
    items.all(|item| item == first).then_some(first)
}
