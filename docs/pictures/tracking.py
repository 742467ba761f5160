# SPDX-License-Identifier: GPL-3.0-or-later
"""The picture in docs/tracking.md: two senders, 40 ppm off, through a fade, a jump and a silence.

.venv/bin/python docs/pictures/tracking.py
"""

from pathlib import Path

from gnuradio import zczseq
from gnuradio.zczseq.simulation import Air, Radio
from matplotlib.figure import Figure

PICTURE = Path(__file__).resolve().parents[1] / "images" / "tracking.png"
PERIOD, SLOTS = 20_000, 200

preamble, air = zczseq.preset("ds57"), Air(1e6, 100e6)
receiver = Radio(air, "receiver", ppm=40, loss=70)
senders = {2: Radio(air, "near"), 5: Radio(air, "far", position=4000)}
for slot in [*range(40), *range(55, 130), *range(165, SLOTS)]:
    for index, radio in senders.items():
        radio.send(preamble.waveform(index), at=slot * PERIOD + 3000 - 70 * (slot >= 90))
tracker = zczseq.SlotTracker(preamble, PERIOD, samp_rate=1e6, max_cfo=5e3)
users = tracker.process(receiver.receive(SLOTS * PERIOD))

figure = Figure(figsize=(9, 3.6), layout="constrained")
axes = figure.subplots()
for index in senders:
    own = [user for user in users if user.index == index]
    starts = [user.start - user.slot * PERIOD for user in own]
    axes.plot([user.slot for user in own], starts, ".", markersize=4, label=f"index {index}")
for event in tracker.take_events():
    colour, side = ("C2", "left") if event.locked else ("C3", "right")
    axes.axvline(event.slot, color=colour, linewidth=0.8)
    text = " locked" if event.locked else "lost "
    axes.text(event.slot, 0.93, text, color=colour, ha=side, transform=axes.get_xaxis_transform())
axes.set(xlabel="slot", ylabel="start, less whole periods (samples)")
axes.margins(y=0.15)
axes.legend(loc="lower right")
axes.grid(alpha=0.3)
figure.savefig(PICTURE)
