# SPDX-License-Identifier: GPL-3.0-or-later
"""A short design, and an executor that needs no other process."""

from concurrent.futures import Executor, Future

from gnuradio.zczseq.simulation import Campaign, simulate

from tests.detection.scenes import make_format

SMALL = make_format(13, 8, fft_len=208, cp_len=24, samp_rate=1e6)


class Inline(Executor):
    """Runs each batch at once, and keeps a list of them."""

    def __init__(self):
        self.batches = []

    def submit(self, function, batch):
        self.batches.append(batch)
        future = Future()
        future.set_result(function(batch))
        return future


def results_of(designs=SMALL, **settings):
    return simulate(Campaign(designs, **{"noise": 0} | settings), executor=Inline())
