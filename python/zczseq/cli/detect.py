"""`gr-zczseq detect`: search a recording."""

import argparse
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from .. import design, recordings
from ..detection import Detection
from ..recordings.diagnosis import Diagnosis
from ..recordings.envelope import Envelope
from ..recordings.recording import Samples
from ._arguments import add_force, number, whole_number
from ._detections import DetectionPrinter, add_style
from ._endings import despite_closed_output
from ._progress import progress_bar
from ._spans import period, span
from ._sweeps import whole_sweep


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [DESIGN] FILE [options]"
    add = parser.add_argument
    add("design", metavar="DESIGN", help="a preset or a design file (default: the recording's own)")
    # With nargs="?", argparse would allow no option between the two.
    add("file", metavar="FILE", help="SigMF, raw I/Q, WAV, .npy, or - for a pipe").required = False
    _add_recording(parser.add_argument_group("the recording").add_argument)
    _add_search(parser.add_argument_group("the search").add_argument)
    add_style(parser)
    add("--plot", metavar="FILE", help="save a picture; with slots, of the delay profiles")
    add("--annotate", action="store_true", help="add the detections to the SigMF metadata")
    add_force(parser)


def _add_recording(add: Callable[..., object]) -> None:
    for flag, kind, metavar, text in (
        ("--format", str, "TYPE", "cf32, ci16, ci8, cu8, or any SigMF type (default: by the name)"),
        ("--rate", number, "R", "the sample rate (default: the file's, else the design's)"),
        ("--design-rate", number, "R", "the rate the design was played at (default: its own)"),
        ("--shift", number, "HZ", "how far above the recording's centre the signal lies"),
        (
            "--channel",
            whole_sweep,
            "N",
            "one, or a list to combine (default: 0; all if slots or antennas)",
        ),
        ("--num-channels", whole_number, "N", "interleaved channels in a raw file"),
    ):
        add(flag, type=kind, metavar=metavar, help=text)
    add("--swap-iq", action="store_true", help="exchange I and Q")


def _add_search(add: Callable[..., object]) -> None:
    for flag, kind, metavar, text in (
        ("--max-cfo", number, "HZ", "the carrier offset to search (default: as recorded, else 0)"),
        ("--false-alarm", number, "P", "per sample (default: 1e-12), or per slot (default: 1e-3)"),
        ("--index", whole_sweep, "N,N,...", "report only these sequences"),
        ("--slot-period", period, "PERIOD", "find all users in each slot; samples, or such as 1ms"),
        ("--slot-offset", span, "SAMPLES", "where slot 0 begins (default: 0)"),
    ):
        add(flag, type=kind, metavar=metavar, help=text)
    add("--threads", type=whole_number, default=1, metavar="N", help="for the scan (default: 1)")


def run(args: argparse.Namespace) -> int:
    search = _search(args)
    if args.plot:  # Matplotlib takes longer to load than a short file to search
        from ..plots.recording import plot_search
        from ..plots.saving import check_picture, save_picture

        check_picture(args.plot, overwrite=args.force)
    annotator = recordings.Annotator(search) if args.annotate else None
    envelope = Envelope(search.searched_channels[0]) if args.plot else None
    printer = DetectionPrinter(args.style, search.samp_rate, slotted=bool(search.slot_period))
    kept, writes_files = [], bool(annotator or envelope)
    try:
        for found in _watched(search, envelope):
            with despite_closed_output(writes_files):
                printer.print([found])
            if writes_files:
                kept.append(found)
    except KeyboardInterrupt:
        if not envelope or search.recording.length is not None:
            raise  # only a live pipe has no other end than Ctrl-C, and still gets its picture
    if annotator:
        _tell(f"{annotator.path}: {annotator.write(kept)} of {len(kept)} annotations are new")
    if envelope:
        save_picture(plot_search(search, envelope, kept), args.plot, overwrite=args.force)
    return 0


def _search(args: argparse.Namespace) -> recordings.Search:
    name, path = (None, args.design) if args.file is None else (args.design, args.file)
    # A recording may well be named after its preset, but hardly after another.
    if Path(path).suffix == ".json" or path in set(design.preset_names()) - {name}:
        raise ValueError(f"name the recording after the design, as in `detect {path} FILE`")
    preamble = None if name is None else design.resolve(name)
    recording = recordings.open_recording(
        path, format=args.format, samp_rate=args.rate, channels=args.num_channels
    )
    return recordings.Search(
        recording,
        preamble,
        design_rate=args.design_rate,
        shift=args.shift or 0.0,
        swap_iq=args.swap_iq,
        channels=args.channel,
        slot_period=args.slot_period.samples(recording.samp_rate) if args.slot_period else None,
        slot_offset=args.slot_offset.samples(recording.samp_rate) if args.slot_offset else 0.0,
        max_cfo=args.max_cfo,
        false_alarm=args.false_alarm,
        indices=args.index,
        threads=args.threads,
    )


def _watched(search: recordings.Search, envelope: Envelope | None) -> Iterator[Detection]:
    """Yield the detections under a progress bar; then say what seems amiss."""
    diagnosis, is_empty = Diagnosis(search), True

    def watch(position: int, samples: Samples) -> None:
        bar.update(samples.shape[1])
        if envelope:
            envelope.watch(position, samples)
        diagnosis.watch(position, samples)

    with progress_bar(search.recording.length, "S") as bar:
        for found in search.run(watch):
            diagnosis.note(found)
            is_empty = False
            bar.clear()
            yield found
    if is_empty:
        _tell("nothing found")
    for finding in diagnosis.findings():
        _tell(finding)


def _tell(text: str) -> None:
    print("gr-zczseq:", text, file=sys.stderr)
