# SPDX-License-Identifier: GPL-3.0-or-later
import re

import numpy as np
import pytest
from gnuradio import zczseq
from gnuradio.zczseq.design import from_requirements
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.paper import seeded

RATE = 1e6
QUICK = {"short": "dft", "long": "zadoff-chu"}

ranges = st.builds(
    lambda low, width: (1e3 * low, 1e3 * low + width),
    st.integers(-499, 499),
    st.sampled_from([0, 300, 5e3, 40e3, 150e3]),
)


def assert_meets(preamble, users, samp_rate, delay_spread=0, max_duration=np.inf, keep_free=()):
    """Measure the requirements on the samples themselves."""
    symbols = [preamble.waveform(n)[preamble.cp_len :] for n in range(users)]
    spectra = np.fft.fft(symbols, norm="forward")
    tones = np.fft.fftfreq(preamble.fft_len, 1 / samp_rate)[np.abs(spectra[0]) > 1e-6]
    assert (preamble.size, preamble.samp_rate) == (users, samp_rate)
    assert 0 < np.abs(tones).min() <= np.abs(tones).max() <= 0.4 * samp_rate + 1e-6
    lobe = (1 - 1e-6) * samp_rate / preamble.fft_len
    assert not any(np.any((low - lobe < tones) & (tones < high + lobe)) for low, high in keep_free)
    assert preamble.waveform(0).size / samp_rate <= max_duration + 1e-12
    assert preamble.cp_len / samp_rate >= delay_spread - 1e-12
    chip = preamble.chip_len / samp_rate
    for delay in chip * np.arange(np.ceil(delay_spread / chip - 1e-6) + 1):
        turn = np.exp(2j * np.pi * np.fft.fftfreq(preamble.fft_len, 1 / samp_rate) * delay)
        expected = np.eye(users) * (delay == 0)
        np.testing.assert_allclose(spectra * turn @ spectra.conj().T, expected, atol=1e-5)


def test_six_users_at_5_ms_per_second():
    needs = {"users": 6, "samp_rate": 5e6, "delay_spread": 3e-6, "keep_free": [(200e3, 300e3)]}
    preamble = from_requirements(**needs)
    assert_meets(preamble, **needs)
    found = zczseq.analyze(preamble)
    assert found.auto_ghost == pytest.approx(np.sqrt(5) / 6)  # the (31, 6, 1) difference set
    assert found.papr_db < 1e-9
    assert found.free_depth_db[0] > 20
    assert not found.warnings
    noise = np.random.default_rng(0).normal(size=(3 * preamble.burst_len, 2)) @ [0.5, 0.5j]
    noise[1000:][: preamble.burst_len] += preamble.waveform(4)
    [burst] = zczseq.detect(noise, preamble, samp_rate=5e6)
    assert (burst.index, round(burst.start), burst.ambiguous) == (4, 1000, False)


@settings(seeded, max_examples=25)
@given(st.integers(1, 6), st.integers(0, 40), st.integers(30, 3000), st.lists(ranges, max_size=3))
def test_requirements_are_met_or_a_duration_that_works_is_named(users, delay, samples, keep_free):
    needs = {"delay_spread": delay / RATE, "max_duration": samples / RATE, "keep_free": keep_free}
    try:
        preamble = from_requirements(users, RATE, **needs, **QUICK)
    except ValueError as error:
        value, unit = re.search(r"works is a duration of (\S+) (.)s", str(error)).groups()
        needs["max_duration"] = float(value) * {"µ": 1e-6, "m": 1e-3}[unit]
        assert needs["max_duration"] > samples / RATE
        preamble = from_requirements(users, RATE, **needs, **QUICK)
    assert_meets(preamble, users, RATE, **needs)


@pytest.mark.parametrize("users", [1, 2, 3, 5, 8, 12, 16])
def test_a_free_choice_suits_the_detector(users):
    preamble = from_requirements(users, RATE, delay_spread=5e-6, **QUICK)
    assert preamble.fft_len / preamble.interlace.subband_size in 2 ** np.arange(20)
    assert preamble.bins.size >= 64
    assert zczseq.analyze(preamble).auto_ghost <= 0.5 + 1e-9


def test_a_narrow_range_stays_inside_the_band_and_a_wide_one_beside_it():
    narrow = from_requirements(8, RATE, keep_free=[(100e3, 103e3)], **QUICK)
    assert narrow.bins[0] < 0.1 * narrow.fft_len < narrow.bins[-1]
    wide = from_requirements(8, RATE, keep_free=[(-100e3, 400e3)], **QUICK)
    assert wide.bins[-1] < -0.1 * wide.fft_len


@pytest.mark.parametrize("users", [1, 2, 3, 4])
@pytest.mark.parametrize("low", [-251.3e3, 100e3, 207.7e3])
def test_a_range_between_two_subcarriers_is_quiet_too(users, low):
    keep_free = [(low, low + 100)]
    preamble = from_requirements(users, RATE, keep_free=keep_free, **QUICK)
    assert_meets(preamble, users, RATE, keep_free=keep_free)
    assert zczseq.analyze(preamble).free_depth_db[0] > 3


@pytest.mark.parametrize("low", np.arange(-300e3, 300e3, 47e3))
def test_a_layout_is_not_chosen_for_a_difference_set_that_the_ranges_bar(low):
    preamble = from_requirements(3, RATE, keep_free=[(low, low + 5e3)], **QUICK)
    assert zczseq.analyze(preamble).auto_ghost <= 0.5


def test_subcarriers_are_kept_free_on_a_given_grid():
    preamble = from_requirements(4, RATE, fft_len=512, free_bins=[(-3, 3), 40], **QUICK)
    assert preamble.fft_len == 512
    assert not {*range(-3, 4), 40} & set(preamble.bins.tolist())


def test_asking_for_mcazac_picks_a_layout_that_has_one():
    preamble = from_requirements(7, RATE, max_duration=100e-6, long="mcazac", short="dft")
    assert zczseq.analyze(preamble).papr_db < 1e-9


def test_every_remedy_works_and_none_could_be_nearer():
    needs = {"users": 8, "samp_rate": 10e6, "delay_spread": 10e-6, "max_duration": 50e-6}
    with pytest.raises(ValueError, match="a burst of 50 µs is too short for 8 users") as error:
        from_requirements(**needs)
    pattern = r"duration of (\S+) µs, or (\d+) users, or a delay spread of (\S+) µs$"
    duration, users, delay = map(float, re.search(pattern, str(error.value)).groups())
    for name, value, step in [
        ("max_duration", duration * 1e-6, -1e-6),
        ("users", int(users), 1),
        ("delay_spread", delay * 1e-6, 1e-7),
    ]:
        assert_meets(from_requirements(**needs | {name: value}, **QUICK), **needs | {name: value})
        with pytest.raises(ValueError, match="nearest that works"):
            from_requirements(**needs | {name: value + step})


def test_the_fft_len_that_is_named_is_near_the_one_asked_for():
    with pytest.raises(ValueError, match="an fft_len of 64 is too short") as error:
        from_requirements(4, RATE, delay_spread=16e-6, fft_len=64)
    nearest = int(re.search(r"works is an fft_len of (\d+)", str(error.value))[1])
    assert nearest <= 96  # five zones of 16 samples and a chip, with little to spare
    preamble = from_requirements(4, RATE, delay_spread=16e-6, fft_len=nearest, **QUICK)
    assert_meets(preamble, 4, RATE, delay_spread=16e-6)


def test_a_range_is_cut_no_more_than_it_must_be():
    with pytest.raises(ValueError, match="leave no room") as error:
        from_requirements(4, RATE, keep_free=[(-500e3, 500e3)])
    edge = 1e3 * float(re.search(r"cut to \S+ kHz to (\S+) kHz", str(error.value))[1])
    assert edge >= 390e3
    keep_free = [(-edge, edge)]
    assert_meets(from_requirements(4, RATE, keep_free=keep_free, **QUICK), 4, RATE, 0, 1, keep_free)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"keep_free": [(-450e3, 450e3)]}, "leave no room within ±400 kHz.*widest range cut to"),
        ({"delay_spread": 3}, "delay spread is too long.*works is a delay spread of"),
        ({"delay_spread": 1e-3, "fft_len": 64}, "^an fft_len of 64 is too short.*an fft_len of"),
        (
            {"fft_len": 1024, "max_duration": 1e-3},
            "lasts 1.024 ms and does not fit a burst of 1 ms",
        ),
        ({"fft_len": 64, "free_bins": [42]}, "an fft_len of 64 has none so far out"),
        ({"max_duration": 1e-6, "keep_free": [(-5e5, 5e5)]}, "nothing kept free.*duration of"),
        (
            {"users": 256, "long": "mcazac"},
            "^an MCAZAC design for 256 users.*above the size",
        ),
        ({"users": 64, "fft_len": 2**20}, "^a design for 64 .* of 1048576 would be above the size"),
        ({"delay_spread": 0.9}, "^a design for 4 users .* above the size limits"),
        ({"users": 0}, "users must be a whole number from 1 to 256"),
        ({"samp_rate": -1}, "samp_rate must be"),
        ({"delay_spread": -1e-6}, "delay_spread must be"),
        ({"keep_free": (1e3, 2e3)}, r"list of \(low, high\) pairs"),
    ],
)
def test_the_conflict_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        from_requirements(**{"users": 4, "samp_rate": RATE} | arguments)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_gap_too_narrow_for_one_subband_gives_no_warning():
    from_requirements(2, 10e6, keep_free=[(1e6, 1.04e6), (1.1e6, 1.14e6)], **QUICK)
