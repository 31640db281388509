"""Threads, Ctrl-C, and the command that the wheel installs."""

import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

ENDLESS = 10**12


def interrupted(arguments, is_at_work):
    with subprocess.Popen(
        arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as it:
        try:
            end = time.monotonic() + 60
            while not is_at_work():
                assert it.poll() is None and time.monotonic() < end
                time.sleep(0.02)
            it.send_signal(signal.SIGINT)
            return (*it.communicate(timeout=60), it.returncode)
        finally:
            it.kill()


def has_saved_runs():
    return any(Path("out/saved").glob("*-0-*.jsonl"))


def test_other_threads_run_and_ctrl_c_stops_a_study(room):
    # The thread can mark the moment only if the study has let go of the GIL.
    script = f"""import threading, time, pathlib, ble_des
def mark():
    while not any(pathlib.Path("out/saved").glob("*-0-*.jsonl")): time.sleep(0.02)
    pathlib.Path("mark").touch()
threading.Thread(target=mark, daemon=True).start()
try:
    ble_des.run("room.ron", runs={ENDLESS}, out="out")
except KeyboardInterrupt:
    before = time.process_time(); time.sleep(1)
    print(time.process_time() - before < 0.5, len(ble_des.run("room.ron").points))"""
    said, _, status = interrupted([sys.executable, "-c", script], Path("mark").exists)
    assert (said, status) == ("True 2\n", 0)
    assert not Path("out/results.json").exists()


def test_the_command_is_installed(room, installed, printed):
    def run(*arguments):
        return subprocess.run([installed, *arguments], check=False, capture_output=True, text=True)

    assert (
        json.loads(run("run", room, "--format=json").stdout)["points"]
        == printed("run", room)["points"]
    )
    assert "Usage: ble-des" in run("--help").stdout
    assert run("run", "missing.ron").returncode == 2
    run("slurm", room, "--shards=2", "--out=cluster")
    assert str(installed) in Path("cluster/array.sbatch").read_text()


def test_ctrl_c_has_the_command_print_what_it_knows(room, installed):
    arguments = [installed, "run", room, f"--runs={ENDLESS}", "--out=out"]
    said, complaint, status = interrupted(arguments, has_saved_runs)
    assert status == 130 and "Interrupted" in said and "Traceback" not in complaint


SPINNING = """import pathlib, time, ble_des
def spin(*arguments):
    pathlib.Path("mark").touch()
    while True: pass
class Spinning(ble_des.Protocol):
    start = spin
node = {"count": 2, "advertiser": {"adv_interval": "1s"}, "scanner": {"preset": "windows"}}
try:
    ble_des.run(%s, threads=4, predict=False, protocols={"p": Spinning}, schedules={"s": spin})
except KeyboardInterrupt:
    before = time.process_time(); time.sleep(1)
    print(time.process_time() - before < 0.2)"""


@pytest.mark.parametrize(
    "study",
    [
        """{"nodes": [node | {"protocol": {"Custom": "p"}}]}""",
        """"room.ron", set={"target.mode": 'Custom("s")'}""",
    ],
)
def test_ctrl_c_ends_code_that_spins(room, study):
    said = interrupted([sys.executable, "-c", SPINNING % study], Path("mark").exists)
    assert said == ("True\n", "", 0)
