//! An advertiser's pointers and AUX packets, against its settings.

use std::fmt::Display;
use std::ops::Range;

use ble_des_core::{Duration, Instant, Peer};
use ble_gap::Transmission;
use ble_gap::params::{Advertiser, Extended, Setup};
use ble_phy::Phy;
use ble_scenario::spelled;

use super::{Conformity, ROUNDING, apart, contrast, slack};

pub(super) fn check_phy(who: impl Display, seen: Phy, expected: Phy, all: &mut Conformity) {
    if seen != expected {
        all.refute(|| format!("The trace shows {who} on {seen}, and the scenario has {expected}."));
    }
}

/// A device's `extended`, which the trace shows it to have or to lack.
pub(super) fn extended_if(
    is_shown: bool,
    device: Peer,
    settings: &Advertiser,
    all: &mut Conformity,
) -> Option<Extended> {
    if is_shown != settings.extended.is_some() {
        let (shown, given) = if is_shown { ("extended", "no") } else { ("legacy", "its") };
        all.refute(|| format!("The trace shows `{device}` with {shown} advertising, and the scenario has {given} `extended`."));
    }
    settings.extended.filter(|_| is_shown)
}

pub(crate) fn check_aux_packet(
    device: Peer,
    settings: &Advertiser,
    packet: Transmission,
    setup: &Setup,
    all: &mut Conformity,
) {
    let Some(extended) = extended_if(true, device, settings, all) else { return };
    check_phy(format_args!("an AUX packet of `{device}`"), packet.phy, extended.secondary, all);
    if packet.channel.is_primary() {
        all.refute(|| format!("The trace shows an AUX packet of `{device}` on channel {}, which is a primary one.", packet.channel));
    }
    let seen = packet.end.since(packet.start);
    let may_be_cut = packet.start == Instant::ZERO || packet.end == Instant::ZERO + setup.horizon;
    if !may_be_cut && extended.airtimes().all(|airtime| apart(seen, airtime) > ROUNDING) {
        all.refute(|| {
            contrast(
                &format!("`{device}` with an AUX packet"),
                seen,
                &spelled(settings.longest_packet()),
            )
        });
    }
}

/// The chains of one device in one run.
#[derive(Default)]
pub(super) struct ChainWatch {
    last_start: Option<Instant>,
}

impl ChainWatch {
    /// Takes the chain of an event whose last PDU ends at `end`.
    pub(super) fn see(
        &mut self,
        device: Peer,
        settings: &Advertiser,
        end: Instant,
        chain: Range<Instant>,
        all: &mut Conformity,
    ) {
        let Some(extended) = settings.extended else { return };
        let what = |thing: &str| format!("`{device}` with {thing}");
        let length = chain.end.since(chain.start);
        let wait = chain.start.since(end);
        if apart(length, extended.chain_length()) > ROUNDING * 2 {
            all.refute(|| contrast(&what("a chain"), length, &spelled(extended.chain_length())));
        }
        let least = extended.aux_delay;
        let most = settings.longest_wait();
        if wait + ROUNDING * 2 < least || wait > most + ROUNDING * 2 {
            let range =
                if least == most { String::new() } else { format!(" to {}", spelled(most)) };
            all.refute(|| {
                contrast(
                    &what("a wait for its AUX packet"),
                    wait,
                    &format!("{}{range}", spelled(least)),
                )
            });
        }
        if let Some((last, every)) = self.last_start.replace(chain.start).zip(extended.aux_every) {
            let seen = chain.start.since(last);
            let periods = (seen + every / 2).as_nanos() / every.as_nanos();
            // Twice the drift, for a clock is off by a share of the time that it should show.
            let leeway =
                slack(seen + seen, settings.clock_ppm) + ROUNDING + Duration::from_nanos(periods);
            if apart(seen, every * periods) > leeway {
                all.refute(|| {
                    contrast(
                        &what("chains at an interval"),
                        seen,
                        &format!("a multiple of {}", spelled(every)),
                    )
                });
            }
        }
    }
}
