"""Answers that were pickled work as they did, in any process."""

import copy
import multiprocessing
import pickle
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import ble_des

pytestmark = pytest.mark.filterwarnings("ignore::ble_des.StudyWarning")

CUSTOM = {"target.mode": 'Custom("mine")', "n": 0}


def again(answer):
    return pickle.loads(pickle.dumps(answer))


def assert_shows_the_same(copied, answer):
    assert type(copied) is type(answer)
    assert (copied.json, repr(copied)) == (answer.json, repr(answer))
    assert copied._repr_html_() == answer._repr_html_()
    assert copied.to_pandas().equals(answer.to_pandas())


def like_rda(timing, event):
    return timing.adv_interval + event.random_delay()


def test_results_go_to_another_process_and_back(room):
    asked = {"runs": 200, "seed": 5, "set": {"horizon": "500ms", "target.mode": ["Rda", "Pda"]}}
    results = ble_des.run(room, **asked)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        made_there = pool.submit(ble_des.run, room, **asked).result()
        room.unlink()
        replayed_there = pool.submit(ble_des.Results.latencies, results, 2).result()
    assert made_there.points == results.points
    assert_array_equal(replayed_there, results.latencies(2))

    copied = copy.deepcopy(again(made_there))
    assert_shows_the_same(copied, made_there)
    for method in ["latencies", "simulated_curve", "predicted_curve"]:
        assert_array_equal(getattr(copied, method)(-1), getattr(results, method)(-1))
    assert_array_equal(copied.values("n"), results.values("n"))
    with pytest.raises(KeyError, match="no variable"):
        copied.values("m")
    with pytest.raises(ble_des.Error, match="no number"):
        copied.values("target.mode")


def test_a_pickle_holds_the_runs_that_the_results_did(room):
    whole = ble_des.run(room, 30, predict=False).latencies(1)
    shard = ble_des.run(room, 30, shard=(2, 3), out="out", predict=False)
    assert_array_equal(again(shard).latencies(1), whole[10:20])
    with pytest.raises(ble_des.Error, match="not simulated"):
        again(ble_des.predict(room, set={"n": 0})).latencies()
    ble_des.trace(room, "runs.jsonl", set={"n": 0})
    with pytest.raises(ble_des.Error, match="read from a trace"):
        again(ble_des.compare(room, "runs.jsonl")).latencies()


def test_code_is_found_by_name_or_given_again(room, monkeypatch):
    results = ble_des.run(room, 50, set=CUSTOM, schedules={"mine": like_rda})
    pickled = pickle.dumps(results)
    assert_array_equal(pickle.loads(pickled).latencies(), results.latencies())

    mine = {"mine": lambda timing, event: timing.adv_interval + event.random_delay()}
    nameless = again(ble_des.run(room, 50, set=CUSTOM, schedules=mine))
    monkeypatch.delattr(sys.modules[__name__], "like_rda")
    for copied in [nameless, pickle.loads(pickled)]:
        assert copied.points == results.points
        with pytest.raises(ble_des.Error, match="give them again"):
            copied.latencies()
        assert_array_equal(copied.latencies(schedules=mine), results.latencies())
    with pytest.raises(ble_des.Error, match="no longer give the same figures"):
        nameless.latencies(schedules={"mine": lambda timing, event: timing.adv_interval})


@pytest.mark.parametrize("until", ["Target", "All", "AllScanners", "Horizon"])
def test_a_faithful_replay_is_never_taken_for_a_changed_one(room, until):
    changes = {"until": until, "n": 2, "horizon": "700ms"}
    latencies = again(ble_des.run(room, 100, set=changes, predict=False)).latencies()
    assert 0 < np.isnan(latencies).sum() < 100


def test_a_tuning(room):
    tuning = ble_des.tune(room, "n", within="10s", share=0.9, runs=100, predict=False)
    copied = again(again(tuning))
    assert_shows_the_same(copied, tuning)
    assert (copied.best, copied.is_sure) == (20, tuning.is_sure)


def test_a_fit_needs_no_capture(room):
    written = ble_des.trace(room, "a.pcapng", set={"n": 2, "until": "Horizon", "horizon": "20s"})
    fit = ble_des.fit(written.path)
    written.path.unlink()
    copied = again(again(fit))
    assert_shows_the_same(copied, fit)
    for target in [None, fit.devices[-1]["address"].upper().replace(":", "-")]:
        assert copied.scenario(target) == fit.scenario(target)
    with pytest.raises(ble_des.Error, match="no device"):
        copied.scenario("00:00:00:00:00:01")
