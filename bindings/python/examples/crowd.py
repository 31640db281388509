"""Draws the paper's crowd figure, as crowd.png."""

from pathlib import Path

import matplotlib.pyplot as plt

import ble_des

scenario = Path(__file__).parents[3] / "scenarios" / "paper-crowd.ron"
results = ble_des.run(scenario, runs=20_000, set={"neighbours": range(10, 101, 10)})

figure, (latency, lost) = plt.subplots(2, sharex=True, height_ratios=[3, 1], layout="constrained")
for mode, rows in results.to_pandas().groupby("mode", sort=False):
    is_whole = rows["simulated.undiscovered"].max() == 0
    label, fill = (f"{mode}", None) if is_whole else (f"{mode}, without those never found", "none")
    (points,) = latency.plot(
        rows["neighbours"], rows["simulated.mean_s"], "o", label=label, mfc=fill
    )
    latency.plot(rows["neighbours"], rows["predicted.mean_s"], color=points.get_color())
    lost.plot(rows["neighbours"], 100 * rows["simulated.undiscovered"], "o-")
latency.set(title="Points: simulated. Lines: predicted.", ylabel="mean latency (s)")
latency.legend()
lost.set(xlabel="neighbours", ylabel="never found (%)")
figure.savefig("crowd.png")
