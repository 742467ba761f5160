"""What a tracker says of bursts that do not keep to its slots."""

from ..._units import seconds
from .sightings import Sighting


def span(samples: float, samp_rate: float) -> str:
    """Return a stretch in samples, and as a time if the rate is known."""
    count = f"{samples:,.1f}".removesuffix(".0") + " samples"
    return count if samp_rate == 1 else f"{count} ({seconds(samples / samp_rate)})"


def wrong_period(found: float, given: float, samp_rate: float) -> str:
    """Return the sentence for bursts that keep another period than the one given."""
    return (
        f"the bursts come every {span(found, samp_rate)}, not every {span(given, samp_rate)}; "
        "check the period and the sample rate"
    )


def no_period(given: float, samp_rate: float) -> str:
    """Return the sentence for bursts that keep none."""
    return (
        f"bursts were found, but they keep no period of {span(given, samp_rate)}; "
        "check the period, and that the senders time their bursts"
    )


def outside_zone(stray: Sighting, delay: float, zone: float, samp_rate: float) -> str:
    """Return the sentence for a sender that arrives `delay` samples after the slots' start."""
    return (
        f"index {stray.sender[1]} arrives {span(abs(delay), samp_rate)} "
        f"{'before' if delay < 0 else 'after'} the slot's start, outside the zone of "
        f"{span(zone, samp_rate)}; senders must share their timing, and lie within the zone"
    )
