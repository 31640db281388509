//! Warns of values that the Bluetooth specification does not allow. They run all the same.

use std::ops::RangeInclusive;

use ble_des_core::Duration;
use ble_gap::params::{ADV_INTERVALS, Advertiser, CONTROLLER_UNIT, Mode, Ppm};
use ble_phy::airtime::Payload;

use super::Record;
use crate::quantity::spelled;

const LONGEST_DELAY: Duration = Duration::from_millis(10);
const LONGEST_PITCH: Duration = Duration::from_millis(10);
const WORST_CLOCK: Ppm = Ppm(500.0);

impl Record<'_, '_> {
    pub(super) fn outside(
        &self,
        field: &str,
        value: impl FnOnce() -> String,
        rule: impl FnOnce() -> String,
    ) {
        self.warn(field, || {
            format!("{} is outside the Bluetooth specification, which allows {}.", value(), rule())
        });
    }

    /// A time that a controller is given, which is `name` and comes from `field`.
    pub(super) fn check_controller_time(
        &self,
        field: &str,
        name: &str,
        time: Duration,
        legal: RangeInclusive<Duration>,
    ) {
        let (least, most) = legal.into_inner();
        let units = (time + CONTROLLER_UNIT / 2).as_nanos() / CONTROLLER_UNIT.as_nanos();
        let nearest = (CONTROLLER_UNIT * units).clamp(least, most);
        if nearest != time {
            let rule = || {
                format!(
                    "{} to {} in steps of 0.625ms; the nearest is {}",
                    spelled(least),
                    spelled(most),
                    spelled(nearest)
                )
            };
            self.outside(field, || format!("{name} of {}", spelled(time)), rule);
        }
    }

    pub(super) fn check_clock(&self, clock: Ppm) {
        if clock > WORST_CLOCK {
            self.outside(
                "clock_ppm",
                || format!("a clock_ppm of {}", clock.0),
                || format!("up to {}", WORST_CLOCK.0),
            );
        }
    }

    pub(super) fn check_advertiser(&self, settings: &Advertiser) {
        let shortest = Payload::fitting(Duration::ZERO).airtime();
        if settings.extended.is_none()
            && !(shortest..=Payload::MAX.airtime()).contains(&settings.airtime)
        {
            let rule = || {
                format!(
                    "{} to {} for a legacy PDU",
                    spelled(shortest),
                    spelled(Payload::MAX.airtime())
                )
            };
            self.outside(
                "airtime",
                || format!("an airtime of {}", spelled(settings.airtime)),
                rule,
            );
        }
        if settings.mode != Mode::Pda && settings.max_delay > LONGEST_DELAY {
            self.outside(
                "max_delay",
                || format!("a max_delay of {}", spelled(settings.max_delay)),
                || format!("up to {}", spelled(LONGEST_DELAY)),
            );
        }
        if settings.channels.len() > 1 && settings.airtime + settings.gap > LONGEST_PITCH {
            let rule =
                || format!("up to {} from one PDU's start to the next's", spelled(LONGEST_PITCH));
            self.outside("gap", || format!("a gap of {}", spelled(settings.gap)), rule);
        }
        if let Some(burst) = settings.burst {
            self.check_controller_time(
                "burst",
                "a burst's adv_interval",
                burst.adv_interval,
                ADV_INTERVALS,
            );
        }
    }
}
