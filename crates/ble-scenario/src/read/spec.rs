//! Warns of values that the Bluetooth specification does not allow. They run all the same.

use std::ops::RangeInclusive;

use ble_des_core::Duration;
use ble_gap::params::{ADV_INTERVALS, Advertiser, CONTROLLER_UNIT, Mode, Ppm};
use ble_phy::airtime::{ADV_DIRECT_IND, Payload};

use super::Record;
use crate::quantity::spelled;

const LONGEST_DELAY: Duration = Duration::from_millis(10);
const LONGEST_PITCH: Duration = Duration::from_millis(10);
const WORST_CLOCK: Ppm = Ppm(500.0);
const LONGEST_HIGH_DUTY_INTERVAL: Duration = Duration::from_micros(3_750);

/// Whether it is high-duty directed advertising, which has no least interval.
pub(super) fn is_high_duty(settings: &Advertiser, adv_interval: Duration) -> bool {
    adv_interval <= LONGEST_HIGH_DUTY_INTERVAL
        && settings.airtime == ADV_DIRECT_IND
        && settings.delay_choices() == 1
        && settings.scan_response.is_none()
        && settings.messages.is_some()
}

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
        self.check_in_units((field, name), time, legal, CONTROLLER_UNIT);
    }

    /// The same, for one that it takes in any `unit`.
    pub(super) fn check_in_units(
        &self,
        (field, name): (&str, &str),
        time: Duration,
        legal: RangeInclusive<Duration>,
        unit: Duration,
    ) {
        let (least, most) = legal.into_inner();
        let units = (time + unit / 2).as_nanos() / unit.as_nanos();
        let nearest = (unit * units).clamp(least, most);
        if nearest != time {
            let rule = || {
                format!(
                    "{} to {} in steps of {unit}; the nearest is {}",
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
