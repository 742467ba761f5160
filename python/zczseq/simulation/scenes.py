# SPDX-License-Identifier: GPL-3.0-or-later
"""The units of a campaign's work, each of which says all that a worker needs to know."""

import collections
import dataclasses
import functools
import hashlib
import json
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import __version__, design
from .._lists import listed, longest_burst, sequences_of
from ..detection.template import template_of
from ..waveform import Preamble
from .channels import Channel

_NEW = {"is_new": True}


@dataclass(frozen=True)
class Receiver:
    """A detector with its settings. It searches for one preamble, or for several at once."""

    preamble: Preamble | tuple[Preamble, ...]
    samp_rate: float
    max_cfo: float
    false_alarm: float
    slotted: bool
    antennas: int

    @property
    def preambles(self) -> tuple[Preamble, ...]:
        """The one, or the several."""
        return listed(self.preamble)

    @functools.cached_property
    def sequences(self) -> list[tuple[int, int]]:
        """The preamble's position and the index there, for each index of a sender."""
        return sequences_of(self.preambles)

    @property
    def burst_len(self) -> int:
        """The samples in the longest burst."""
        return longest_burst(self.preambles)

    @property
    def guard_len(self) -> int:
        """The samples in the shortest guard against echoes."""
        return min(preamble.guard_len for preamble in self.preambles)

    @property
    def zone(self) -> float:
        """The latest start that a slot allows with each of the preambles, in samples."""
        return min(template_of(preamble).zone for preamble in self.preambles)


@dataclass(frozen=True)
class Scene:
    """What reaches a receiver, in `Campaign`'s terms. With no users it is noise alone."""

    receiver: Receiver
    channel: Channel | None = None
    users: int = 0
    cfo: float = 0.0
    snr_db: float = 0.0
    doppler: float = field(default=0.0, metadata=_NEW)
    per_subcarrier: bool = field(default=False, metadata=_NEW)
    tolerance: float | None = field(default=None, metadata=_NEW)
    delays: tuple[float, ...] = field(default=(), metadata=_NEW)
    indices: tuple[int, ...] = field(default=(), metadata=_NEW)

    @property
    def shares(self) -> list[tuple[Preamble, float]]:
        """Each preamble that is sent, with its share of the bursts."""
        sequences = self.receiver.sequences
        indices = self.indices or range(len(sequences))
        counts = collections.Counter(sequences[index][0] for index in indices)
        return [(self.receiver.preambles[k], count / len(indices)) for k, count in counts.items()]

    def band_snr_db(self, preamble: Preamble) -> float:
        """Return the mean power of this preamble's bursts over the noise in the whole band."""
        return self.snr_db + (_filled_band_db(preamble) if self.per_subcarrier else 0)

    @functools.cached_property
    def key(self) -> str:
        """A hash of the scene. It seeds the trials, so they do not depend on what else is swept."""

        def plain(value: Any) -> Any:
            if isinstance(value, Preamble):
                return design.to_dict(value)
            # A field that is newer than saved checkpoints counts only where it is set.
            return {
                each.name: getattr(value, each.name)
                for each in dataclasses.fields(value)
                if getattr(value, each.name) or not each.metadata.get("is_new")
            }

        return hashlib.sha256(json.dumps(self, default=plain).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Batch:
    """The `number`th share of a scene: `size` trials, or samples or slots of noise."""

    scene: Scene
    seed: int
    number: int
    size: int
    version: str = __version__
    keeps_outcomes: bool = False

    @property
    def key(self) -> str:
        """Equal keys give equal results."""
        return f"{self.version}/{self.scene.key}/{self.seed}/{self.number}/{self.size}"


@functools.lru_cache(maxsize=64)
def _filled_band_db(preamble: Preamble) -> float:
    """Return the share of the FFT bins that a sequence fills."""
    tones = np.count_nonzero(preamble.sequence_set.modulation) / preamble.size
    return 10 * math.log10(tones / preamble.fft_len)
