"""What a tracker says of bursts that do not keep to its slots."""

from ..._units import seconds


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


def outside_zone(index: int, lag: float, zone: float, samp_rate: float, *, is_known: bool) -> str:
    """Return the sentence for a burst that arrives `lag` samples after a slot's first sender.

    Its sender `is_known` if that index is in the slot too.
    """
    cause = (
        "it may be an echo beyond the prefix, or a second radio with that index"
        if is_known
        else "senders must share their timing, and lie within the zone"
    )
    return (
        f"index {index} arrives {span(abs(lag), samp_rate)} {'before' if lag < 0 else 'after'} "
        f"the slot's first sender, outside the zone of {span(zone, samp_rate)}; {cause}"
    )


def same_index(index: int) -> str:
    """Return the sentence for two bursts of one sequence in a slot."""
    return f"index {index} arrives twice, at two carrier offsets; give each radio its own index"
