# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import numpy as np
import pytest
from gnuradio.zczseq.sequences import dft_matrix, hadamard_matrix, unbiased_matrices

from tests.paper import assert_close, w


@pytest.mark.parametrize("size", [1, 2, 7, 12])
def test_the_dft_matrix(size):
    assert_close(dft_matrix(size), [[w(size, n * k) for k in range(size)] for n in range(size)])


@pytest.mark.parametrize("size", [1, 2, *range(4, 49, 4), 64, 76])
def test_hadamard_rows_are_signs_and_orthogonal(size):
    matrix = hadamard_matrix(size)
    assert set(matrix.ravel()) <= {1, -1}
    np.testing.assert_array_equal(matrix @ matrix.T, size * np.eye(size))


@pytest.mark.parametrize(("size", "usable"), [(3, 4), (6, 8), (52, 56)])
def test_a_size_with_no_hadamard_matrix_names_the_next(size, usable):
    with pytest.raises(ValueError, match=f"such as {usable};"):
        hadamard_matrix(size)


@pytest.mark.parametrize(
    ("size", "count"), [(1, 1), (2, 2), (3, 3), (7, 7), (13, 13), (8, 2), (15, 3)]
)
def test_unbiased_matrices(size, count):
    matrices = unbiased_matrices(size)
    assert len(matrices) == count
    assert_close(np.abs(matrices), 1)
    for matrix in matrices:
        assert_close(matrix @ matrix.conj().T, size * np.eye(size))
    for first, second in itertools.combinations(matrices, 2):
        assert_close(np.abs(first @ second.conj().T), np.sqrt(size))


@pytest.mark.parametrize("make", [dft_matrix, hadamard_matrix, unbiased_matrices])
def test_a_huge_matrix_is_refused(make):
    with pytest.raises(ValueError, match="size must be a whole number from 1 to"):
        make(2**20)
