"""Running one batch: making the samples, passing them to the detector, and marking its answers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import __version__
from ..detection import Detection, SlotDetector, StreamDetector
from .scenes import Batch, Receiver, Scene
from .tally import Tally

_ZONE_SHARE = 0.75  # of the zone or the prefix, over which the users' delays are spread
_TOLERANCE_CHIPS = 2
_RINGING = 16  # samples, over which a fractional delay smears a burst's edge
_NOISE_CHUNK = 2**18


@dataclass(frozen=True)
class Sent:
    """One burst as it arrives."""

    index: int
    start: float
    cfo: float


def run_batch(batch: Batch) -> Tally:
    """Return the batch's tally, which depends on nothing but the batch."""
    if batch.version != __version__:
        raise ValueError(f"a worker has gr-zczseq {__version__}; install {batch.version} on all")
    scene = batch.scene
    random = np.random.default_rng([batch.seed, int(scene.key, 16), batch.number])
    if not scene.users:
        return Tally(batch.size, spurious=_false_alarms(scene.receiver, batch.size, random))
    frame = Frame(scene)
    detector = make_detector(scene.receiver, frame.length, frame.lead)
    tally = Tally(batch.size)
    for trial in range(batch.size):
        samples, sent = frame.draw(random)
        found = _process(detector, samples) + ([] if scene.receiver.slotted else detector.flush())
        tally = tally.plus(frame.mark(sent, found, trial * frame.length))
    return tally


def make_detector(
    receiver: Receiver, period: int, offset: int = 0
) -> StreamDetector | SlotDetector:
    """Return the receiver's detector. `period` and `offset` place the slots, if it has any."""
    options: dict[str, Any] = {
        "antennas": receiver.antennas,
        "samp_rate": receiver.samp_rate,
        "max_cfo": receiver.max_cfo,
        "false_alarm": receiver.false_alarm,
    }
    if receiver.slotted:
        return SlotDetector(receiver.preamble, period, offset=offset, **options)
    return StreamDetector(receiver.preamble, **options)


class Frame:
    """The samples of one trial: noise, the users' bursts from `lead` on, and noise again."""

    def __init__(self, scene: Scene) -> None:
        from scipy import fft

        assert scene.channel is not None
        self._scene, self._channel = scene, scene.channel
        preamble = scene.receiver.preamble
        self._echoes = np.array(scene.channel.delays) * scene.receiver.samp_rate
        room = min(scene.receiver.zone, preamble.guard_len) - self._echoes.max()
        self._latest = _ZONE_SHARE * max(room, 0)
        if not scene.receiver.slotted:
            self._latest = max(self._latest, 1)  # never always on the sample grid
        # The free-running detector meets ghosts up to a burst away; a slot needs only a margin.
        self.lead = preamble.burst_len // (4 if scene.receiver.slotted else 1) + _RINGING
        used = preamble.burst_len + math.ceil(self._latest + self._echoes.max())
        self.length: int = fft.next_fast_len(2 * self.lead + used)
        self._turns = -2j * np.pi * np.fft.fftfreq(self.length, 1)
        self._path_responses = np.exp(np.outer(self._echoes, self._turns))

    def draw(self, random: np.random.Generator) -> tuple[NDArray[np.complex64], list[Sent]]:
        """Return antennas × samples in noise of power 1, and the bursts that they hold."""
        scene, receiver = self._scene, self._scene.receiver
        samples = _noise(random, receiver.antennas, self.length)
        indices = random.choice(receiver.preamble.size, scene.users, replace=False)
        sent = [
            Sent(int(index), self.lead + random.uniform(0, self._latest), scene.cfo * (-1) ** user)
            for user, index in enumerate(indices)
        ]
        for burst in sent:
            spectrum = np.fft.fft(receiver.preamble.waveform(burst.index), self.length)
            responses = self._channel.draw(random, receiver.antennas) @ self._path_responses
            arrived = np.fft.ifft(spectrum * np.exp(self._turns * burst.start) * responses)
            carrier = np.exp(2j * np.pi * burst.cfo / receiver.samp_rate * np.arange(self.length))
            samples += 10 ** (scene.snr_db / 20) * arrived * carrier
        return samples, sent

    def mark(self, sent: Sequence[Sent], found: Sequence[Detection], origin: int) -> Tally:
        """Compare what was found with what was sent in the frame that starts at `origin`."""
        tolerance = _TOLERANCE_CHIPS * self._scene.receiver.preamble.chip_len
        tally = Tally()
        for burst in sent:
            errors = [
                (one.start - origin - burst.start, one.cfo - burst.cfo)
                for one in found
                if one.index == burst.index
            ]
            # The first path may have faded away, so a start at any path counts.
            near = [
                pair for pair in errors if -tolerance <= pair[0] <= self._echoes.max() + tolerance
            ]
            if near:
                tally = tally.plus(Tally.of_detection(*min(near)))
        indices = {burst.index for burst in sent}
        strangers = sum(one.index not in indices for one in found)
        wrong = min(strangers, len(sent) - tally.detected)
        return tally._replace(wrong_index=wrong, spurious=len(found) - tally.detected - wrong)


def _false_alarms(receiver: Receiver, size: int, random: np.random.Generator) -> int:
    period = receiver.preamble.burst_len
    detector = make_detector(receiver, period)
    total, alarms = size * period if receiver.slotted else size, 0
    for done in range(0, total, _NOISE_CHUNK):
        noise = _noise(random, receiver.antennas, min(_NOISE_CHUNK, total - done))
        alarms += len(_process(detector, noise))
    return alarms + len(detector.flush())


def _process(
    detector: StreamDetector | SlotDetector, samples: NDArray[np.complex64]
) -> list[Detection]:
    return list(detector.process(samples[0] if len(samples) == 1 else samples))


def _noise(random: np.random.Generator, rows: int, count: int) -> NDArray[np.complex64]:
    values = random.standard_normal((rows, 2 * count), np.float32)
    values *= math.sqrt(0.5)
    return values.view(np.complex64)
