# SPDX-License-Identifier: GPL-3.0-or-later
"""Conditions in the field: rich channels, interference, strangers and crowds, on random designs.

Each function draws one trial. A trial is right if each burst gives one event, with its index and a
start between a chip before its first path and a chip after its last, and there is no other event.
"""

import dataclasses
import math
from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.signal
from gnuradio import zczseq

from tests.detection import scenes

# TS 36.104 annex B.2 and TS 38.104 annex G.2.1.1: delays in ns, and powers in dB.
PROFILES = {
    "EPA": ([0, 30, 70, 90, 110, 190, 410], [0, -1, -2, -3, -8, -17.2, -20.8]),
    "EVA": (
        [0, 30, 150, 310, 370, 710, 1090, 1730, 2510],
        [0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9],
    ),
    "ETU": ([0, 50, 120, 200, 230, 500, 1600, 2300, 5000], [-1, -1, -1, 0, 0, 0, -3, -5, -7]),
    "TDLC300": (
        [0, 65, 70, 190, 195, 200, 240, 325, 520, 1045, 1510, 2595],
        [-6.9, 0, -7.7, -2.5, -2.4, -9.9, -8, -6.6, -7.1, -13, -14.2, -16],
    ),
}


class Channel(NamedTuple):
    delays: np.ndarray  # in samples after the first path
    gains: np.ndarray  # antennas × paths


class Sent(NamedTuple):
    index: int
    first: float
    last: float
    is_optional: bool = False  # a stranger or a spoiled burst, which need not be reported


class Outcome(NamedTuple):
    right: bool
    wrong: bool  # a confident event matches no burst
    confident: bool  # right, and no burst that had to be found is flagged


@dataclasses.dataclass
class Trial:
    preamble: zczseq.Preamble
    samples: np.ndarray  # antennas × samples
    sent: list[Sent]
    max_cfo: float = 0.0  # in subcarriers
    slot: int | None = None  # where the slot begins, if its timing is known
    options: dict = dataclasses.field(default_factory=dict)

    def run(self):
        options = {"samp_rate": self.preamble.fft_len, "max_cfo": self.max_cfo} | self.options
        samples = self.samples.astype(np.complex64)
        if self.slot is None:
            return zczseq.detect(samples, self.preamble, **options)
        users = zczseq.detect_slot(samples[:, self.slot :], self.preamble, **options)
        return [dataclasses.replace(user, start=user.start + self.slot) for user in users]

    def judge(self, found):
        chip, events = self.preamble.chip_len, {}
        for sent in self.sent:
            matches = [
                event
                for event in found
                if event.index == sent.index
                and sent.first - chip <= event.start <= sent.last + chip
            ]
            events[sent] = matches[0] if matches else None
        stray = [event for event in found if not any(event is each for each in events.values())]
        needed = [event for sent, event in events.items() if not sent.is_optional]
        has_all = None not in needed
        if any(sent.is_optional for sent in self.sent):
            stray = [event for event in stray if _is_confident(event)]
        right = has_all and not stray
        wrong = any(map(_is_confident, stray))
        return Outcome(right, wrong, right and all(map(_is_confident, needed)))

    def outcome(self):
        return self.judge(self.run())


def _is_confident(event):
    return not (event.ambiguous or event.truncated)


def random_design(rng):
    """A difference set with 5 to 12 sequences, L of 120 to 200 and t of 32 or less."""
    delta = int(rng.choice([21, 31, 57, 73, 91, 133]))
    offsets = np.sort((np.array(scenes.DIFFERENCE_SETS[delta]) + rng.integers(delta)) % delta)
    size = offsets.size
    subbands = int(rng.integers(-(-120 // size), min(200 // size, 32) + 1))
    used, length = size * subbands, delta * subbands
    roots = [root for root in range(1, used) if math.gcd(root, used) == 1]
    long = [
        None,
        zczseq.zadoff_chu(used, int(rng.choice(roots))),
        np.exp(2j * np.pi * rng.random(used)),
    ][rng.choice(3, p=[0.5, 0.35, 0.15])]
    power_of_two = 2 ** math.ceil(math.log2(1.1 * length))
    fft_len = int(rng.choice([length, 2 * length, power_of_two, power_of_two]))
    cp_len = math.ceil(rng.uniform(subbands - 1, 0.7 * used) * fft_len / length)
    columns = rng.permutation(size) if rng.random() < 0.5 else None
    return scenes.make_format(
        delta, subbands, offsets, long, columns, fft_len=fft_len, cp_len=cp_len
    )


def zone(preamble):
    return (preamble.interlace.subbands - 1) * preamble.chip_len


def one_path(rng, antennas=1):
    return Channel(np.zeros(1), np.exp(2j * np.pi * rng.random((antennas, 1))))


def scattered(rng, spread, antennas=1, paths=(12, 40)):
    """Rayleigh paths at random delays, or equal ones at even delays."""
    count = int(rng.integers(paths[0], paths[1] + 1))
    if rng.random() < 0.5:
        gains = np.exp(2j * np.pi * rng.random((antennas, count)))
        return Channel(np.linspace(0, spread, count), gains)
    delays = np.sort(rng.uniform(0, spread, count))
    return Channel(delays - delays[0], scenes.noise(rng, antennas * count).reshape(antennas, -1))


def faded(rng, name, samp_rate, antennas=1):
    delays, powers_db = map(np.array, PROFILES[name])
    gains = scenes.noise(rng, antennas * delays.size).reshape(antennas, -1)
    return Channel(delays * 1e-9 * samp_rate, gains * 10 ** (powers_db / 20))


class Air:
    """Unit noise on each antenna, five bursts long, and a place in it."""

    def __init__(self, rng, preamble, antennas=1, lengths=5):
        self.rng, self.preamble, self.antennas = rng, preamble, antennas
        self.count = scipy.fft.next_fast_len(lengths * preamble.burst_len)
        self.place = int(preamble.burst_len * rng.uniform(1.5, 2.2))
        self.samples = (
            scenes.noise(rng, antennas * self.count).reshape(antennas, -1).astype(complex)
        )
        self.sent = []
        self._indices = rng.permutation(preamble.size).tolist()

    @staticmethod
    def response(gains, delays, frequencies):
        return gains @ np.exp(-2j * np.pi * np.outer(delays, frequencies))

    def arrival(self, waveform, energy_db, channel=None, delay=None, cfo=0.0):
        """Return the samples, of that energy on the mean antenna, and their first and last path."""
        channel = channel or one_path(self.rng, self.antennas)
        delays = self.place + (self.rng.random() if delay is None else delay) + channel.delays
        response = self.response(channel.gains, delays, scipy.fft.fftfreq(self.count))
        samples = scipy.fft.ifft(scipy.fft.fft(waveform.astype(complex), self.count) * response)
        samples *= 10 ** (energy_db / 20) * math.sqrt(self.antennas) / np.linalg.norm(samples)
        carrier = np.exp(2j * np.pi * cfo / self.preamble.fft_len * np.arange(self.count))
        return samples * carrier, delays[0], delays[-1]

    def send(
        self, energy_db, channel=None, delay=None, cfo=0.0, *, is_optional=False, through=None
    ):
        """Add a burst of a sequence that has not been sent yet, and return its samples."""
        index = self._indices.pop()
        waveform = self.preamble.waveform(index)
        waveform = through(self.rng, waveform) if through else waveform
        samples, first, last = self.arrival(waveform, energy_db, channel, delay, cfo)
        self.samples += samples
        self.sent.append(Sent(index, first, last, is_optional))
        return samples

    def interfere(self, kind, energy_db):
        """Add interference, whose power is so far above that of a burst of `energy_db`."""
        make, above_db = INTERFERERS[kind]
        level = 10 ** ((energy_db + above_db) / 20) / math.sqrt(self.preamble.burst_len)
        self.samples += level * one_path(self.rng, self.antennas).gains * make(self)

    def trial(self, max_cfo=0.0, *, slotted=False, **options):
        slot = self.place if slotted else None
        return Trial(self.preamble, self.samples, self.sent, max_cfo, slot, options)


def _carrier(air):
    """A carrier, mostly within the occupied band."""
    bins, rng = air.preamble.bins, air.rng
    cycles = (
        rng.uniform(bins[0], bins[-1]) / air.preamble.fft_len
        if rng.random() < 0.8
        else rng.random()
    )
    return np.exp(2j * np.pi * cycles * np.arange(air.count))


def _narrow_band(air):
    lowpass = scipy.signal.butter(air.rng.choice([4, 6, 8]), 0.05, output="sos")
    noise = scipy.signal.sosfilt(lowpass, scenes.noise(air.rng, air.count))
    return noise / noise.std() * _carrier(air)


def _pulse(air):
    length = air.preamble.burst_len
    middle = air.place + length * air.rng.random()
    return scenes.noise(air.rng, air.count) * (np.abs(np.arange(air.count) - middle) < length / 20)


INTERFERERS = {
    "a tone": (_carrier, 40),
    "DC": (lambda air: np.ones(air.count), 40),
    "a narrow band": (_narrow_band, 30),
    "a pulse": (_pulse, 40),
}


def rich_channel(rng, preamble, over, energies_db):
    air = Air(rng, preamble)
    spread = zone(preamble) if over == "zone" else preamble.cp_len
    air.send(rng.uniform(*energies_db), scattered(rng, spread))
    return air.trial()


def standard_channel(rng, preamble, name, samp_rate, energy_db):
    air = Air(rng, preamble)
    air.send(energy_db, faded(rng, name, samp_rate))
    return air.trial()


def under_interference(rng, preamble, kind, slotted=False):
    air, energy_db = Air(rng, preamble), rng.uniform(25, 50)
    air.send(energy_db, delay=rng.uniform(0, 0.9 * zone(preamble)))
    air.interfere(kind, energy_db)
    return air.trial(slotted=slotted)


def gain_step(rng, preamble):
    """Three bursts, and a step of 30 dB within the middle one or beside it."""
    air, length, energy_db = Air(rng, preamble, lengths=8), preamble.burst_len, rng.uniform(25, 50)
    period = length * rng.uniform(1, 1.6)
    step = air.place + rng.uniform(length + 1, 2 * period)
    for number in range(3):
        is_cut = 0 < step - air.place - number * period < length + 1
        air.send(
            energy_db,
            delay=number * period + rng.random() * (period > length + 1),
            is_optional=is_cut,
        )
    air.samples[:, round(step) :] *= 10 ** (rng.choice([-30, 30]) / 20)
    return air.trial()


def other_long_sequence(rng, preamble):
    air, sequences = Air(rng, preamble), preamble.sequence_set
    used = sequences.long.size
    while True:
        root = int(rng.choice([root for root in range(1, used) if math.gcd(root, used) == 1]))
        other = zczseq.SequenceSet(
            preamble.interlace, zczseq.zadoff_chu(used, root), sequences.short
        )
        # Some roots differ by a factor that repeats in each subband, which is just other senders.
        ratios = (other.long / sequences.long).reshape(preamble.interlace.subbands, -1)
        if (
            np.square(np.abs(scipy.fft.fft(ratios, 512, axis=0))).mean(axis=1).max()
            < 0.9 * len(ratios) ** 2
        ):
            break
    waveform = dataclasses.replace(preamble, sequence_set=other).waveform(
        rng.integers(preamble.size)
    )
    air.samples += air.arrival(waveform, rng.uniform(35, 70), cfo=rng.uniform(-3.6, 3.6))[0]
    return air.trial(3.6)


def swapped_i_and_q(rng, preamble):
    air = Air(rng, preamble)
    air.send(rng.uniform(35, 70), cfo=rng.uniform(-3.6, 3.6))
    return Trial(preamble, air.samples.conj(), [], 3.6)


def with_its_image(rng, preamble):
    air = Air(rng, preamble)
    burst = air.send(rng.uniform(35, 70), cfo=rng.uniform(-3.6, 3.6))
    air.samples += 10 ** (-30 / 20) * one_path(rng).gains * burst.conj()
    return air.trial(3.6)


def senders_together(rng, preamble, count):
    air, delay = Air(rng, preamble), rng.random()
    for _ in range(count):
        air.send(rng.uniform(40, 46), delay=delay + rng.uniform(0, preamble.chip_len / 4))
    return air.trial()


def wide_search(rng, preamble):
    air, max_cfo = Air(rng, preamble), rng.choice([3.6, 12, 40])
    air.send(rng.uniform(22, 70), cfo=rng.uniform(-max_cfo, max_cfo))
    return air.trial(max_cfo)


def weak_on_antennas(rng, preamble, antennas, energy_db, dead=None):
    """Antennas of unequal gain. One more holds only the value `dead`, if that is given."""
    air = Air(rng, preamble, antennas)
    air.send(energy_db)
    air.samples *= 10 ** rng.uniform(-1, 1, (antennas, 1))
    if dead is not None:
        air.samples = np.insert(air.samples, rng.integers(antennas + 1), dead, axis=0)
    return air.trial(false_alarm=1e-9)


def response_error_db(rng, preamble):
    """The error of `frequency_response` over the channel, in ETU at 4 MS/s and 45 dB."""
    air, channel = Air(rng, preamble), faded(rng, "ETU", 4e6)
    burst = air.send(45, channel)
    (found,) = air.trial().run()
    first = air.sent[0].first
    unscaled = Air.response(channel.gains, first + channel.delays, scipy.fft.fftfreq(air.count))
    sent = scipy.fft.fft(preamble.waveform(found.index), air.count)
    scale = np.linalg.norm(burst) / np.linalg.norm(scipy.fft.ifft(sent * unscaled))
    delays = first + channel.delays - found.start
    truth = scale * Air.response(channel.gains, delays, preamble.bins / preamble.fft_len)
    return 10 * np.log10(
        np.sum(np.abs(found.frequency_response - truth) ** 2) / np.sum(np.abs(truth) ** 2)
    )


def full_slot(rng, preamble):
    """Every user, fading within 70 % of the zone, on two antennas."""
    air = Air(rng, preamble, 2)
    for _ in range(preamble.size):
        channel = scattered(rng, 0.7 * zone(preamble), 2, paths=(3, 12))
        delay = rng.uniform(0, 0.7 * zone(preamble) - channel.delays[-1] + 1e-9)
        air.send(rng.uniform(30, 45), channel, delay)
    return air.trial(slotted=True)


def slot_with_offsets(rng, preamble):
    air = Air(rng, preamble)
    for _ in range(3):
        air.send(rng.uniform(30, 40), None, rng.uniform(0, zone(preamble)), rng.uniform(-3.6, 3.6))
    return air.trial(3.6, slotted=True)


def slot_with_a_stranger(rng, preamble, kind, with_user):
    air, chip, energy_db = Air(rng, preamble), preamble.chip_len, rng.uniform(35, 55)
    if kind == "data":
        energy_db = rng.uniform(35, 40 if with_user else 55)
        spectrum = np.zeros(preamble.fft_len, complex)
        spectrum[preamble.bins] = (
            1j ** rng.integers(4, size=preamble.bins.size)
            if rng.random() < 0.5
            else scenes.noise(rng, preamble.bins.size)
        )
        symbol = scipy.fft.ifft(spectrum)[np.arange(-preamble.cp_len, preamble.fft_len)]
        air.samples += air.arrival(symbol, energy_db)[0]
        air.sent.append(Sent(-1, 0, 0, is_optional=True))
    elif kind == "offset":
        cfo = rng.choice([-1, 1]) * rng.uniform(0.6, rng.choice([5, 20]))
        air.send(energy_db, None, rng.uniform(0, zone(preamble)), cfo, is_optional=True)
    else:
        beyond = rng.uniform(chip, max(preamble.cp_len, chip))
        air.send(
            energy_db,
            None,
            -beyond if kind == "early" else zone(preamble) + beyond,
            is_optional=True,
        )
    if with_user:
        air.send(rng.uniform(35, 45), None, rng.uniform(0, zone(preamble)))
    return air.trial(slotted=True)


def anything(rng, preamble):
    """Senders, channels, offsets, antennas, interference and a cheap transmitter, all at random."""
    antennas, max_cfo = int(rng.choice([1, 1, 2, 4])), rng.choice([0, 0, 1, 3.6])
    air, slotted, top_db = Air(rng, preamble, antennas), rng.random() < 0.35, rng.uniform(35, 60)
    for _ in range(rng.choice([1, 1, 2, 3])):
        spread = rng.uniform(0, 0.6) * zone(preamble)
        channel = scattered(rng, spread, antennas, (2, 20)) if rng.random() < 0.7 else None
        delay = rng.uniform(0, 0.35 * zone(preamble) if slotted else preamble.burst_len)
        through = scenes.through_a_real_transmitter if rng.random() < 0.3 else None
        cfo = rng.uniform(-1, 1) * (max_cfo + 0.05)
        air.send(top_db - rng.uniform(0, 8), channel, delay, cfo, through=through)
    for kind in INTERFERERS:
        if rng.random() < 0.2:
            air.interfere(kind, top_db - rng.uniform(8, 40))
    return air.trial(max_cfo, slotted=slotted, **({"false_alarm": 1e-6} if slotted else {}))


def coloured_false_alarm_ratio(rng, preamble, false_alarm, count):
    """The detections over those asked for, with 30 dB more noise on a quarter of the band."""
    detector, chunk = zczseq.StreamDetector(preamble, false_alarm=false_alarm), 2**18
    span = np.ptp(preamble.bins) / preamble.fft_len
    low = preamble.bins[0] / preamble.fft_len + rng.uniform(0, 0.75) * span
    gains = np.where((scipy.fft.fftfreq(chunk) - low) % 1 < span / 4, np.float32(10**1.5), 1)
    chunks = (scipy.fft.ifft(scenes.noise(rng, chunk) * gains) for _ in range(-(-count // chunk)))
    events = sum(len(detector.process(samples)) for samples in chunks) + len(detector.flush())
    return events / (false_alarm * detector.position)
