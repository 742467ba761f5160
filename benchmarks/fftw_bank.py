# SPDX-License-Identifier: GPL-3.0-or-later
"""Builds and runs the peer in fftw_bank.cc."""

import ctypes
import ctypes.util
import functools
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from gnuradio import zczseq
from numpy.typing import NDArray


def strongest(samples: NDArray[np.complex64], preamble: zczseq.Preamble, size: int) -> float:
    """Return the largest squared correlation, by overlap-save with transforms of `size`."""
    bursts = np.array([preamble.waveform(index) for index in range(preamble.size)])
    return float(_library().strongest(samples, samples.size, bursts, *bursts.shape, size))


def sizes(preamble: zczseq.Preamble) -> list[int]:
    """Return the transform sizes among which the quickest lies."""
    return [factor << (preamble.burst_len - 1).bit_length() for factor in (2, 4, 8, 16)]


@functools.cache
def _library() -> ctypes.CDLL:
    prefix = Path(sys.base_prefix)  # where conda keeps FFTW and VOLK
    own = [path.name for path in prefix.glob("lib/libvolk.so*")]
    volk = min(own) if own else ctypes.util.find_library("volk")
    flags = ["-O3", "-std=c++17", "-shared", "-fPIC", f"-L{prefix}/lib", f"-Wl,-rpath,{prefix}/lib"]
    with tempfile.TemporaryDirectory() as folder:
        built, source = Path(folder, "bank.so"), Path(__file__).with_suffix(".cc")
        command = [os.environ.get("CXX", "c++"), *flags, f"-I{prefix}/include", str(source)]
        subprocess.run([*command, "-lfftw3f", f"-l:{volk}", "-o", str(built)], check=True)
        library = ctypes.CDLL(str(built))
    array = np.ctypeslib.ndpointer(np.complex64, flags="C_CONTIGUOUS")
    library.strongest.argtypes = [array, ctypes.c_int64, array, *[ctypes.c_int] * 3]
    library.strongest.restype = ctypes.c_float
    return library
