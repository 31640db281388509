"""A site, with its positions from a list or a file."""

import pytest

import ble_des

pytestmark = pytest.mark.filterwarnings("ignore::ble_des.StudyWarning")


def site(positions):
    return {
        "until": "All",
        "horizon": "2s",
        "runs": 50,
        "path_loss": {"exponent": 3.2, "shadowing": 6},
        "scanners": [{"window": "100ms", "interval": "100ms", "positions": positions}],
        "crowd": [{"count": 30, "adv_interval": "1s", "tx_power": -12, "area": ("60m", "40m")}],
    }


def test_a_file_of_positions_is_its_list(tmp_path):
    path = tmp_path / "gateways.csv"
    path.write_text("x;y;z\n1,5;0;3\n40;20;3\n", encoding="utf-16")
    listed = ble_des.run(site([("1.5m", "0m", "3m"), ("40m", "20m", "3m")])).json["points"][0]
    assert ble_des.run(site(path)).json["points"][0] == listed
    assert listed["verdict"] == "agrees"
    for source in ("simulated", "predicted"):
        floor = listed[source]["map"]
        assert len(floor["found"][0]["share"]) == floor["columns"] * floor["rows"]


def test_a_map_adds_few_columns_to_a_frame():
    frame = ble_des.run(site([("5m", "5m")])).to_pandas()
    assert "simulated.map.found.0.worst.limited_by" in frame.columns
    assert len(frame.columns) < 100
