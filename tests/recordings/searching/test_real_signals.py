# SPDX-License-Identifier: GPL-3.0-or-later
"""Standard preambles in other people's recordings."""

import numpy as np
import pytest
import scipy.signal
from gnuradio import zczseq
from gnuradio.zczseq.recordings import Search, open_recording

from tests import standard


@pytest.mark.parametrize("max_cfo", [7e3, 100e3])
def test_two_lte_cells_give_every_synchronisation_signal(shared_data, max_cfo):
    recording = open_recording(shared_data / "lte_two_cells.ci8", samp_rate=19.2e6)
    samples = scipy.signal.resample_poly(recording.read(), 1, 10)
    # The cells send together, so the weaker one shows only once the stronger is cancelled.
    found = zczseq.detect(samples, standard.pss(), samp_rate=1.92e6, max_cfo=max_cfo)
    heard = []
    for one in found:
        half_frame = round((one.start - 8659) / 9600)
        heard.append((standard.PSS_ROOTS[one.index], half_frame))
        # Along a Zadoff-Chu sequence's ridge, an offset passes for a delay; that needs a flag.
        assert one.start == pytest.approx(8659 + 9600 * half_frame, abs=64 if one.ambiguous else 4)
    assert sorted(heard) == [(root, half_frame) for root in (25, 29) for half_frame in range(16)]


def repeats_its_symbol(samples, start):
    """Whether the samples from `start` on repeat after 64, which a lone symbol's do not."""
    early, late = (samples[start + lag :][16:96] for lag in (0, 64))
    return abs(np.vdot(early, late)) > 0.8 * np.linalg.norm(early) * np.linalg.norm(late)


def test_wifi_gives_its_long_training_fields_and_flags_the_lone_symbols(shared_data):
    recording = open_recording(shared_data / "wifi_11n_radiated.ci16", samp_rate=20e6)
    found = Search(recording, standard.long_training())
    starts = [round(one.start) for one in found if not (one.ambiguous or one.truncated)]
    samples = recording.read()
    fields = [start for start in starts if repeats_its_symbol(samples, start)]
    assert len(fields) >= 55  # there are some weak ones besides
    assert [start for start in starts if start not in fields] == []
