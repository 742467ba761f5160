"""`analyze`: what a preamble really gives, in one object."""

import math
from dataclasses import KW_ONLY, dataclass

from .. import _checks
from .._units import SPEED_OF_LIGHT
from ..sets import SequenceSet
from ..waveform import Preamble
from . import depth
from .cautions import about_correlation, about_spectrum
from .correlation import zone_bound, zone_length
from .envelope import OVERSAMPLING, papr_db
from .ghosts import auto_ghosts, check_analysable, cross_ghosts, leakage
from .spectrum import measure_spectrum

LEAKAGE_DELAY = 0.5  # chips
LEAKAGE_OFFSET = 0.05  # subcarriers
BACK_OFF_DB = 9.0

_ZERO = 1e-9  # of the peak


@dataclass(frozen=True)
class Analysis:
    """A preamble's figures, each the worst over its set. Those that need a rate may be None."""

    zaz: int
    """The zero autocorrelation zone (8), in chips."""
    zccz: int
    """The zero crosscorrelation zone (9), in chips; N − 1 for a set of one."""
    bound: float
    """The widest zone (10) that any set of this size and length can have."""
    auto_ghost: float
    """The largest autocorrelation beside the peak, as a fraction of it."""
    cross_ghost: float
    """The largest crosscorrelation, as a fraction of the peak."""
    papr_db: float
    """The peak-to-average power ratio of s_n(k)."""
    oversampled_papr_db: float
    """The same at 8× oversampling: what an amplifier sees."""
    delay_leakage_db: float
    """The largest crosscorrelation within the zone at half-chip delays; −inf if there is none."""
    cfo_leakage_db: float
    """The largest correlation within the zone, the peak aside, at an offset of 0.05 subcarriers."""
    occupied_fraction: float
    """The band that holds 99 % of a burst's energy, as a fraction of the sample rate."""
    free_depth_db: tuple[float, ...]
    """For each of `free_bins`, how far a burst's mean density there lies below that of its band."""
    warnings: tuple[str, ...]
    """What may surprise the user of this preamble."""
    samp_rate: float | None = None
    subcarrier_spacing: float | None = None
    occupied_bandwidth: float | None = None
    duration: float | None = None
    zone_seconds: float | None = None
    zone_metres: float | None = None
    """The difference in path length that the zone covers."""
    _: KW_ONLY
    worst_depth_db: tuple[float, ...] = ()
    """For each of `free_bins`, how far the highest point there lies below the same."""
    amplified_depth_db: tuple[float, ...] = ()
    """What is left of that behind Rapp's amplifier, at `back_off_db`."""
    quantised_depth_db: tuple[float, ...] = ()
    """What is left of it at 12 bits, with a peak of 0.7 of full scale."""
    back_off_db: float = BACK_OFF_DB
    next_interlace_db: float = -math.inf
    """The share of a burst's energy on the subcarriers of the interlace above it."""
    out_of_band_db: float = -math.inf
    """The share of it outside the band of N subcarriers."""


def analyze(
    preamble: Preamble, *, samp_rate: float | None = None, back_off_db: float = BACK_OFF_DB
) -> Analysis:
    """Measure a preamble. `samp_rate` defaults to the rate that it was designed for, if any.

    `back_off_db` is how far the symbol's mean power lies below an amplifier's saturation.
    """
    back_off_db = _checks.real("the back-off in dB", back_off_db, 0, 60)
    _checks.instance("preamble", preamble, Preamble, "Preamble(sequence_set)")
    rate = preamble.samp_rate if samp_rate is None else _checks.positive("samp_rate", samp_rate)
    sequence_set, interlace = preamble.sequence_set, preamble.interlace
    check_analysable(interlace)
    auto, cross = auto_ghosts(interlace), cross_ghosts(interlace, sequence_set.short)
    # Rounded values of `short` leave a residue at the delay 0, and as much at the other zeros.
    zaz, zccz = (zone_length(g > _ZERO + 10 * cross[0], interlace.subbands) for g in (auto, cross))
    zone_samples = min(zaz, zccz) * preamble.chip_len
    width, free_densities, next_interlace, out_of_band = measure_spectrum(preamble)
    return Analysis(
        zaz=zaz,
        zccz=zccz,
        bound=zone_bound(interlace.length, interlace.size),
        auto_ghost=float(auto.max()),
        cross_ghost=float(cross.max()),
        papr_db=_worst_papr_db(sequence_set, 1),
        oversampled_papr_db=_worst_papr_db(sequence_set, OVERSAMPLING),
        delay_leakage_db=_amplitude_db(leakage(sequence_set, delay=LEAKAGE_DELAY)),
        cfo_leakage_db=_amplitude_db(leakage(sequence_set, offset=LEAKAGE_OFFSET)),
        occupied_fraction=width / preamble.fft_len,
        free_depth_db=tuple(-_amplitude_db(math.sqrt(density)) for density in free_densities),
        warnings=(
            *about_spectrum(preamble),
            *about_correlation(preamble, zone_samples, auto.max(), cross.max()),
        ),
        worst_depth_db=depth.worst_depths_db(preamble),
        amplified_depth_db=depth.worst_depths_db(preamble, depth.amplifier(back_off_db)),
        quantised_depth_db=depth.worst_depths_db(preamble, depth.converter(preamble)),
        back_off_db=back_off_db,
        next_interlace_db=_amplitude_db(math.sqrt(next_interlace)),
        out_of_band_db=_amplitude_db(math.sqrt(out_of_band)),
        **_in_units(preamble, rate, zone_samples, width),
    )


def _worst_papr_db(sequence_set: SequenceSet, oversampling: int) -> float:
    return max(papr_db(sequence, oversampling) for sequence in sequence_set.sequences)


def _amplitude_db(amplitude: float) -> float:
    return 20 * math.log10(amplitude) if amplitude > _ZERO else -math.inf


def _in_units(
    preamble: Preamble, rate: float | None, zone_samples: float, occupied_bins: float
) -> dict[str, float]:
    if rate is None:
        return {}
    return {
        "samp_rate": rate,
        "subcarrier_spacing": rate / preamble.fft_len,
        "occupied_bandwidth": occupied_bins * rate / preamble.fft_len,
        "duration": preamble.burst_len / rate,
        "zone_seconds": zone_samples / rate,
        "zone_metres": SPEED_OF_LIGHT * zone_samples / rate,
    }
