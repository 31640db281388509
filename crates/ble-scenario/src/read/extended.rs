//! Extended advertising: a device's `extended` and its payload, and the scanners' side of it.

use ble_des_core::Duration;
use ble_gap::params::{Advertiser, Deafness, Extended, ScanPhy, Scanner, Setup, Until};
use ble_phy::Phy;
use ble_phy::airtime::{ExtendedPayload, LONGEST_POINTER, T_MAFS};

use super::basic::quote;
use super::radios::Entries;
use super::{Reader, Record};
use crate::diagnostic::Fault;
use crate::limits;
use crate::quantity::spelled;
use crate::syntax::{Kind, Node};
use crate::value::keyword;

pub(crate) const EXTENDED_FIELDS: [&str; 4] = ["primary", "secondary", "aux_delay", "aux_every"];
pub(super) const EXAMPLE: &str = "extended: (primary: Le1M, secondary: Le2M)";

/// The PHY that a word names, if it names one.
fn phy_named(node: &Node) -> Option<Phy> {
    let word = node.text().and_then(keyword)?;
    [Phy::Le1M, Phy::Le2M, Phy::CodedS2, Phy::Coded].into_iter().find(|phy| phy.to_string() == word)
}

/// The PHY of `name`, which is on channels 37 to 39.
fn primary(node: &Node, name: &str, choices: &str) -> Result<Phy, Fault> {
    match phy_named(node) {
        Some(phy @ (Phy::Le1M | Phy::Coded)) => Ok(phy),
        Some(phy) => Err(node.span.impossible(
            format!(
                "`{name}` cannot be {phy}: the primary channels carry only 1M, and Coded with S=8"
            ),
            format!("write {choices}; {phy} can be the `secondary` of a device's `extended`"),
        )),
        None => Err(node
            .span
            .fault(format!("`{name}` cannot be {}", quote(node)), format!("write {choices}"))),
    }
}

impl<'a> Reader<'a> {
    /// Reads `extended`, and with it the fields that it gives another meaning.
    pub(super) fn extend(
        &self,
        device: &Record<'_, 'a>,
        node: &'a Node,
        it: &mut Advertiser,
    ) -> Result<(), Fault> {
        if !matches!(node.kind, Kind::Record(..)) {
            return Err(node.span.fault(
                format!("`extended` cannot be {}", quote(node)),
                format!("name its PHYs, as in {EXAMPLE}; `None` is legacy advertising"),
            ));
        }
        let mut record = self.record(node, "`extended`", &EXTENDED_FIELDS)?;
        record.preset = device.preset.and_then(|preset| preset.given("extended"));
        let first = primary(record.required("primary", "Le1M")?, "primary", "Le1M or Coded")?;
        let second = record.required("secondary", "Le2M")?;
        let second = phy_named(second).ok_or_else(|| {
            second.span.fault(
                format!("`secondary` cannot be {}", quote(second)),
                "write Le1M, Le2M, CodedS2 or Coded, which is S=8",
            )
        })?;
        let mut extended = Extended::new(first, second);
        record.update(&mut extended.aux_delay, "aux_delay", |node| self.duration(node))?;
        extended.aux_every =
            record.optional("aux_every", |node| self.positive(node, "aux_every"))?;
        device.update(&mut extended.payload, "payload", |node| self.extended_payload(node))?;
        (it.extended, it.airtime) = (Some(extended), extended.primary_airtime());

        let refusals = [
            (
                "airtime",
                "its PHYs and its `payload` set the lengths of its packets",
                "write `payload`, in bytes, in place of `airtime`",
            ),
            (
                "scan_response",
                "scan requests on the secondary channels are not modelled",
                "add its bytes to `payload`, and leave it out; `scan_response: None` turns a preset's off",
            ),
        ];
        for (name, why, fix) in refusals {
            if device.get(name)?.is_some() {
                let cause = format!("`{name}` cannot stand beside `extended`: {why}");
                return Err(device.place(&[name, "extended"]).impossible(cause, fix));
            }
        }
        check_chain(&record, it, extended)
    }

    fn extended_payload(&self, node: &Node) -> Result<ExtendedPayload, Fault> {
        let bytes = u16::try_from(self.whole(node, "payload", 0..=u64::MAX)?).ok();
        bytes.and_then(ExtendedPayload::new).ok_or_else(|| {
            node.span.impossible(
                "`payload` is more than a chain of AUX packets holds",
                "write 0 to 1650 bytes",
            )
        })
    }

    /// A scanner's `phy`, `aux_slots` and `aux_guard`.
    pub(super) fn extended_scanning(
        &self,
        record: &Record<'_, 'a>,
        it: &mut Scanner,
    ) -> Result<(), Fault> {
        record.update(&mut it.phy, "phy", |node| match node.text().and_then(keyword) {
            Some("Both") => Ok(ScanPhy::Both),
            _ => Ok(match primary(node, "phy", "Le1M, Coded or Both")? {
                Phy::Coded => ScanPhy::Coded,
                _ => ScanPhy::Le1M,
            }),
        })?;
        record.update(&mut it.aux.slots, "aux_slots", |node| {
            Ok(self.whole(node, "aux_slots", 0..=limits::AUX_SLOTS)? as u16)
        })?;
        record.update(&mut it.aux.guard, "aux_guard", |node| self.duration(node))
    }

    /// Warns, before any run is made, of radios that can never hear each other.
    pub(super) fn warn_of_deafness(&self, root: &'a Node, setup: &Setup, entries: &Entries<'a>) {
        let at_times = if self.axes.iter().any(|axis| axis.values.len() > 1) {
            "at some points, "
        } else {
            ""
        };
        for entry in entries.scanners.iter().filter(|_| setup.seeks_target()) {
            if let Some(why) = deafness(&setup.scanners[entry.first], &setup.target) {
                self.warn(entry.node.span, "phy", || {
                    format!("{at_times}this scanner can never hear the target: {why}")
                });
            }
        }
        for (scanning, advertising, _) in setup.pairs_of_groups().filter(|_| setup.measures_pairs())
        {
            let roles = setup.scanner_of(scanning).zip(setup.advertisers_of(advertising));
            if let Some(why) = roles.and_then(|(scanner, it)| deafness(scanner, &it.advertiser)) {
                self.warn(root.field("nodes").unwrap_or(root).span, "phy", || {
                    format!("{at_times}{} can never hear the group of {}, so some pairs are never found: {why}", scanning.first, advertising.first)
                });
            }
        }
        let sought = entries.crowd.iter().zip(&setup.crowd).filter(|_| setup.until == Until::All);
        for (node, group) in sought.filter(|(_, group)| group.count > 0) {
            if setup.is_deaf_to(&group.advertiser) {
                let why = || deafness(&setup.scanners[0], &group.advertiser).unwrap_or_default();
                self.warn(node.span, "phy", || {
                    format!(
                        "{at_times}no scanner can ever hear this group, so the inventory never ends: {}",
                        why()
                    )
                });
            }
        }
    }
}

/// Why a scanner can never hear a device, and what to write, if it cannot.
pub fn deafness(scanner: &Scanner, device: &Advertiser) -> Option<String> {
    let phy = device.primary_phy();
    Some(match scanner.deafness(device)? {
        Deafness::Legacy => {
            "with `aux_slots: 0` a scanner is a legacy one, and fetches no AUX packet. Give it a slot, or leave `extended` out.".to_owned()
        }
        Deafness::OtherPhy => format!(
            "the PDUs are on {phy}, and the scanner listens on {:?}. Give it `phy: {phy}` or `phy: Both`.",
            scanner.phy
        ),
    })
}

/// A chain must be over before the next, and its pointers should be able to tell where it is.
fn check_chain(
    record: &Record<'_, '_>,
    settings: &Advertiser,
    extended: Extended,
) -> Result<(), Fault> {
    if let Some(every) = extended.aux_every
        && extended.chain_length() + settings.clock_ppm.drift(every) > every
    {
        let cause = format!(
            "a chain lasts {}, and the next can begin after {}",
            spelled(extended.chain_length()),
            spelled(every.saturating_sub(settings.clock_ppm.drift(every)))
        );
        return Err(record.place(&["aux_every"]).impossible(
            cause,
            "lengthen `aux_every`, or shorten the chain with `payload` or a faster `secondary`",
        ));
    }
    if extended.aux_delay < T_MAFS {
        let value = || format!("an aux_delay of {}", spelled(extended.aux_delay));
        record.outside("aux_delay", value, || format!("no less than {}", spelled(T_MAFS)));
    }
    let furthest = settings.event_length() + settings.longest_wait();
    if furthest > LONGEST_POINTER {
        let field = if extended.aux_every.is_some() { "aux_every" } else { "aux_delay" };
        let value = || format!("a pointer to an AUX packet {} ahead", spelled(furthest));
        record.outside(field, value, || "up to 2.457s".to_owned());
    }
    Ok(())
}

/// Keeps down how many events can be waiting for their chains.
pub(super) fn check_wait(
    record: &Record<'_, '_>,
    settings: &Advertiser,
    interval: Duration,
) -> Result<(), Fault> {
    if settings.longest_wait() <= interval * limits::AUX_WAIT {
        return Ok(());
    }
    Err(record.place(&["extended"]).fault(
        format!("past the limit on the wait for an AUX packet, {} intervals", limits::AUX_WAIT),
        "shorten `aux_every` or `aux_delay`",
    ))
}
