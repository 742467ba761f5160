# SPDX-License-Identifier: GPL-3.0-or-later
"""A sounder's result."""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._units import hertz
from .delay_profile import ProfileFit, delay_grid, first_path, one_thread
from .statistics import ChannelStatistics, statistics_of

# A cable's response keeps at least this share of its power from slot to slot ...
_STEADY = 0.9
# ... and no tone lies further below the strongest antenna's mean than this.
_DEEPEST_DB = 30


@dataclass(frozen=True, eq=False)
class Sounding:
    """Each sender's channel in each slot, with the radios' drift and carrier offset taken out.

    Attributes:
        frequency_response: slots × senders × antennas × tones; NaN where a sender was not found.
            Delay 0 is the first path of the earliest sender.
        index: each sender's sequence.
        time: each slot's, in seconds from the recording's first sample.
        frequency: each tone's, in Hz from the preamble's centre.
        snr_db: slots × senders, as in a `Detection`.
        cfo: each sender's mean carrier offset, in Hz.
        noise: for each sender, the noise on one tone over its channel's mean power.
        delay_range: the delays, in seconds, between which paths were found.
        drift_ppm: by how much the period is longer than the one given.
        carrier: the recording's centre frequency in Hz, or NaN if it names none.
        calibrated: whether the radios' own response has been divided out.
    """

    frequency_response: NDArray[np.complex64]
    index: NDArray[np.int64]
    time: NDArray[np.float64]
    frequency: NDArray[np.float64]
    snr_db: NDArray[np.float64]
    cfo: NDArray[np.float64]
    noise: NDArray[np.float64]
    delay_range: NDArray[np.float64]
    drift_ppm: float
    carrier: float
    calibrated: bool = False

    @property
    def found(self) -> NDArray[np.bool_]:
        """Slots × senders: where there is a channel."""
        return np.isfinite(self.snr_db)

    @functools.cached_property
    def statistics(self) -> ChannelStatistics:
        """The figures of each sender's channel to each antenna."""
        period = float(np.median(np.diff(self.time)))
        with one_thread():
            return statistics_of(
                self.frequency_response, self.frequency, period, self.noise, self.delay_range
            )

    def summary(self) -> list[dict[str, float]]:
        """Return a row for each sender, averaged over the slots and the antennas."""
        snr_db = 10 * np.log10(np.nanmean(10 ** (self.snr_db / 10), axis=0))
        return [
            {"index": index, "slots": int(self.found[:, place].sum())}
            | {"snr_db": float(snr_db[place]), "cfo": float(self.cfo[place])}
            | self.statistics.of_sender(place)
            for place, index in enumerate(self.index.tolist())
        ]

    def calibrated_by(self, back_to_back: "Sounding") -> "Sounding":
        """Return these channels over those of the same radios joined by cables.

        A calibration with one sender serves every sender. Gains then count from the cable's.
        """
        theirs, antennas = back_to_back.index.tolist(), self.frequency_response.shape[2]
        if back_to_back.frequency_response.shape[2:] != self.frequency_response.shape[2:] or (
            not np.allclose(back_to_back.frequency, self.frequency)
        ):
            raise ValueError(
                f"the calibration must have the same design, rate and {antennas} antenna"
                f"{'s' * (antennas > 1)} as the recording"
            )
        if abs(back_to_back.carrier - self.carrier) > np.ptp(self.frequency) / 100:
            raise ValueError(
                f"the calibration is at {hertz(back_to_back.carrier)} and the recording at "
                f"{hertz(self.carrier)}; radios differ from one carrier to another"
            )
        if len(theirs) > 1 and (missing := set(self.index.tolist()) - set(theirs)):
            raise ValueError(f"the calibration has no sender with index {min(missing)}")
        places = [theirs.index(index) if len(theirs) > 1 else 0 for index in self.index.tolist()]
        own = np.array([back_to_back._steady_response(place) for place in places])
        return dataclasses.replace(
            self,
            frequency_response=self.frequency_response / own.astype(np.complex64),
            delay_range=self.delay_range - back_to_back.delay_range[::-1],
            calibrated=True,
        )._from_first_path()

    def _from_first_path(self) -> "Sounding":
        """Return these channels with delay 0 at the earliest path that any profile shows."""
        delays = delay_grid(self.frequency, *self.delay_range)
        fit, firsts = ProfileFit(self.frequency, delays), []
        for place, noise in enumerate(self.noise):
            rows = self.frequency_response[self.found[:, place], place]
            firsts.append(first_path(fit.shares(rows.reshape(-1, rows.shape[-1]), noise), delays))
        sooner = np.exp(2j * np.pi * self.frequency * min(firsts)).astype(np.complex64)
        return dataclasses.replace(
            self,
            frequency_response=self.frequency_response * sooner,
            time=self.time + min(firsts),
            delay_range=self.delay_range - min(firsts),
        )

    def _steady_response(self, sender: int) -> NDArray[np.complex128]:
        """Return antennas × tones: a cable's response, averaged over the slots."""
        slots = self.frequency_response[self.found[:, sender], sender].astype(np.complex128)
        turns = np.einsum("sat,at->s", slots.conj(), slots[0])
        mean: NDArray[np.complex128] = np.mean(
            slots * (turns / np.abs(turns))[:, np.newaxis, np.newaxis], axis=0
        )
        powers, name = np.abs(mean) ** 2, f"index {self.index[sender]} of the calibration"
        if powers.mean() < _STEADY * np.mean(np.abs(slots) ** 2):
            raise ValueError(f"{name} fades; record it through a cable and an attenuator")
        if powers.min() < powers.mean(axis=1).max() / 10 ** (_DEEPEST_DB / 10):
            weakest = int(powers.min(axis=1).argmin())
            raise ValueError(f"{name} hardly reaches antenna {weakest}; it needs a cable to each")
        return mean
