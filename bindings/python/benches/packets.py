"""Prints what a packet and a handler's call cost, among nodes whose protocol is in Python.

Run it on a release build, such as `pip install ./bindings/python` makes.
"""

import time
import warnings
from typing import Any

import ble_des

HORIZON = ble_des.Duration("10s")
INTERVAL = ble_des.Duration("1s")
# Each event is three packets, and its interval has a mean delay of 5 ms added.
PACKETS_A_NODE = 3 * (HORIZON / (INTERVAL + "5ms"))
# The runs for so many nodes, which take a second or two.
RUNS = {30: 1_000, 1_000: 2}
REPEATS = 3


class Steady(ble_des.Protocol):
    def start(self, node: ble_des.Node) -> None:
        node.advertise()
        node.scan()


class Counting(Steady):
    def report(self, node: ble_des.Node, report: ble_des.Report) -> None:
        node.add("reports")


def timed(protocol: type[Steady], nodes: int) -> tuple[float, dict[str, Any]]:
    """The processor's nanoseconds for a run, at best, and the simulated figures."""
    group = {
        "count": nodes,
        "advertiser": {"adv_interval": INTERVAL},
        "scanner": {"window": "100ms", "interval": "1s"},
        "protocol": 'Custom("bench")',
    }
    scenario = {"runs": RUNS[nodes], "until": "Horizon", "horizon": HORIZON, "nodes": [group]}
    times = []
    for _ in range(REPEATS):
        began = time.process_time_ns()
        results = ble_des.run(scenario, threads=1, predict=False, protocols={"bench": protocol})
        times.append(time.process_time_ns() - began)
    return min(times) / RUNS[nodes], results.points[0]["simulated"]


def main() -> None:
    warnings.simplefilter("ignore", ble_des.StudyWarning)
    print("nodes  reports a packet  ns a packet  with no `report`  ns a call of `report`")
    for nodes in RUNS:
        without, _ = timed(Steady, nodes)
        counting, figures = timed(Counting, nodes)
        packets = nodes * PACKETS_A_NODE
        reports = figures["custom"]["reports"]["mean"]
        print(
            f"{nodes:5}  {reports / packets:16.2f}  {counting / packets:11.0f}"
            f"  {without / packets:16.0f}  {(counting - without) / reports:21.0f}"
        )


if __name__ == "__main__":
    main()
