"""A function as an advertising schedule."""

import traceback

import pytest

import ble_des

pytestmark = pytest.mark.filterwarnings("ignore::ble_des.StudyWarning")

ROOM = {
    "runs": 1_000,
    "scanners": [{"window": "30ms", "interval": "300ms"}],
    "target": {"mode": 'Custom("mine")', "adv_interval": "130ms"},
}


def like_rda(timing, event):
    return timing.adv_interval + event.random_delay()


def simulated(schedule, **keywords):
    return ble_des.run(ROOM, schedules={"mine": schedule}, **keywords).points[0]["simulated"]


def assert_near(found, **set):
    expected = ble_des.predict(ROOM, set=set).points[0]["predicted"]["mean_s"]
    assert found["mean_s"] == pytest.approx(expected, abs=4 * found["se_s"])


def test_a_function_gives_the_mode_that_it_copies_on_any_threads():
    found = simulated(like_rda, threads=1)
    assert_near(found, **{"target.mode": "Rda"})
    assert simulated(like_rda, threads=4) == found


@pytest.mark.parametrize("longest", ["270ms", lambda timing: 2 * timing.mean_interval])
def test_longer_intervals_need_their_bound(longest):
    def slower(timing, event):
        return 2 * timing.adv_interval + timing.max_delay * event.random()

    with pytest.raises(ble_des.Error, match="longest_interval is 140ms"):
        simulated(slower)
    found = simulated(ble_des.Schedule(slower, longest))
    assert_near(found, **{"target.mode": "Rda", "target.adv_interval": "260ms"})


def test_an_exception_keeps_its_type_and_traceback():
    def faulty(timing, event):
        return timing.adv_interval if event.random_below(50) else {}["missing"]

    with pytest.raises(KeyError, match="missing") as raised:
        simulated(faulty)
    assert traceback.extract_tb(raised.tb)[-1].name == "faulty"
    assert raised.value.__notes__ == ['in the schedule "mine"']


@pytest.mark.parametrize(
    ("schedule", "error", "cause"),
    [
        (lambda timing, event: 0.13, TypeError, "a time is .* not float"),
        (lambda timing, event: None, TypeError, "not NoneType"),
        (lambda timing, event: -timing.adv_interval, ValueError, "-130ms is negative"),
        (lambda timing, event: "1us", ble_des.Error, "an event lasts"),
        (ble_des.Schedule(like_rda, lambda timing: 1 / 0), ZeroDivisionError, "division"),
        ("Rda", TypeError, "a schedule is a function"),
    ],
)
def test_what_is_no_interval_is_refused(schedule, error, cause):
    with pytest.raises(error, match=cause):
        simulated(schedule)


def test_a_bad_bound_is_refused_at_once():
    with pytest.raises(TypeError, match="a time is"):
        ble_des.Schedule(like_rda, 5)
    with pytest.raises(ValueError, match="above zero"):
        ble_des.Schedule(like_rda, "0s")


def test_an_event_that_was_kept_draws_no_more():
    kept = []

    def keeping(timing, event):
        kept.append(event)
        return timing.adv_interval + kept[0].random_delay()

    with pytest.raises(RuntimeError, match="only within the call"):
        simulated(keeping, threads=1)
    assert len(kept) == 2
    with pytest.raises(RuntimeError, match="only within the call"):
        kept[1].random()


def test_every_function_takes_schedules(tmp_path):
    mine = {"schedules": {"mine": like_rda}}
    assert ble_des.predict(ROOM, **mine).points[0]["verdict"] == "no_prediction"
    written = ble_des.trace(ROOM, tmp_path / "runs.jsonl", runs=20, **mine)
    compared = ble_des.compare(ROOM, written.path, **mine).points[0]["simulated"]
    assert compared["mean_s"] == simulated(like_rda, runs=20)["mean_s"]
    values = {"target.adv_interval": ["20ms", "5s"]}
    tuning = ble_des.tune(ROOM, *values, within="1s", share=0.9, runs=50, set=values, **mine)
    assert tuning.best == "20ms"
