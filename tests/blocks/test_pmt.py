import pmt
import pytest
from gnuradio.zczseq.blocks import _pmt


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
    [pmt.from_long(3), pmt.cons(pmt.intern("index"), pmt.from_long(3)), pmt.to_pmt({"index": 3})],
)
def test_an_index_is_read_from_each_usual_form(message):
    assert _pmt.to_index(message) == 3
