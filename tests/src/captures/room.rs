//! Random rooms, which are captured badly and fitted again.

use ble_capture::Conformity;
use ble_des_core::Duration;
use ble_gap::params::{Advertiser, Mode};
use ble_scenario::Point;

use super::{Container, Link, fitted, harmed, packets};
use crate::random::Dice;

/// A room, and a capture of it.
#[derive(Debug)]
pub struct RoundTrip {
    /// The fields of its scenario, and how it was captured.
    pub description: String,
    /// Its one point.
    pub point: Point,
    /// The file.
    pub capture: Vec<u8>,
}

/// One to three devices, of which the slowest sends about so many events.
pub fn room(case: u64, events: u64) -> RoundTrip {
    let dice = &mut Dice::new(case);
    let link =
        dice.pick(&[Link::Bare, Link::Unchecked, Link::Checked, Link::Nordic2, Link::Nordic3]);
    let slowest = dice.scaled(64, 8_000);
    let devices = (0..dice.pick(&[1, 2, 3])).map(|_| device(dice, slowest, link));
    let devices: Vec<_> = devices.collect();
    let crowd: Vec<_> = devices[1..].iter().map(|it| format!("(count: 1, {it})")).collect();
    let horizon = Duration::from_micros((625 * slowest + 10_000) * events);
    let fields = format!(
        r#"seed: {case}, until: Horizon, horizon: "{horizon}", scanners: [(interval: "1s", window: "1s", active: {})], target: ({}), crowd: [{}]"#,
        dice.pick(&[false, true]),
        devices[0],
        crowd.join(", ")
    );
    let (point, dropped) = (crate::point(&fields), dice.between(0.0, 0.6).min(0.5));
    let (damaged, container) = (dice.between(0.0, 0.1), dice.pick(&Container::ALL));
    let frames = link.frames(&harmed(packets(&point), dropped, damaged, dice));
    RoundTrip {
        description: format!("{link:?} in {container}, {dropped:.2} dropped: {fields}"),
        capture: container.write(link.number(), &frames),
        point,
    }
}

fn device(dice: &mut Dice, slowest: u64, link: Link) -> String {
    let (cycle, units) =
        (format!("Dra(m: {})", dice.scaled(2, 12)), dice.scaled(slowest / 2, slowest));
    let delays = [
        r#"max_delay: "5ms", delay_step: "1.25ms","#,
        r#"max_delay: "9.375ms", delay_step: "625us","#,
        r#"delay_step: "1.25ms","#,
        r#"delay_step: "1ms","#,
        r#"max_delay: "7ms","#,
        r#"max_delay: "4ms", delay_step: "500us","#,
    ];
    let kinds = [
        "scan_response: 11,",
        "extended: (primary: Le1M, secondary: Le2M),",
        "extended: (primary: Coded, secondary: CodedS2),",
        "channel_order: Random,",
        "channels: [37, 39],",
        "channels: [39, 37, 38],",
    ];
    let shown = match link {
        Link::Bare => 1,
        Link::Nordic2 | Link::Nordic3 => 4,
        _ => kinds.len(),
    };
    format!(
        r#"mode: {}, adv_interval: "{units} units", payload: {}, gap: "{}us", {} {} {}"#,
        dice.pick(&["Pda", "Rda", "Rda", &cycle]),
        dice.scaled(1, 32) - 1,
        dice.scaled(150, 1_000),
        dice.maybe(0.6, &delays),
        dice.maybe(0.5, &kinds[..shown]),
        dice.maybe(0.3, &["clock_ppm: 20"]),
    )
}

impl RoundTrip {
    /// Fits the capture, and says where the scenario that it gives is not the room's.
    pub fn check(&self) -> Result<(), String> {
        let fit = fitted(&self.capture).map_err(|error| error.to_string())?;
        let target = fit.own_target().ok_or("the target is missing")?;
        let text = fit.scenario(Some(target.address)).map_err(|error| error.to_string())?;
        let setup = crate::scenario(&text).points.swap_remove(0).setup;
        let [room, again] = [&self.point.setup, &setup].map(|setup| {
            let crowd =
                setup.groups().flat_map(|it| vec![shown(&it.advertiser); it.count as usize]);
            let mut crowd: Vec<_> = crowd.collect();
            crowd.sort();
            (shown(&setup.target), crowd)
        });
        if room != again || fit.devices.len() != 1 + room.1.len() {
            return Err(format!(
                "{} devices gave\n{again:?}, and not\n{room:?}",
                fit.devices.len()
            ));
        }
        match fit.conformity(target, &self.point.setup.target) {
            Conformity::Agrees(_) => Ok(()),
            other => Err(format!("{other:?}")),
        }
    }
}

/// The settings that a capture shows.
fn shown(it: &Advertiser) -> String {
    let delay = (it.mode != Mode::Pda).then(|| format!("{} in {}", it.max_delay, it.delay_step));
    let extended = it.extended.map(|it| (it.primary, it.secondary, it.payload));
    let channels: Vec<_> = it.channels.iter().map(|it| it.index()).collect();
    let (interval, is_scannable) = (it.adv_interval(), it.scan_response.is_some());
    let (mode, airtime, gap, order) = (&it.mode, it.airtime, it.gap, it.channel_order);
    format!(
        "{mode} {interval} {delay:?} {airtime} {gap} {is_scannable} {extended:?} {channels:?} {order:?}"
    )
}
