"""The units of a campaign's work, each of which says all that a worker needs to know."""

import dataclasses
import functools
import hashlib
import json
from dataclasses import dataclass
from typing import Any

from .. import __version__, design
from ..waveform import Preamble
from .channels import Channel


@dataclass(frozen=True)
class Receiver:
    """A detector with its settings."""

    preamble: Preamble
    samp_rate: float
    max_cfo: float
    false_alarm: float
    slotted: bool
    antennas: int

    @property
    def zone(self) -> float:
        """The zero correlation zone, in samples."""
        return self.preamble.zone


@dataclass(frozen=True)
class Scene:
    """What reaches a receiver. With no users it is noise alone."""

    receiver: Receiver
    channel: Channel | None = None
    users: int = 0
    cfo: float = 0.0
    snr_db: float = 0.0

    @functools.cached_property
    def key(self) -> str:
        """A hash of the scene. It seeds the trials, so they do not depend on what else is swept."""

        def plain(value: Any) -> Any:
            if isinstance(value, Preamble):
                return design.to_dict(value)
            # A field that is newer than saved checkpoints counts only where it is set.
            return {
                field.name: getattr(value, field.name)
                for field in dataclasses.fields(value)
                if getattr(value, field.name) or not field.metadata.get("is_new")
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

    @property
    def key(self) -> str:
        """Equal keys give equal results."""
        return f"{self.version}/{self.scene.key}/{self.seed}/{self.number}/{self.size}"
