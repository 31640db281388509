//! What a study says of random rooms with `connect` is true of their runs.

use ble_des::{Options, Runner, Titles};
use ble_des_tests::connecting::any_room;
use ble_des_tests::nodes;
use proptest::prelude::*;

use crate::sweeps::sweeps;

sweeps! {
    cases: 300;

    fn every_output_can_be_made_and_no_warning_contradicts_the_runs(case in 0..1_000_000_u64) {
        let text = format!("(runs: 12, {})", any_room(case));
        let scenario = nodes::protocols().parse(&text).unwrap();
        let runner = Runner::new().options(Options::default().without_prediction());
        let results = runner.run(&scenario).unwrap();
        let plots = results.plots(Titles::Shown).into_iter().map(|plot| plot.svg);
        for output in plots.chain([results.to_string(), results.to_html()]) {
            prop_assert!(!output.contains("discovered") && !output.contains("NaN"), "{text}\n{output}");
        }

        let point = results.points().next().unwrap();
        let runs = point.simulated().unwrap();
        let gave_up = runs.connection.as_ref().unwrap().gave_up;
        let said = point.warnings().collect::<Vec<_>>().join(" ");
        let is_hopeless = ["can never be heard", "too weak to be heard", "can ever be sent"];
        let is_hopeless = is_hopeless.iter().any(|words| said.contains(words));
        prop_assert!(!is_hopeless || runs.undiscovered == 1.0, "{text}\n{said}");
        prop_assert!(is_hopeless || said.contains("runs gave up") == (gave_up > 0.0), "{text}\n{said}");
        prop_assert!(!said.contains("a horizon of") || runs.undiscovered > gave_up, "{text}\n{said}");
    }
}
