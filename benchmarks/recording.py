# SPDX-License-Identifier: GPL-3.0-or-later
"""Memory and speed of `gr-zczseq detect` on a 4 GB recording.

    python -m benchmarks.recording [--bytes 4.3e9] [--folder DIR]

One file at a time is written to a temporary folder, and removed. Time is given against reading
the same file and nothing else. The exit status is 1 if a search is wrong or needs 300 MB.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

COMMAND = [sys.executable, "-m", "gnuradio.zczseq"]
MEMORY_LIMIT = 300e6
PERIOD = 250_000  # of the design's samples

# Each file's oversampling and options, then its searches: name, options, whether they find all.
CASES = [
    (
        1,
        "--rate 10M",
        [
            ("at the design's rate", "a", True),
            ("with --plot and --annotate", "a --plot a.png --annotate", True),
            ("from standard input", "ds57 - --rate 10M", True),
            ("in slots", f"a --slot-period {PERIOD} --false-alarm 1e-9", True),
            ("nothing found, and diagnosed", "a --swap-iq", False),
        ],
    ),
    (
        10,
        "--rate 100M --design-rate 10M --cfo 31M",
        [("10 times the rate, off centre", "a --shift 31M", True)],
    ),
]


def run(line, folder, stdin=None):
    """Return the command's (index, start) pairs, its seconds and its peak resident bytes."""
    began = time.perf_counter()
    with subprocess.Popen(
        [*COMMAND, *line.split(), "--json"], cwd=folder, stdin=stdin, stdout=subprocess.PIPE
    ) as process:
        rows = [json.loads(row) for row in process.stdout]
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"`gr-zczseq {line}` failed")
    bursts = [(row["index"], row["start"]) for row in rows]
    return bursts, time.perf_counter() - began, 1024 * usage.ru_maxrss


def seconds_to_read(path):
    began = time.perf_counter()
    with path.open("rb") as file:
        while file.read(2**21):
            pass
    return time.perf_counter() - began


def agree(found, sent, within):
    return len(found) == len(sent) and all(
        index == true_index and abs(start - true_start) < within
        for (index, start), (true_index, true_start) in zip(found, sent, strict=True)
    )


def measure(folder, size, factor, options, searches):
    """Print a line for each search, and yield whether it passed."""
    count = max(round(size / 8 / PERIOD / factor), 1)
    line = f"generate ds57 -o a --snr 0 --period {PERIOD} --count {count} {options}"
    sent, *_ = run(line, folder)
    data = Path(folder, "a.sigmf-data")
    for name, line, finds in searches:
        reading = seconds_to_read(data)
        with data.open("rb") as stdin:
            found, seconds, memory = run(f"detect {line}", folder, stdin)
        right = agree(found, sent if finds else [], within=0.25 * factor)
        stored = data.stat().st_size
        print(
            f"{name:30} {stored / 1e9:5.2f} {memory / 1e6:11.0f} {stored / 8e6 / seconds:6.0f} "
            f"{seconds / reading:13.1f}  {len(found)} {'right' if right else 'WRONG'}",
            flush=True,
        )
        yield right and memory < MEMORY_LIMIT


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--bytes", type=float, default=4.3e9, help="the size of each file")
    parser.add_argument("--folder", help="where to put it (default: the temporary folder)")
    args = parser.parse_args()
    print(f"{'search':30}    GB memory (MB)   MS/s  over reading  bursts", flush=True)
    passed = []
    for case in CASES:
        with tempfile.TemporaryDirectory(dir=args.folder) as folder:
            passed += measure(folder, args.bytes, *case)
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
