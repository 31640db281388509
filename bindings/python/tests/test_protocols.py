"""A class as a protocol: what it is told, what it can command, and the figures that it gives."""

import json
import os
import pickle
import runpy
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

import ble_des
from ble_des import Done, Duration, Protocol

pytestmark = pytest.mark.filterwarnings("ignore::ble_des.StudyWarning")

MINE = 'Custom("mine")'
ADVERTISER = {"adv_interval": "100ms", "payload": 8}
SCANNER = {"window": "30ms", "interval": "100ms"}
PHONES = {
    "runs": 200,
    "deadlines": ["300ms"],
    "nodes": [{"count": 3, "advertiser": ADVERTISER, "scanner": SCANNER, "protocol": MINE}],
}


class Steady(Protocol):
    def start(self, node):
        node.advertise()
        node.scan()


class Restless(Protocol):
    """The same as in tests/python/twin.rs."""

    def start(self, node):
        node.scan()
        node.set_timer(0, node.random_time(node.parameters.get("rest", "100ms")))

    def timer(self, node, timer):
        node.advertise(events=1 + node.random_below(3), interval="20ms", data=bytes([node.id]))

    def done(self, node, done):
        self.start(node)

    def report(self, node, report):
        node.add("senders", report.data[0])


def simulated(protocol, scenario=PHONES, **keywords):
    results = ble_des.run(scenario, protocols={"mine": protocol}, predict=False, **keywords)
    return results.points[0]["simulated"]


def once(protocol, *nodes, **fields):
    scenario = {"runs": 1, "until": "Horizon", "horizon": "1s", "nodes": list(nodes), **fields}
    return simulated(protocol, scenario)


def test_a_steady_protocol_gives_the_figures_of_a_node_with_none():
    ours = simulated(Steady, runs=1_000)
    plain = simulated(Steady, runs=1_000, set={"nodes.0.protocol": None})
    noise = (ours["se_s"] ** 2 + plain["se_s"] ** 2) ** 0.5
    assert ours["mean_s"] == pytest.approx(plain["mean_s"], abs=4 * noise)


def test_the_figures_are_the_same_on_any_threads():
    alone = simulated(Restless, threads=1)
    assert alone["custom"]["senders"]["se"] > 0
    assert simulated(Restless, threads=2) == simulated(Restless, threads=16) == alone
    assert simulated(Restless, seed=2) != alone


@pytest.mark.skipif("BLE_DES_TWIN" not in os.environ, reason="it names the built python_twin")
def test_the_same_protocol_in_rust_gives_the_same_figures():
    mine = {"protocols": {"mine": Restless}}
    changes = {"nodes.0.parameters.rest": ["70ms", "1s"], "nodes.0.clock_ppm": 50}
    text = ble_des.check(PHONES, set=changes, **mine).resolved
    printed = subprocess.check_output(os.environ["BLE_DES_TWIN"], input=text, text=True)
    assert ble_des.run(text, **mine).points == json.loads(printed)["points"]


def test_fractions_are_uniform():
    class Drawing(Protocol):
        def start(self, node):
            node.add("low", node.random() < 0.25)

    low = simulated(Drawing, runs=1_000)["custom"]["low"]
    assert low["mean"] == pytest.approx(3 * 0.25, abs=4 * low["se"])


def test_each_node_gets_an_instance_for_each_run():
    class Counting(Steady):
        def __init__(self, step):
            self.starts = 0
            self.step = step

        def start(self, node):
            super().start(node)
            self.starts += self.step
            node.add("starts", self.starts)
            node.add("ids", node.id / node.count)

    custom = simulated(partial(Counting, 2))["custom"]
    assert custom == {"starts": {"mean": 6, "se": 0}, "ids": {"mean": 1, "se": 0}}


def test_only_the_handlers_that_it_overrides_are_called(monkeypatch):
    calls = []
    monkeypatch.setattr(Protocol, "report", lambda *arguments: calls.append(arguments))
    assert simulated(Steady, runs=5)["undiscovered"] == 0
    assert not calls


def test_an_attribute_hides_no_handler():
    class Flagged(Protocol):
        def start(self, node):
            self.done = self.report = False
            node.listen(37, "1ms")

        def done(self, node, done):
            node.add("done")

    assert simulated(Flagged, runs=1)["custom"]["done"]["mean"] == 3


def test_reports_timers_and_ends_come_when_they_should():
    told = []

    class Pair(Protocol):
        def start(self, node):
            if node.id == 0:
                node.set_timer(7, "1s")
                node.set_timer(7, "10ms")
                node.set_timer(8, "20ms")
                node.cancel_timer(8)
            else:
                node.listen(38, "50ms")

        def timer(self, node, timer):
            told.append((node.id, node.now, timer))
            node.advertise(events=1, data=bytearray(b"hi"))

        def report(self, node, report):
            told.append((node.id, node.now, repr(report)))

        def done(self, node, done):
            told.append((node.id, node.now, done))

    sender = {"advertiser": ADVERTISER | {"gap": "400us"}, "rssi": -70, "protocol": MINE}
    once(Pair, sender, {"scanner": SCANNER, "protocol": MINE})
    guard = Duration("300us")
    pdu = (16 + 8) * Duration("8us")
    second_end = "10ms" + guard + 2 * pdu + "400us"
    assert told[:2] == [
        (0, "10ms", 7),
        (1, second_end, "Report(sender=0, data=b'hi', rssi=-70.0, channel=38)"),
    ]
    assert [(node, done) for node, _, done in told[2:]] == [
        (0, Done.ADVERTISING),
        (1, Done.LISTENING),
    ]
    assert told[3][1] == "50ms"


def test_stopped_radios_are_silent_and_others_have_names():
    heard = []

    class Brief(Protocol):
        def start(self, node):
            node.advertise()
            node.scan_with("100ms", "100ms")
            node.set_timer(0, "500ms")

        def timer(self, node, timer):
            node.stop_advertising()
            node.stop_scanning()

        def report(self, node, report):
            heard.append((report.sender, node.now))
            node.discover(report.sender)

        scan_request = report

    once(
        Brief,
        {"advertiser": ADVERTISER | {"scan_response": 0}, "scanner": SCANNER, "protocol": MINE},
        target={"adv_interval": "50ms"},
        crowd=[{"count": 1, "adv_interval": "50ms"}],
        scanners=[{"window": "100ms", "interval": "100ms", "active": True}],
    )
    assert {sender for sender, _ in heard} == {"target", "neighbour-1", "scanner-0"}
    assert "400ms" < max(now for _, now in heard) < "505ms"


def test_a_protocol_may_say_what_is_a_discovery():
    class Told(Steady):
        def start(self, node):
            super().start(node)
            node.discover_manually()
            node.set_timer(0, "5s")

        def timer(self, node, timer):
            for other in range(node.count):
                node.discover(other)

    assert simulated(Told, runs=2)["mean_s"] == 5


def test_parameters_come_as_pythons_values():
    seen = []

    class Reading(Protocol):
        def start(self, node):
            seen.append(node.parameters)

    given = {"a time": "1.5ms", "n": "$n", "p": 0.5, "on": True, "text": 'a"b', "list": [1, "2s"]}
    once(
        Reading,
        {"scanner": SCANNER, "protocol": MINE, "parameters": given},
        *PHONES["nodes"],
        sweep={"n": [4]},
    )
    assert seen[0] == given | {"n": 4} and seen[1] == {}
    assert [type(it) for it in seen[0].values()] == [Duration, int, float, bool, str, list]
    with pytest.raises(TypeError):
        seen[0]["n"] = 5


def test_instances_are_let_go():
    before = sys.getrefcount(Restless)
    simulated(Restless, runs=50)
    # Each instance would hold its class. A thread that has yet to end holds a few.
    assert sys.getrefcount(Restless) < before + 30


def test_every_function_takes_protocols(tmp_path):
    mine = {"protocols": {"mine": Restless}}
    assert ble_des.check(PHONES, **mine).points == 1
    with pytest.raises(ble_des.ScenarioError, match="no protocol"):
        ble_des.check(PHONES)
    (point,) = ble_des.predict(PHONES, **mine).points
    assert point["verdict"] == "no_prediction" and "protocol" in point["reason"]

    results = ble_des.run(PHONES, 20, **mine)
    assert_array_equal(pickle.loads(pickle.dumps(results)).latencies(), results.latencies())
    for extension in ["pcapng", "json", "svg", "jsonl"]:
        written = ble_des.trace(PHONES, tmp_path / f"runs.{extension}", runs=20, **mine)
        assert written.latency_s == results.latencies()[0]
    compared = ble_des.compare(PHONES, written.path, **mine).points[0]["simulated"]
    assert compared["mean_s"] == results.points[0]["simulated"]["mean_s"]

    resting = PHONES | {
        "sweep": {"rest": ["50ms", "20s"]},
        "nodes": [PHONES["nodes"][0] | {"parameters": {"rest": "$rest"}}],
    }
    assert ble_des.tune(resting, "rest", within="2s", share=0.9, runs=50, **mine).best == "50ms"


def test_shards_of_a_protocol_merge_and_its_runs_are_never_reused(tmp_path):
    mine = {"protocols": {"mine": Restless}}
    whole = ble_des.run(PHONES, **mine)
    for index in [1, 2]:
        ble_des.run(PHONES, shard=(index, 2), out=tmp_path, **mine)
    merged = ble_des.merge(tmp_path)
    assert merged.points[0]["simulated"] == whole.points[0]["simulated"]
    with pytest.raises(ble_des.Error, match="without the code"):
        merged.latencies()
    assert_array_equal(merged.latencies(**mine), whole.latencies())
    assert simulated(Steady, out=tmp_path) == simulated(Steady)


def test_the_example_finds_tags_sooner_than_dra(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    drawn = runpy.run_path(str(Path(__file__).parents[1] / "examples/phase.py"))
    assert Path("phase.png").exists()
    frame = drawn["results"].to_pandas()
    assert frame["simulated.undiscovered"].max() == 0
    fullest = frame[frame["tags"] == frame["tags"].max()].set_index("mode")
    dra, ours = fullest.loc["Dra(m: 10)"], fullest.loc["Pda"]
    noise = dra["simulated.se_s"] + ours["simulated.se_s"]
    assert ours["simulated.mean_s"] + 4 * noise < dra["simulated.mean_s"]


class Eager(Protocol):
    def start(self, node):
        node.scan()

    def report(self, node, report):
        node.connect(report.sender)

    def done(self, node, done):
        node.add({Done.CONNECTED: "connected", Done.GAVE_UP: "gave up"}[done])


def test_a_protocol_connects_as_a_scanner_that_scans_first_does():
    scanner = SCANNER | {"loss": 0.3, "connect": {"preset": "zephyr", "attempts": 2}}
    room = {"runs": 300, "until": "Connected", "target": ADVERTISER}
    plain = ble_des.run(room | {"scanners": [scanner]}, predict=False).points[0]["simulated"]
    hosted = simulated(Eager, room | {"nodes": [{"scanner": scanner, "protocol": MINE}]})
    assert (hosted["mean_s"], hosted["connection"]) == (plain["mean_s"], plain["connection"])
    assert hosted["custom"]["gave up"]["mean"] == pytest.approx(plain["connection"]["gave_up"])
    assert hosted["custom"]["connected"]["mean"] == pytest.approx(1 - plain["undiscovered"])
