# SPDX-License-Identifier: GPL-3.0-or-later
import argparse

import pytest
from gnuradio.zczseq.cli.options._sweeps import sweep, whole_sweep


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1k,-2", [1000, -2]),
        ("-20:-18", [-20, -19, -18]),
        ("0:0.3:0.1", [0, 0.1, 0.2, 0.3]),
        ("5:0:-2,9", [5, 3, 1, 9]),
        ("100ns:300ns:100ns", [1e-7, 2e-7, 3e-7]),
        ("1e-14:3e-14:1e-14", [1e-14, 2e-14, 3e-14]),
        ("-0.3:0.1:0.1", [-0.3, -0.2, -0.1, 0, 0.1]),
    ],
)
def test_lists_and_ranges(text, values):
    assert sweep(text) == values


@pytest.mark.parametrize("text", ["", "1,", "3:1", "0:1:0", "0:1:1:1", "0:1e9", "0.5"])
def test_what_is_not_a_list_is_refused(text):
    with pytest.raises(argparse.ArgumentTypeError):
        whole_sweep(text)
