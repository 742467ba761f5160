# SPDX-License-Identifier: GPL-3.0-or-later
"""A sounding as NumPy's .npz, MATLAB's .mat or HDF5: the same arrays under the same names."""

import dataclasses
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from .. import _files
from .channels import Sounding

_VERSION_KEY, _VERSION = "zczseq_sounding", 1
_HDF5 = (".h5", ".hdf5")
_SUFFIXES = (".npz", ".mat", *_HDF5)
_MAT_LIMIT = 2**31  # bytes in one variable
_LINK = ("sender", "antenna")
# Each array's unit and axes.
_LAYOUT: dict[str, tuple[str, tuple[str, ...]]] = {
    "frequency_response": ("1", ("slot", *_LINK, "tone")),
    "index": ("1", ("sender",)),
    "time": ("s", ("slot",)),
    "frequency": ("Hz", ("tone",)),
    "snr_db": ("dB", ("slot", "sender")),
    "cfo": ("Hz", ("sender",)),
    "noise": ("1", ("sender",)),
    "delay_range": ("s", ("end",)),
    "drift_ppm": ("ppm", ()),
    "carrier": ("Hz", ()),
    "calibrated": ("1", ()),
    "delay": ("s", ("delay",)),
    "doppler": ("Hz", ("doppler",)),
    "power_delay_profile": ("1", (*_LINK, "delay")),
    "doppler_spectrum": ("1", (*_LINK, "doppler")),
    "path_gain_db": ("dB", _LINK),
    "mean_delay": ("s", _LINK),
    "rms_delay_spread": ("s", _LINK),
    "coherence_bandwidth": ("Hz", _LINK),
    "doppler_spread": ("Hz", _LINK),
}


def is_sounding(path: _files.PathLike) -> bool:
    """Tell whether a file's name is that of a sounding, and it is not MATLAB's file of samples."""
    if Path(path).suffix.lower() != ".mat":
        return Path(path).suffix.lower() in _SUFFIXES
    try:
        return any(name == _VERSION_KEY for name, *_ in scipy.io.whosmat(path))
    except (ValueError, OSError, NotImplementedError, scipy.io.matlab.MatReadError):
        return False


def check_path(path: _files.PathLike, *, overwrite: bool) -> None:
    """Fail now, before any long work, if a sounding could not be saved at `path`."""
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise ValueError(f"{path}: a sounding's name must end in {', '.join(_SUFFIXES)}")
    if Path(path).suffix.lower() in _HDF5:
        import h5py  # noqa: F401  # it may be missing
    _files.check_writable(path, overwrite=overwrite)


def save(sounding: Sounding, path: _files.PathLike, *, overwrite: bool = False) -> None:
    """Save the channels and their statistics, whole or not at all, in the format of the name."""
    check_path(path, overwrite=overwrite)
    known, suffix = vars(sounding.statistics) | vars(sounding), Path(path).suffix.lower()
    arrays = {name: np.asarray(known[name]) for name in _LAYOUT}
    units = {name: unit for name, (unit, _) in _LAYOUT.items()}
    axes = {name: " x ".join(names) for name, (_, names) in _LAYOUT.items()}
    if suffix == ".mat" and sounding.frequency_response.nbytes >= _MAT_LIMIT:
        raise ValueError(f"{path}: a .mat file cannot hold 2 GB; MATLAB also reads .h5")
    with _files.replacing(path, overwrite=overwrite) as scratch, scratch.open("w+b") as file:
        if suffix == ".npz":  # text, since a dict would need pickle to load
            about = {"units": json.dumps(units), "axes": json.dumps(axes), _VERSION_KEY: _VERSION}
            np.savez(file, **arrays, **about)  # type: ignore[arg-type, unused-ignore]
        elif suffix == ".mat":
            scipy.io.savemat(file, {**arrays, "units": units, "axes": axes, _VERSION_KEY: _VERSION})
        else:
            import h5py

            with h5py.File(file, "w") as root:
                root.attrs[_VERSION_KEY] = _VERSION
                for name, array in arrays.items():
                    attributes = root.create_dataset(name, data=array).attrs
                    attributes.update(units=units[name], axes=axes[name])


def load(path: _files.PathLike) -> Sounding:
    """Read a file that `save` has written."""
    with Path(path).open("rb") as file:
        try:
            arrays = _read(file, Path(path).suffix.lower())
            version = np.asarray(arrays[_VERSION_KEY]).item()
            names = [each.name for each in dataclasses.fields(Sounding)]
            fields = {n: _shaped(n, arrays[n]) for n in names} if version == _VERSION else {}
        except (
            KeyError,
            ValueError,
            OSError,
            EOFError,
            zipfile.BadZipFile,
            scipy.io.matlab.MatReadError,
        ):
            raise ValueError(f"{path} is not a sounding, or is damaged") from None
    if not fields:
        raise ValueError(f"{path} is a sounding of version {version}; upgrade gr-zczseq to read it")
    fields["calibrated"] = bool(fields["calibrated"])
    return Sounding(**fields)


def _read(file: Any, suffix: str) -> dict[str, Any]:
    if suffix == ".mat":
        return dict(scipy.io.loadmat(file))
    if suffix not in _HDF5:
        return dict(np.load(file))
    import h5py

    with h5py.File(file, "r") as root:
        return {name: root[name][()] for name in root} | dict(root.attrs)


def _shaped(name: str, value: Any) -> Any:
    """Undo MATLAB's two dimensions for every vector and number."""
    dimensions, array = len(_LAYOUT[name][1]), np.asarray(value)
    return array.item() if dimensions == 0 else array.ravel() if dimensions == 1 else array
