# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures by which a channel is known."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .delay_profile import ProfileFit, coherence_bandwidth, delay_grid
from .doppler import doppler_shifts, doppler_spectrum, variance
from .heard import Floats

_KNOWN_SHARE = 0.9  # of the power, on the antennas that have a figure


@dataclass(frozen=True, eq=False)
class ChannelStatistics:
    """Each figure is senders × antennas, and the two spectra have their own axis after that.

    Attributes:
        delay, doppler: those axes, in seconds and in Hz.
        power_delay_profile, doppler_spectrum: the mean power gain at each point of the axis.
        path_gain_db: their sum, which is the mean over the slots in which the sender was found.
        mean_delay, rms_delay_spread: the profile's moments, in seconds.
        coherence_bandwidth: in Hz, for a correlation of a half; infinite beyond the band.
        doppler_spread: the spectrum's RMS width in Hz; NaN if the slots are too slow or too few.
    """

    delay: Floats
    doppler: Floats
    power_delay_profile: Floats
    doppler_spectrum: Floats
    path_gain_db: Floats
    mean_delay: Floats
    rms_delay_spread: Floats
    coherence_bandwidth: Floats
    doppler_spread: Floats

    def of_sender(self, place: int) -> dict[str, float]:
        """Return one sender's figures, averaged over the antennas by their power.

        `max_doppler` is the largest shift of a classical (Jakes) spectrum with its spread.
        """
        powers = 10 ** (self.path_gain_db[place] / 10)

        def mean(figures: Floats, exponent: int) -> float:
            # An antenna that hears only noise has no figure, and must not take the others' away.
            is_known = ~np.isnan(figures[place])
            if powers[is_known].sum() < _KNOWN_SHARE * powers.sum():
                return math.nan
            with np.errstate(divide="ignore"):
                terms = figures[place, is_known] ** exponent
                return float(np.average(terms, weights=powers[is_known]) ** (1 / exponent))

        doppler = mean(self.doppler_spread, 2)
        return {
            "path_gain_db": 10 * math.log10(powers.mean()),
            "mean_delay": mean(self.mean_delay, 1),
            "rms_delay_spread": mean(self.rms_delay_spread, 2),
            "coherence_bandwidth": mean(self.coherence_bandwidth, -1),
            "doppler_spread": doppler,
            "max_doppler": math.sqrt(2) * doppler,
        }


def statistics_of(
    responses: NDArray[np.complex64],
    frequencies: Floats,
    period: float,
    noise: Floats,
    delay_range: Floats,
) -> ChannelStatistics:
    """Return the figures of slots × senders × antennas × tones. See `Sounding` for the rest."""
    delays, shifts = delay_grid(frequencies, *delay_range), doppler_shifts(len(responses), period)
    fit, links = ProfileFit(frequencies, delays), responses.shape[1:3]
    profiles, spectra = np.zeros((*links, len(delays))), np.zeros((*links, len(shifts)))
    figures = np.full((4, *links), np.nan)
    for sender in range(links[0]):
        found = responses[np.isfinite(responses[:, sender, 0, 0]), sender]
        powers = np.mean(np.abs(found) ** 2, axis=(0, 2), dtype=float)
        for antenna in np.flatnonzero(powers).tolist():
            power = powers[antenna]
            own_noise = noise[sender] * powers.mean() / power
            profile = fit.shares(found[:, antenna], own_noise)
            spectrum, spread = doppler_spectrum(responses[:, sender, antenna], period, own_noise)
            profiles[sender, antenna], spectra[sender, antenna] = power * profile, power * spectrum
            figures[:, sender, antenna] = (
                profile @ delays,
                math.sqrt(variance(delays, profile)),
                coherence_bandwidth(profile, delays, float(np.ptp(frequencies))),
                spread,
            )
    with np.errstate(divide="ignore"):  # an antenna may be dead
        gains = 10 * np.log10(profiles.sum(axis=-1))
    return ChannelStatistics(delays, shifts, profiles, spectra, gains, *figures)
