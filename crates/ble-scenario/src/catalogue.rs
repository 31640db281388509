//! Real scanners, initiators, meshes, devices, radios and batteries, which are kept as data.

use std::fmt;
use std::sync::LazyLock;

use ble_des_core::Duration;
use ble_gap::params::Reports;
use ble_phy::{Charge, Current, Dbm, Radio, RadioModel};
use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer, Serialize};

use crate::quantity::{parse_charge, parse_current, parse_duration};

/// How far a source can be trusted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all(serialize = "lowercase"))]
pub enum Confidence {
    /// From the stack's own source, or from a published measurement.
    High,
    /// Second-hand, or partly estimated.
    Medium,
    /// Second-hand and unconfirmed.
    Low,
}

impl fmt::Display for Confidence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// A real scanner.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Preset {
    /// What a scenario calls it.
    pub name: String,
    /// Its window.
    #[serde(deserialize_with = "duration")]
    pub window: Duration,
    /// Its interval.
    #[serde(deserialize_with = "duration")]
    pub interval: Duration,
    /// Whether it sends scan requests.
    #[serde(default)]
    pub active: bool,
    /// What it then discovers a scannable device by.
    #[serde(default)]
    pub reports: Reports,
    /// Its other fields, as a scenario would spell them.
    #[serde(default)]
    pub also: String,
    /// Where the figures come from.
    pub source: String,
    /// How far they can be trusted.
    pub confidence: Confidence,
}

/// A real advertiser.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DevicePreset {
    /// What a scenario calls it.
    pub name: String,
    /// Its fields, as a scenario would spell them.
    pub fields: String,
    /// Where the figures come from.
    pub source: String,
    /// How far they can be trusted.
    pub confidence: Confidence,
}

/// How a real stack connects.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct InitiatorPreset {
    /// What a scanner's `connect` calls it.
    pub name: String,
    /// Its fields, as a scenario would spell them.
    pub fields: String,
    /// Where the figures come from.
    pub source: String,
    /// How far they can be trusted.
    pub confidence: Confidence,
}

/// How a real stack floods.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct MeshPreset {
    /// What a node's `mesh` calls it.
    pub name: String,
    /// Its fields, as a scenario would spell them, with the node's roles and guard.
    pub fields: String,
    /// Where the figures come from.
    pub source: String,
    /// How far they can be trusted.
    pub confidence: Confidence,
}

/// A real battery.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Battery {
    /// What a scenario calls it.
    pub name: String,
    /// Its rated charge.
    pub milliamp_hours: u32,
    /// Where the figure comes from.
    pub source: String,
    /// How far it can be trusted.
    pub confidence: Confidence,
}

/// A real radio.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NamedRadio {
    /// What a scenario calls it.
    pub name: String,
    #[serde(deserialize_with = "current")]
    tx: Current,
    #[serde(deserialize_with = "current")]
    rx: Current,
    #[serde(deserialize_with = "current")]
    sleep: Current,
    #[serde(deserialize_with = "charge")]
    per_event: Charge,
    #[serde(deserialize_with = "currents_by_power")]
    tx_at: Vec<(Dbm, Current)>,
    /// Where the figures come from.
    pub source: String,
    /// How far they can be trusted.
    pub confidence: Confidence,
}

impl NamedRadio {
    /// Its currents.
    pub fn model(&self) -> RadioModel {
        let Self { tx, rx, sleep, per_event, .. } = *self;
        let radio = Radio { tx, rx, sleep, per_event, ..Radio::default() };
        RadioModel { radio, tx_at: self.tx_at.clone() }
    }
}

fn duration<'de, D: Deserializer<'de>>(input: D) -> Result<Duration, D::Error> {
    parse_duration(&String::deserialize(input)?).map_err(D::Error::custom)
}

fn current<'de, D: Deserializer<'de>>(input: D) -> Result<Current, D::Error> {
    parse_current(&String::deserialize(input)?).map_err(D::Error::custom)
}

fn currents_by_power<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<(Dbm, Current)>, D::Error> {
    let pair = |(power, current): (f64, String)| {
        Ok((Dbm(power), parse_current(&current).map_err(D::Error::custom)?))
    };
    Vec::deserialize(input)?.into_iter().map(pair).collect()
}

fn charge<'de, D: Deserializer<'de>>(input: D) -> Result<Charge, D::Error> {
    parse_charge(&String::deserialize(input)?).map_err(D::Error::custom)
}

fn built_in<T: DeserializeOwned>(text: &str) -> Vec<T> {
    ron::from_str(text).expect("the built-in data is valid, as the tests show")
}

/// Every scanner preset.
pub fn presets() -> &'static [Preset] {
    static ALL: LazyLock<Vec<Preset>> =
        LazyLock::new(|| built_in(include_str!("../data/scanners.ron")));
    &ALL
}

/// Every named radio.
pub fn radios() -> &'static [NamedRadio] {
    static ALL: LazyLock<Vec<NamedRadio>> =
        LazyLock::new(|| built_in(include_str!("../data/radios.ron")));
    &ALL
}

/// Every device preset.
pub fn device_presets() -> &'static [DevicePreset] {
    static ALL: LazyLock<Vec<DevicePreset>> =
        LazyLock::new(|| built_in(include_str!("../data/devices.ron")));
    &ALL
}

/// Every preset of `connect`.
pub fn initiator_presets() -> &'static [InitiatorPreset] {
    static ALL: LazyLock<Vec<InitiatorPreset>> =
        LazyLock::new(|| built_in(include_str!("../data/initiators.ron")));
    &ALL
}

/// Every preset of `mesh`.
pub fn mesh_presets() -> &'static [MeshPreset] {
    static ALL: LazyLock<Vec<MeshPreset>> =
        LazyLock::new(|| built_in(include_str!("../data/meshes.ron")));
    &ALL
}

/// Every named battery.
pub fn batteries() -> &'static [Battery] {
    static ALL: LazyLock<Vec<Battery>> =
        LazyLock::new(|| built_in(include_str!("../data/batteries.ron")));
    &ALL
}

/// The name of a preset, a radio or a battery that `text` spells in any case.
pub(crate) fn built_in_name(text: &str) -> Option<&'static str> {
    let scanners = presets().iter().map(|it| &it.name);
    let mut names = scanners
        .chain(device_presets().iter().map(|it| &it.name))
        .chain(radios().iter().map(|it| &it.name))
        .chain(batteries().iter().map(|it| &it.name));
    names.find(|name| name.eq_ignore_ascii_case(text.trim())).map(String::as_str)
}
