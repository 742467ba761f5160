# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing a SigMF recording piece by piece."""

import hashlib
from types import TracebackType

import numpy as np
from numpy.typing import ArrayLike

from ... import __version__, _checks, _files, design
from ..._lists import Preambles
from ..datatypes import datatype
from ..formats import metadata
from ..formats.captures import time_fields
from .growing import GrowingPair
from .staged import StagedPair


class SigmfWriter:
    """Streams samples to `path`.sigmf-data, and writes `path`.sigmf-meta on `close`.

    The metadata carries `preamble` and the rate at which it was played (`design_rate`, by default
    `samp_rate`), and the carrier offset up to which to search for it (`max_cfo`), so that the
    recording can be searched with nothing else at hand. `as_antennas` says that the channels are
    one receiver's antennas, so that a search combines them unasked.

    Both files appear only on `close`. As a context manager it closes at the end, or leaves
    nothing behind after an exception; to keep what was recorded until then, call `close` first.

    With `growing`, both appear at the first `write`, and make a whole recording from then on. All
    that was written stays, with its times, after an exception, a kill or a full disk.
    """

    def __init__(
        self,
        path: _files.PathLike,
        *,
        samp_rate: float | None = None,
        preamble: Preambles | None = None,
        design_rate: float | None = None,
        max_cfo: float = 0.0,
        format: str = "cf32",
        channels: int = 1,
        frequency: float | None = None,
        hardware: str | None = None,
        description: str | None = None,
        overwrite: bool = False,
        growing: bool = False,
        as_antennas: bool = False,
    ) -> None:
        self.meta_path, self.data_path = metadata.pair_of(path)
        self.position = 0
        self._datatype = datatype(format)
        self._channels = _checks.integer("channels", channels, low=1)
        self._global = metadata.new_global(self._datatype, samp_rate, self._channels)
        about = {
            "core:recorder": f"gr-zczseq {__version__}",
            "core:hw": hardware,
            "core:description": description,
            metadata.ANTENNAS_KEY: True if as_antennas and self._channels > 1 else None,
        }
        self._global |= metadata.without_none(
            about | _design_fields(preamble, design_rate or samp_rate, max_cfo)
        )
        self._captures: list[metadata.Json] = []
        self._annotations: list[metadata.Json] = []
        self._frequency: float | None = None
        self.capture(frequency=frequency)
        self._hash = hashlib.sha512()
        self._is_closed = False
        paths, frame_bytes = (
            (self.meta_path, self.data_path),
            self._channels * self._datatype.sample_bytes,
        )
        self._pair = (
            GrowingPair(*paths, frame_bytes, overwrite=overwrite)
            if growing
            else StagedPair(*paths, overwrite=overwrite)
        )

    def capture(
        self, *, time: tuple[int, float] | None = None, frequency: float | None = None
    ) -> None:
        """Begin a capture at the next sample, as after an overflow or a retune.

        `time` is that sample's device time, as (whole seconds, fraction). `frequency` is the
        centre frequency, which stays as it was if left out.
        """
        if frequency is not None:
            self._frequency = _checks.real("frequency", frequency, -1e12, 1e12)
        if not self._captures or self._captures[-1]["core:sample_start"] < self.position:
            self._captures.append({"core:sample_start": self.position})
        self._captures[-1] |= metadata.without_none({"core:frequency": self._frequency})
        if time is not None:
            self._captures[-1] |= time_fields(*time)

    def write(self, samples: ArrayLike) -> None:
        """Append samples: one row of them, or channels × samples."""
        rows = np.atleast_2d(np.asarray(samples, dtype=np.complex64))
        if rows.ndim != 2 or len(rows) != self._channels:
            raise ValueError(f"samples must have shape ({self._channels}, n); got {rows.shape}")
        data = self._datatype.encode(rows.T)
        self._pair.write({"global": self._global, "captures": self._captures}, data)
        self._hash.update(data)
        self.position += rows.shape[1]

    def annotate(
        self, start: int, count: int, label: str, fields: metadata.Json | None = None
    ) -> None:
        """Label `count` samples from `start`. `fields` are further keys of the annotation."""
        self._annotations.append({
            "core:sample_start": _checks.integer("start", start, low=0),
            "core:sample_count": _checks.integer("count", count, low=0),
            "core:label": label,
            **(fields or {}),
        })  # fmt: skip

    def close(self) -> None:
        """Finish the recording and put its two files in place."""
        if self._is_closed:
            return
        self._is_closed = True
        document = {
            "global": self._global | {"core:sha512": self._hash.hexdigest()},
            "captures": self._captures,
            "annotations": sorted(self._annotations, key=lambda a: a["core:sample_start"]),
        }
        self._pair.close(document)

    def __enter__(self) -> "SigmfWriter":
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if kind is None:
            self.close()
        elif not self._is_closed:
            self._is_closed = True
            self._pair.abort()


def _design_fields(preamble: Preambles | None, rate: float | None, max_cfo: float) -> metadata.Json:
    if preamble is None:
        return {}
    rate = None if rate is None else _checks.positive("design_rate", rate)
    return {
        metadata.DESIGN_RATE_KEY: rate,
        metadata.MAX_CFO_KEY: _checks.real("max_cfo", max_cfo, low=0) or None,
        metadata.DESIGN_KEY: design.to_dict(preamble),
    }
