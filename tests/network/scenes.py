# SPDX-License-Identifier: GPL-3.0-or-later
"""A hub and its nodes on a simulated air. Tests run seconds of it, and the benchmark minutes."""

from typing import NamedTuple

import numpy as np
from gnuradio import zczseq
from gnuradio.zczseq import network
from gnuradio.zczseq.simulation import Air, Radio

RATE, FREQ, PERIOD = 1e6, 2.45e9, 50_000
MAX_CFO = 4e-6 * FREQ
LEAD, STEP = 0.3, PERIOD // 2
DS57 = zczseq.preset("ds57")
# With this loss, a burst at full scale has an energy of 0 dB over the default noise.
NO_ENERGY_LOSS = 70 + 10 * np.log10(DS57.burst_len * (0.7 / DS57.peak) ** 2)


class Network:
    """`nodes` gives the settings of each index's radio, with the `energy_db` of its link."""

    def __init__(self, nodes, seed=0, hub_ppm=0.0, node_delay=0.0, **common):
        air = Air(RATE, FREQ, seed=seed)
        self.hub_radio = Radio(air, "hub", ppm=hub_ppm, loss=0, **common)
        self.radios, self.nodes, self.rows, self.sent = {}, {}, [], {k: [] for k in nodes}
        self._node_delay = node_delay
        for index, settings in nodes.items():
            settings = dict(settings)
            loss = NO_ENERGY_LOSS - settings.pop("energy_db")
            self.radios[index] = Radio(air, str(index), loss=loss, gain=-loss, **settings | common)
            self.start_node(index)
        self.start_hub(0)

    @property
    def now(self):
        return self.hub_radio.received / RATE

    def start_node(self, index, period=PERIOD):
        options = {"samp_rate": RATE, "max_cfo": MAX_CFO, "delay": self._node_delay}
        self.nodes[index] = network.Node(DS57, period, index, **options)
        self.nodes[index].set_time(0, self.now)

    def start_hub(self, after):
        """Send the first beacon so many samples after the next step."""
        self._beacon_at = self.hub_radio.received + STEP + after
        self.first_beacon = self._beacon_at / RATE
        self.hub = network.Hub(
            DS57, PERIOD, samp_rate=RATE, max_cfo=MAX_CFO, start_time=self.first_beacon
        )
        self.hub.set_time(0, self.now)

    def run(self, seconds, watch=lambda samples: None):
        """Go on for so long, and return the hub's rows of that time."""
        before, beacon = len(self.rows), DS57.waveform(0) * 0.7 / DS57.peak
        for _ in range(round(seconds * RATE / STEP)):
            while self.hub and self._beacon_at < self.hub_radio.received + 2 * STEP:
                self.hub_radio.send(beacon, self._beacon_at)
                self._beacon_at += PERIOD
            watch(samples := self.hub_radio.receive(STEP))
            self.rows += self.hub.process(samples) if self.hub else []
            for index, radio in self.radios.items():
                samples = radio.receive(STEP)
                if node := self.nodes.get(index):
                    node.process(samples)
                    for answer in node.answers(self.now + LEAD / 8, self.now + LEAD):
                        radio.send(answer.samples, float(answer.time * RATE))
                        self.sent[index].append(float(answer.time))
        return self.rows[before:]

    def energy_db(self, index, slot):
        """What a node's answer in that slot has at the hub, by the air's own fading."""
        hub, radio = self.hub_radio, self.radios[index]
        time = self.first_beacon + ((slot + 0.5) * PERIOD + DS57.burst_len / 2) / RATE
        turns = np.outer(hub._channel.delays, DS57.bins * RATE / DS57.fft_len)
        response = hub._fading(radio, 0, 0).gains(np.array([time])) @ np.exp(-2j * np.pi * turns)
        return NO_ENERGY_LOSS + radio.gain + 10 * np.log10(np.mean(np.abs(response) ** 2))


class Outcome(NamedTuple):
    found: float  # the share of the users with 25 dB or more
    users: int
    others: int  # confident rows that are more than a chip from their node
    worst_drift: float  # metres by which any node's median range of a second is off
    diagnoses: dict


def seven_in_fading(seconds, seed=0):
    """All seven nodes in EPA at 5 Hz, within ±2 ppm, with mean energies from 25 to 55 dB."""
    rng = np.random.default_rng(seed)
    places = np.linspace(150, 1500, 7)
    nodes = {
        k + 1: {"position": places[k], "ppm": rng.uniform(-2, 2), "energy_db": 55 - 5 * k}
        for k in range(7)
    }
    net = Network(nodes, seed, hub_ppm=rng.uniform(-2, 2), profile="EPA")
    net.run(2)
    first, errors = net.hub.slot, {}
    for _ in range(round(seconds)):
        net.rows.clear()
        for row in net.run(1):
            if not row.ambiguous:
                errors[row.index, row.slot] = row.range - places[row.index - 1]
    slots = range(first, net.hub.slot)
    due = [(k, slot) for k in nodes for slot in slots if net.energy_db(k, slot) >= 25]
    chip = DS57.chip_len * 150
    by_second = {}
    for (index, slot), error in errors.items():
        by_second.setdefault((index, (slot - first) // 20), []).append(error)
    return Outcome(
        np.mean([abs(errors.get(user, np.inf)) < chip for user in due]),
        len(due),
        sum(abs(error) > chip for error in errors.values()),
        max(abs(np.median(each)) for each in by_second.values()),
        net.hub.diagnoses,
    )
