# SPDX-License-Identifier: GPL-3.0-or-later
import io
import math

import pytest

from examples import nru_study
from tests.simulation.support import Inline


def test_the_study_of_one_cell_against_figures_worked_out_by_hand():
    scheme = nru_study.contiguous(139, 15e3, 256)
    assert scheme.capacity == 138 * 23 * 8  # roots, shifts of 6 chips, and 12 of 106 blocks
    assert scheme.cubic_metric_db == pytest.approx(2.3, abs=0.1)
    link = nru_study.measure(scheme, 1.2e-6, 200, 0, miss_rate=0.2, executor=Inline())
    assert 0 < link.search.snr_db.value - link.search.ideal_snr_db < 3
    assert 20e-9 < link.timing_error < 1 / (139 * 15e3)
    # At a limit on the density, the bandwidth drops out: 10 dBm/MHz is −50 dBm/Hz.
    loss, low, high = nru_study.coupling_loss_db(scheme, link)
    assert low < loss == pytest.approx(-50 + 169 - link.search.snr_db.value, abs=0.1)
    assert loss < high < math.inf
    results = [(scheme, [link, link])]
    assert f"| {loss:.1f} ({low:.1f} to {high:.1f}) |" in nru_study.tables(results)
    nru_study.picture(results).savefig(io.BytesIO(), dpi=30)


@pytest.mark.parametrize(
    ("make", "capacity"), [(nru_study.six_interlaces, 120), (nru_study.one_interlace, 660)]
)
def test_the_interlaced_cells_have_enough_preambles(make, capacity):
    scheme = make(15e3, 1536)
    assert sum(preamble.size for preamble in scheme.cell) >= nru_study.CELL
    assert scheme.capacity == capacity
