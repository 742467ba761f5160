# SPDX-License-Identifier: GPL-3.0-or-later
import json

import numpy as np
import pytest
import sigmf
from gnuradio.zczseq import design
from gnuradio.zczseq.recordings import SigmfWriter, open_recording
from gnuradio.zczseq.recordings.writing import growing

pytestmark = pytest.mark.filterwarnings("error")

SAMPLES = (0.5 * np.exp(0.1j * np.arange(100))).astype(np.complex64)


def test_an_independent_reader_gets_the_same_samples_and_the_design(tmp_path, ds57):
    with SigmfWriter(tmp_path / "a.1", samp_rate=1e6, preamble=ds57) as writer:
        writer.write(SAMPLES[:30])
        writer.write(SAMPLES[30:])
        writer.annotate(50, 5, "second")
        writer.annotate(5, 5, "first")
    recording = sigmf.fromfile(tmp_path / "a.1.sigmf-meta")  # checks the hash
    recording.validate()
    assert recording.datatype == "cf32_le"
    assert (tmp_path / "a.1.sigmf-data").stat().st_size == 8 * len(SAMPLES)
    assert np.array_equal(recording.read_samples(), SAMPLES)
    assert design.from_dict(recording.get_global_field("zczseq:design")) == ds57


@pytest.mark.parametrize("name", ["cf64_be", "ci32_le", "ci16_be", "cu16_le", "ci8", "cu8"])
def test_other_types_and_channels(tmp_path, name):
    with SigmfWriter(tmp_path / "a", format=name, channels=2) as writer:
        writer.write([SAMPLES, -SAMPLES])
    recording = sigmf.fromfile(tmp_path / "a.sigmf-meta")
    assert recording.datatype == name
    assert np.allclose(recording.read_samples().T, [SAMPLES, -SAMPLES], atol=0.006)


def test_captures_keep_device_times_exactly(tmp_path):
    with SigmfWriter(tmp_path / "a", samp_rate=1e6, frequency=2.4e9) as writer:
        writer.capture(time=(3, 0.25))
        writer.write(SAMPLES)
        writer.capture(time=(1_700_000_000, 0.3000000004))
        writer.write(SAMPLES)
    sigmf.fromfile(writer.meta_path).validate()
    assert json.loads(writer.meta_path.read_text())["captures"] == [
        {"core:sample_start": 0, "core:frequency": 2.4e9, "zczseq:time": [3, 0.25]},
        {
            "core:sample_start": 100,
            "core:frequency": 2.4e9,
            "zczseq:time": [1_700_000_000, 0.3000000004],
            "core:datetime": "2023-11-14T22:13:20.300000000Z",
        },
    ]


def test_an_exception_leaves_nothing_unless_closed_first(tmp_path):
    with pytest.raises(KeyboardInterrupt), SigmfWriter(tmp_path / "a") as writer:
        writer.write(SAMPLES)
        raise KeyboardInterrupt
    assert not list(tmp_path.iterdir())
    with pytest.raises(KeyboardInterrupt), SigmfWriter(tmp_path / "a") as writer:
        writer.write(SAMPLES)
        writer.close()
        raise KeyboardInterrupt
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.sigmf-data", "a.sigmf-meta"]


@pytest.mark.parametrize("name", ["a.sigmf-meta", "a.sigmf-data"])
def test_neither_file_is_overwritten(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(FileExistsError, match=name):
        SigmfWriter(tmp_path / "a")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_growing_recording_takes_no_samples_after_a_failed_write(tmp_path, monkeypatch):
    def write_a_part(file, data):
        file.write(data[:20])
        raise OSError(28, "No space left on device")

    with SigmfWriter(tmp_path / "a", growing=True) as writer:
        writer.write(SAMPLES)
        with monkeypatch.context() as patch, pytest.raises(OSError, match="first 102 samples"):
            patch.setattr(growing, "_write_all", write_a_part)
            writer.write(SAMPLES)
        with pytest.raises(OSError, match="first 102 samples"):
            writer.write(SAMPLES)
    assert np.array_equal(open_recording(tmp_path / "a").read(), np.r_[SAMPLES, SAMPLES[:2]])
