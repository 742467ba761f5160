# SPDX-License-Identifier: GPL-3.0-or-later
"""The stream detector's scenes. Each function draws one trial; tests run a few, benchmarks many.

A trial is run by any `detect(samples, preamble, **options)`, so that a peer can be put beside ours.
"""

import dataclasses
from typing import NamedTuple

import numpy as np
import scipy.special
from gnuradio import zczseq

from tests.detection import scenes

RIGHT, UNSURE, WRONG = "right", "unsure", "wrong"


class Sent(NamedTuple):
    index: int
    start: float
    preamble: int = 0
    cfo: float | None = None  # in subcarriers, where it is to be checked
    delays: tuple[float, ...] | None = None  # of the paths, likewise


@dataclasses.dataclass
class Trial:
    preambles: list
    samples: np.ndarray
    sent: list[Sent]
    max_cfo: float = 0.0  # in subcarriers

    def run(self, detect=zczseq.detect, **options):
        """The detections, with offsets in subcarriers."""
        samples, rate = self.samples.astype(np.complex64), self.preambles[0].fft_len
        return detect(samples, self.preambles, samp_rate=rate, max_cfo=self.max_cfo, **options)

    def outcome(self):
        return self.judge(self.run())

    def judge(self, found):
        """RIGHT: each burst once and nothing else. WRONG: a confident event that was not sent."""
        matches = np.array([[self._matches(f, s) for s in self.sent] for f in found], bool)
        matches = matches.reshape(len(found), len(self.sent))
        if len(found) == len(self.sent) and matches.any(axis=0).all():
            return RIGHT
        stray = [f for f, row in zip(found, matches, strict=True) if not row.any()]
        return WRONG if any(not (f.ambiguous or f.truncated) for f in stray) else UNSURE

    def _matches(self, found, sent):
        chip = self.preambles[sent.preamble].chip_len
        return (
            (found.preamble, found.index) == (sent.preamble, sent.index)
            and abs(found.start - sent.start) < 1
            and (sent.cfo is None or abs(found.cfo - sent.cfo) < 0.06)
            and (
                sent.delays is None
                or (
                    len(found.paths) == len(sent.delays)
                    and np.allclose([delay for delay, _ in found.paths], sent.delays, atol=chip)
                )
            )
        )


def _placement(rng, preamble):
    """An index, a fractional start, and a count of samples that leaves room on both sides."""
    length = preamble.burst_len
    return int(rng.integers(preamble.size)), length * rng.uniform(1.2, 2.2), 5 * length


def one_burst(rng, preamble, energy_db, cfo=0.0, max_cfo=0.0):
    index, start, count = _placement(rng, preamble)
    samples = scenes.burst(rng, preamble, index, start, energy_db, count, cfo)
    return Trial([preamble], samples + scenes.noise(rng, count), [Sent(index, start)], max_cfo)


def any_level(rng, preamble, lowest_db=22):
    trial = one_burst(rng, preamble, rng.uniform(lowest_db, 90))
    trial.samples *= 10 ** rng.uniform(-5, 4)
    return trial


def real_transmitter(rng, preamble, lowest_db=22):
    index, start, count = _placement(rng, preamble)
    waveform = scenes.through_a_real_transmitter(rng, preamble.waveform(index))
    energy = rng.uniform(lowest_db, 90)
    samples = scenes.burst(rng, preamble, index, start, energy, count, waveform=waveform)
    return Trial([preamble], samples + scenes.noise(rng, count), [Sent(index, start)])


def background_alone(rng, preamble, name):
    """A background 0 to 60 dB above the noise, or with no noise at all."""
    count = 40 * preamble.burst_len
    background = scenes.background(rng, preamble, count, name) * 10 ** rng.uniform(0, 3)
    return Trial([preamble], background + scenes.noise(rng, count) * rng.integers(2), [])


def burst_in(rng, preamble, background):
    """A burst of 25 to 60 dB, with the mean power of `background`."""
    length, count, energy = preamble.burst_len, len(background), rng.uniform(25, 60)
    index, start = int(rng.integers(preamble.size)), rng.uniform(0, count - length - 1)
    level = np.sqrt(10 ** (energy / 10) / length / np.mean(np.abs(background) ** 2))
    samples = scenes.burst(rng, preamble, index, start, energy, count) + level * background
    return Trial([preamble], samples + scenes.noise(rng, count), [Sent(index, start)])


def burst_in_background(rng, preamble, name):
    return burst_in(rng, preamble, scenes.background(rng, preamble, 12 * preamble.burst_len, name))


def offset_within(rng, preamble):
    max_cfo = rng.choice([0.1, 0.4, 1.0, 2.5])
    cfo = max_cfo * rng.choice([-1, 1, rng.uniform(-1, 1), rng.uniform(-1, 1)])
    trial = one_burst(rng, preamble, 30, cfo, max_cfo)
    trial.sent = [trial.sent[0]._replace(cfo=cfo)]
    return trial


def offset_beyond(rng, preamble):
    max_cfo = rng.choice([0, 0.4, 2.5])
    cfo = rng.choice([-1, 1]) * rng.uniform(max_cfo, 5)
    return one_burst(rng, preamble, rng.uniform(25, 60), cfo, max_cfo)


def three_paths(rng, preamble):
    index, start, count = _placement(rng, preamble)
    slack = np.sort(rng.uniform(0, preamble.interlace.subbands - 1 - 4, 2))
    delays = np.array([0, 2 + slack[0], 4 + slack[1]]) * preamble.chip_len
    energies = rng.uniform(25, 50) + rng.uniform(0, 10, 3)
    if energies.argmax() == 0:
        energies = energies[::-1]
    paths = (
        scenes.burst(rng, preamble, index, start + delay, energy, count)
        for delay, energy in zip(delays, energies, strict=True)
    )
    sent = Sent(index, start, delays=tuple(delays))
    return Trial([preamble], sum(paths) + scenes.noise(rng, count), [sent])


def overlapping(rng, preamble):
    _, start, count = _placement(rng, preamble)
    indices = rng.permutation(preamble.size)[:2].tolist()
    starts = [start, start + preamble.burst_len * rng.uniform(-1, 1)]
    bursts = (
        scenes.burst(rng, preamble, index, start, energy, count)
        for index, start, energy in zip(indices, starts, [50, 30], strict=True)
    )
    return Trial([preamble], sum(bursts) + scenes.noise(rng, count), [*map(Sent, indices, starts)])


def back_to_back(rng, preamble, lowest_db=25):
    """Eight bursts from one sender, of one index or of several."""
    length = preamble.burst_len
    first = rng.uniform(0, length - 1)
    indices = rng.integers(preamble.size, size=8 if rng.random() < 0.7 else 1)
    indices = np.resize(indices, 8).tolist()
    train = np.concatenate([preamble.waveform(index) for index in indices])
    energy, count = rng.uniform(lowest_db, 70) + 10 * np.log10(8), 9 * length
    samples = scenes.burst(rng, preamble, 0, first, energy, count, waveform=train)
    sent = [Sent(index, first + n * length) for n, index in enumerate(indices)]
    return Trial([preamble], samples + scenes.noise(rng, count), sent)


def one_of_several(rng, preambles):
    chosen = int(rng.integers(len(preambles)))
    trial = one_burst(rng, preambles[chosen], rng.uniform(25, 70))
    return Trial(preambles, trial.samples, [trial.sent[0]._replace(preamble=chosen)])


def barely_there(rng, preamble):
    return one_burst(rng, preamble, rng.uniform(13, 24))


def cut_off(rng, preamble):
    """The stream begins or ends within a burst."""
    length = preamble.burst_len
    index, cut = int(rng.integers(preamble.size)), length * rng.uniform(0.01, 0.99)
    start, count = (-cut if rng.random() < 0.5 else 2 * length + cut), 3 * length
    samples = scenes.burst(rng, preamble, index, start, rng.uniform(25, 60), count)
    return Trial([preamble], samples + scenes.noise(rng, count), [Sent(index, start)])


def false_alarm_ratio(rng, preamble, false_alarm, count, max_cfo=0.0):
    """The detections in `count` samples of white noise, over those asked for."""
    detector = zczseq.StreamDetector(
        preamble, samp_rate=preamble.fft_len, max_cfo=max_cfo, false_alarm=false_alarm
    )
    chunks = -(-count // 2**18)
    events = sum(len(detector.process(scenes.noise(rng, 2**18))) for _ in range(chunks))
    return (events + len(detector.flush())) / (false_alarm * chunks * 2**18)


def ideal_energy_db(preamble, false_alarm):
    """The energy at which a detector that knows all but the phase finds 90 % of the bursts."""
    threshold = -2 * np.log(false_alarm / preamble.size)
    return 10 * np.log10(scipy.special.chndtrinc(threshold, 2, 0.1) / 2)


def crossing(levels_db, rates, rate):
    """The level at which a detection curve reaches `rate`. In probits it is nearly a line."""
    probits = scipy.special.ndtri(np.clip(rates, 0.01, 0.995))
    slope, intercept = np.polyfit(levels_db, probits, 1, w=np.exp(-(probits**2) / 4))
    return (scipy.special.ndtri(rate) - intercept) / slope


def is_found(rng, preamble, energy_db, false_alarm):
    """Whether a burst is reported with its index, within a peak's width of its start."""
    trial = one_burst(rng, preamble, energy_db)
    (sent,) = trial.sent
    return any(
        found.index == sent.index and abs(found.start - sent.start) < max(1, preamble.chip_len)
        for found in trial.run(false_alarm=false_alarm)
    )


def accuracy(rng, preamble, trials):
    """At 30 dB: the timing error over the Cramér–Rao bound, and the worst error of `snr_db`."""
    errors = []
    for _ in range(trials):
        trial = one_burst(rng, preamble, 30)
        (found,) = trial.run()
        errors.append((found.start - trial.sent[0].start, found.snr_db))
    timing, snr_db = np.transpose(errors)
    rms_bandwidth = 2 * np.pi * np.std(preamble.bins) / preamble.fft_len
    bound = 1 / np.sqrt(2 * 1000) / rms_bandwidth
    true_snr_db = 30 - 10 * np.log10(preamble.burst_len)
    return np.sqrt(np.mean(timing**2)) / bound, np.abs(snr_db - true_snr_db).max()
