//! Users' protocols, through the public library.

use std::num::NonZeroUsize;
use std::sync::{Arc, Mutex};

use ble_des::{
    Advert, CommandError, Done, Duration, Handled, Node, NodeId, Options, Parameter, Peer,
    Protocol, ProtocolFault, Protocols, Report, Scenario, Simulated, StudyError, TimerId,
};
use ble_des_tests::nodes::{self, Hosts};
use proptest::prelude::*;

use crate::assert_near;
use crate::sweeps::sweeps;

const fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

fn figures(scenario: &Scenario, threads: usize) -> Result<Simulated, StudyError> {
    let options =
        Options::default().without_prediction().threads(NonZeroUsize::new(threads).unwrap());
    Ok(scenario.run_with(&options)?.points().next().unwrap().simulated().unwrap().clone())
}

/// What a scripted node is told.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Call<'a> {
    Start,
    Timer(u32),
    Report(Report<'a>),
    Request(Report<'a>),
    Done(Done),
}

type Script = fn(&mut Node<'_>, Call<'_>) -> Handled;

/// Logs every call but its start, and hands each to a function.
struct Scripted(Script, Arc<Mutex<Vec<String>>>);

impl Scripted {
    fn call(&self, node: &mut Node<'_>, call: Call<'_>) -> Handled {
        let what = match call {
            Call::Start => return self.0(node, call),
            Call::Timer(timer) => format!("timer {timer}"),
            Call::Report(it) => format!("{} on {} {:?}", it.sender, it.channel, it.data),
            Call::Request(it) => format!("asked by {} on {}", it.sender, it.channel),
            Call::Done(done) => format!("{done:?}"),
        };
        let mut log = self.1.lock().unwrap();
        if log.len() < 100 {
            log.push(format!("{} {}: {what}", node.now(), node.id().0));
        }
        drop(log);
        self.0(node, call)
    }
}

impl Protocol for Scripted {
    fn start(&mut self, node: &mut Node<'_>) -> Handled {
        self.call(node, Call::Start)
    }
    fn timer(&mut self, node: &mut Node<'_>, timer: TimerId) -> Handled {
        self.call(node, Call::Timer(timer.0))
    }
    fn report(&mut self, node: &mut Node<'_>, report: Report<'_>) -> Handled {
        self.call(node, Call::Report(report))
    }
    fn scan_request(&mut self, node: &mut Node<'_>, request: Report<'_>) -> Handled {
        self.call(node, Call::Request(request))
    }
    fn done(&mut self, node: &mut Node<'_>, done: Done) -> Handled {
        self.call(node, Call::Done(done))
    }
}

/// Runs a scenario in which `NODE` stands for the fields of a scripted node with both roles. Its
/// events come every 20 ms, and their PDUs start 0, 1 and 2 ms into them.
fn play(fields: &str, script: Script) -> (Result<Simulated, StudyError>, Vec<String>) {
    let node = r#"protocol: Custom("script"), advertiser: (mode: Pda, adv_interval: "20ms", gap: "624us"), scanner: (window: "1s", interval: "1s", starts: AtZero)"#;
    let log = Arc::new(Mutex::new(Vec::new()));
    let shared = log.clone();
    let protocols = Protocols::new().with("script", move || Scripted(script, shared.clone()));
    let scenario = protocols.parse(&format!("({})", fields.replace("NODE", node))).unwrap();
    let outcome = figures(&scenario, 1);
    (outcome, log.lock().unwrap().clone())
}

const TWO: &str = r#"runs: 1, until: Horizon, horizon: "100ms", nodes: [(count: 2, NODE)]"#;

fn log_of(fields: &str, script: Script) -> Vec<String> {
    let (outcome, log) = play(fields, script);
    outcome.unwrap();
    log
}

#[test]
fn events_start_a_guard_after_they_are_asked_for_and_bring_their_data() {
    let log = log_of(TWO, |node, call| match (node.id().0, call) {
        (0, Call::Start) => Ok(node.advertise(Advert::events(2).data([7, 8]))?),
        (0, Call::Done(_)) if node.now() < ms(30) => {
            Ok(node.advertise(Advert::events(2).interval(ms(50)))?)
        }
        (1, Call::Start) => Ok(node.listen(38, ms(90))?),
        _ => Ok(()),
    });
    let expected = [
        "1.676ms 1: node-0 on 38 [7, 8]",
        "21.676ms 1: node-0 on 38 [7, 8]",
        "22.676ms 0: Advertising",
        "24.352ms 1: node-0 on 38 []",
        "74.352ms 1: node-0 on 38 []",
        "75.352ms 0: Advertising",
        "90ms 1: Listening",
    ];
    assert_eq!(log, expected);
}

#[test]
fn a_first_event_can_wait_for_a_delay_and_for_an_interval_after_the_last() {
    let log = log_of(TWO, |node, call| match (node.id().0, call) {
        (0, Call::Start) => Ok(node.advertise(Advert::events(1).after(ms(5)).paced())?),
        (0, Call::Done(_)) if node.now() < ms(10) => {
            Ok(node.advertise(Advert::events(1).after(ms(1)).paced())?)
        }
        (0, Call::Done(_)) if node.now() < ms(30) => {
            Ok(node.advertise(Advert::events(1).after(ms(40)).paced())?)
        }
        (0, Call::Done(_)) if node.now() < ms(70) => {
            Ok(node.advertise(Advert::events(1).after(Duration::from_micros(1)))?)
        }
        _ => Ok(()),
    });
    // An event lasts 2.376 ms. They start at 5, 5 + 20, 27.376 + 40, and a guard after 69.752.
    let ends = ["7.376ms", "27.376ms", "69.752ms", "72.428ms"];
    assert_eq!(log, ends.map(|end| format!("{end} 0: Advertising")));
}

#[test]
fn an_event_that_has_taken_the_radio_is_sent_whole_and_any_other_is_called_off() {
    let log = log_of(TWO, |node, call| {
        match (node.id().0, call) {
            (0, Call::Start) => {
                node.advertise(Advert::events(9).data([1]))?;
                // In the middle of its first event, and as the span of its second would begin.
                node.set_timer(TimerId(0), ms(1))?;
                node.set_timer(TimerId(1), Duration::from_micros(22_376))?;
            }
            (0, Call::Timer(0)) => node.advertise(Advert::events(9).data([2]))?,
            (0, Call::Timer(_)) => node.stop_advertising()?,
            (1, Call::Start) => node.listen(39, ms(200))?,
            _ => {}
        }
        Ok(())
    });
    let expected = [
        "1ms 0: timer 0",
        "2.676ms 1: node-0 on 39 [1]",
        "5.052ms 1: node-0 on 39 [2]",
        "22.376ms 0: timer 1",
    ];
    assert_eq!(log, expected);
}

#[test]
fn at_one_instant_reports_come_before_timers_and_nodes_go_in_order() {
    let log = log_of(&TWO.replace("count: 2", "count: 3"), |node, call| {
        if call == Call::Start {
            let pdu_end = Duration::from_micros(676);
            [5, 3, 4].into_iter().try_for_each(|timer| node.set_timer(TimerId(timer), pdu_end))?;
            node.cancel_timer(TimerId(4))?;
            match node.id().0 {
                0 => node.advertise(Advert::events(1))?,
                // The PDU fills this window exactly to its end.
                1 => node.listen(37, pdu_end)?,
                _ => node.scan()?,
            }
        }
        Ok(())
    });
    let at_once: Vec<_> = log.iter().filter_map(|line| line.strip_prefix("0.676ms ")).collect();
    let expected = [
        "1: node-0 on 37 []",
        "2: node-0 on 37 []",
        "0: timer 3",
        "0: timer 5",
        "1: Listening",
        "1: timer 3",
        "1: timer 5",
        "2: timer 3",
        "2: timer 5",
    ];
    assert_eq!(at_once, expected);
}

#[test]
fn a_window_in_which_an_event_is_only_asked_for_loses_its_rest() {
    let script: Script = |node, call| {
        match (node.id().0, call) {
            (0, Call::Start) => node.advertise(Advert::events(3))?,
            (1, Call::Start) => node.scan()?,
            (1, Call::Report(_)) if node.now() < ms(1) => node.set_timer(TimerId(0), ms(5))?,
            (1, Call::Timer(_)) => node.advertise(Advert::events(1))?,
            _ => {}
        }
        Ok(())
    };
    let reports =
        |fields: &str| log_of(fields, script).iter().filter(|it| it.contains("node-0")).count();
    assert_eq!(reports(TWO), 3);
    assert_eq!(reports(&TWO.replace("NODE", "NODE, yields: Window")), 1);
}

#[test]
fn an_active_scanner_reports_at_the_response_and_the_advertiser_hears_of_the_request() {
    let fields = r#"runs: 1, until: Horizon, horizon: "10ms", nodes: [
        (protocol: Custom("script"), advertiser: (adv_interval: "20ms", scan_response: 0)),
        (protocol: Custom("script"), scanner: (window: "1s", interval: "1s", starts: AtZero, active: true))]"#;
    let log = log_of(fields, |node, call| match (node.id().0, call) {
        (0, Call::Start) => Ok(node.advertise(Advert::events(1).data([9]))?),
        (1, Call::Start) => Ok(node.scan()?),
        _ => Ok(()),
    });
    // The PDU ends at 676 µs. A request lasts 176 µs and this response 128 µs, each after 150 µs.
    assert_eq!(log[..2], ["1.002ms 0: asked by node-1 on 37", "1.28ms 1: node-0 on 37 [9]"]);
}

#[test]
fn a_chain_brings_its_data_and_a_report_its_strength() {
    let fields = r#"runs: 1, nodes: [
        (protocol: Custom("script"), distance: "10m", advertiser: (adv_interval: "50ms", payload: 600, extended: (primary: Le1M, secondary: Le2M))),
        (protocol: Custom("script"), scanner: (window: "1s", interval: "1s", starts: AtZero))]"#;
    let (seen, _) = play(fields, |node, call| match (node.id().0, call) {
        (0, Call::Start) => Ok(node.advertise(Advert::events(1).data([3; 600]))?),
        (1, Call::Start) => Ok(node.scan()?),
        (_, Call::Report(report)) if report.data == [3; 600] && report.channel < 37 => {
            Ok(node.add("dBm", report.rssi)?)
        }
        _ => Ok(()),
    });
    // 40 dB are lost in the first metre, and 20 dB more by ten.
    assert_eq!(seen.unwrap().custom.unwrap()["dBm"].mean, -60.0);
}

#[test]
fn a_protocol_can_count_its_own_discoveries() {
    let fields = r#"runs: 1, horizon: "1s", nodes: [(NODE), (protocol: Custom("script"), scanner: (window: "1s", interval: "1s", starts: AtZero))]"#;
    let (seen, log) = play(fields, |node, call| {
        match (node.id().0, call) {
            (0, Call::Start) => node.advertise(Advert::events(9))?,
            (1, Call::Start) => {
                node.discover_manually()?;
                node.scan()?;
                // Neither of these is an advertiser that the run waits for.
                node.discover(node.id())?;
            }
            (1, Call::Report(report)) if node.now() > ms(40) => node.discover(report.sender)?,
            _ => {}
        }
        Ok(())
    });
    assert_eq!((seen.unwrap().mean_s, log.len()), (Some(0.040_676), 3));
}

#[test]
fn timers_and_the_time_follow_the_nodes_own_clock() {
    let fields = r#"runs: 2000, horizon: "2s", nodes: [(NODE), (protocol: Custom("script"), clock_ppm: 100000, scanner: (preset: "nimble"))]"#;
    let (seen, log) = play(fields, |node, call| match (node.id().0, call) {
        (1, Call::Start) => Ok(node.set_timer(TimerId(0), ms(1_000))?),
        (1, Call::Timer(_)) => Ok(node.discover(NodeId(0))?),
        _ => Ok(()),
    });
    assert!(log.iter().all(|line| line == "1000ms 1: timer 0"));
    // The real time is uniform from 0.9 to 1.1 s.
    let seen = seen.unwrap();
    assert_near(seen.mean_s.unwrap(), 1.0, seen.se_s.unwrap());
    assert!((1.099..=1.1).contains(&seen.max_s.unwrap()));
}

#[test]
fn own_figures_are_summed_over_the_nodes_and_have_their_standard_errors() {
    let runs = 10_000.0;
    let (seen, _) = play(&TWO.replace("runs: 1", "runs: 10000"), |node, _| {
        node.add("constant", 0.1)?;
        let toss = node.random_below(2) as f64;
        node.add("heads", toss)?;
        if node.id().0 == 0 && toss == 1.0 {
            node.add("only sometimes", -1e-30)?;
        }
        Ok(())
    });
    let custom = seen.unwrap().custom.unwrap();
    assert_eq!((custom["constant"].mean, custom["constant"].se), (0.2, Some(0.0)));
    for (name, mean, variance) in [("heads", 1.0, 0.5), ("only sometimes", -0.5e-30, 0.25e-60)] {
        let error = f64::sqrt(variance / runs);
        assert_near(custom[name].mean, mean, error);
        // The spread of so many tosses is known to about half a percent.
        assert_near(custom[name].se.unwrap() / error, 1.0, 0.5 / runs.sqrt());
    }
}

#[test]
fn a_protocol_can_start_before_zero_when_nothing_counts_yet() {
    let room = r#"runs: 1, nodes: [(count: 2, NODE, warm_up: "50ms", clock_ppm: 0)]"#;
    let (figures, log) = play(room, |node, call| match call {
        Call::Start => {
            assert_eq!((node.now(), node.warm_up()), (ms(0), ms(50)));
            let delay = ms(9 + 5 * u64::from(node.id().0));
            node.advertise(Advert::steady().after(delay))?;
            Ok(node.listen(37, ms(200))?)
        }
        Call::Report(_) => Ok(node.add("reports", 1.0)?),
        _ => Ok(()),
    });
    assert_eq!(log[..2], ["9.376ms 1: node-0 on 37 []", "14.376ms 0: node-1 on 37 []"]);
    // The first PDUs to start after zero do so at 54 and 69 ms by the nodes' clocks.
    let figures = figures.unwrap();
    assert_eq!(figures.mean_s, Some(0.019376));
    assert_eq!(figures.custom.unwrap()["reports"].mean, 2.0);
}

#[test]
fn steady_roles_are_at_a_uniform_phase_after_a_warm_up() {
    let mean = |warm_up: &str| {
        let room = format!(
            r#"(runs: 20_000, nodes: [(count: 2, protocol: Custom("steady"), warm_up: "{warm_up}",
            advertiser: (adv_interval: "50ms"), scanner: (window: "20ms", interval: "30ms"))])"#
        );
        let figures = figures(&nodes::protocols().parse(&room).unwrap(), 2).unwrap();
        (figures.mean_s.unwrap(), figures.se_s.unwrap())
    };
    let [(cold, cold_se), (warm, warm_se)] = ["0s", "1s"].map(mean);
    assert_near(warm, cold, cold_se.hypot(warm_se));
}

/// Each node sends two events of the measured message once it has it, and holds it
/// meanwhile if its `parameters` say so. The origin begins with an event that is not measured.
fn courier(node: &mut Node<'_>, call: Call<'_>) -> Handled {
    let holds = node.parameters().bool("holds")?;
    match call {
        Call::Start if node.is_origin() => node.advertise(Advert::events(1))?,
        Call::Start => node.scan()?,
        Call::Done(_) if node.now() > ms(10) => node.release_message()?,
        Call::Report(report) if !report.is_measured => {}
        _ => {
            node.stop_scanning()?;
            node.advertise(Advert::events(2).after(ms(10)).measured())?;
            if holds {
                node.hold_message()?;
            }
        }
    }
    Ok(())
}

#[test]
fn a_protocol_can_deliver_a_message_and_keep_the_run_going_while_it_holds_it() {
    let run = |holds: bool, more: &str| {
        let room = format!(
            r#"runs: 1, until: Delivered, horizon: "10s", path_loss: (exponent: 10), nodes: [
            (area: ("9m", "1m"), grid: (3, 1), NODE, parameters: {{"holds": {holds}}}), {more}]"#
        );
        play(&room, courier).0.unwrap()
    };
    // The first event ends at 2.676 ms, and each hop takes 10.376 ms.
    for (holds, events) in [(false, 2.0), (true, 6.0)] {
        let figures = run(holds, "");
        assert_eq!(figures.mean_s, Some(0.023428));
        let mesh = figures.mesh.unwrap();
        assert_eq!((mesh.by_hop.len(), mesh.events_sent, mesh.dropped), (2, events, None));
    }
    let far = r#"(position: ("99m", "0m"), NODE, parameters: {"holds": true})"#;
    let figures = run(true, far);
    assert_eq!((figures.undiscovered, figures.mesh.unwrap().reached), (1.0, 2.0 / 3.0));
    // The run has ended with the last event, and not at the horizon.
    assert!(figures.activity[0].unwrap().events_a_second > 10.0);
}

#[test]
fn a_protocol_can_say_for_itself_when_it_has_the_message() {
    let room = r#"runs: 1, until: Delivered, nodes: [(count: 2, NODE)]"#;
    let (figures, _) = play(room, |node, call| match call {
        Call::Start if node.is_origin() => {
            Ok(node.advertise(Advert::steady().after(ms(1)).measured())?)
        }
        Call::Start => Ok(node.discover_manually().and(node.scan())?),
        Call::Report(report) if node.now() > ms(30) => Ok(node.discover(report.sender)?),
        _ => Ok(()),
    });
    assert_eq!(figures.unwrap().mean_s, Some(0.041376));
}

#[test]
fn no_handler_is_called_after_the_horizon() {
    let (seen, _) = play(TWO, |node, call| {
        node.add("ticks", f64::from(call != Call::Start))?;
        node.set_timer(TimerId(1), Duration::from_nanos(u64::MAX))?;
        Ok(node.set_timer(TimerId(0), ms(1))?)
    });
    assert_eq!(seen.unwrap().custom.unwrap()["ticks"].mean, 200.0);
}

#[test]
fn parameters_follow_the_sweep_and_keep_their_spelling_when_resolved() {
    struct Reads;
    impl Protocol for Reads {
        fn start(&mut self, node: &mut Node<'_>) -> Handled {
            let given = node.parameters();
            assert_eq!(
                (given.text("kind")?, given.bool("on")?, given.get("gone")),
                ("random", true, None)
            );
            let list = vec![Parameter::Whole(3), Parameter::Text(" window".to_owned())];
            assert_eq!(given.get("list"), Some(&Parameter::List(list)));
            let sum = given.duration("epoch")?.as_secs_f64()
                + given.number("share")?
                + given.whole("k")? as f64;
            Ok(node.add("sum", sum)?)
        }
    }
    let protocols = Protocols::new().with("reads", || Reads);
    let text = r#"(runs: 1, horizon: "1ms", sweep: {"e": ["1s", "2s"], "kind": ["random"]}, target: (adv_interval: "1s"),
        nodes: [(scanner: (preset: "nimble"), protocol: Custom("reads"),
        parameters: {"epoch": "$e", "kind": "$kind", "on": true, "gone": None, "share": "25%", "k": 10, "list": [3, " window"]})])"#;
    let scenario = protocols.parse(text).unwrap();
    for scenario in [protocols.parse(scenario.resolved()).unwrap(), scenario] {
        let results = scenario.run().unwrap();
        let sums =
            results.points().map(|it| it.simulated().unwrap().custom.as_ref().unwrap()["sum"].mean);
        assert_eq!(sums.collect::<Vec<_>>(), [11.25, 12.25]);
    }
}

#[test]
fn a_command_that_the_radio_cannot_obey_is_a_typed_error() {
    let fields = r#"runs: 1, horizon: "1ms", nodes: [(NODE), (protocol: Custom("script"), scanner: (preset: "nimble")),
        (protocol: Custom("script"), advertiser: (adv_interval: "1s"))]"#;
    let (seen, _) = play(fields, |node, _| {
        use CommandError::*;
        match node.id().0 {
            0 => {
                assert_eq!(node.advertise(Advert::events(0)), Err(NoEvents));
                assert_eq!(
                    node.advertise(Advert::steady().data([0; 32])),
                    Err(DataTooLong { bytes: 32, payload: 31 })
                );
                assert!(matches!(
                    node.advertise(Advert::steady().interval(ms(2))),
                    Err(IntervalTooShort { .. })
                ));
                assert!(matches!(
                    node.advertise(Advert::steady().interval(ms(u64::MAX))),
                    Err(TimeOutOfRange { .. })
                ));
                assert!(matches!(node.scan_with(ms(2), ms(1)), Err(ImpossibleWindow { .. })));
                assert!(matches!(node.scan_with(ms(0), ms(1)), Err(ImpossibleWindow { .. })));
                assert!(matches!(node.scan_with(ms(0), ms(0)), Err(TimeOutOfRange { .. })));
                assert!(matches!(node.listen(37, ms(0)), Err(TimeOutOfRange { .. })));
                assert_eq!(node.listen(36, ms(1)), Err(NoSuchChannel(36)));
                for peer in [
                    Peer::Target,
                    NodeId(3).into(),
                    Peer::Neighbour(0),
                    Peer::Neighbour(1),
                    Peer::Scanner(0),
                ] {
                    assert_eq!(node.discover(peer), Err(NoSuchPeer(peer)));
                }
                assert!(matches!(node.add("x", f64::NAN), Err(FigureValue { .. })));
                assert_eq!(node.add("", 1.0), Err(FigureName));
                assert_eq!(
                    (0..101).try_for_each(|k| node.add(&k.to_string(), 1.0)),
                    Err(TooManyFigures)
                );
            }
            1 => assert_eq!(node.advertise(Advert::steady()), Err(NoAdvertiser)),
            _ => assert_eq!(node.scan(), Err(NoScanner)),
        }
        Ok(())
    });
    assert_eq!(seen.unwrap().custom.unwrap().len(), 100);
}

#[test]
fn a_failure_names_the_protocol_the_node_the_run_and_the_time() {
    /// Has node 1 wake at 5 ms.
    fn wakes(node: &mut Node<'_>, call: Call<'_>) -> bool {
        if call == Call::Start && node.id().0 == 1 {
            node.set_timer(TimerId(0), ms(5)).unwrap();
        }
        call != Call::Start
    }
    let cases: [(Script, &str); 7] = [
        (
            |node, call| if wakes(node, call) { panic!("no {}", 42) } else { Ok(()) },
            "it panicked: no 42",
        ),
        (|node, call| if wakes(node, call) { Err("gave up".into()) } else { Ok(()) }, "gave up"),
        (
            |node, call| if wakes(node, call) { Ok(node.listen(1, ms(1))?) } else { Ok(()) },
            "channel 1",
        ),
        (
            |node, call| {
                if wakes(node, call) {
                    Ok(node.parameters().duration("epoch").map(drop)?)
                } else {
                    Ok(())
                }
            },
            r#"no "epoch""#,
        ),
        (
            |node, call| {
                if wakes(node, call) { Ok(node.set_timer(TimerId(0), ms(0))?) } else { Ok(()) }
            },
            "loops at one instant",
        ),
        (
            |node, call| {
                while wakes(node, call) && node.scan().is_ok() {}
                Ok(())
            },
            "loops at one instant",
        ),
        (
            |node, call| match wakes(node, call) {
                true => Ok((0..).try_for_each(|k| node.set_timer(TimerId(k), ms(1)))?),
                false => Ok(()),
            },
            "floods the queue",
        ),
    ];
    for (script, said) in cases {
        let error = play(TWO, script).0.unwrap_err().to_string();
        assert!(
            error.starts_with(r#"the protocol "script" failed on node-1, in run 0, at 5ms: "#),
            "{error}"
        );
        assert!(error.contains(said), "{error}");
    }
    let (hasty, _) = play(TWO, |node, _| Ok(node.set_timer(TimerId(0), Duration::from_nanos(1))?));
    assert!(
        matches!(hasty, Err(StudyError::Protocol(error)) if matches!(error.fault, ProtocolFault::Floods))
    );
}

#[test]
fn a_scenario_is_told_what_is_wrong_with_its_protocol() {
    for (fields, said) in [
        (r#"protocol: Custom("stedy")"#, "did you mean `steady`"),
        (r#"protocol: "steady""#, r#"Custom("its name")"#),
        (r#"protocol: Custom("steady"), parameters: 3"#, "map of names and values"),
        (r#"protocol: Custom("steady"), parameters: {"a": (b: 1)}"#, "a name of its own"),
        (r#"protocol: Custom("steady"), parameters: {"a": "$b"}"#, "no sweep variable"),
        (
            r#"protocol: Custom("steady"), advertiser: (adv_interval: "1s", messages: (events: 2))"#,
            "beside a `protocol`",
        ),
    ] {
        let text = format!(
            r#"(target: (adv_interval: "1s"), nodes: [(scanner: (preset: "nimble"), {fields})])"#
        );
        let error = nodes::protocols().parse(&text).unwrap_err().to_string();
        assert!(error.contains(said), "{error}");
    }
}

/// Awake in the slots that 3 or 5 divides. Node 0 then sends, and node 1 listens.
#[derive(Default)]
struct Disco {
    slot: u64,
}

const SLOT: Duration = ms(10);

impl Protocol for Disco {
    fn start(&mut self, node: &mut Node<'_>) -> Handled {
        self.slot = node.random_below(3 * 5);
        self.timer(node, TimerId(0))
    }

    fn timer(&mut self, node: &mut Node<'_>, timer: TimerId) -> Handled {
        self.slot += 1;
        if self.slot.is_multiple_of(3) || self.slot.is_multiple_of(5) {
            match node.id().0 {
                0 => node.advertise(Advert::events(1))?,
                _ => node.listen(37, SLOT)?,
            }
        }
        Ok(node.set_timer(timer, SLOT)?)
    }

    fn report(&mut self, node: &mut Node<'_>, _: Report<'_>) -> Handled {
        Ok(node.add("slots", node.now().as_nanos().div_ceil(SLOT.as_nanos()) as f64)?)
    }
}

#[test]
fn disco_takes_its_known_number_of_slots() {
    let text = r#"(runs: 100000, nodes: [(protocol: Custom("disco"), advertiser: (adv_interval: "1s")),
        (protocol: Custom("disco"), scanner: (preset: "nimble"))])"#;
    let seen =
        figures(&Protocols::new().with("disco", Disco::default).parse(text).unwrap(), 2).unwrap();
    let slots = seen.custom.as_ref().unwrap()["slots"];
    println!("{slots:?}");
    assert_near(slots.mean, 4.071, slots.se.unwrap());
    // The PDU ends 676 µs into the slot in which both are awake.
    assert!((seen.mean_s.unwrap() - (slots.mean - 1.0) * 0.01 - 0.000_676).abs() < 1e-12);
    assert_eq!(seen.max_s, Some(0.130_676));
}

fn room(case: u64, hosts: Hosts) -> Scenario {
    nodes::protocols().parse(&format!("(runs: 4, {})", nodes::room(case, hosts))).unwrap()
}

sweeps! {
    cases: 1_000;

    fn a_protocol_that_only_starts_its_roles_gives_a_steady_nodes_figures(case in 0..1_000_000_u64) {
        let mut plain = figures(&room(case, Hosts::NoneButCould), 1).unwrap();
        let mut hosted = figures(&room(case, Hosts::Steady), 1).unwrap();
        prop_assert_eq!(hosted.custom.take(), Some(Default::default()));
        hosted.activity.clear();
        // A protocol might learn of a target that it never hears, so none is called blocked.
        hosted.persistent_collision = plain.persistent_collision;
        // Nor is it known what it would have done alone, so its misses have no cause.
        for found in plain.map.iter_mut().flat_map(|map| &mut map.found) {
            found.missed = Default::default();
            if let Some(worst) = &mut found.worst {
                (worst.missed, worst.limited_by) = Default::default();
            }
        }
        prop_assert_eq!(hosted, plain);
    }

    fn a_protocols_figures_are_the_same_on_any_number_of_threads(case in 0..1_000_000_u64) {
        let scenario = room(case, Hosts::Restless);
        prop_assert_eq!(figures(&scenario, 1).unwrap(), figures(&scenario, 3).unwrap());
    }
}
