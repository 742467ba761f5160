# SPDX-License-Identifier: GPL-3.0-or-later
import dataclasses
from concurrent.futures import ThreadPoolExecutor

import pytest
from gnuradio.zczseq.simulation import Campaign, Channel, local_executor, simulate
from gnuradio.zczseq.simulation.batches import batches_of

from tests.simulation.support import SMALL, Inline, results_of

SETTINGS = {"snr_db": [-7, -5, 0], "trials": 60, "noise": 200_000, "false_alarm": 1e-5}
CAMPAIGN = Campaign(SMALL, **SETTINGS)


@pytest.fixture(scope="module")
def expected():
    return simulate(CAMPAIGN, executor=Inline())


@pytest.mark.parametrize("pool", [local_executor, ThreadPoolExecutor])
def test_the_numbers_do_not_depend_on_the_spread_of_the_work(expected, pool):
    with pool(3) as executor:
        assert simulate(CAMPAIGN, executor=executor) == expected


def test_the_numbers_depend_on_the_seed_and_not_on_other_points(expected):
    assert results_of(**SETTINGS | {"snr_db": -5}) == [expected[1]]
    assert results_of(**SETTINGS | {"snr_db": -5}, seed=1)[0].timing_rms != expected[1].timing_rms


@pytest.mark.parametrize("torn", [b"", b"0.1.0/half of a li"])
def test_an_interrupted_campaign_repeats_no_batch(tmp_path, expected, torn):
    def interrupt(result):
        raise KeyboardInterrupt

    path, first, second = tmp_path / "saved", Inline(), Inline()
    with pytest.raises(KeyboardInterrupt):
        simulate(CAMPAIGN, executor=first, checkpoint=path, on_result=interrupt)
    path.write_bytes(path.read_bytes() + torn)
    assert simulate(CAMPAIGN, executor=second, checkpoint=path) == expected
    assert (len(first.batches), len(second.batches)) == (3, 4)
    assert simulate(CAMPAIGN, executor=second, checkpoint=path) == expected
    assert first.batches + second.batches == list(batches_of(CAMPAIGN))


@pytest.mark.parametrize(
    ("change", "sizes"),
    [
        ({"trials": 100}, [50]),
        ({"snr_db": [-20, -19]}, [50]),
        ({"seed": 1}, [50]),
        ({"max_cfo": 100}, [50]),
        ({"channels": Channel.rayleigh()}, [50]),
        ({"designs": dataclasses.replace(SMALL, cp_len=20)}, [50]),
        ({"designs": {"renamed": SMALL}}, []),
    ],
)
def test_a_checkpoint_serves_only_the_same_work(tmp_path, change, sizes):
    settings, executor = {"designs": SMALL, "snr_db": -20, "trials": 50, "noise": 0}, Inline()
    simulate(Campaign(**settings), executor=Inline(), checkpoint=tmp_path / "saved")
    simulate(Campaign(**settings | change), executor=executor, checkpoint=tmp_path / "saved")
    assert [batch.size for batch in executor.batches] == sizes


def test_a_checkpoint_of_the_first_release_is_read(tmp_path, ds57):
    (tmp_path / "saved").write_text(
        "gr-zczseq campaign checkpoint 1\n"
        "0.1.0/fc76abeaee25b1fb/0/0/100 100 0 0 7 0 0 0 0\n"
        "0.1.0/92c5533c3117708a/0/0/50 50 48 0 6 3/4 1/32 0 0\n"
    )
    campaign = Campaign(ds57, slotted=True, snr_db=-21, trials=50, noise=100, false_alarm=0.1)
    with pytest.warns(UserWarning, match="those of gr-zczseq 0.1.0"):
        (result,) = simulate(
            campaign, executor=(executor := Inline()), checkpoint=tmp_path / "saved"
        )
    assert executor.batches == []
    assert (result.false_slots, result.detection_rate.value, result.timing_rms.value) == (
        7,
        0.96,
        0.125,
    )


def test_the_trials_come_in_order_and_from_a_checkpoint_too(tmp_path):
    campaign = Campaign(SMALL, snr_db=-10, slotted=True, trials=60, noise=0)
    first, second, executor = [], [], Inline()
    plain = simulate(campaign, executor=Inline(), checkpoint=tmp_path / "saved")
    with ThreadPoolExecutor(2) as pool:
        options = {"checkpoint": tmp_path / "saved", "executor": pool}
        assert simulate(campaign, on_trial=first.append, **options) == plain
    simulate(campaign, on_trial=second.append, **options | {"executor": executor})
    assert (second, executor.batches) == (first, [])
    assert [trial.trial for trial in first] == list(range(60))
    assert (
        0 < sum(trial.detected for trial in first) == round(60 * plain[0].detection_rate.value) < 60
    )


def test_another_file_is_not_taken_for_a_checkpoint(tmp_path):
    (tmp_path / "thesis").write_text("chapter 1")
    with pytest.raises(ValueError, match="not a campaign's checkpoint"):
        simulate(CAMPAIGN, executor=Inline(), checkpoint=tmp_path / "thesis")
    assert (tmp_path / "thesis").read_text() == "chapter 1"
