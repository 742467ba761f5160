# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's definitions as plain sums, with no FFT, and random parameters to try them on."""

import cmath
import math
from fractions import Fraction

import numpy as np
from gnuradio import zczseq
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

TOLERANCE = 1e-9

seeded = settings(
    max_examples=40,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)


def w(order, exponent):
    """W_order ** exponent, for a whole or fractional exponent of any size."""
    return cmath.exp(-2j * math.pi * float(Fraction(exponent) / order % 1))


def dft(x, sign=1):
    """(5), or (4) with a sign of −1."""
    k = np.arange(len(x))
    return np.exp(-2j * np.pi * sign * (np.outer(k, k) % k.size) / k.size) @ x / np.sqrt(k.size)


def theta(x, y):
    """(6), for p = 0 to N − 1."""
    k = np.arange(len(x))
    return np.conj(y)[np.add.outer(k, k) % k.size] @ x


def spectrum(sequence_set, n):
    """S_n(f) of (11) and (12)."""
    interlace, size = sequence_set.interlace, sequence_set.size
    values = np.zeros(interlace.subband_size * interlace.subbands, dtype=complex)
    for u, a in enumerate(sequence_set.long):
        f = interlace.subband_size * (u // size) + interlace.offsets[u % size]
        values[f] = sequence_set.short[n, u % size] * a
    return values


def sequences(sequence_set):
    """s_n(k) of (11), for every n."""
    return [dft(spectrum(sequence_set, n), sign=-1) for n in range(sequence_set.size)]


def zone(correlation, first):
    """(8) when the `first` delay that counts is 1, and (9) when it is 0."""
    delays = range(first, len(correlation))
    nonzero = (p for p in delays if max(abs(correlation[p]), abs(correlation[-p])) > TOLERANCE)
    return next(nonzero, len(correlation)) - 1


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=TOLERANCE)


def assert_cazac(a):
    assert_close(np.abs(a), 1)
    assert_close(theta(a, a)[1:], 0)


def phases(rng, *shape):
    return np.exp(2j * np.pi * rng.random(shape))


def coprimes(modulus):
    """Integers of either sign, up to far beyond 64 bits, that are coprime to `modulus`."""
    units = st.sampled_from([r for r in range(1, modulus + 1) if math.gcd(r, modulus) == 1])
    return st.builds(lambda unit, turns: unit + turns * modulus, units, integers)


integers = st.integers(-20, 20) | st.integers(-(10**30), 10**30)
generators = st.integers(0, 2**32).map(np.random.default_rng)


@st.composite
def interlaces(draw, sizes=None, *, mcazac=False):
    """Any small interlace. With `mcazac`, its size divides its number of subbands."""
    size = draw(st.integers(1, 6) if sizes is None else st.sampled_from(sizes))
    subband_size = size + draw(st.integers(0, 7))
    subbands = size * draw(st.integers(1, 3)) if mcazac else draw(st.integers(1, 8))
    offsets = draw(st.permutations(range(subband_size)))[:size]
    return zczseq.Interlace(subband_size, subbands, sorted(offsets))


def random_short(rng, size):
    """A DFT matrix with its rows and columns shuffled and turned."""
    exponents = np.outer(rng.permutation(size), rng.permutation(size))
    return phases(rng, size, 1) * np.exp(2j * np.pi * exponents / size) * phases(rng, size)


def random_carriers(rng, size, s):
    """CAZAC rows that are not all Zadoff-Chu: for s = 4, from the family [1, z, 1, −z]."""
    if s == 4:
        return np.array([[1, z, 1, -z] for z in phases(rng, size)])
    roots = rng.choice([r for r in range(1, s + 1) if math.gcd(r, s) == 1], size)
    chirps = [[w(2 * s, int(root) * k * (k + s % 2)) for k in range(s)] for root in roots]
    return phases(rng, size, 1) * np.array([np.roll(row, rng.integers(s)) for row in chirps])


def random_set(rng, interlace):
    long = phases(rng, interlace.size * interlace.subbands)
    return zczseq.SequenceSet(interlace, long, random_short(rng, interlace.size))


sequence_sets = st.builds(random_set, generators, interlaces())
