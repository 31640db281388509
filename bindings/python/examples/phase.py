"""An advertiser that changes its phase when no scanner answers, beside DRA. Draws phase.png."""

import matplotlib.pyplot as plt

import ble_des

SILENCE = 0  # The number of its one timer


class Rephasing(ble_des.Protocol):
    """Keeps a strict period for as long as scan requests show that it is heard."""

    def start(self, node: ble_des.Node) -> None:
        node.advertise()
        self.wait(node)

    def scan_request(self, node: ble_des.Node, request: ble_des.Report) -> None:
        self.wait(node)

    def timer(self, node: ble_des.Node, timer: int) -> None:
        node.advertise()  # It starts afresh, so its events now fall at another phase.
        self.wait(node)

    def wait(self, node: ble_des.Node) -> None:
        # The random part keeps two that collide from moving together.
        node.set_timer(SILENCE, node.parameters["patience"] + node.random_time("100ms"))


gateway = {"window": "100ms", "interval": "100ms", "active": True, "back_off": False}
tags = {
    "count": "$tags",
    "advertiser": {"mode": "$mode", "mean_interval": "100ms", "scan_response": 0},
    "protocol": "$protocol",
    "parameters": {"patience": "250ms"},
}
rivals = {
    "DRA: a random delay in every tenth interval": ("Dra(m: 10)", None),
    "A new phase when no scanner answers": ("Pda", 'Custom("rephasing")'),
    "RDA: a random delay in every interval": ("Rda", None),
}
sweep = {"mode, protocol": list(rivals.values()), "tags": range(10, 61, 10)}
room = {"runs": 200, "sweep": sweep, "nodes": [{"scanner": gateway}, tags]}
results = ble_des.run(room, predict=False, protocols={"rephasing": Rephasing})

figure, axes = plt.subplots(layout="constrained")
for label, (_, rows) in zip(rivals, results.to_pandas().groupby("mode", sort=False), strict=True):
    margin = 1.96 * rows["simulated.se_s"]
    axes.errorbar(rows["tags"], rows["simulated.mean_s"], margin, fmt="o-", capsize=3, label=label)
axes.set(title="Mean time until a gateway has found every tag, with 95% intervals")
axes.set(xlabel="tags", ylabel="seconds", ylim=0)
axes.legend()
figure.savefig("phase.png")
