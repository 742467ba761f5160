# SPDX-License-Identifier: GPL-3.0-or-later
"""Printing a campaign's results as they come: as tables or JSON lines."""

import json

from ...simulation import Estimate, RequiredSnr, Result
from ._columns import Cells, text_line, title_line


class ResultPrinter:
    """Prints a table for each design and false-alarm setting, under its false alarms."""

    def __init__(self, *, as_json: bool, with_doppler: bool = False) -> None:
        self._as_json, self._with_doppler = as_json, with_doppler
        self._last: Result | None = None

    def print(self, result: Result | RequiredSnr) -> None:
        """Print one result, and flush, so that a pipe sees it at once."""
        lines = [json.dumps(result.as_row())] if self._as_json else self._table_lines(result)
        print(*lines, sep="\n", flush=True)

    def _table_lines(self, result: Result | RequiredSnr) -> list[str]:
        point = result if isinstance(result, Result) else result.points[0]
        last, self._last = self._last, point
        if not point.trials:
            return [_heading(point)]
        cells = _settings(point, self._with_doppler)
        cells += _figures(result) if isinstance(result, Result) else _search_figures(result)
        row = text_line(cells)
        if last and (last.design, last.false_alarm) == (point.design, point.false_alarm):
            return [row]
        return [*([""] if last else []), _heading(point), title_line(cells), row]


def _heading(result: Result) -> str:
    unit = "slot" if result.slotted else "sample"
    heading = f"{result.design}, set to {result.false_alarm:g} false alarms per {unit}"
    if rate := result.false_alarm_rate:
        heading += f": {result.false_alarms} in {result.noise:,} {_range(rate)}"
    if result.false_slot_rate and result.false_slots != result.false_alarms:
        heading += f"; slots with any: {result.false_slots} {_range(result.false_slot_rate)}"
    return heading


def _range(rate: Estimate) -> str:
    return f"(a rate of {rate.low:.2g} to {rate.high:.2g})"


def _settings(result: Result, with_doppler: bool) -> Cells:
    spread = f" {result.delay_spread:g}" if result.delay_spread else ""
    is_scaled = result.channel == "tdl" or str(result.channel).startswith("TDL-")
    return [
        ("channel", 11, f"{result.channel}{spread * is_scaled}"),
        *[("Doppler", 7, f"{result.doppler:g}")] * with_doppler,
        ("users", 5, str(result.users)),
        ("cfo", 7, f"{result.cfo:g}"),
    ]


def _figures(result: Result) -> Cells:
    assert result.detection_rate
    snr = f"{_snr_name(result)} (dB)"
    return [
        (snr, len(snr), f"{result.snr_db:g}"),
        ("detected (95 %)", 19, "{:.3f} ({:.3f}-{:.3f})".format(*result.detection_rate)),
        ("ideal", 5, f"{result.ideal_detection_rate:.3f}"),
        ("wrong", 5, _value(result.wrong_index_rate, ".3f")),
        ("extra", 5, _value(result.spurious_rate, ".3f")),
        ("timing RMS", 10, _value(result.timing_rms, ".3g")),
        ("cfo RMS", 8, _value(result.cfo_rms, ".3g")),
    ]


def _search_figures(search: RequiredSnr) -> Cells:
    snr = f"{_snr_name(search.points[0])} in dB (95 %)"
    found = "{:.1f} ({:.1f} to {:.1f})".format(*search.snr_db) if search.snr_db else "not reached"
    return [
        ("missed", 6, f"{search.miss_rate:g}"),
        (snr, max(len(snr), 22), found),
        ("ideal", 5, f"{search.ideal_snr_db:.1f}"),
        ("trials", 6, str(search.trials)),
    ]


def _snr_name(result: Result) -> str:
    return "subcarrier SNR" if result.per_subcarrier else "SNR"


def _value(estimate: Estimate | None, spec: str) -> str:
    return "-" if estimate is None else format(estimate.value, spec)
