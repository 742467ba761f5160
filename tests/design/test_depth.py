# SPDX-License-Identifier: GPL-3.0-or-later
"""Notches of a stated depth, the truth about them, and the designer's rivals."""

import dataclasses
import re

import numpy as np
import pytest
from gnuradio import zczseq
from gnuradio.zczseq import design, link
from gnuradio.zczseq.cli.options._mask import read_mask
from gnuradio.zczseq.design import long_search, offset_search, short_search
from gnuradio.zczseq.design.alternatives import Metrics
from gnuradio.zczseq.plots import plot_preamble

from tests.cli.support import runner
from tests.design.depths import RATE, depth_db, worst_db
from tests.detection import scenes

DESIGN = "design --users 6 --rate 10M -o out.json"
QUICK = "--long zadoff-chu"


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    return runner(capsys, monkeypatch, tmp_path)


@pytest.fixture(scope="module")
def shared():
    return design.from_requirements(6, RATE, delay_spread=3e-6, keep_free=[(1e6, 1.04e6)], depth=45)


def check(preamble, delay_spread, low, high, depth=45):
    tones = preamble.bins * RATE / preamble.fft_len
    assert worst_db(preamble, low, high) >= depth
    assert preamble.burst_len <= 6000
    assert preamble.bins.size >= 120
    assert tones.min() < low < high < tones.max()
    assert 0 not in tones
    assert np.abs(tones).max() <= 0.4 * RATE
    assert preamble.cp_len - preamble.rolloff + 1 >= delay_spread * RATE
    assert (preamble.interlace.subbands - 1) * preamble.chip_len >= delay_spread * RATE


def test_a_notch_is_as_deep_as_asked_and_the_window_no_longer_than_it_takes(shared):
    check(shared, 3e-6, 1e6, 1.04e6)
    assert worst_db(shared, 1e6, 1.04e6) < 47


@pytest.mark.parametrize(
    ("delay_spread", "low", "width"),
    [(3e-6, -20e3, 40e3), (3e-6, -3.7e6, 40e3), (1e-6, 2.1e6, 180e3)],
)
def test_anywhere_in_the_band(delay_spread, low, width):
    options = {
        "delay_spread": delay_spread,
        "keep_free": [(low, low + width)],
        "long": "zadoff-chu",
    }
    check(design.from_requirements(6, RATE, depth=45, **options), delay_spread, low, low + width)


def test_a_mask_gives_three_ranges_their_depths(run, tmp_path):
    (tmp_path / "mask.csv").write_text("low (MHz),high (MHz),depth\n-3,-2.96,55\n0.5,0.6\n")
    line = f"{DESIGN} {QUICK} --delay-spread 1us --keep-free 2.2M:2.25M --mask mask.csv"
    assert "give --depth for the others" in run(line).complaint
    assert run(f"{line} --depth 45").status == 0
    for low, high, depth in (-3e6, -2.96e6, 55), (0.5e6, 0.6e6, 45), (2.2e6, 2.25e6, 45):
        check(zczseq.load(tmp_path / "out.json"), 1e-6, low, high, depth)


def test_the_payload_has_the_depth_in_its_mean_spectrum(shared):
    rng = np.random.default_rng(0)
    packets = [link.modulate(1j ** rng.integers(4, size=600), shared, n % 6) for n in range(200)]
    assert depth_db(packets, shared, 1e6, 1.04e6) >= 45
    assert depth_db(np.array(packets)[:, shared.burst_len :], shared, 1e6, 1.04e6) >= 45


def test_a_payload_that_is_too_loud_keeps_the_depth_and_the_peak(shared):
    rng = np.random.default_rng(0)
    packets = np.array([link.modulate(2 * scenes.noise(rng, 600), shared) for _ in range(100)])
    assert np.abs(packets).max() <= 0.7
    assert depth_db(packets[:, shared.burst_len :], shared, 1e6, 1.04e6) >= 45


def test_its_bursts_are_found_without_slot_timing(shared):
    rng, count = np.random.default_rng(1), 3 * shared.burst_len
    for index in range(6):
        start = rng.uniform(500, 1500)
        samples = scenes.noise(rng, count) + scenes.burst(rng, shared, index, start, 30, count, 0.7)
        (found,) = zczseq.detect(samples, shared, max_cfo=1 / shared.fft_len)
        assert (found.index, found.ambiguous) == (index, False)
        assert found.start == pytest.approx(start, abs=0.2)


def test_each_remedy_for_a_burst_that_is_too_short_works(run):
    line = f"{DESIGN} {QUICK} --force --delay-spread 3us --keep-free 1M:1.04M --depth 45"
    line += " --max-duration 80us"
    complaint = run(line).complaint
    assert "cannot be had within 80 µs" in complaint
    duration, depth = re.search(
        r"a duration of (\d+) µs, or a depth of (\d+) dB", complaint
    ).groups()
    assert run(f"{line} --max-duration {duration}us").status == 0
    assert run(f"{line} --depth {depth}").status == 0


def test_a_range_too_wide_for_a_subband_has_the_band_beside_it():
    with pytest.warns(UserWarning, match="lies on one side of 1 MHz to 2 MHz"):
        preamble = design.from_requirements(6, RATE, keep_free=[(1e6, 2e6)], depth=50)
    assert worst_db(preamble, 1e6, 2e6) >= 50


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--depth 45", "a depth needs a range to keep free"),
        ("--depth 200 --keep-free 1M:2M", "the depth in dB must be"),
        ("--depth 45 --keep-free=-4M:4M", "leave no room"),
        ("--depth 45 --keep-free 1M:1.04M --fft-len 256", "on an fft_len of 256"),
        ("--depth 45 --subband-size 31 --subbands 20", "nothing for --depth to choose"),
        ("--rolloff 45", "--rolloff can be set only together with"),
        ("--back-off -1", "--back-off must be"),
    ],
)
def test_mistakes_are_named(run, options, cause):
    assert cause in run(f"{DESIGN} {options}").complaint


@pytest.mark.parametrize(
    "text",
    [
        "1M,1.04M,45,radar\n",
        "# radar\r\n1e6 1.04e6 -45 dB\r\n\r\n",
        "A mask\nlow [kHz];high [kHz];depth\n1000;1040;45\n;;\n",
        "# low MHz, high MHz, depth\n1,1.04,45\n1.04,4,0\n",
        '"1 MHz"\t"1.04 MHz"\t45',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_mask_is_read_however_it_was_saved(tmp_path, text, encoding):
    (tmp_path / "mask").write_bytes(text.encode(encoding))
    assert read_mask(tmp_path / "mask") == [(1e6, 1.04e6, 45)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "holds no range"),
        ("1M,2M\n3M\n", "line 2: give low, high"),
        ("1,5M;2M", "line 1: '1,5M' is not a number"),
        ("n/a,2M,45\n3M,4M", "line 1: 'n/a' is not a number"),
        ("1M,2M,45\n#REF!,4M,45", "line 2: '#REF!' is not a number"),
        ("#REF!;#REF!;45\n3M;4M", "line 1: '#REF!' is not a number"),
        ("-3M,,45", "line 1: '' is not a number"),
        ("2M,1M", "low must come before high"),
        ("centre,width\n1M,2M", "the columns must be low, high and depth"),
    ],
)
def test_a_mask_that_could_be_misread_is_refused(tmp_path, text, cause):
    (tmp_path / "mask").write_text(text)
    with pytest.raises(ValueError, match=cause):
        read_mask(tmp_path / "mask")


def test_the_analysis_gives_the_depths_that_the_samples_have(shared):
    analysis = zczseq.analyze(shared, back_off_db=2)
    assert analysis.worst_depth_db == (pytest.approx(worst_db(shared, 1e6, 1.04e6), abs=0.1),)
    rounded, amplified = [], []
    for index in range(6):
        burst = shared.waveform(index) * (0.7 * 2047 / shared.peak)
        rounded.append(depth_db(np.round(burst), shared, 1e6, 1.04e6))
        # The burst at four times the rate, from its definition.
        fine = dataclasses.replace(
            shared, fft_len=4 * shared.fft_len, cp_len=4 * shared.cp_len, rolloff=4 * shared.rolloff
        )
        wave = fine.waveform(index)
        wave = wave / (1 + np.abs(wave / 10 ** (2 / 20)) ** 6) ** (1 / 6)
        amplified.append(depth_db(wave, fine, 1e6, 1.04e6, 4 * RATE))
    assert analysis.quantised_depth_db[0] == pytest.approx(min(rounded), abs=0.2)
    assert analysis.amplified_depth_db[0] == pytest.approx(min(amplified), abs=0.5)
    assert analysis.amplified_depth_db[0] < 43
    legend = plot_preamble(shared).axes[0].get_legend().get_texts()
    assert legend[0].get_text() == "at worst: -45"


def test_the_spill_is_the_energy_that_the_bins_of_a_padded_burst_hold():
    preamble = zczseq.preset("nru15-0")
    bins = np.round(np.fft.fftfreq(33 * preamble.fft_len) * preamble.fft_len)
    powers = np.abs(np.fft.fft([preamble.waveform(n) for n in range(12)], len(bins))) ** 2
    shares = powers / powers.sum(axis=1, keepdims=True)
    beside = shares[:, np.isin(bins, preamble.bins + 12)].sum(axis=1).max()
    is_outside = (bins < preamble.first_bin) | (bins >= preamble.first_bin + 1320)
    analysis = zczseq.analyze(preamble)
    assert analysis.next_interlace_db == pytest.approx(10 * np.log10(beside), abs=0.1)
    outside = 10 * np.log10(shares[:, is_outside].sum(axis=1).max())
    assert analysis.out_of_band_db == pytest.approx(outside, abs=0.1)


def test_without_a_depth_the_command_says_how_shallow_the_notch_is(run, tmp_path):
    outcome = run(f"{DESIGN} {QUICK} --delay-spread 3us --keep-free 1M:1.04M")
    depth = worst_db(zczseq.load(tmp_path / "out.json"), 1e6, 1.04e6)
    assert f"only {depth:.0f} dB deep at their worst point; for more, give --depth" in outcome.err
    assert re.search(r"auto ghost  cross ghost.*this design", outcome.err, re.DOTALL)


def test_a_large_default_gives_way_to_a_shorter_design_that_is_better_on_every_count(monkeypatch):
    """With brief searches. The benchmark has the full ones."""
    for search in long_search, offset_search, short_search:
        monkeypatch.setattr(search, "_WORK", search._WORK / 8)
    others = []
    chosen = design.from_requirements(64, 30.72e6, delay_spread=1e-6, alternatives=others)
    assert chosen.burst_len / 30.72e6 < 200e-6
    assert max(each.burst_len for each in others) > 3 * chosen.burst_len
    assert not any(Metrics.of(each).beats(Metrics.of(chosen)) for each in others)
