"""A picture at a default path, which a later run may replace because it can know it for its own."""

import hashlib
import itertools
from pathlib import Path

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image, PngImagePlugin

from .. import _files

_SEAL = "gr-zczseq demo"  # a PNG text key; its value is a hash of the pixels


def save(figure: Figure, path: Path, *, force: bool) -> Path:
    """Save at `path`, or at a numbered path if a file of the user's is in the way. Return which."""
    numbered = (path.with_stem(f"{path.stem}-{n}") for n in itertools.count(2))
    chosen = path if force else next(filter(_is_free, itertools.chain([path], numbered)))
    pixels, size = FigureCanvasAgg(figure).print_to_buffer()
    notes = PngImagePlugin.PngInfo()
    notes.add_text(_SEAL, hashlib.sha256(pixels).hexdigest())
    with _files.replacing(chosen, overwrite=True) as scratch:
        Image.frombytes("RGBA", size, pixels).save(scratch, pnginfo=notes)
    return chosen


def _is_free(path: Path) -> bool:
    """Tell whether nothing is there, or only a sealed picture that nobody has drawn on."""
    if not (path.exists() or path.is_symlink()):
        return True
    try:
        with Image.open(path) as image:
            seal = image.info.get(_SEAL)
            return seal is not None and bool(seal == hashlib.sha256(image.tobytes()).hexdigest())
    except (OSError, SyntaxError):  # Pillow's word for a damaged PNG
        return False
