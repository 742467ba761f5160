# SPDX-License-Identifier: GPL-3.0-or-later
import io

import numpy as np
import pytest
from gnuradio.zczseq import Interlace, Preamble, SequenceSet, analyze
from gnuradio.zczseq.plots.preamble import plot_preamble

from tests import standard


def test_the_curves_show_the_analysed_figures(ds57):
    found = analyze(ds57, samp_rate=10e6)
    spectrum, envelope, far, near, delay_doppler, _ = plot_preamble(ds57, samp_rate=10e6).axes
    assert spectrum.get_xlim() == pytest.approx((-5e6, 5e6), rel=1e-3)
    after_dac, at_chips = (line.get_ydata() for line in envelope.lines)
    assert 20 * np.log10(after_dac.max()) == pytest.approx(found.oversampled_papr_db)
    np.testing.assert_allclose(at_chips, 1)
    auto, cross = (np.sort(line.get_ydata()) for line in far.lines)
    assert (auto[-1], auto[-2], cross[-1]) == pytest.approx(
        (1, found.auto_ghost, found.cross_ghost)
    )
    [zone] = near.patches
    edges = zone.get_patch_transform().transform(zone.get_path().vertices)[:, 0]
    assert (edges.min(), edges.max()) == pytest.approx((-3e-6, 3e-6))
    assert delay_doppler.collections[0].get_array().max() == pytest.approx(1)


@pytest.mark.parametrize("interlace", [Interlace(1, 1, [0]), Interlace(3, 1, [0, 2])])
def test_the_smallest_designs_and_any_title_are_drawn(interlace):
    figure = plot_preamble(Preamble(SequenceSet(interlace)), title=r"$\oops$.json")
    picture = io.BytesIO()
    figure.savefig(picture, format="svg")
    assert rb"$\oops$.json" in picture.getvalue()


def test_a_cell_shows_its_shifts_and_a_list_has_a_row_for_each():
    cell = standard.cell()
    far = plot_preamble(cell).axes[2]
    delays, cross = far.lines[1].get_data()
    assert np.abs(delays[cross > 0.99]).min() == pytest.approx(cell.zone / cell.samp_rate)
    assert np.median(cross) == pytest.approx(139**-0.5)
    titles = [axes.get_title() for axes in plot_preamble([cell, standard.pss()]).axes]
    assert [title[:10] for title in titles[1::2]] == ["Preamble 0", "Preamble 1"]
