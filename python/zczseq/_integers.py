# SPDX-License-Identifier: GPL-3.0-or-later
"""The little number theory that the constructions need."""


def prime_factors(number: int) -> list[int]:
    """Return the prime factors of `number` in rising order, with repeats."""
    factors, divisor = [], 2
    while divisor * divisor <= number:
        if number % divisor:
            divisor += 1
        else:
            factors.append(divisor)
            number //= divisor
    return [*factors, number] if number > 1 else factors


def is_prime(number: int) -> bool:
    """Return whether `number` is prime."""
    return prime_factors(number) == [number]


def legendre_symbols(prime: int) -> list[int]:
    """Return, for each residue of an odd prime: 0 for zero, 1 for a square, else −1."""
    squares = {k * k % prime for k in range(1, prime)}
    return [0] + [1 if k in squares else -1 for k in range(1, prime)]
