# SPDX-License-Identifier: GPL-3.0-or-later
"""A 4 × 2 channel sounder: four transmitters send at once, and one burst measures all eight links.

Each transmitter has a sequence of its own. The slot detector combines the two antennas to find
them, and gives each an impulse response for each antenna.
"""

import sys

import numpy as np
from gnuradio import analog, blocks, filter, gr, zczseq

TRANSMITTERS, ANTENNAS = 4, 2
SNR_DB = 20  # of each link
PREAMBLE = zczseq.preset("ds57")
TAPS = PREAMBLE.interlace.subbands  # one for each chip of the zone


def random_channel(rng: np.random.Generator) -> np.ndarray:
    """Return transmitters × antennas × taps. Each transmitter has three paths of its own."""
    channel = np.zeros((TRANSMITTERS, ANTENNAS, TAPS), dtype=complex)
    for links in channel:
        delays = np.sort(rng.choice(TAPS - 4, size=3, replace=False))
        links[:, delays] = np.array([0.8, 0.5, 0.3]) * np.exp(
            2j * np.pi * rng.random((ANTENNAS, 3))
        )
    return channel


def measure(channel: np.ndarray) -> list[zczseq.SlotDetection]:
    """Send one burst from every transmitter through the channel."""
    found: list[zczseq.SlotDetection] = []
    slot_len = 2 * PREAMBLE.burst_len
    sounder = zczseq.slot_detector(PREAMBLE, slot_len, antennas=ANTENNAS, callback=found.append)
    sources = [
        zczseq.preamble_source(PREAMBLE, index, period=slot_len, count=1, peak=PREAMBLE.peak)
        for index in range(TRANSMITTERS)
    ]
    chip = np.eye(1, round(PREAMBLE.chip_len))[0]
    top = gr.top_block()
    for antenna in range(ANTENNAS):
        air = blocks.add_cc()
        for index, source in enumerate(sources):
            link = filter.fir_filter_ccc(1, np.kron(channel[index, antenna], chip))
            top.connect(source, link, (air, index))
        noise = analog.noise_source_c(analog.GR_GAUSSIAN, 10 ** (-SNR_DB / 20), antenna + 1)
        top.connect(noise, (air, TRANSMITTERS))
        top.connect(air, (sounder, antenna))
    top.run()
    return found


def main() -> int:
    channel = random_channel(np.random.default_rng(1))
    found = measure(channel)
    if [user.index for user in found] != list(range(TRANSMITTERS)):
        print(f"found the wrong transmitters: {[user.index for user in found]}")
        return 1
    print("transmitter  antenna  paths (chips)  error (dB)")
    for user in found:
        for antenna, response in enumerate(user.response):
            truth = channel[user.index, antenna]
            delays = " ".join(f"{delay:2}" for delay in np.flatnonzero(np.abs(response) > 0.1))
            error = 20 * np.log10(np.linalg.norm(response - truth) / np.linalg.norm(truth))
            print(f"{user.index:11}  {antenna:7}  {delays:>13}  {error:10.1f}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
