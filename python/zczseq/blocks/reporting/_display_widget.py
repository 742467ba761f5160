# SPDX-License-Identifier: GPL-3.0-or-later
"""The widget of `detection_display`."""

import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from PyQt5 import QtCore, QtGui, QtWidgets  # isort: skip (first, so that pyqtgraph takes this Qt)
import pyqtgraph

from ..base._fields import Fields
from ._senders import Sender, Senders

_REDRAW_MS = 250
# Drawing waits at least this many times as long as it took, so the window and the blocks go on.
_REST_FACTOR = 4
_PROFILE_DEPTH_DB = 50
_COLUMNS = ("Sender", "Count", "Age (s)", "SNR (dB)", "CFO (Hz)", "Flags")
# Each part's row, column, and the rows and columns that it spans.
_CELLS = (0, 0, 1, 2), (1, 0, 1, 2), (2, 0, 1, 1), (2, 1, 1, 1)
_COLOURS = (
    *("#e377c2", "#d62728", "#8c564b", "#1f77b4", "#2ca02c", "#ff7f0e"),
    *("#9467bd", "#000000", "#000080", "#9aa000", "#17becf", "#7f7f7f"),
)


class DisplayWidget(QtWidgets.QWidget):
    """A table and three plots. A sender has the same colour in all of them."""

    def __init__(self, senders: Senders) -> None:
        if QtWidgets.QApplication.instance() is None:  # else Qt would abort the process
            raise RuntimeError("the display needs a QApplication; in GRC, generate for QT GUI")
        super().__init__()
        self._senders = senders
        self._table = QtWidgets.QTableWidget(0, len(_COLUMNS))
        self._table.setHorizontalHeaderLabels(_COLUMNS)
        self._table.setEditTriggers(QtWidgets.QAbstractItemView.NoEditTriggers)
        self._table.horizontalHeader().setSectionResizeMode(QtWidgets.QHeaderView.Stretch)
        self._table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        self._table.verticalHeader().hide()
        self._profile = _plot("Path gain (dB)", "Delay after the start (samples)")
        self._snr, self._cfo = _plot("SNR (dB)", "Time (s)"), _plot("CFO (Hz)", "Time (s)")
        for plot in self._snr, self._cfo:
            plot.setXRange(-senders.span, 0, padding=0.02)
        self._snr.setLimits(minYRange=6)
        self._curves: dict[tuple[int, int], tuple[Any, ...]] = {}

        grid = QtWidgets.QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        for place, part in enumerate((self._table, self._profile, self._snr, self._cfo)):
            part.setMinimumSize(200, 120)
            part.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Ignored)
            grid.addWidget(part, *_CELLS[place])
        for row, stretch in enumerate((2, 3, 3)):
            grid.setRowStretch(row, stretch)
        self.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self._redraw)
        self._timer.start(_REDRAW_MS)

    def _redraw(self) -> None:
        if not self.isVisible():
            return
        now, senders = time.monotonic(), self._senders.all()
        self._table.setRowCount(len(senders))
        has_list = any(sender.key[0] for sender in senders)
        profiles = {}
        for row, sender in enumerate(senders):
            self._fill_row(row, sender, now, has_list=has_list)
            if sender.key not in self._curves:
                self._curves[sender.key] = self._new_curves(sender)
            times, snrs, cfos = np.array(sender.points).T
            shown = times > now - self._senders.span
            self._curves[sender.key][0].setData(times[shown] - now, snrs[shown])
            self._curves[sender.key][1].setData(times[shown] - now, cfos[shown])
            profiles[sender.key] = _delay_profile(sender.latest) * (1 if shown.any() else np.nan)
        self._draw_profiles(profiles)
        if senders and "response" in senders[0].latest:
            self._profile.setLabel("bottom", "Delay in the slot (chips)")
        self.repaint()
        self._timer.setInterval(
            max(_REDRAW_MS, round(1e3 * _REST_FACTOR * (time.monotonic() - now)))
        )

    def _fill_row(self, row: int, sender: Sender, now: float, *, has_list: bool) -> None:
        (place, index), last = sender.key, sender.points[-1]
        flags = (name for name in ("ambiguous", "truncated") if sender.latest.get(name))
        cells = (
            f"● {place}: {index}" if has_list else f"● {index}",
            f"{sender.detections:,}",
            f"{max(now - last.time, 0):.0f}",
            f"{last.snr_db:.1f}",
            f"{round(last.cfo)}" if abs(last.cfo) >= 10 else f"{last.cfo:.2g}",
            " ".join(flags),
        )
        for column, text in enumerate(cells):
            item = QtWidgets.QTableWidgetItem(text)
            item.setTextAlignment(QtCore.Qt.AlignCenter)
            if column == 0:
                item.setForeground(QtGui.QColor(_colour(sender)))
            self._table.setItem(row, column, item)

    def _new_curves(self, sender: Sender) -> tuple[Any, ...]:
        colour = _colour(sender)
        snr, cfo = (pyqtgraph.ScatterPlotItem(pen=None, brush=colour, size=5) for _ in range(2))
        stems = pyqtgraph.PlotCurveItem(pen=pyqtgraph.mkPen(colour, width=3), connect="pairs")
        for plot, item in (self._snr, snr), (self._cfo, cfo), (self._profile, stems):
            plot.addItem(item)
        return snr, cfo, stems

    def _draw_profiles(self, profiles: dict[tuple[int, int], NDArray[np.float64]]) -> None:
        every = np.vstack([np.empty((0, 2)), *profiles.values()])
        every = every[np.isfinite(every[:, 1])]
        # In steps, so that the axes do not jitter.
        top = 10 * np.ceil(every[:, 1].max() / 10 + 0.15) if len(every) else 0.0
        floor = top - _PROFILE_DEPTH_DB
        for key, profile in profiles.items():
            delays, gains = profile[profile[:, 1] > floor].T
            ends = np.column_stack([np.full_like(gains, floor), gains])
            self._curves[key][2].setData(delays.repeat(2), ends.ravel())
        first, last = every[:, 0].min(initial=0), every[:, 0].max(initial=1)
        self._profile.setRange(
            xRange=(16 * np.ceil(first / 16 - 0.9) - 1, 16 * np.ceil(last / 16) + 1),
            yRange=(floor, top),
            padding=0,
        )


def _plot(left: str, bottom: str) -> Any:
    plot = pyqtgraph.PlotWidget(background="w")
    for side, label in ("left", left), ("bottom", bottom):
        axis = plot.getAxis(side)
        axis.setTextPen("k")
        axis.setLabel(label, color="#000")
        axis.enableAutoSIPrefix(False)
    plot.showGrid(y=True, alpha=0.2)
    return plot


def _colour(sender: Sender) -> str:
    place, index = sender.key
    return _COLOURS[(index + 5 * place) % len(_COLOURS)]


def _delay_profile(fields: Fields) -> NDArray[np.float64]:
    """Return rows of a delay and a gain in dB: a slot's taps, or else the paths."""
    if (response := fields.get("response")) is not None:
        delays, powers = np.arange(response.shape[1]), np.mean(np.abs(response) ** 2, axis=0)
    else:
        paths = np.array(fields.get("paths", ()), complex).reshape(-1, 2)
        delays, powers = paths[:, 0].real, np.abs(paths[:, 1]) ** 2
    return np.column_stack([delays, 10 * np.log10(powers + 1e-30)])
