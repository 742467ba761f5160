# SPDX-License-Identifier: GPL-3.0-or-later
"""Detections into a file."""

from ..._files import PathLike
from ...detection.log import DetectionLog
from ..base import _pmt
from ..base._base import Block
from ..base._fields import Fields

_PORT = "detections"


class detection_logger(Block):
    """Adds a line to the file at `path` for each detection on port `detections`.

    A name that ends in .csv gives CSV, and .jsonl a JSON object a line, as the commands print them.
    The file can be read while it grows, and is never overwritten. It also takes a PDU whose
    metadata is a detection.
    """

    def __init__(self, path: PathLike) -> None:
        self._log = DetectionLog(path)
        self._count = self._lost = 0
        super().__init__("detection_logger")
        self._receive(_PORT, detection_logger._on_detection)

    @property
    def count(self) -> int:
        """The lines written in this run."""
        return self._count

    @property
    def lost(self) -> int:
        """The detections of this run that could not be written, as on a full disk."""
        return self._lost

    def _start(self) -> None:
        self._count = self._lost = 0
        self._log.open()

    def _stop(self) -> None:
        for message in self._queued(_PORT):
            self._receive_detections(message)
        self._log.close()

    def _on_detection(self, message: _pmt.Pmt) -> None:
        found = Fields(message).detection(with_frequency_response=False)
        try:
            self._log.add(found)
            self._count += 1
        except OSError as error:
            self._lost += 1
            self._warn_once(f"detections are being lost: {error}", "lost")
