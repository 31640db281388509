"""Bad input raises an error that names the cause."""

import pickle
from pathlib import Path

import pytest

import ble_des


def test_a_bad_scenario_has_the_commands_message(room, command):
    room.write_text(room.read_text().replace("152.5ms", "152.5"))
    for scenario in [room, "missing.ron", "missing (1).ron"]:
        with pytest.raises(ble_des.ScenarioError) as raised:
            ble_des.run(scenario)
        assert f"{raised.value}\n" == command("run", scenario).stderr
    assert pickle.loads(pickle.dumps(raised.value)).args == raised.value.args


def test_warnings_are_the_commands(room, command):
    with pytest.warns(ble_des.StudyWarning) as warned:
        ble_des.predict(room, set={"target.adv_interval": "725ms"})
    said = command("predict", room, "--set=target.adv_interval=725ms").stderr
    assert "resonates" in said and str(warned[0].message).strip() == said.strip()
    assert warned[0].filename == __file__


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"runs": 0}, "`runs`"),
        ({"runs": 10**30}, "`runs`"),
        ({"runs": True}, "`runs`"),
        ({"seed": -1}, "`seed`"),
        ({"threads": 0}, "`threads`"),
        ({"threads": 10**6}, "limit"),
        ({"engine": "quick"}, "`engine`"),
        ({"precision": 2}, "precision"),
        ({"set": {"m": 1}}, "no variable `m`"),
        ({"set": {"target.adv_interval": 100}}, "unit"),
        ({"set": {"n": float("nan")}}, "nan"),
        ({"set": {"n": range(10**12)}}, "limit"),
        ({"out": "room.ron/out"}, "cannot write"),
    ],
)
def test_bad_arguments(room, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        ble_des.run(room, **arguments)


def test_wrong_types(room):
    endless = []
    endless.append(endless)
    with pytest.raises(ValueError, match="nested"):
        ble_des.run(room, set={"n": endless})
    with pytest.raises(TypeError, match="path or RON text"):
        ble_des.run(["room.ron"])
    with pytest.raises(TypeError, match="maps names"):
        ble_des.run(room, set="n=1")
    with pytest.raises(TypeError, match="object"):
        ble_des.run(room, set={"n": object()})


def test_bad_goals_and_files(room):
    with pytest.raises(ble_des.Error, match="needs a deadline"):
        ble_des.tune(room, "n", share=0.9)
    with pytest.raises(ble_des.Error, match="did you mean `gaps`"):
        ble_des.tune(room, "n", share=0.9, aim="gap", within="1s")
    with pytest.raises(ble_des.Error, match="`within`"):
        ble_des.tune(room, "n", share=0.9, within=3)
    with pytest.raises(ble_des.Error, match="room.ron: "):
        ble_des.fit(room)
    with pytest.raises(ble_des.Error, match="cannot read none.jsonl"):
        ble_des.compare(room, Path("none.jsonl"))


def test_no_point_is_guessed(room):
    results = ble_des.predict(room)
    with pytest.raises(ValueError, match="2 points"):
        results.predicted_curve()
    with pytest.raises(IndexError):
        results.predicted_curve(2)
    with pytest.raises(ble_des.Error, match="not simulated"):
        results.latencies(0)
    with pytest.raises(KeyError):
        results.values("m")
