# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.zczseq.simulation import Channel
from scipy import stats


def draws(channel):
    return channel.draw(np.random.default_rng(1), 20_000)


def test_white_noise_turns_only_the_phase():
    gains = draws(Channel.awgn())[:, 0]
    assert np.allclose(np.abs(gains), 1)
    assert stats.kstest(np.angle(gains), "uniform", (-np.pi, 2 * np.pi)).pvalue > 0.01


def test_rayleigh_power_is_exponential():
    assert stats.kstest(np.abs(draws(Channel.rayleigh())[:, 0]) ** 2, "expon").pvalue > 0.01


def test_the_tapped_profile_has_the_spread_asked_for():
    channel = Channel.tdl(300e-9)
    powers = np.mean(np.abs(draws(channel)) ** 2, axis=0)
    assert powers.sum() == pytest.approx(1, rel=0.02)
    spread = np.sqrt(np.cov(channel.delays, aweights=powers, ddof=0))
    assert spread == pytest.approx(300e-9, rel=0.02)


@pytest.mark.parametrize(("delays", "powers"), [([0, 1], [1]), ([1], [1]), ([], []), ([0], [0])])
def test_a_profile_of_ones_own_is_checked(delays, powers):
    with pytest.raises(ValueError, match="powers"):
        Channel("mine", delays, powers)
