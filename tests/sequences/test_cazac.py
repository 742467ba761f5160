# SPDX-License-Identifier: GPL-3.0-or-later
import json
from fractions import Fraction

import numpy as np
import pytest
from gnuradio.zczseq import sequences
from gnuradio.zczseq.sequences import frank, generalised_chirp_like, mcazac, unified, zadoff_chu
from hypothesis import given
from hypothesis import strategies as st

from tests import paper
from tests.paper import assert_cazac, assert_close, coprimes, generators, integers, seeded, w

sizes, orders = st.integers(1, 6), st.integers(1, 6)


def chirp(length, root, q, u):
    return w(length, Fraction(root * u * (u + length % 2 + 2 * q), 2))


def interleaved(size, s, value):
    return [value(i, k) for i in range(s * size) for k in range(size)]


def assert_modulatable(a, size, rng):
    assert_cazac(a)
    assert_cazac(a * np.tile(paper.phases(rng, size), len(a) // size))  # (27)
    assert sequences.is_mcazac(a, size)


@seeded
@given(st.data(), st.integers(1, 150), integers)
def test_zadoff_chu_is_13_and_cazac(data, length, q):
    root = data.draw(coprimes(length))
    a = zadoff_chu(length, root, q)
    assert_close(a, [chirp(length, root, q, u) for u in range(length)])
    assert_cazac(a)


@seeded
@given(st.data(), st.integers(1, 100), integers, st.integers(0, 300))
def test_a_shifted_zadoff_chu_is_16(data, length, q, p):
    root = data.draw(coprimes(length))
    a = zadoff_chu(length, root, q)
    ramp = [w(length, root * u * p) for u in range(length)]
    assert_close(np.roll(a, -p), a * a[p % length] * ramp)


@pytest.mark.parametrize(("length", "root"), [(1_000_003, 1_000_001), (10**6, 10**20 + 1)])
def test_a_million_samples_are_as_exact_as_ten(length, root):
    a = zadoff_chu(length, root, q=10**19)
    places = [*range(0, length, 9973), length - 1]
    assert np.abs(a[places] - [chirp(length, root, 10**19, u) for u in places]).max() < 1e-14
    for delay in 1, 2, 499_999:
        assert abs(np.vdot(a, np.roll(a, delay))) < 1e-13 * length


def test_a_long_mcazac_is_exact_too():
    a, places = mcazac(500, 4).reshape(2000, 500), range(3, 2000, 37)
    expected = [[chirp(4, 1, 0, i % 4) * w(2000, k * i) for k in (1, 499)] for i in places]
    assert np.abs(a[places][:, [1, 499]] - expected).max() < 1e-14


@seeded
@given(sizes, orders, generators)
def test_mcazac_is_39_with_any_cazac_carriers(size, s, rng):
    mu, eta, g = rng.permutation(size), paper.phases(rng, size), paper.random_carriers(rng, size, s)
    a = mcazac(size, s, mu, eta, g)
    assert_close(
        a, interleaved(size, s, lambda i, k: eta[k] * g[k, i % s] * w(s * size, mu[k] * i))
    )
    assert_modulatable(a, size, rng)


@seeded
@given(sizes, orders)
def test_the_defaults_of_mcazac(size, s):
    expected = interleaved(size, s, lambda i, k: chirp(s, 1, 0, i % s) * w(s * size, k * i))
    assert_close(mcazac(size, s), expected)


@seeded
@given(st.data(), st.integers(1, 12), generators)
def test_frank_is_modulatable(data, size, rng):
    root, eta = data.draw(coprimes(size)), paper.phases(rng, size)
    a = frank(size, root, eta)
    assert_close(a, interleaved(size, 1, lambda i, k: eta[k] * w(size, root * k * i)))
    assert_modulatable(a, size, rng)


@seeded
@given(st.data(), sizes, orders, integers, generators)
def test_generalised_chirp_like_is_27_with_a_zadoff_chu_carrier(data, size, s, q, rng):
    length = s * size**2
    root, eta = data.draw(coprimes(length)), paper.phases(rng, size)
    a = generalised_chirp_like(size, s, root, q, eta)
    assert_close(a, [chirp(length, root, q, u) * eta[u % size] for u in range(length)])
    assert_modulatable(a, size, rng)


@seeded
@given(st.data(), sizes, orders, integers, generators)
def test_unified_is_33_with_the_missing_factor(data, size, s, n1, rng):
    r0, r1 = [data.draw(coprimes(s)) for _ in range(size)], data.draw(coprimes(size))
    mu, eta = rng.permutation(size).tolist(), paper.phases(rng, size)

    def value(i, k):
        g = w(s, Fraction((s + 1) * r0[k] * (i % s) ** 2, 2))
        return eta[k] * g * w(s * size, (r1 * mu[k] + n1) * i)

    a = unified(size, s, mu, eta, r0=r0, r1=r1, n1=n1)
    assert_close(a, interleaved(size, s, value))
    assert_modulatable(a, size, rng)


@seeded
@given(st.data(), sizes, orders, st.integers(-9, 9))
def test_32_is_33_with_roots_on_a_parabola(data, size, s, n0):
    r0 = data.draw(coprimes(s))
    roots = [r0 + n0 * k * (k + 1) // 2 for k in range(size)]
    if (s + 1) * n0 % 2 or any(np.gcd(root % s, s) != 1 for root in roots):
        with pytest.raises(ValueError, match="n0"):
            unified(size, s, r0=r0, n0=n0)
    else:
        assert_close(unified(size, s, r0=r0, n0=n0), unified(size, s, r0=roots))


def test_32_as_printed_is_not_cazac():
    printed = interleaved(3, 2, lambda i, k: w(2, Fraction(3 * (i % 2) ** 2, 2)) * w(6, k))
    assert np.abs(paper.theta(printed, printed)[1:]).max() == pytest.approx(18)
    assert_cazac(unified(3, 2))


def test_published_values_match(shared_data):
    vectors = json.loads((shared_data / "sequence_vectors.json").read_text())["vectors"]
    assert {vector["kind"] for vector in vectors} == {"zadoff_chu", "lte_pss", "frank"}
    for vector in vectors:
        if vector["kind"] == "frank":
            ours = frank(vector["order"])
        else:
            ours = zadoff_chu(vector["length"], vector["root"])
        if vector["kind"] == "lte_pss":
            ours = np.delete(ours, 31)  # LTE leaves DC empty
        published = np.array(vector["values"]) @ [1, 1j] / vector["scale"]
        error = np.abs((ours if vector["sign"] < 0 else ours.conj()) - published).max()
        assert error <= vector["tolerance"], vector["name"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: zadoff_chu(0), "length must be a whole number of 1 or more"),
        (lambda: zadoff_chu(7.5), "length must be a whole number"),
        (lambda: zadoff_chu(63, 21), "coprime to length 63, such as 22"),
        (lambda: zadoff_chu(10**12), "size limit"),
        (lambda: mcazac(10**6), "size limit"),
        (lambda: frank(10**6), "size limit"),
        (lambda: unified(2, 10**9), "size limit"),
        (lambda: generalised_chirp_like(2, 10**9), "size limit"),
        (lambda: mcazac(3, permutation=[0, 1, 1]), "each of 0 to 2 once"),
        (lambda: mcazac(2, permutation=[[0], 1]), "each of 0 to 1 once"),
        (lambda: mcazac(3, modulation=[1, 1, 2]), r"modulation\[2\] has magnitude 2"),
        (lambda: mcazac(2, 3, carriers=np.ones((2, 3))), "carriers must be CAZAC"),
        (lambda: mcazac(2, 3, carriers=np.ones((3, 2))), r"shape \(2, 3\)"),
        (lambda: frank(4, root=2), "root must be coprime"),
        (lambda: unified(4, r1=2), "r1 must be coprime"),
        (lambda: unified(4, 3, r0=[1, 2]), "or 4 of them"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
