# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr-zczseq detect`: search a recording."""

import argparse
from collections.abc import Callable, Iterator

from .. import recordings
from ..detection import Detection
from ..recordings.recording import Samples
from ..recordings.searching.diagnosis import Diagnosis
from ..recordings.searching.envelope import Envelope
from .options._arguments import FALSE_ALARM_HELP, add_force, number, whole_number
from .options._recording import add_recording, search_options
from .options._spans import period, span
from .options._sweeps import whole_sweep
from .printing._detections import DetectionPrinter, add_style
from .printing._messages import remark
from .printing._progress import progress_bar
from .running._endings import despite_closed_output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording(parser, usage="[options]", channels="0; all if slots or antennas")
    add = parser.add_argument
    _add_search(parser.add_argument_group("the search").add_argument)
    add_style(parser)
    add("--plot", metavar="FILE", help="save a picture; with slots, of the delay profiles")
    add("--annotate", action="store_true", help="add the detections to the SigMF metadata")
    add_force(parser)


def _add_search(add: Callable[..., object]) -> None:
    for flag, kind, metavar, text in (
        ("--max-cfo", number, "HZ", "the carrier offset to search (default: as recorded, else 0)"),
        ("--false-alarm", number, "P", FALSE_ALARM_HELP),
        ("--index", whole_sweep, "N,N,...", "report only these sequences"),
        ("--slot-period", period, "PERIOD", "find all users in each slot; samples, or such as 1ms"),
        ("--slot-offset", span, "SAMPLES", "where slot 0 begins (default: 0)"),
        (
            "--track",
            period,
            "PERIOD",
            "as --slot-period, but find the slots and follow their drift",
        ),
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
    printer = DetectionPrinter(
        args.style,
        search.samp_rate,
        slotted=bool(search.slot_period),
        is_list=len(search.preambles) > 1,
    )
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
        remark(f"{annotator.path}: {annotator.write(kept)} of {len(kept)} annotations are new")
    if envelope:
        save_picture(plot_search(search, envelope, kept), args.plot, overwrite=args.force)
    return 0


def _search(args: argparse.Namespace) -> recordings.Search:
    if args.track and (args.slot_period or args.slot_offset):
        raise ValueError(
            "--track finds the slots itself; leave out --slot-period and --slot-offset"
        )
    options, every = search_options(args, "detect"), args.track or args.slot_period
    recording = options["recording"]
    return recordings.Search(
        **options,
        track=bool(args.track),
        slot_period=every.samples(recording.samp_rate) if every else None,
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
        tell_of_lock()

    def tell_of_lock() -> None:
        for event in search.tracker.take_events() if search.tracker else ():
            bar.clear()
            remark(str(event))

    with progress_bar(search.recording.length, "S") as bar:
        for found in search.run(watch):
            diagnosis.note(found)
            is_empty = False
            bar.clear()
            tell_of_lock()
            yield found
        tell_of_lock()
    if search.tracker and search.tracker.locked:
        remark(f"at the end: {search.tracker.status()}")
    if is_empty:
        remark("nothing found")
    for finding in diagnosis.findings():
        remark(finding)
