"""Several settings at once, differences and rare events."""

import pickle

import pytest

import ble_des

TAG = {
    "runs": 1000,
    "deadlines": ["1s"],
    "sweep": {"interval": ["100ms", "250ms", "2s"], "payload": [8, 31]},
    "scanners": [{"window": "30ms", "interval": "60ms"}],
    "target": {
        "adv_interval": "$interval",
        "payload": "$payload",
        "radio": "nrf52832",
        "battery": "CR2032",
        "other_load": "5uA",
    },
}
pytestmark = pytest.mark.filterwarnings("ignore::ble_des.StudyWarning")


def test_several_variables_are_chosen_as_a_run_of_all_would():
    points = ble_des.run(TAG, predict=False).points
    in_time = [it for it in points if it["simulated"]["within"][0]["share"] >= 0.9]
    longest = max(in_time, key=lambda it: it["energy"]["battery_days"])
    tuning = ble_des.tune(
        TAG,
        ["interval", "payload"],
        maximize="energy.battery_days",
        require="simulated.within.0.share>=90%",
    )
    assert tuning.best_vars == longest["vars"] == {"interval": "250ms", "payload": 8}
    assert tuning.best_vars in [it["vars"] for it in tuning.front]
    assert pickle.loads(pickle.dumps(tuning)).front == tuning.front
    assert len(ble_des.run(TAG, set=tuning.best_vars).points) == 1


def test_a_goal_that_makes_no_sense_is_refused():
    with pytest.raises(ble_des.Error, match="energy.battery_days"):
        ble_des.tune(TAG, "interval", maximize="battery_days")
    with pytest.raises(ble_des.Error, match="only one of"):
        ble_des.tune(TAG, "interval", maximize="interval", smallest=True)
    with pytest.raises(ble_des.Error, match="asks for nothing"):
        ble_des.tune(TAG, "interval")
    with pytest.raises(TypeError, match="need a `share`"):
        ble_des.tune(TAG, "interval", within="1s", maximize="interval")


@pytest.mark.parametrize("against", ["interval=100ms", {"interval": "0.1s"}])
def test_a_difference_has_the_error_of_the_paired_runs(against):
    results = ble_des.run(TAG, set={"payload": 8}, against=against, predict=False)
    each = results.latencies(1) - results.latencies(0)
    difference = results.points[1]["difference"]
    assert difference["mean_s"] == pytest.approx(each.mean())
    assert difference["se_s"] == pytest.approx(each.std(ddof=1) / len(each) ** 0.5)
    with pytest.raises(TypeError, match="one value"):
        ble_des.run(TAG, against={"interval": "100ms", "payload": 8})


def test_quantiles_and_rates_are_in_the_points():
    away = {**TAG, "until": "Horizon", "horizon": "1d", "runs": 2, "quantiles": [0.999]}
    (point,) = ble_des.run(away, set={"interval": "250ms", "payload": 8}).points
    gaps = point["simulated"]["reception"]["gaps"]
    assert gaps["quantiles"][0]["low_s"] <= gaps["quantiles"][0]["high_s"]
    assert [it["per_day"] for it in point["predicted"]["gaps"]["timeouts"]][:2] == [24, 1]
