# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import zczseq

from tests.cli.support import runner


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    return runner(capsys, monkeypatch, tmp_path)


def test_fixed_point_taps_and_their_scale(run, ds57):
    line = "export ds57 --content taps --index 3 --bits 12 -o taps.csv --json"
    (row,) = run(line).rows
    taps = np.loadtxt("taps.csv", int, delimiter=",", skiprows=1)
    assert (np.abs(taps).max(), row["length"]) == (2047, ds57.burst_len)
    assert (taps @ [1, 1j])[::-1] @ ds57.waveform(3) == pytest.approx(row["scale"], rel=1e-3)
    assert "--force" in run(line).complaint


def test_tones_make_the_same_preamble_again(run, ds57):
    assert run("export ds57 --content tones -o tones.csv").status == 0
    run(f"design --tones tones.csv --fft-len {ds57.fft_len} --cp-len {ds57.cp_len} -o again.json")
    assert np.allclose(zczseq.load("again.json").waveform(5), ds57.waveform(5), atol=1e-5)
