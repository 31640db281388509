"""A dict as a scenario, `check` and `presets`."""

import json
from datetime import timedelta

import numpy as np
import pytest

import ble_des

pytestmark = pytest.mark.filterwarnings("ignore::ble_des.StudyWarning")

PLAIN = {"scanners": [{"preset": "windows"}], "target": {"adv_interval": "100ms"}}


def steady(timing, event):
    return timing.adv_interval


def test_a_dict_is_the_scenario_that_its_text_is():
    text = """Scenario(
        name: "a room", deadlines: ["1s", "2.5s"], until: All, skip_impossible: true,
        sweep: {
            "mode": [Pda, Dra(m: 10), Dra(m: "$m"), Custom("mine"), Custom("mine")],
            "m": [2, 3], "n": (from: 1, to: 2),
            "window, interval": [("30ms", "60ms"), ("30ms", "20ms")],
        },
        scanners: [(window: "$window", interval: "$interval", loss: [0.1, 1e-7, 0]), (preset: "a b")],
        presets: {"a b": (window: "1ms", interval: "2ms", active: true)},
        target: (mode: "$mode", adv_interval: "152.5ms", position: ("2m", "0m"), burst: None),
        crowd: [(count: "$n", mode: Dra(m: 4), adv_interval: ["100ms", "250ms"], radius: "5m")],
    )"""
    scenario = {
        "name": "a room",
        "deadlines": [timedelta(seconds=1), ble_des.Duration("2.5s")],
        "until": "All",
        "skip_impossible": True,
        "sweep": {
            "mode": [
                "Pda",
                "Dra(m: 10)",
                {"Dra": {"m": "$m"}},
                'Custom("mine")',
                {"Custom": "mine"},
            ],
            "m": range(2, 4),
            "n": {"from": np.int64(1), "to": 2},
            "window, interval": [("30ms", "60ms"), ("30ms", "20ms")],
        },
        "scanners": [
            {"window": "$window", "interval": "$interval", "loss": np.array([0.1, 1e-7, 0])},
            {"preset": "a b"},
        ],
        "presets": {"a b": {"window": "1ms", "interval": "2ms", "active": True}},
        "target": {
            "mode": "$mode",
            "adv_interval": timedelta(microseconds=152_500),
            "position": ("2m", "0m"),
            "burst": None,
        },
        "crowd": [
            {
                "count": "$n",
                "mode": "Dra(m: 4)",
                "adv_interval": np.array([100, 250], "timedelta64[ms]"),
                "radius": "5m",
            }
        ],
    }
    checked = ble_des.check(scenario, schedules={"mine": steady})
    assert (checked.points, checked.skipped) == (20, 20)
    assert checked.resolved == ble_des.check(text, schedules={"mine": steady}).resolved


def test_a_dict_from_json_runs_as_the_file_does(room, printed):
    scenario = json.loads("""{
        "runs": 3000, "deadlines": ["1s"], "sweep": {"n": [0, 20]},
        "scanners": [{"preset": "android-13-balanced"}],
        "target": {"adv_interval": "152.5ms", "radio": "nrf52832", "battery": "CR2032"},
        "crowd": [{"count": "$n", "adv_interval": "100ms"}]}""")
    points = ble_des.run(scenario, 100, set={"n": 5}, predict=False).points
    assert points == printed("run", room, "--runs=100", "--set=n=5", "--no-predict")["points"]


@pytest.mark.parametrize(
    "text",
    [
        'a", runs: 7, name: "b',
        "a\\",
        "a\nb\0\x1b",
        "/* “é” 🙂",
        "Dra(m: 10)",
        'Custom("x")',
        "None",
    ],
)
def test_text_stays_text(text):
    results = ble_des.run({**PLAIN, "name": text, "runs": 3}, predict=False)
    assert results.json["meta"]["name"] == text
    assert results.points[0]["simulated"]["runs"] == 3


def test_names_stay_names():
    name = 'n": [1], "m'
    scenario = {**PLAIN, "sweep": {name: [1, 2]}, "runs": f"${name}"}
    assert list(ble_des.run(scenario, predict=False).values(name)) == [1, 2]
    odd = 'x"), payload: (9'
    target = {"adv_interval": "100ms", "mode": {"Custom": odd}}
    assert ble_des.check({**PLAIN, "target": target}, schedules={odd: steady}).points == 1


def endless():
    items = []
    items.append(items)
    return items


def huge():
    items = ["a" * 1_000]
    for _ in range(12):
        items = [items] * 10
    return items


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"rnus": 5}, r"(?s)rnus: 5.*did you mean `runs`"),
        ({"runs: 5, seed": 1}, "'runs: 5, seed', which is no field's name"),
        ({"target": {5: 1}}, r"scenario\['target'\] has the key 5"),
        ({"sweep": {5: [1]}}, "its keys are names"),
        ({"target": {"adv_interval": 100}}, "has no unit"),
        ({"target": {"adv_interval": timedelta(seconds=-1)}}, "negative"),
        ({"target": {"adv_interval": "1s", "mode": "Dra(m: 2), payload: (3)"}}, "`mode` cannot"),
        ({"target": {"adv_interval": "1s", "mode": 'Custom("x")'}}, "no schedule `x`"),
        ({"crowd": [{"count": {1, 2}}]}, r"scenario\['crowd'\]\[0\]\['count'\] is of the type set"),
        ({"runs": float("nan")}, "not a number"),
        ({"runs": 10**5000}, "not a number"),
        ({"name": "\ud800"}, "not Unicode"),
        ({"sweep": {"n": range(10**30)}}, "limit of 100,000 values"),
        ({"deadlines": endless()}, "limit of 16 nested"),
        ({"deadlines": huge()}, "10 MiB"),
    ],
    ids=lambda it: it if isinstance(it, str) else "",
)
def test_a_bad_dict_is_refused_by_its_cause(fields, cause):
    with pytest.raises(ble_des.ScenarioError, match=cause):
        ble_des.check(PLAIN | fields)


def test_check_is_the_commands(room, printed):
    (expected,) = printed("check", room, "--set=target.adv_interval=10ms", "--runs=9")["files"]
    with pytest.warns(ble_des.StudyWarning, match="specification") as warned:
        checked = ble_des.check(room, set={"target.adv_interval": "10ms"}, runs=9)
    assert warned[0].filename == __file__
    assert {"file": str(room), **vars(checked)} == expected
    assert str(checked) == expected["resolved"]


def test_presets_are_the_commands(printed):
    expected = printed("presets")
    for table, entries in ble_des.presets().items():
        without = [{key: it[key] for key in it if key != "settings"} for it in entries]
        assert without == expected.pop(table)
    assert list(expected) == ["schema"]


def test_a_presets_settings_are_those_that_its_name_gives():
    for table, place in [("presets", "scanners"), ("device_presets", "target")]:
        for preset in ble_des.presets()[table]:
            user = {"preset": preset["name"]}
            named = PLAIN | {place: [user] if place == "scanners" else user}
            defined = named | {table: {preset["name"]: preset["settings"]}}
            assert ble_des.check(defined).resolved == ble_des.check(named).resolved


def test_an_initiators_settings_are_those_that_its_name_gives():
    for preset in ble_des.presets()["connect_presets"]:
        named = PLAIN | {"until": "Connected", "scanners": [{"connect": preset["name"]}]}
        defined = named | {"connect_presets": {preset["name"]: preset["settings"]}}
        assert ble_des.check(defined).resolved == ble_des.check(named).resolved
