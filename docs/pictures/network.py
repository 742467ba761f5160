# SPDX-License-Identifier: GPL-3.0-or-later
"""The picture in docs/network.md: three nodes in EPA, while one restarts and then the hub does.

.venv/bin/python -m docs.pictures.network
"""

from pathlib import Path

from matplotlib.figure import Figure

from tests.network.scenes import Network

PICTURE = Path(__file__).resolve().parents[1] / "images" / "network.png"
NODES = {
    1: {"position": 150, "ppm": 2, "energy_db": 55},
    2: {"position": 800, "ppm": -1, "energy_db": 42},
    3: {"position": 1500, "ppm": -2, "energy_db": 30},
}

net = Network(NODES, profile="EPA", doppler=2)
net.run(2)
del net.nodes[2]
net.run(1.5)
net.start_node(2)
net.run(2)
net.hub = None
net.run(1.5)
net.start_hub(12_345)
net.run(2)

figure = Figure(figsize=(9, 4.8), layout="constrained")
top, bottom = figure.subplots(2, sharex=True)
for index, settings in NODES.items():
    rows = [row for row in net.rows if row.index == index]
    times, label = [sum(row.time) for row in rows], f"node {index}, {settings['ppm']:+} ppm"
    top.plot(times, [row.range for row in rows], ".", markersize=4, label=label)
    bottom.plot(times, [row.snr_db for row in rows], ".", markersize=4)
for span, text in ((2, 3.5), "node 2 is off"), ((5.5, 7), "the hub is off"):
    for axes in top, bottom:
        axes.axvspan(*span, color="0.92", zorder=0)
    top.text(sum(span) / 2, 1100, text, ha="center")
top.set(ylabel="range (m)", ylim=(0, 1700))
bottom.set(xlabel="time (s)", ylabel="SNR (dB)")
figure.legend(loc="upper center", ncols=3, frameon=False)
figure.suptitle(" ")
figure.savefig(PICTURE)
