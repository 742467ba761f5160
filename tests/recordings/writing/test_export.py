# SPDX-License-Identifier: GPL-3.0-or-later
import re

import numpy as np
import pytest
import scipy.io
from gnuradio import zczseq
from gnuradio.zczseq.recordings import export_sequences, open_recording

SHORT = zczseq.custom_preamble([-2, 1, 3], [[1, 2j, -1], [1j, 0, 1]], fft_len=8, cp_len=2)


@pytest.mark.parametrize("suffix", [".mat", ".csv", ".txt"])
def test_waveforms_read_back_exactly(tmp_path, ds57, suffix):
    export_sequences(ds57, tmp_path / f"a{suffix}", indices=[5, 2])
    expected = [ds57.waveform(5), ds57.waveform(2)]
    assert np.array_equal(open_recording(tmp_path / f"a{suffix}").read(), expected)


def test_taps_give_the_gain_at_each_bursts_last_sample(tmp_path, ds57):
    export_sequences([ds57, SHORT], tmp_path / "a.mat", content="taps", indices=[3, 9])
    file = scipy.io.loadmat(tmp_path / "a.mat", squeeze_me=True)
    assert (file["preamble"].tolist(), file["index"].tolist()) == ([0, 1], [3, 1])
    for taps, burst in zip(file["taps"].T, [ds57.waveform(3), SHORT.waveform(1)], strict=True):
        output = np.convolve(0.5j * burst, taps)
        assert np.abs(output).argmax() == len(burst) - 1
        assert output[len(burst) - 1] == pytest.approx(0.5j)


def test_tones_are_the_spectrum_of_the_symbol(tmp_path, ds57):
    export_sequences(ds57, tmp_path / "a.txt", content="tones", indices=4)
    bins, real, imaginary = np.loadtxt(tmp_path / "a.txt").T
    spectrum = np.fft.fft(ds57.waveform(4)[ds57.cp_len :], norm="forward") * np.sqrt(len(bins))
    assert np.allclose(spectrum[bins.astype(int)], real + 1j * imaginary, atol=1e-5)


@pytest.mark.parametrize(
    ("suffix", "bits"), [(".mem", None), (".coe", 12), (".hex", 5), (".mem", 32)]
)
def test_words_for_an_fpga(tmp_path, suffix, bits):
    export = export_sequences(SHORT, tmp_path / f"a{suffix}", bits=bits)
    text, width = (tmp_path / f"a{suffix}").read_text(), bits or 16
    words = [int(word, 16) for word in re.findall(r"(?m)^([0-9A-F]+)[,;]?$", text)]
    parts = np.array([divmod(word, 2**width) for word in words])
    signed = parts - 2**width * (parts >= 2 ** (width - 1))
    exact = np.r_[SHORT.waveform(0), SHORT.waveform(1)].astype(complex).view(float)
    assert np.abs(signed).max() == 2 ** (width - 1) - 1
    assert np.abs(signed.ravel() - export.scale * exact).max() <= 0.5
    assert float(re.search(r"scale (\S+)", text)[1]) == export.scale
    assert text.endswith(";\n") == (suffix == ".coe")


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.xls", {}, "must end in .mat"),
        ("a.mem", {"bits": 1}, "bits must be"),
        ("a.mat", {"content": "filter"}, "`content` must be waveform, taps, tones"),
        ("a.mat", {"indices": [2]}, "from 0 to 1"),
    ],
)
def test_a_mistake_leaves_no_file(tmp_path, name, options, message):
    with pytest.raises(ValueError, match=message):
        export_sequences(SHORT, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())
