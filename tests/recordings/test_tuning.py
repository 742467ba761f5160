# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
from gnuradio.zczseq.recordings import tuning


def test_the_shift_keeps_its_phase_far_into_a_file():
    ones = np.split(np.ones((1, 100_000), np.complex64), [70_001], axis=1)
    (result,) = np.hstack(list(tuning.shifted(ones, 1 / 8, first=10**12 + 1)))
    assert np.allclose(result, np.exp(2j * np.pi / 8 * np.arange(1, 100_001)), atol=1e-5)
