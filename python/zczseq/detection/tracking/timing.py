# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the slots lie, learnt from their senders' arrivals.

Each sender's arrivals lie on a line over the slots' numbers. All lines have one slope, the period,
and are fitted by least squares that forget. Each sender has its own place in the zone, so the
timing stays as it is when one comes or goes.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..template import Template
from .sightings import Sender, Sighting

# The slots with senders that the fit remembers, at most and at least. After the most, a silent
# sender is forgotten.
_MEMORY, _SHORTEST_MEMORY = 32, 2.5
_ENERGY_MEMORY = 8  # arrivals
# A sender's weight saturates at about this energy. Above it, fading causes more jitter than noise.
_AMPLE_ENERGY = 300
# The first period counts as much as this share of two arrivals.
_FIRST_WEIGHT = 0.01
# When the main sender leaves its line, the period counts as no more than about four arrivals do.
_WEIGHT_AFTER_JUMP = 5
# An arrival so many peak widths from its line is another path, or another place.
_JUMP = 1.5
# Echoes come late, so only this share of the zone's spare room is put before the first sender.
_ROOM_BEFORE = 0.3


@dataclass
class _Track:
    """One sender's line, through the weighted mean of its slots' numbers and of its arrivals."""

    slot: float
    arrival: float
    place: float  # samples from the slot's start to its arrival
    early: float
    late: float
    cfo: float
    energy: float
    weight: float = 0.0
    silent: int = 0  # slots with senders since its last
    has_jumped: bool = False


class Timing:
    """Slot `slot` starts at `start`, until senders say otherwise; if `is_fixed`, for ever.

    `memory` is the slots over which the period can be taken to be steady.
    """

    def __init__(
        self,
        template: Template,
        period: float,
        slot: int,
        start: float,
        *,
        is_fixed: bool = False,
        memory: float = _MEMORY,
    ) -> None:
        self._keep = 1 - 1 / min(max(memory, _SHORTEST_MEMORY), _MEMORY)
        self.period, self.is_fixed = period, is_fixed
        self._template, self._anchor = template, (slot, start)
        self._tracks: dict[Sender, _Track] = {}
        self._leverage = _FIRST_WEIGHT  # the weighted sum of squares of the slots' numbers

    @property
    def senders(self) -> set[Sender]:
        """Those that have been heard lately."""
        return set(self._tracks)

    def start_of(self, slot: float) -> float:
        """Return where a slot starts."""
        return self._anchor[1] + (slot - self._anchor[0]) * self.period

    def slot_at(self, place: float) -> float:
        """Undo `start_of`."""
        return self._anchor[0] + (place - self._anchor[1]) / self.period

    def arrival_of(self, sender: Sender, slot: float) -> float:
        """Return where a known sender arrives in a slot."""
        track = self._tracks[sender]
        return track.arrival + (slot - track.slot) * self.period

    def offset_of(self, sender: Sender) -> float:
        """Return a known sender's carrier offset, in radians per sample."""
        return self._tracks[sender].cfo

    def delay_of(self, sighting: Sighting) -> float:
        """Return the samples from the start of the nearest slot to an arrival."""
        return sighting.arrival - self.start_of(round(self.slot_at(sighting.arrival)))

    def lag_of(self, sighting: Sighting) -> float:
        """Return the samples from the nearest slot's first sender to an arrival."""
        return self.delay_of(sighting) - min((t.place for t in self._tracks.values()), default=0)

    def zone_of(self, slot: int) -> tuple[float, float]:
        """Return the first and the last start that a slot allows."""
        return self._template.zone_from(self.start_of(slot))

    def is_in_zone(self, sighting: Sighting) -> bool:
        """Whether a burst arrived within its slot's zone."""
        return self._holds(sighting.arrival, 0, 0)

    def holds_echoes_of(self, sighting: Sighting) -> bool:
        """Whether its echoes did too."""
        return self._holds(sighting.arrival, sighting.early, sighting.late)

    def has_far_echoes(self, slot: int) -> bool:
        """Whether any sender has lately had echoes that would lie outside this slot's zone."""
        tracks = self._tracks.items()
        return not all(self._holds(self.arrival_of(s, slot), t.early, t.late) for s, t in tracks)

    def expects(self, slot: int, sighting: Sighting) -> bool:
        """Whether its sender is known, and has arrived among its usual paths."""
        if (track := self._tracks.get(sighting.sender)) is None:
            return False
        error = abs(sighting.arrival - self.arrival_of(sighting.sender, slot))
        return error <= _JUMP * self._template.resolution + track.late - track.early

    def make_room(self, slot: int, newcomers: Sequence[Sighting] = ()) -> bool:
        """Move the slots to hold the known senders, and newcomers that fit. Say if they moved."""
        if self.is_fixed:
            return False
        zone, start = self._template.zone, self.start_of(slot)
        # If some senders arrive as expected, the timing is right, so drop the others' old lines.
        if steady := {each.sender for each in newcomers if self.expects(slot, each)}:
            for sender in {each.sender for each in newcomers} - steady:
                self._tracks.pop(sender, None)
        spans = [
            (self.arrival_of(sender, slot) - start, track.early, track.late)
            for sender, track in self._tracks.items()
        ]
        for each in sorted(newcomers, key=lambda each: -each.energy):
            delay = each.arrival - start
            if all(abs(delay - other) <= zone for other, _, _ in spans):
                spans.append((delay, each.early, each.late))
        if not spans:
            return False
        delays = [delay for delay, _, _ in spans]
        # Where the echoes do not all fit, the arrivals come first.
        low = max(min(delay + early for delay, early, _ in spans), max(delays) - zone)
        high = min(max(delay + late for delay, _, late in spans), low + zone)
        low = min(low, *delays)
        room = _ROOM_BEFORE * max(zone - (high - low), 0)
        slack = min(room / 2, self._template.preamble.chip_len) - self._template.resolution / 8
        if low >= slack and high <= zone - slack:
            return False
        self._anchor = (slot, start + low - room)
        for track in self._tracks.values():
            track.place -= low - room
        return True

    def add(self, slot: int, sightings: Sequence[Sighting]) -> None:
        """Learn from a slot's senders."""
        keep, pull = self._keep, 0.0
        self._leverage = max(self._leverage * keep, _FIRST_WEIGHT)
        for track in self._tracks.values():
            track.weight *= keep
            track.silent += 1
        for sighting in sightings:
            pull += self._follow(slot, sighting)
        self._tracks = {s: track for s, track in self._tracks.items() if track.silent <= _MEMORY}
        if not self.is_fixed:
            self.period += pull / self._leverage
            tracks = self._tracks.items()
            total = sum(t.weight * (self.arrival_of(s, slot) - t.place) for s, t in tracks)
            self._anchor = (slot, total / sum(track.weight for _, track in tracks))
            self.make_room(slot)

    def _holds(self, arrival: float, early: float, late: float) -> bool:
        low, high = self.zone_of(round(self.slot_at(arrival)))
        return low <= arrival + early and arrival + late <= high

    def _follow(self, slot: int, sighting: Sighting) -> float:
        """Add an arrival to its sender's line, and return its pull on the period."""
        track, error = self._tracks.get(sighting.sender), math.inf
        if track is not None:
            error = sighting.arrival - self.arrival_of(sighting.sender, slot)
            track.silent = 0
        # While the period is still a guess, an arrival far from its line corrects it.
        uncertainty = (
            self._template.zone * min(_FIRST_WEIGHT / self._leverage, 1) * (not self.is_fixed)
        )
        if abs(error) > _JUMP * self._template.resolution + uncertainty:
            if track is not None and not track.has_jumped:
                track.has_jumped = True  # once may be a fade of its first path
                return 0.0
            if track and 2 * track.weight >= sum(each.weight for each in self._tracks.values()):
                self._leverage = min(self._leverage, _WEIGHT_AFTER_JUMP)
            place, error = sighting.arrival - self.start_of(slot), 0.0
            early, late = (track.early, track.late) if track else (0.0, 0.0)
            track = _Track(
                slot, sighting.arrival, place, early, late, sighting.cfo, sighting.energy
            )
            self._tracks[sighting.sender] = track
        assert track is not None
        # An arrival is less accurate in a fade, so weight it by its energy over the usual one.
        track.energy += (sighting.energy - track.energy) / _ENERGY_MEMORY
        weight = sighting.energy / (track.energy + _AMPLE_ENERGY)
        share, lever = weight / (track.weight + weight), slot - track.slot
        self._leverage += track.weight * share * lever**2
        pull = track.weight * share * lever * error
        track.arrival += share * (sighting.arrival - track.arrival)
        track.slot += share * lever
        is_retuned = abs(sighting.cfo - track.cfo) > self._template.cfo_resolution / 2
        track.cfo += max(share, weight / _ENERGY_MEMORY, is_retuned) * (sighting.cfo - track.cfo)
        track.early = min(sighting.early, track.early * (1 - 1 / _MEMORY))
        track.late = max(sighting.late, track.late * (1 - 1 / _MEMORY))
        track.weight, track.has_jumped = track.weight + weight, False
        return pull
