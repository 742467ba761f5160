# SPDX-License-Identifier: GPL-3.0-or-later
"""How a complex sample is stored as bytes. Types go by their SigMF names, such as ci16_le."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from sigmf.sigmffile import dtype_info

from .._naming import argument

# What UHD, SoapySDR, Gqrx, inspectrum, rtl_433 and Universal Radio Hacker call the same types.
# Each serves as a file extension and as a format.
_OTHER_NAMES = {
    "cf32": ("cfile", "fc32", "32fc", "complex", "complex64"),
    "cf64": ("fc64", "64fc", "complex128"),
    "ci32": ("cs32", "sc32"),
    "ci16": ("cs16", "sc16", "16sc", "c16", "complex32s"),
    "ci8": ("cs8", "sc8", "8sc", "c8", "complex16s"),
    "cu16": ("complex32u",),
    "cu8": ("uc8", "complex16u"),
    "rf32": ("f32",),
    "rf64": ("f64",),
    "ri16": ("s16", "i16"),
    "ri8": ("s8", "i8"),
    "ru8": ("u8",),
}
_ALIASES = {other: name for name, others in _OTHER_NAMES.items() for other in others}
# UHD's examples and GNU Radio's blocks name the type of I and Q alone. These serve only as formats:
# a file with the extension .float may as well be real-valued.
_COMPONENT_NAMES = {
    "double": "cf64",
    "float": "cf32",
    "gr_complex": "cf32",
    "short": "ci16",
    "ishort": "ci16",
    "byte": "ci8",
    "ibyte": "ci8",
    "char": "ci8",
    "ichar": "ci8",
}
_NAME = re.compile(r"([cr](?:f32|f64|[iu](?:8|16|32)))(_le|_be)?")


@dataclass(frozen=True)
class Datatype:
    """I, then Q, each stored as a `component`. Integers are scaled to lie within ±1."""

    component: np.dtype[np.generic]

    @property
    def name(self) -> str:
        """The SigMF name."""
        order = {"<": "_le", ">": "_be", "|": ""}[self.component.str[0]]
        return f"c{self.component.kind}{8 * self.component.itemsize}{order}"

    @property
    def sample_bytes(self) -> int:
        """The size of one complex sample."""
        return 2 * self.component.itemsize

    @property
    def is_integer(self) -> bool:
        """Whether the components are integers."""
        return self.component.kind != "f"

    def decode(self, data: bytes) -> NDArray[np.complex64]:
        """Return the samples in `data`, which holds a whole number of them."""
        stored = np.frombuffer(data, self.component)
        with np.errstate(over="ignore", invalid="ignore"):
            if self.component.kind == "u":
                # In integers, since a float32 would lose a weak signal beside 2^31.
                middle = np.array(self.full_scale, self.component)
                stored = np.bitwise_xor(stored, middle).view(f"i{self.component.itemsize}")
            values = stored.astype(np.float32)
        if self.is_integer:
            values *= 1 / self.full_scale
        return values.view(np.complex64)

    def encode(self, samples: NDArray[np.complex64]) -> bytes:
        """Return the bytes of `samples`. Integers saturate, as a converter does."""
        values = np.ascontiguousarray(samples, np.complex64).view(np.float32)
        if not self.is_integer:
            return values.astype(self.component, copy=False).tobytes()
        scale = self.full_scale
        steps = np.clip(
            np.rint(np.nan_to_num(values).astype(np.float64) * scale), -scale, scale - 1
        )
        if self.component.kind == "u":
            steps += scale
        return bytes(steps.astype(self.component))

    @property
    def full_scale(self) -> int:
        """The integer that stands for 1."""
        return 1 << (8 * self.component.itemsize - 1)


@dataclass(frozen=True)
class Packed24(Datatype):
    """Integers of three bytes, low byte first, which WAV and .uff files hold."""

    component: np.dtype[np.generic] = field(default=np.dtype("<i4"), init=False)

    @property
    def name(self) -> str:
        """A name in SigMF's style; SigMF itself has no such type."""
        return "ci24_le"

    @property
    def sample_bytes(self) -> int:
        """The size of one complex sample."""
        return 6

    @property
    def full_scale(self) -> int:
        """The integer that stands for 1."""
        return 1 << 23

    def decode(self, data: bytes) -> NDArray[np.complex64]:
        """Return the samples in `data`, which holds a whole number of them."""
        triples = np.frombuffer(data, np.uint8).reshape(-1, 3)
        widened = np.pad(triples, ((0, 0), (1, 0))).view("<i4") >> 8
        return super().decode(widened.astype(self.component).tobytes())


@dataclass(frozen=True)
class LowBits(Datatype):
    """Signed integers of which a converter fills only the low `bits`."""

    bits: int

    @property
    def full_scale(self) -> int:
        """The integer that stands for 1."""
        return 1 << (self.bits - 1)


def find_datatype(name: str) -> Datatype | None:
    """Return the type of that name, in any letter case, or None. Refuse a real-valued one."""
    kind, underscore, order = name.strip().lower().partition("_")
    match = _NAME.fullmatch(_ALIASES.get(kind, kind) + underscore + order)
    if not match:
        return None
    info = dtype_info(match[1] + (match[2] or "_le"))
    found = Datatype(info["component_dtype"])
    if not info["is_complex"]:
        raise real_valued(name, found)
    return found


def _find_format(name: str) -> Datatype | None:
    return find_datatype(_COMPONENT_NAMES.get(name.strip().lower(), name))


def datatype(name: str, find: Callable[[str], Datatype | None] = _find_format) -> Datatype:
    """Return the type of that name. By default it may be any name that a user gives a format."""
    found = find(name) if isinstance(name, str) else None
    if found is None:
        raise ValueError(f"{name!r} is not a sample type, such as cf32, ci16, ci8, cu8 or ci16_be")
    return found


def real_valued(name: str, as_pairs: Datatype) -> ValueError:
    """Return the error that refuses samples of the real type `name`."""
    return ValueError(
        f"the samples are real-valued ({name}), not complex I/Q; "
        f"if the values do run I, Q, I, Q, use {argument('format', as_pairs.name)}"
    )


def check_agrees(stated: Datatype, given: Datatype | None) -> None:
    """Refuse a format that contradicts a file's header."""
    if given is not None and given.name != stated.name:
        raise ValueError(
            f"the header says that the samples are {stated.name}; leave out {argument('format')}"
        )
