# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest
from gnuradio import zczseq
from gnuradio.zczseq.blocks.base import _pmt


def test_a_time_is_read_from_a_tuple_or_a_pair():
    time = (1_700_000_000, 0.3)
    assert _pmt.to_time(_pmt.from_time(*time)) == time
    assert _pmt.to_time(pmt.cons(pmt.from_long(time[0]), pmt.from_double(time[1]))) == time


@pytest.mark.parametrize("value", [1.5, "now", (1,), (1, float("nan")), None])
def test_anything_else_is_not_a_time(value):
    with pytest.raises(ValueError, match="whole seconds"):
        _pmt.to_time(pmt.to_pmt(value))


@pytest.mark.parametrize(
    "message",
    [
        pmt.from_long(3),
        pmt.cons(pmt.intern("index"), pmt.from_long(3)),
        pmt.to_pmt({"index": 3}),
        pmt.cons(pmt.to_pmt({"index": 3}), pmt.init_u8vector(1, [7])),
    ],
)
def test_an_index_is_read_from_each_usual_form(message):
    assert _pmt.to_index(message) == 3


def test_a_detection_may_have_many_paths_and_antennas():
    paths = tuple((float(delay), 1j * delay) for delay in range(12))
    response = np.arange(24).reshape(12, 2) * 1j
    found = zczseq.SlotDetection(
        1, 0, 2.5, 0.0, 1j, 9.0, 0.5, paths=paths, slot=4, response=response
    )
    fields = pmt.to_python(_pmt.from_detection(found))
    assert fields["paths"] == paths
    np.testing.assert_array_equal(fields["response"], response)


@pytest.mark.parametrize(
    ("value", "fraction"),
    [
        ({"start": 99.75}, -0.25),
        ({"start": 99.75, "ambiguous": True}, None),
        ({"start": -50.0, "truncated": True}, None),
        ({"start": float("nan")}, 0),
        (True, 0),
        (0.3, 0),
    ],
)
def test_only_a_sound_detection_refines_the_place_of_its_tag(value, fraction):
    assert _pmt.to_fraction(pmt.to_pmt(value)) == fraction
