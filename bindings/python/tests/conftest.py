import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

INSTALLED = Path(sys.executable).with_name("ble-des")

ROOM = """Scenario(
    runs: 3_000, deadlines: ["1s"], sweep: {"n": [0, 20]},
    scanners: [(preset: "android-13-balanced")],
    target: (adv_interval: "152.5ms", radio: "nrf52832", battery: "CR2032"),
    crowd: [(count: "$n", adv_interval: "100ms")],
)"""


@pytest.fixture
def room(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("room.ron").write_text(ROOM)
    return Path("room.ron")


@pytest.fixture
def installed():
    return INSTALLED


@pytest.fixture
def command():
    """The command that cargo built, if BLE_DES names it, and otherwise the wheel's."""

    def run(*arguments):
        program = os.environ.get("BLE_DES", INSTALLED)
        return subprocess.run(
            [program, *arguments], check=False, capture_output=True, text=True, timeout=120
        )

    return run


@pytest.fixture
def printed(command):
    return lambda *arguments: json.loads(command(*arguments, "--format", "json").stdout)
