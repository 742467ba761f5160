"""Printing a campaign's results as they come: as tables or JSON lines."""

import json

from ..simulation import Estimate, Result


class ResultPrinter:
    """Prints a table for each design and false-alarm setting, under its false alarms."""

    def __init__(self, *, as_json: bool) -> None:
        self._as_json = as_json
        self._last: Result | None = None

    def print(self, result: Result) -> None:
        """Print one result, and flush, so that a pipe sees it at once."""
        lines = [json.dumps(result.as_row())] if self._as_json else self._table_lines(result)
        print(*lines, sep="\n", flush=True)
        self._last = result

    def _table_lines(self, result: Result) -> list[str]:
        if not result.trials:
            return [_heading(result)]
        cells, last = _cells(result), self._last
        row = "  ".join(text.rjust(width) for _, width, text in cells)
        if last and (last.design, last.false_alarm) == (result.design, result.false_alarm):
            return [row]
        titles = "  ".join(title.rjust(width) for title, width, _ in cells)
        return [*([""] if last else []), _heading(result), titles, row]


def _heading(result: Result) -> str:
    unit = "slot" if result.slotted else "sample"
    heading = f"{result.design}, set to {result.false_alarm:g} false alarms per {unit}"
    if rate := result.false_alarm_rate:
        return (
            f"{heading}: {result.false_alarms} in {result.noise:,} "
            f"(a rate of {rate.low:.2g} to {rate.high:.2g})"
        )
    return heading


def _cells(result: Result) -> list[tuple[str, int, str]]:
    """Return each column's title, width and text."""
    assert result.detection_rate
    spread = f" {result.delay_spread:g}" if result.delay_spread else ""
    return [
        ("channel", 11, f"{result.channel}{spread}"),
        ("users", 5, str(result.users)),
        ("cfo", 7, f"{result.cfo:g}"),
        ("SNR (dB)", 8, f"{result.snr_db:g}"),
        ("detected (95 %)", 19, "{:.3f} ({:.3f}-{:.3f})".format(*result.detection_rate)),
        ("ideal", 5, f"{result.ideal_detection_rate:.3f}"),
        ("wrong", 5, _value(result.wrong_index_rate, ".3f")),
        ("extra", 5, _value(result.spurious_rate, ".3f")),
        ("timing RMS", 10, _value(result.timing_rms, ".3g")),
        ("cfo RMS", 8, _value(result.cfo_rms, ".3g")),
    ]


def _value(estimate: Estimate | None, spec: str) -> str:
    return "-" if estimate is None else format(estimate.value, spec)
