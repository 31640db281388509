//! The time of one message among 100 and among 1,000 nodes, at one density and on one thread.

use ble_des_tests::{median, point, runs_a_second, simulated};
use ble_sim::Backend;

/// Each size is timed so often, in turn with the other, for so many seconds.
const ROUNDS: usize = 5;
const SECONDS: f64 = 1.0;
/// The columns and rows of the two networks.
const GRIDS: [(u32, u32); 2] = [(10, 10), (40, 25)];
const SPACING_M: u32 = 12;

fn main() {
    let office = "exponent: 4, shadowing: 6, fading: 4";
    let cases = [
        ("An office", office, "zephyr-nordic"),
        ("The same, with relays in step", office, "zephyr"),
        ("No shadowing or fading", "exponent: 4", "zephyr-nordic"),
        ("A longer range", "exponent: 3.2, shadowing: 6, fading: 4", "zephyr-nordic"),
    ];
    for (name, path_loss, preset) in cases {
        let points = GRIDS.map(|(columns, rows)| {
            let [width, depth] = [columns, rows].map(|count| SPACING_M * count);
            point(&format!(
                r#"runs: 4, path_loss: ({path_loss}), nodes: [(area: ("{width}m", "{depth}m"),
                grid: ({columns}, {rows}), mesh: (preset: "{preset}", ttl: 127))]"#
            ))
        });
        let millis = |point| 1e3 / runs_a_second(point, Backend::Event, SECONDS).0;
        let rounds: Vec<_> = (0..ROUNDS).map(|_| points.each_ref().map(millis)).collect();
        let [small, large] = [0, 1].map(|size| median(rounds.iter().map(|round| round[size])));
        let reached = simulated(&points[1]).mesh.map_or(0.0, |mesh| 100.0 * mesh.reached);
        println!(
            "{name}: {small:.2} ms among 100, {large:.1} ms among 1,000, of which it reaches {reached:.1}%: {:.1} times as long",
            large / small
        );
    }
}
