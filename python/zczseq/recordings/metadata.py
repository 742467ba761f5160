"""SigMF metadata: file names, our extension's keys, and reading and writing the JSON."""

import json
from pathlib import Path
from typing import Any

from .._files import PathLike

META_SUFFIX, DATA_SUFFIX = ".sigmf-meta", ".sigmf-data"

EXTENSION = {"name": "zczseq", "version": "1.0.0", "optional": True}
DESIGN_KEY = "zczseq:design"  # global: the object of a design file
TIME_KEY = "zczseq:time"  # capture: the device time as [whole seconds, fraction]

Json = dict[str, Any]


def pair_of(path: PathLike) -> tuple[Path, Path]:
    """Return the meta and data files of the recording named by either one, or by its base name."""
    path = Path(path)
    base = path.stem if path.suffix.lower() in (META_SUFFIX, DATA_SUFFIX) else path.name
    return path.parent / (base + META_SUFFIX), path.parent / (base + DATA_SUFFIX)


def to_bytes(metadata: Json) -> bytes:
    """Return the contents of a meta file."""
    return (json.dumps(metadata, indent=2) + "\n").encode()
