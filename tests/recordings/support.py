# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing recordings with other code than the product's."""

import io
import json
import struct
import sys
import warnings
import zlib

import numpy as np
import sigmf
from gnuradio.zczseq import StreamDetector
from gnuradio.zczseq.detection.diagnoses import Sign
from scipy.io import savemat, wavfile

from tests.detection import scenes

RATE = 2e6
SIGMF_TYPES = ["ci8", "cu8"] + [
    f"c{kind}_{order}"
    for kind in ("f32", "f64", "i32", "i16", "u32", "u16")
    for order in ("le", "be")
]


def noise(count, rms=0.1, seed=1):
    values = np.random.default_rng(seed).normal(0, rms / np.sqrt(2), 2 * count)
    return values.view(complex).astype(np.complex64)


def stored(samples, datatype):
    """Return I, Q, I, Q, ... in the SigMF type."""
    component = sigmf.sigmffile.dtype_info(datatype)["component_dtype"]
    values = np.asarray(samples, complex).ravel().view(float)
    if component.kind != "f":
        scale = 2 ** (8 * component.itemsize - 1)
        values = np.clip(np.rint(values * scale), -scale, scale - 1) + scale * (
            component.kind == "u"
        )
    return values.astype(component)


def raw(path, samples, datatype="cf32_le"):
    stored(samples, datatype).tofile(path)
    return path


def pair(base, samples, datatype="cf32_le", captures=None, annotations=(), **info):
    """Write a SigMF pair, with `info` as core: keys, and return its meta file."""
    raw(f"{base}.sigmf-data", samples, datatype)
    info = {"datatype": datatype, "version": "1.2.0", "sample_rate": RATE} | info
    document = {
        "global": {f"core:{key}": value for key, value in info.items() if value is not None},
        "captures": [{"core:sample_start": 0}] if captures is None else captures,
        "annotations": list(annotations),
    }
    meta = base.with_name(base.name + ".sigmf-meta")
    meta.write_text(json.dumps(document))
    return meta


def archive(path, samples):
    sigmf.fromfile(pair(path.with_name("loose"), samples, "ci16_le")).tofile(path)
    return path


def wav(path, samples, datatype="ci16_le"):
    wavfile.write(path, int(RATE), stored(samples, datatype).reshape(len(samples), -1))
    return path


def rf64_24_bit(path, samples):
    """As SDR programs write long recordings: RF64, extensible, and with chunks of their own."""
    data = stored(samples, "ci32_le").view("u1").reshape(-1, 4)[:, 1:].tobytes()
    layout = struct.pack("<HHIIHHHHIH14x", 0xFFFE, 2, int(RATE), 0, 6, 24, 22, 24, 3, 1)
    path.write_bytes(
        b"RF64\xff\xff\xff\xffWAVEds64" + struct.pack("<IQQQI", 28, 0, len(data), 0, 0)
        + b"fmt " + struct.pack("<I", len(layout)) + layout
        + b"auxi\3\0\0\0abc\0data\xff\xff\xff\xff" + data + b"LIST\4\0\0\0INFO"
    )  # fmt: skip
    return path


def pipe(monkeypatch, content):
    """Make `content` the standard input, and return its name."""
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    return "-"


def sdriq(samples, bits=16, stamp=0):
    header = struct.pack("<IQQII", int(RATE), 433_000_000, stamp, bits, 0)
    values = stored(samples, "ci16_le") if bits == 16 else stored(samples, "ci32_le") >> 8
    return header + struct.pack("<I", zlib.crc32(header)) + values.tobytes()


def written(path, content):
    path.write_bytes(content)
    return path


def mat(path, samples):
    savemat(path, {"x": samples, "fs": RATE})
    return path


def text(path, samples):
    np.savetxt(path, samples.view(np.float32).reshape(-1, 2), "%.9g", ",", encoding="utf-8-sig")
    return path


def npy(path, samples):
    np.save(path, samples)
    return path


def _raw_as(name, datatype):
    return lambda folder, x: raw(folder / name, x, datatype)


# Each writes one channel into a folder and returns the name to open.
EVERY_FORMAT = {
    **{name: lambda f, x, name=name: pair(f / "a", x, name) for name in SIGMF_TYPES},
    "data file": lambda f, x: pair(f / "a", x).with_suffix(".sigmf-data"),
    "base name": lambda f, x: pair(f / "at 2.4", x).with_suffix(""),
    **{
        suffix: lambda f, x, suffix=suffix: archive(f / f"a{suffix}", x)
        for suffix in (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
    },
    **{f".{e}": _raw_as(f"a.{e}", "cf32_le") for e in ("cf32", "cfile", "FC32", "complex")},
    **{f".{e}": _raw_as(f"a.{e}", "ci16_le") for e in ("ci16", "sc16", "Cs16")},
    **{f".{e}": _raw_as(f"a.{e}", "ci8") for e in ("ci8", "CS8", "sc8")},
    ".cu8": _raw_as("a.cu8", "cu8"),
    **{
        f"wav {name}": lambda f, x, name=name: wav(f / "a.WAV", x, name)
        for name in ("cu8", "ci16_le", "ci32_le", "cf32_le", "cf64_le")
    },
    "wav 24 bits": lambda f, x: rf64_24_bit(f / "a.wav", x),
    **{f"npy {t}": lambda f, x, t=t: npy(f / "a.npy", x.astype(t)) for t in ("<c8", "<c16", ">c8")},
    ".sdriq": lambda f, x: written(f / "a.sdriq", sdriq(x)),
    "gqrx": _raw_as("gqrx_20240101_120000_433000000_2000000_fc.raw", "cf32_le"),
    ".mat": lambda f, x: mat(f / "a.mat", x),
    ".csv": lambda f, x: text(f / "a.csv", x),
    "npy column": lambda f, x: npy(f / "a.npy", x[:, None]),
}


BURSTS = [(3, 500.0), (0, 4000.25), (7, 9100.5)]


def signal(preamble, bursts=BURSTS, count=12_000, energy_db=36, cfo=0.0, seed=1):
    """Bursts of (index, start) in noise, at a level that suits eight bits. `cfo` is in Hz."""
    rng, subcarriers = np.random.default_rng(seed), cfo / RATE * preamble.fft_len
    samples = scenes.noise(rng, count).astype(complex)
    for index, start in bursts:
        samples += scenes.burst(rng, preamble, index, start, energy_db, count, subcarriers)
    return (0.1 * samples).astype(np.complex64)


def assert_found(detections, bursts=BURSTS, within=0.1):
    """Check detections, or the command's JSON rows, against (index, start) pairs."""
    rows = [one if isinstance(one, dict) else vars(one) for one in detections]
    assert [row["index"] for row in rows] == [index for index, _ in bursts]
    starts = [start for _, start in bursts]
    assert np.allclose([row["start"] for row in rows], starts, rtol=0, atol=within)


def shedding_flush(count, flush=StreamDetector.flush):
    """A stand-in for `StreamDetector.flush` that has shed `count`; a real overload is slow."""

    def shedding(detector):
        found = flush(detector)
        detector._signs[Sign.SHED] = count
        return found

    return shedding


def validated(path):
    """Return the recording as the `sigmf` library reads it, checksum and schema checked."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # such as of an undeclared extension
        recording = sigmf.fromfile(path)
        recording.validate()
    return recording
