# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing a SigMF recording piece by piece."""

import contextlib
import datetime
import hashlib
from types import TracebackType

import numpy as np
from numpy.typing import ArrayLike

from ... import __version__, _checks, _files, design
from ..._lists import Preambles
from ..datatypes import datatype
from ..formats import metadata
from .growing import GrowingPair

# A device clock that reads between 2001 and 2286 was set to the date; others count from power-on.
_UNIX_TIMES = range(10**9, 10**10)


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
        self._is_closed, self._growing = False, None
        if growing:
            frame_bytes = self._channels * self._datatype.sample_bytes
            self._growing = GrowingPair(
                self.meta_path, self.data_path, frame_bytes, overwrite=overwrite
            )
            return
        with contextlib.ExitStack() as stack:
            self._meta = stack.enter_context(_files.replacing(self.meta_path, overwrite=overwrite))
            data = stack.enter_context(_files.replacing(self.data_path, overwrite=overwrite))
            self._data = stack.enter_context(data.open("wb"))
            self._open_files = stack.pop_all()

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
        if self._growing is None:
            self._data.write(data)
        elif data:
            self._growing.write({"global": self._global, "captures": self._captures}, data)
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
        if self._growing is not None:
            self._growing.close(document)
            return
        with self._open_files:
            self._meta.write_bytes(metadata.to_bytes(document))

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
        elif self._growing is not None:
            self._growing.close(None)  # the exception may have cut a write short of the checksum
        else:
            self._is_closed = True
            self._open_files.__exit__(kind, error, traceback)


def time_fields(seconds: int, fraction: float) -> metadata.Json:
    """Return the keys that give a capture this time."""
    seconds = _checks.integer("the whole seconds of time", seconds)
    fraction = _checks.real("the fraction of time", fraction)
    fields: metadata.Json = {metadata.TIME_KEY: [seconds, fraction]}
    if seconds in _UNIX_TIMES:
        carry, nanoseconds = divmod(round(fraction * 1e9), 10**9)
        date = datetime.datetime.fromtimestamp(seconds + carry, datetime.timezone.utc)
        fields["core:datetime"] = f"{date:%Y-%m-%dT%H:%M:%S}.{nanoseconds:09d}Z"
    return fields


def _design_fields(preamble: Preambles | None, rate: float | None, max_cfo: float) -> metadata.Json:
    if preamble is None:
        return {}
    rate = None if rate is None else _checks.positive("design_rate", rate)
    return {
        metadata.DESIGN_RATE_KEY: rate,
        metadata.MAX_CFO_KEY: _checks.real("max_cfo", max_cfo, low=0) or None,
        metadata.DESIGN_KEY: design.to_dict(preamble),
    }
