"""A mesh, and a flood of one's own beside it."""

import pytest

import ble_des
from ble_des import Protocol

pytestmark = pytest.mark.filterwarnings("ignore::ble_des.StudyWarning")

ROLES = {
    "advertiser": {"adv_interval": "20ms"},
    "scanner": {"window": "30ms", "interval": "30ms", "loss": 0.3},
}


def corridor(**fields):
    return {
        "until": "Delivered",
        "runs": 300,
        "path_loss": {"exponent": 10},
        "nodes": [{"area": ("15m", "1m"), "grid": (5, 1), **fields}],
    }


def figures(scenario, **options):
    return ble_des.run(scenario, **options).points[0]["simulated"]


class Flood(Protocol):
    def start(self, node):
        self.has_it = False
        node.scan()
        if node.is_origin:
            node.set_timer(0, node.warm_up)

    def timer(self, node, timer):
        self.send(node)

    def report(self, node, report):
        if report.is_measured and not self.has_it:
            self.send(node)

    def send(self, node):
        self.has_it = True
        node.hold_message()
        node.advertise(events=2, after="3ms", paced=True, measured=True)

    def done(self, node, done):
        node.release_message()


def test_a_flood_in_python_gives_the_figures_of_the_mesh():
    mesh = figures(corridor(**ROLES, warm_up="50ms", mesh={"events": 2, "delay": "3ms"}))
    own = figures(
        corridor(**ROLES, warm_up="50ms", protocol='Custom("flood")'), protocols={"flood": Flood}
    )
    assert 0 < mesh["undiscovered"] < 1
    assert (own["mean_s"], own["undiscovered"]) == (mesh["mean_s"], mesh["undiscovered"])
    for key in ["events_sent", "by_hop"]:
        assert own["mesh"][key] == mesh["mesh"][key]


def test_a_presets_settings_can_be_defined_under_another_name():
    for preset in ble_des.presets()["mesh_presets"]:
        copy = {**corridor(mesh="mine"), "mesh_presets": {"mine": preset["settings"]}}
        assert figures(copy) == figures(corridor(mesh=preset["name"]))
