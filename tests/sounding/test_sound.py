# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel sounder, on recordings of known channels."""

import json

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.signal
from gnuradio import zczseq
from gnuradio.zczseq import recordings, sounding
from gnuradio.zczseq.plots import plot_sounding

from tests.cli.support import runner
from tests.detection import scenes as noises
from tests.detection.tracking.streams import stream
from tests.sounding import scenes
from tests.sounding.scenes import DS57, recorded, sounded, steady

RATE, PERIOD = 1e6, 10_000
CHIP = DS57.chip_len / RATE
SOUND = "sound ds57 air.npy --rate 1M --period 10ms"


@pytest.fixture
def rng():
    return np.random.default_rng(16)


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    return runner(capsys, monkeypatch, tmp_path)


def response_of(paths):
    delays, gains = zip(*paths, strict=True)
    return np.transpose(gains) @ np.exp(-2j * np.pi * np.outer(delays, DS57.bins / DS57.fft_len))


@pytest.mark.parametrize(("gap", "echo"), [(1.5, 1), (3.1, 0.25), (22, 0.05)])
def test_two_senders_on_clocks_that_are_not_ours(rng, run, tmp_path, gap, echo):
    _, spread = scenes.two_senders(rng, tmp_path, gap=gap, echo=echo)
    lone, pair = run(f"{SOUND} --max-cfo 1200 -o out.npz --json").rows
    assert [(row["index"], row["slots"]) for row in (lone, pair)] == [(1, 30), (5, 30)]
    assert lone["rms_delay_spread"] < CHIP / 40
    assert pair["rms_delay_spread"] == pytest.approx(spread, rel=0.05)
    assert lone["cfo"] == pytest.approx(1.7 * RATE / DS57.fft_len, abs=2)
    assert lone["coherence_bandwidth"] is None
    assert lone["doppler_spread"] < 1
    saved = np.load(tmp_path / "out.npz")
    assert saved["frequency_response"].shape == (30, 2, 2, 128)
    assert np.isfinite(saved["frequency_response"]).all()
    np.testing.assert_allclose(np.diff(saved["time"]), 0.01 * (1 + 20e-6), atol=1e-8)
    np.testing.assert_allclose(saved["frequency"], DS57.bins * RATE / DS57.fft_len)


def test_the_channels_are_those_that_were_sent_through_and_hold_still(rng, tmp_path):
    senders = {0: steady(rng, [9, 15.5], [1, 0.5], 2), 6: steady(rng, [2], [0.3], 2)}
    options = {"ppm": -20, "cfo": -3.3, "antennas": 2, "energy_db": 55}
    path, starts = recorded(rng, tmp_path, 20, PERIOD, lambda _: senders, **options)
    channels = sounded(path, RATE, PERIOD)
    np.testing.assert_allclose(channels.time * RATE, starts + 2, atol=0.05)
    assert channels.drift_ppm == pytest.approx(-20, abs=0.05)
    level = np.sqrt(10**5.5 / DS57.burst_len)
    for place, paths in enumerate(senders.values()):
        expected = level * response_of([(delay - 2, gains) for delay, gains in paths])
        found = channels.frequency_response[:, place]
        turn = np.exp(1j * np.angle(np.vdot(expected, found[0])))
        np.testing.assert_allclose(
            found, np.broadcast_to(expected * turn, found.shape), atol=0.03 * level
        )
        gains = 10 * np.log10(np.mean(np.abs(expected) ** 2, axis=1))
        np.testing.assert_allclose(channels.statistics.path_gain_db[place], gains, atol=0.1)
    # Two paths' correlation is |p + q exp(j 2π f τ)|, which is a half at this f.
    half = np.arccos((0.25 - 4 / 9 - 1 / 9) / (4 / 9)) / (2 * np.pi * 6.5e-6)
    np.testing.assert_allclose(channels.statistics.coherence_bandwidth[0], half, rtol=0.02)


@pytest.mark.parametrize("rate", [1e6, 5e6])
def test_etu_at_70_hz(rng, tmp_path, rate):
    errors = scenes.etu_errors(rng, tmp_path, rate, slots=250)
    assert np.abs(errors).max() < 0.1


def test_an_echo_beyond_the_zone_is_its_sender_s_and_no_other_sender(rng, tmp_path):
    senders = {2: steady(rng, [0, 50], [1, 0.05], 1), 3: steady(rng, [4], [0.2], 1)}
    path, _ = recorded(rng, tmp_path, 8, PERIOD, lambda _: senders)
    far, near = sounded(path, RATE, PERIOD).summary()
    assert far["rms_delay_spread"] == pytest.approx(
        scenes.rms_spread([0, 50e-6], [1, 0.05]), rel=0.05
    )
    assert near["rms_delay_spread"] < CHIP / 40


def test_noise_is_no_delay_spread(rng, tmp_path):
    path, _ = recorded(rng, tmp_path, 200, 2500, lambda _: {4: 0}, energy_db=19, ppm=20)
    (row,) = sounded(path, RATE, 2500).summary()
    assert row["slots"] >= 198
    assert row["rms_delay_spread"] < CHIP / 10


def test_a_sender_is_found_in_a_tenth_of_the_slots_and_is_nan_in_the_others(rng, tmp_path):
    def senders(slot):
        return {0: 0} | ({1: 5} if slot >= 35 else {}) | ({2: 9} if slot in (3, 4, 5) else {})

    path, _ = recorded(rng, tmp_path, 40, 3000, senders, ppm=20)
    channels = sounded(path, RATE, 3000)
    assert channels.index.tolist() == [0, 1]
    assert (
        np.isfinite(channels.frequency_response[:, 1, 0, 0]).tolist() == [False] * 35 + [True] * 5
    )
    assert channels.summary()[1]["mean_delay"] == pytest.approx(5e-6, rel=0.02)


def test_a_period_too_long_for_the_doppler_is_named(rng, run, tmp_path):
    paths = scenes.etu(rng, RATE, PERIOD, 200, 1)
    recorded(rng, tmp_path, 60, PERIOD, lambda slot: {1: paths(slot)})
    outcome = run(f"{SOUND} --json")
    assert outcome.rows[0]["doppler_spread"] is None
    assert "shorten the period" in outcome.err


def test_a_gap_in_the_recording_keeps_the_time_axis(rng, tmp_path):
    samples, starts = stream(rng, DS57, 30, PERIOD, lambda _: {1: 0}, ppm=20, cfo=0.4)
    with recordings.SigmfWriter(tmp_path / "air", samp_rate=RATE, preamble=DS57) as writer:
        for first, end in (0, 105_000), (166_000, None):
            writer.capture(time=(1000, first / RATE))
            writer.write(samples[0, first:end])
    channels = sounding.sound(recordings.open_recording(tmp_path / "air.sigmf-meta"), period=PERIOD)
    assert np.flatnonzero(~channels.found).tolist() == list(range(11, 17))
    np.testing.assert_allclose(channels.time * RATE, starts, atol=0.05)
    assert channels.summary()[0]["rms_delay_spread"] < CHIP / 40


def test_a_back_to_back_recording_takes_the_radios_out(rng, run, tmp_path):
    radio = [(0, 0.5), (1.7, -0.3j), (4.2, 0.15)]

    def through_radio(paths):
        return {1: [(delay + d, gains * g) for delay, gains in paths for d, g in radio]}

    air = through_radio(steady(rng, [0, 6], [0.01, 0.005], 2))
    options = {"antennas": 2, "energy_db": 70}
    recorded(rng, tmp_path, 12, PERIOD, lambda _: air, ppm=9, cfo=1, **options)
    cable = through_radio(steady(rng, [0], [0.1], 2))
    recorded(rng, tmp_path, 12, PERIOD, lambda _: cable, "cable.npy", offset=3333.6, **options)
    spread = scenes.rms_spread([0, 6e-6], [2, 1])
    assert run(f"{SOUND} --json").rows[0]["rms_delay_spread"] > 1.05 * spread
    assert run("sound ds57 cable.npy --rate 1M --period 10ms -o cable.h5").status == 0
    for calibration in "cable.npy", "cable.h5":
        (row,) = run(f"{SOUND} --json --calibration {calibration}").rows
        assert row["rms_delay_spread"] == pytest.approx(spread, rel=0.02)
        assert row["path_gain_db"] == pytest.approx(10 * np.log10(0.15), abs=0.5)


def test_a_matlab_calibration_may_be_a_recording_or_a_saved_sounding(rng, run, tmp_path):
    air, cable = (steady(rng, [0], [power], 1) for power in (0.01, 0.1))
    recorded(rng, tmp_path, 8, PERIOD, lambda _: {1: air}, energy_db=70)
    recorded(rng, tmp_path, 8, PERIOD, lambda _: {1: cable}, "cable.npy", energy_db=70)
    scipy.io.savemat(tmp_path / "samples.mat", {"x": np.load(tmp_path / "cable.npy"), "fs": RATE})
    assert run("sound ds57 samples.mat --period 10ms -o sounding.mat").status == 0
    for calibration in "samples.mat", "sounding.mat":
        (row,) = run(f"{SOUND} --json --calibration {calibration}").rows
        assert row["path_gain_db"] == pytest.approx(-10, abs=0.5)


@pytest.mark.parametrize(
    ("senders", "antennas", "cause"),
    [
        (lambda _: {1: 0}, 1, "the same design, rate and 2 antennas"),
        (lambda _: {2: 0, 3: 0}, 2, "no sender with index 1"),
        (lambda _: {1: [(0, [1, 0])]}, 2, "hardly reaches antenna 1"),
        (lambda slot: {1: [(0, [1, 1]), (8, [1j**slot] * 2)]}, 2, "fades"),
    ],
)
def test_a_calibration_that_will_not_do_is_refused(rng, run, tmp_path, senders, antennas, cause):
    recorded(rng, tmp_path, 5, PERIOD, lambda _: {1: 0}, antennas=2)
    recorded(rng, tmp_path, 8, PERIOD, senders, "cable.npy", antennas=antennas, energy_db=50)
    assert cause in run(f"{SOUND} --calibration cable.npy").complaint


@pytest.mark.parametrize("name", ["out.npz", "out.mat", "out.h5"])
def test_each_format_has_the_arrays_with_their_axes_and_units(rng, tmp_path, name):
    path, _ = recorded(rng, tmp_path, 5, PERIOD, lambda _: {1: 0})
    channels, out = sounded(path, RATE, PERIOD), tmp_path / name
    sounding.save(channels, out)
    if name == "out.npz":
        saved = np.load(out)
        unit, axes = (
            json.loads(str(saved["units"]))["time"],
            json.loads(str(saved["axes"]))["snr_db"],
        )
    elif name == "out.mat":
        saved = scipy.io.loadmat(out)
        unit, axes = saved["units"]["time"].item()[0], saved["axes"]["snr_db"].item()[0]
    else:
        saved = h5py.File(out)
        unit, axes = saved["time"].attrs["units"], saved["snr_db"].attrs["axes"]
    assert (unit, axes) == ("s", "slot x sender")
    np.testing.assert_array_equal(saved["frequency_response"], channels.frequency_response)
    np.testing.assert_equal(sounding.load(out).summary(), channels.summary())
    with pytest.raises(FileExistsError):
        sounding.save(channels, out)
    (tmp_path / f"cut{out.suffix}").write_bytes(out.read_bytes()[:300])
    with pytest.raises(ValueError, match="not a sounding, or is damaged"):
        sounding.load(tmp_path / f"cut{out.suffix}")


@pytest.mark.parametrize("period", ["5ms", "9.9ms", "10.02ms", "15ms", "20ms"])
def test_a_wrong_period_gives_the_right_one_and_no_file(rng, run, tmp_path, period):
    scenes.two_senders(rng, tmp_path, slots=7)
    assert "(10 ms), not every" in run(f"{SOUND} --period {period} -o out.npz").complaint
    assert not (tmp_path / "out.npz").exists()


@pytest.mark.parametrize("delay", [40, 64, 300, 5000])
def test_senders_that_are_not_within_the_zone_are_named(rng, run, tmp_path, delay):
    recorded(rng, tmp_path, 12, PERIOD, lambda _: {1: 0, 5: delay}, ppm=20)
    assert "outside the zone of 30 samples (30 µs)" in run(f"{SOUND} -o out.npz").complaint


def test_a_sender_that_drifts_out_of_the_zone_is_named(rng, run, tmp_path):
    recorded(rng, tmp_path, 50, PERIOD, lambda slot: {1: 0, 5: 0.9 * slot})
    assert "outside the zone" in run(SOUND).complaint


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("", "no slots were found"),
        ("-o out.txt", "must end in .npz, .mat, .h5, .hdf5"),
        ("--plot out.txt", "a picture's name"),
        ("--period 100", "slot_period must be"),
    ],
)
def test_mistakes_are_named(rng, run, tmp_path, options, cause):
    np.save(tmp_path / "air.npy", noises.noise(rng, 50_000))
    assert cause in run(f"{SOUND} {options}").complaint


def test_the_picture_has_a_row_for_each_sender(rng, run, tmp_path):
    path, _ = scenes.two_senders(rng, tmp_path, slots=6, gap=8)
    figure = plot_sounding(sounded(path, RATE, PERIOD), "$x")
    assert [axes.get_title()[:7] for axes in figure.axes[::3]] == ["index 1", "index 5"]
    np.testing.assert_allclose(figure.axes[4].lines[0].get_xdata(), [3.4, 11.4], atol=0.1)
    assert "RMS spread" in run(f"{SOUND} --plot out.png").out
    assert (tmp_path / "out.png").stat().st_size > 10_000


def test_a_design_on_resource_blocks_at_another_rate(rng, tmp_path):
    preamble = zczseq.preset("nru15-0")
    senders = {1: steady(rng, [0, 7], [1, 0.5], 1), 9: 3}
    path, _ = recorded(rng, tmp_path, 8, 6000, lambda _: senders, preamble=preamble, ppm=20)
    np.save(path, scipy.signal.resample_poly(np.load(path)[0], 3, 2))
    pair, lone = sounded(path, 1.5 * preamble.samp_rate, 9000, preamble).summary()
    spread = scenes.rms_spread([0, 7 / preamble.samp_rate], [2, 1])
    assert pair["rms_delay_spread"] == pytest.approx(spread, rel=0.05)
    assert lone["rms_delay_spread"] < preamble.chip_len / preamble.samp_rate / 4


def first_paths(channels):
    """The delay, in samples, of the earliest clear peak of each slot's impulse response."""
    delays = np.arange(-8, 20, 0.05)
    turns = np.hanning(128)[:, np.newaxis] * np.exp(
        2j * np.pi * np.outer(DS57.bins / DS57.fft_len, delays)
    )
    powers = np.abs(channels.frequency_response[:, 0, 0] @ turns) ** 2
    return np.array([delays[scipy.signal.find_peaks(row, row.max() / 10)[0][0]] for row in powers])


def test_an_echo_that_appears_does_not_move_the_direct_path(rng, tmp_path):
    path, _ = recorded(
        rng, tmp_path, 80, 3000, lambda slot: {1: [(0, [1]), (10, [slot >= 40])]}, ppm=20
    )
    np.testing.assert_allclose(first_paths(sounded(path, 1e4, 3000)), 0, atol=0.3)


def test_a_direct_path_that_is_blocked_does_not_move_the_echo(rng, tmp_path):
    path, _ = recorded(rng, tmp_path, 80, 3000, lambda slot: {1: [(0, [slot < 40]), (10, [0.5])]})
    np.testing.assert_allclose(
        first_paths(sounded(path, 1e4, 3000)), [0] * 40 + [10] * 40, atol=0.3
    )


@pytest.mark.parametrize("dropped", [3, 12, 700])
def test_samples_that_were_dropped_unnoticed_are_no_spread(rng, tmp_path, dropped):
    path, _ = recorded(rng, tmp_path, 40, 3000, lambda slot: {1: -dropped * (slot >= 20)}, ppm=20)
    channels = sounded(path, RATE, 3000)
    assert channels.summary()[0]["rms_delay_spread"] < CHIP / 20
    assert channels.drift_ppm == pytest.approx(20, abs=2)


def test_delay_0_is_the_first_path_even_if_the_next_is_stronger(rng, tmp_path):
    path, _ = recorded(rng, tmp_path, 10, 3000, lambda _: {1: [(0, [0.7]), (4, [1])]})
    (row,) = sounded(path, RATE, 3000).summary()
    assert row["mean_delay"] == pytest.approx(4e-6 / 1.49, rel=0.05)


@pytest.mark.parametrize(
    "is_on",
    [
        lambda slot: slot % 10 != 3,
        lambda slot: slot // 10 % 2,
        lambda slot: slot >= 70,
        lambda slot: slot % 2,
    ],
)
def test_missing_slots_and_noise_are_no_doppler(rng, tmp_path, is_on):
    path, _ = recorded(
        rng, tmp_path, 100, 5000, lambda n: {0: 0} | ({1: 4} if is_on(n) else {}), energy_db=25
    )
    assert max(row["doppler_spread"] for row in sounded(path, RATE, 5000).summary()) < 2.5


def test_senders_that_never_meet_keep_their_lag(rng, tmp_path):
    path, _ = recorded(rng, tmp_path, 30, 3000, lambda n: {0: 0} if n < 15 else {1: 10}, ppm=20)
    assert sounded(path, RATE, 3000).summary()[1]["mean_delay"] == pytest.approx(10e-6, rel=0.03)


def test_a_lag_in_the_cables_is_the_radios_own(rng, tmp_path):
    cable, _ = recorded(rng, tmp_path, 6, 3000, lambda _: {1: 0, 5: 10}, "cable.npy")
    air, _ = recorded(rng, tmp_path, 6, 3000, lambda _: {1: 0, 5: 0})
    rows = sounded(air, RATE, 3000).calibrated_by(sounded(cable, RATE, 3000)).summary()
    assert [row["mean_delay"] for row in rows] == pytest.approx([10e-6, 0], abs=0.2e-6)
    assert max(row["rms_delay_spread"] for row in rows) < CHIP / 20


def test_a_long_gap_is_no_absence_and_a_retune_is_refused(rng, tmp_path):
    samples, _ = stream(rng, DS57, 10, PERIOD, lambda _: {1: 0})
    for name, carrier in ("gap", 1e9), ("retune", 2e9):
        with recordings.SigmfWriter(tmp_path / name, samp_rate=RATE, preamble=DS57) as writer:
            for second, frequency in (0, 1e9), (10, carrier):
                writer.capture(time=(1000 + second, 0.0), frequency=frequency)
                writer.write(samples[0, :100_000])
    assert sounded(tmp_path / "gap.sigmf-meta", RATE, PERIOD).found.sum() == 20
    with pytest.raises(ValueError, match="2 carriers"):
        sounded(tmp_path / "retune.sigmf-meta", RATE, PERIOD)
