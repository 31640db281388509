"""Each function gives what the command does."""

import csv
import io
import runpy
import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

import ble_des

ROOT = Path(__file__).parents[3]
pytestmark = pytest.mark.filterwarnings("ignore::ble_des.StudyWarning")


@pytest.mark.parametrize("file", sorted(ROOT.glob("scenarios/*.ron")), ids=lambda it: it.stem)
def test_every_scenario_gives_the_commands_figures(file, printed):
    points = ble_des.run(file, runs=30, seed=7, predict=False).points
    assert points == printed("run", file, "--runs=30", "--seed=7", "--no-predict")["points"]


def test_text_and_paths_are_alike(room, printed):
    expected = printed("run", room)["points"]
    odd = Path("room (1)")
    odd.write_text(room.read_text())
    for scenario in [
        room,
        str(room),
        str(odd),
        room.read_text(),
        room.read_text().replace("\n", ""),
    ]:
        assert ble_des.run(scenario).points == expected
    assert ble_des.predict(room).points == printed("predict", room)["points"]


@pytest.mark.parametrize(
    ("name", "value", "flag"),
    [
        ("n", 5, "5"),
        ("n", np.arange(1, 3), "[1, 2]"),
        ("n", [np.int64(1), 2.0], "[1, 2]"),
        ("n", range(0, 11, 10), "[0, 10]"),
        ("n", {"from": 1, "to": 2, "step": 1}, "[1, 2]"),
        ("target.mode", ["Pda", "Dra(m: 3)"], "[Pda, Dra(m: 3)]"),
        ("target.adv_interval", [timedelta(seconds=0.25), "1 s"], "[250ms, 1s]"),
        ("target.adv_interval", np.array([10**8], "timedelta64[ns]"), "[100ms]"),
        ("target.scan_response", [None, 5], "[None, 5]"),
        ("scanners.0.loss", (0.1, np.float64(0.2), "30%"), "(0.1, 0.2, 0.3)"),
        ("scanners.0.active", False, "false"),
    ],
)
def test_set_takes_pythons_values(room, printed, name, value, flag):
    points = ble_des.run(room, runs=50, set={name: value}, predict=False).points
    flags = ["--runs=50", "--no-predict", f"--set={name}={flag}"]
    assert points == printed("run", room, *flags)["points"]


def test_precision_and_engine(room, printed):
    results = ble_des.run(room, precision="1%", engine="event", threads=1, set={"n": 0})
    assert (
        results.points
        == printed("run", room, "--precision=1%", "--engine=event", "--set=n=0")["points"]
    )


def test_the_frame_is_the_csv(room, command):
    results = ble_des.run(room, set={"target.scan_response": [None, "9"]})
    text = command("run", room, "--format=csv", "--set=target.scan_response=[None, 9]").stdout
    frame = results.to_pandas()
    assert list(frame.columns) == next(csv.reader(io.StringIO(text)))
    assert list(frame["simulated.mean_s"]) == [it["simulated"]["mean_s"] for it in results.points]
    assert frame["target.scan_response"][0] == "None"


def test_latencies_are_the_samples(room, command):
    results = ble_des.run(room, set={"horizon": "500ms"})
    command("run", room, "--set=horizon=500ms", "--samples=samples.csv")
    rows = list(csv.DictReader(Path("samples.csv").read_text().splitlines()))
    expected = [float(row["latency_s"] or "nan") for row in rows if row["n"] == "20"]
    latencies = results.latencies(-1)
    assert 0 < np.isnan(latencies).sum() < len(latencies)
    np.testing.assert_array_equal(latencies, expected)
    np.testing.assert_array_equal(results.values("n"), [0, 20])


def test_curves_pass_through_the_deadlines_share(room):
    results = ble_des.run(room, set={"n": 20})
    (point,) = results.points
    for side, curve in [
        ("simulated", results.simulated_curve()),
        ("predicted", results.predicted_curve()),
    ]:
        assert np.interp(1.0, *curve.T) == pytest.approx(
            point[side]["within"][0]["share"], abs=0.005
        )
    assert ble_des.predict(room).simulated_curve(0).shape == (0, 2)


def test_a_notebook_shows_the_report_and_text_stays_text(room):
    results = ble_des.run(room, set={"name": '"</style></body><script>alert(1)</script>"'})
    shown = results._repr_html_()
    assert "<svg" in shown and 'class="answer"' in shown and "&lt;script&gt;" in shown
    assert "<script" not in shown and "body {" not in shown
    assert "mean latency" in repr(results)


def test_tune(room, printed):
    values = "(from: 100ms, to: 400ms, step: 10ms)"
    var = "target.adv_interval"
    tuning = ble_des.tune(room, var, within=timedelta(seconds=1), share=0.9, set={var: values})
    expected = printed(
        "tune", room, f"--var={var}", "--within=1s", "--share=90%", f"--set={var}={values}"
    )
    assert tuning.best is not None
    assert (tuning.best, tuning.is_sure) == (expected["best"], expected["is_sure"])
    assert tuning.json["runners_up"] == expected["runners_up"]
    assert tuning.to_pandas()["value"][0] == tuning.best
    assert ble_des.tune(room, "n", within="1ms", share="99%").best is None


def test_compare_and_fit(room, command, printed):
    command("trace", room, "--set=n=0", "--runs=100", "--out=runs.jsonl")
    compared = ble_des.compare(room, "runs.jsonl")
    assert compared.points == printed("compare", room, "runs.jsonl")["points"]
    assert compared.points[0]["verdict"] == "agrees"

    command(
        "trace", room, "--set=n=3", "--set=until=Horizon", "--set=horizon=30s", "--out=a.pcapng"
    )
    fit = ble_des.fit("a.pcapng")
    assert len(fit.devices) == len(fit.to_pandas()) == 4
    assert fit.devices == printed("fit", "a.pcapng")["devices"]
    address = fit.devices[-1]["address"]
    assert (
        fit.scenario(address) == command("fit", "a.pcapng", "--out=-", "--target", address).stdout
    )
    assert ble_des.compare(fit.scenario(address), Path("a.pcapng")).points[0]["verdict"] == "agrees"


def test_out_saves_work_that_the_command_reuses(room, printed):
    ble_des.run(room, out="out")
    assert Path("out/report.html").exists()
    assert printed("run", room, "--out=out")["meta"]["reused_runs"] == 6_000


def test_pandas_is_optional(room):
    script = """import sys; sys.modules["pandas"] = None
import ble_des
results = ble_des.run("room.ron"); print(len(results.latencies(0))); results.to_pandas()"""
    done = subprocess.run(
        [sys.executable, "-c", script], check=False, capture_output=True, text=True
    )
    assert done.stdout == "3000\n" and "pip install pandas" in done.stderr


def test_the_example_draws_five_modes(room, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    drawn = runpy.run_path(str(ROOT / "bindings/python/examples/crowd.py"))
    assert len(drawn["latency"].lines) == 10 and Path("crowd.png").exists()


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_manuals_python_runs(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    blocks = [it.partition("```")[0] for it in (ROOT / page).read_text().split("```python")[1:]]
    names = {}
    exec("\n".join(blocks), names)  # noqa: S102
    assert names["results"].points[0]["verdict"] == "agrees"
