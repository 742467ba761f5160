# SPDX-License-Identifier: GPL-3.0-or-later
"""What is required in the field. The tests run each row briefly, and benchmarks.field at length."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from gnuradio import zczseq

from tests.detection import field


def resource_blocks(rng):
    return zczseq.preset(str(rng.choice(["nru15-0", "nru15-7", "nru30-0", "nru30-3"])))


class Row(NamedTuple):
    scene: str
    draw: Callable
    arguments: tuple = ()
    right: float = 0  # the least share of trials that are right
    confident: float = 0  # ... and right with no flag
    design: Callable = field.random_design

    def trial(self, seed):
        rng = np.random.default_rng([seed, *self.scene.encode()])
        return self.draw(rng, self.design(rng), *self.arguments)

    def outcome(self, seed):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return self.trial(seed).outcome()


def _strangers():
    for kind in "early", "late", "offset", "data":
        name = {"offset": "a burst beyond `max_cfo`", "data": "a data symbol"}.get(
            kind, f"a burst that is {kind}"
        )
        yield Row(f"Slot: {name}", field.slot_with_a_stranger, (kind, False))
        yield Row(f"Slot: {name}, and a user", field.slot_with_a_stranger, (kind, True), 0.95, 0.95)
    for kind in "early", "late":
        scene = f"Slot on resource blocks: a burst that is {kind}"
        yield Row(scene, field.slot_with_a_stranger, (kind, False), design=resource_blocks)
        yield Row(
            f"{scene}, and a user",
            field.slot_with_a_stranger,
            (kind, True),
            0.95,
            0.9,
            resource_blocks,
        )


ROWS = [
    Row(
        "12 to 40 paths over the zone, 25 to 80 dB",
        field.rich_channel,
        ("zone", (25, 80)),
        0.99,
        0.9,
    ),
    Row(
        "12 to 40 paths over the prefix, 35 to 80 dB",
        field.rich_channel,
        ("prefix", (35, 80)),
        0.99,
        0.9,
    ),
    Row("12 to 40 paths over the zone, 22 dB", field.rich_channel, ("zone", (22, 22)), 0.9),
    Row("ETU at 5 MS/s, 19.5 dB", field.standard_channel, ("ETU", 5e6, 19.5), 0.9),
    *(
        Row(
            f"Resource blocks in {name} at 30.72 MS/s, 35 dB",
            field.standard_channel,
            (name, 30.72e6, 35),
            0.9,
            design=resource_blocks,
        )
        for name in ("EPA", "TDLC300")
    ),
    *(
        Row(
            f"{where} {kind} {above} dB above, 25 to 50 dB",
            field.under_interference,
            (kind, slotted),
            0.95,
            0.85,
        )
        for where, slotted in [("Under", False), ("Slot: under", True)]
        for kind, (_, above) in field.INTERFERERS.items()
    ),
    Row("A gain step of 30 dB, within or between bursts", field.gain_step, (), 0.99, 0.9),
    Row("Another long sequence on the interlace", field.other_long_sequence),
    Row("I and Q swapped", field.swapped_i_and_q),
    Row("With its image at −30 dB", field.with_its_image, (), 0.99, 0.9),
    *(
        Row(f"{n} senders within a quarter chip", field.senders_together, (n,), 0.95, 0.85)
        for n in (2, 3, 5)
    ),
    Row("`max_cfo` of up to 40 subcarriers, 22 to 70 dB", field.wide_search, (), 0.99, 0.9),
    Row("2 antennas at 14 dB each", field.weak_on_antennas, (2, 14), 0.9),
    Row("The same with a third that is dead", field.weak_on_antennas, (2, 14, 0), 0.9),
    Row("The same with a third that is NaN", field.weak_on_antennas, (2, 14, np.nan), 0.9),
    Row("8 antennas at 9.5 dB each", field.weak_on_antennas, (8, 9.5), 0.9),
    Row("Slot: every user, fading, on 2 antennas", field.full_slot, (), 0.97, 0.97),
    Row("Slot: 3 users, each with its own offset", field.slot_with_offsets, (), 0.97, 0.9),
    *_strangers(),
    Row("All of these at random", field.anything, (), 0.95, 0.85),
]
