# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.zczseq import Interlace
from hypothesis import given
from hypothesis import strategies as st

from tests.paper import interlaces, seeded


@seeded
@given(interlaces())
def test_the_subcarriers_repeat_the_offsets(interlace):
    used = [f for f in range(interlace.length) if f % interlace.subband_size in interlace.offsets]
    assert interlace.subcarriers.tolist() == used
    assert len(used) == interlace.size * interlace.subbands


def test_a_comb_is_the_expander():
    assert Interlace.comb(4, 3, offset=1).subcarriers.tolist() == [1, 5, 9]


@seeded
@given(st.integers(1, 10), st.integers(0, 100), st.integers(1, 12))
def test_resource_block_interlaces_tile_the_channel(count, extra, block_size):
    blocks = count + extra
    for index in range(count):
        used = [f for f in range(blocks * block_size) if f // block_size % count == index]
        assert (
            Interlace.resource_blocks(count, blocks, index, block_size).subcarriers.tolist() == used
        )


def test_a_repeated_pattern_is_22():
    assert Interlace.repeated(12, 5, [0, 3], copies=3).offsets == (0, 3, 4, 7, 8, 11)


def test_it_is_an_immutable_value():
    interlace = Interlace(np.int64(7), 6.0, np.array([0, 1, 3]))
    assert {interlace} == {Interlace(7, 6, [0, 1, 3])}
    with pytest.raises(AttributeError):
        interlace.subbands = 5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Interlace(0, 1, [0]), "subband_size must be"),
        (lambda: Interlace(7, -1, [0]), "subbands must be"),
        (lambda: Interlace(7, True, [0]), "subbands must be"),
        (lambda: Interlace(7, 6, []), "offsets is empty"),
        (lambda: Interlace(7, 6, 3), "offsets must be a list"),
        (lambda: Interlace(7, 6, np.array(3)), "offsets must be a list"),
        (lambda: Interlace(7, 6, [0, 7]), "from 0 to 6"),
        (lambda: Interlace(7, 6, [3, 1, 1]), r"such as \[1, 3\]"),
        (lambda: Interlace(10**6, 10**6, [0]), "size limit"),
        (lambda: Interlace.resource_blocks(10, 106, 10), "index must be"),
        (lambda: Interlace.repeated(13, 5, [0], 3), "multiple of copies, such as 15"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
