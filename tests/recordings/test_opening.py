# SPDX-License-Identifier: GPL-3.0-or-later
import gzip
import tarfile

import numpy as np
import pytest
import sigmf
from gnuradio import blocks, gr
from gnuradio.zczseq.recordings import open_recording
from scipy.io import wavfile

from tests.recordings import support
from tests.recordings.support import noise, raw

pytestmark = pytest.mark.filterwarnings("error")

X = noise(3000)


@pytest.mark.parametrize("name", support.EVERY_FORMAT)
def test_every_format_gives_the_samples(tmp_path, name):
    recording = open_recording(support.EVERY_FORMAT[name](tmp_path, X))
    assert recording.length == len(X)
    step = 2.0**-7 if recording.datatype.sample_bytes == 2 else 2.0**-15
    assert np.abs(recording.read() - X).max() < step
    assert np.array_equal(recording.read(1000, 7), recording.read()[1000:1007])


@pytest.mark.parametrize("name", [".cf32", "wav ci16_le", "npy <c16", ".sdriq", ".csv"])
def test_standard_input(tmp_path, monkeypatch, name):
    samples = noise(70_000)
    path = support.EVERY_FORMAT[name](tmp_path, samples)
    recording = open_recording(support.pipe(monkeypatch, path.read_bytes()))
    assert np.allclose(recording.read(), samples, atol=1e-4)
    with pytest.raises(ValueError, match="only once"):
        recording.read()


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("transposed", [False, True])
def test_channels_of_an_array_in_any_layout(tmp_path, order, transposed):
    rows = noise(3 * 100_000).reshape(3, -1)
    np.save(tmp_path / "a.npy", np.array(rows.T if transposed else rows, order=order))
    assert np.array_equal(open_recording(tmp_path / "a.npy").read(), rows)


def test_channels_of_raw_and_wav_files(tmp_path):
    rows = X.reshape(2, -1)
    assert np.array_equal(open_recording(raw(tmp_path / "a.cf32", rows.T), channels=2).read(), rows)
    assert np.array_equal(
        open_recording(support.wav(tmp_path / "a.wav", rows.T, "cf32_le")).read(), rows
    )


@pytest.mark.parametrize("name", ["a.bin", "a.dat", "a", "a.sigmf-data", "a.wav"])
def test_an_unknown_type_needs_a_format(tmp_path, name):
    path = raw(tmp_path / name, X, "ci16_le")
    with pytest.raises(ValueError, match=r"format='cf32'|`format`"):
        open_recording(path)
    assert np.allclose(open_recording(path, format="SC16").read(), X, atol=1e-4)


@pytest.mark.parametrize("actual", ["ci16_le", "ci8", "cu8", "ci32_le"])
@pytest.mark.parametrize("rms", [0.001, 0.02, 0.3])
def test_integers_read_as_floats_are_refused(tmp_path, actual, rms):
    samples = np.r_[
        np.zeros(300_000 * (actual != "cu8")), noise(3000, rms * (9 if "8" in actual else 1))
    ]
    if actual == "ci32_le":
        samples /= 256  # as 24-bit converters fill them
    with pytest.raises(ValueError, match=r"integers read as floats.*format='ci16'"):
        open_recording(raw(tmp_path / "a.cf32", samples, actual)).read()


@pytest.mark.parametrize(
    ("actual", "taken"), [("cf64_le", "cf32"), ("cf32_be", "cf32"), ("cf32_le", "cf64")]
)
def test_floats_of_another_kind_are_named(tmp_path, actual, taken):
    with pytest.raises(ValueError, match=f"format='{actual}'"):
        open_recording(raw(tmp_path / f"a.{taken}", X, actual)).read()


@pytest.mark.parametrize(
    ("actual", "taken"),
    [
        ("cu8", "ci8"),
        ("ci8", "cu8"),
        ("ci16_be", "ci16"),
        ("cf32_le", "ci16"),
        ("ci16_le", "ci8"),
        ("ci16_le", "cu8"),
    ],
)
def test_integers_that_are_hardly_of_their_type_get_a_warning(tmp_path, actual, taken):
    with pytest.warns(UserWarning, match=f"format=.{actual.removesuffix('_le')}"):
        open_recording(raw(tmp_path / f"a.{taken}", X, actual)).read()


@pytest.mark.parametrize("scale", [1e-30, 1e-9, 1, 32768, 1e25])
@pytest.mark.parametrize("datatype", ["cf32_le", "cf64_le"])
def test_floats_at_any_scale_and_with_nans_pass(tmp_path, scale, datatype):
    samples = X * np.float32(scale)
    samples[:2000] = np.nan
    assert (
        open_recording(raw(tmp_path / "a", samples, datatype), format=datatype).read()[-1]
        == samples[-1]
    )


def test_real_values_are_refused(tmp_path):
    wavfile.write(tmp_path / "a.wav", 8000, X.real)
    np.save(tmp_path / "a.npy", X.view(np.float32).reshape(-1, 2))
    X.real.tofile(tmp_path / "a.f32")
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match=r"real-valued.*format='cf32_le'"):
            open_recording(path)
    assert np.array_equal(open_recording(tmp_path / "a.npy", format="cf32").read(), X)
    with pytest.warns(UserWarning, match="real-valued"):
        open_recording(raw(tmp_path / "a.cf32", X.real)).read()


@pytest.mark.parametrize("name", [".cf32", ".sc16", "cf32_le", "wav ci16_le", "npy <c8"])
def test_a_truncated_last_sample_gets_a_warning(tmp_path, name):
    path = support.EVERY_FORMAT[name](tmp_path, X)
    data = path.with_suffix(".sigmf-data") if path.suffix == ".sigmf-meta" else path
    data.write_bytes(data.read_bytes()[:-1])
    with pytest.warns(UserWarning, match="truncated"):
        samples = open_recording(path).read()
    assert np.allclose(samples, X[:-1], atol=1e-4)


@pytest.mark.parametrize("size", [b"\0\0\0\0", b"\xff\xff\xff\xff"])
def test_a_wav_file_whose_size_was_never_filled_in(tmp_path, size):
    path = support.wav(tmp_path / "a.wav", X)
    path.write_bytes(path.read_bytes()[:40] + size + path.read_bytes()[44:])
    assert open_recording(path).length == len(X)


@pytest.mark.parametrize("name", ["wav ci16_le", "npy <c8", ".sigmf", ".sigmf.gz", ".sigmf.zip"])
@pytest.mark.parametrize("kept", [14, 30])
def test_a_damaged_header_is_named(tmp_path, name, kept):
    path = support.EVERY_FORMAT[name](tmp_path, X)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(ValueError, match="damaged"):
        open_recording(path)


def test_files_that_only_look_raw_are_refused(tmp_path):
    (tmp_path / "compressed.cu8").write_bytes(gzip.compress(X.tobytes()))
    with tarfile.open(tmp_path / "tar archive.cf32", "w") as archive:
        archive.add(tmp_path / "compressed.cu8", "a.sigmf-data")
    np.savez(tmp_path / "numpy.npz", samples=X)
    (tmp_path / "collection.sigmf-collection").write_text('{"collection": {}}')
    top, sink = gr.top_block(), blocks.file_meta_sink(8, str(tmp_path / "Meta Sink.cfile"))
    top.connect(blocks.vector_source_c(X), sink)
    top.run()
    sink.close()
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match=f": the file.*{path.stem}"):
            open_recording(path)


def test_a_given_rate_outranks_the_files_but_not_silently(tmp_path):
    with pytest.warns(UserWarning, match="not the file's 2000000"):
        assert open_recording(support.wav(tmp_path / "a.wav", X), samp_rate=5e6).samp_rate == 5e6


def test_the_outside_recordings_open(shared_data):
    lengths = {
        "lte_cell1.cf32": 19_200,
        "wifi_11a_conducted.ci16": 52_000,
        "wifi_11n_radiated.ci16": 169_040,
        "nbiot_uplink": 512_000,
    }
    for name, length in lengths.items():
        assert open_recording(shared_data / name).read().shape == (length,)
    nbiot = open_recording(shared_data / "nbiot_uplink")
    assert np.array_equal(nbiot.read(), sigmf.fromfile(nbiot.meta_path).read_samples())
    assert (nbiot.samp_rate, nbiot.captures[0].time) == (640e3, (1763228072, 0.232))
    with pytest.raises(ValueError, match=r"real-valued \(ri16_le\)"):
        open_recording(shared_data / "sigmf_logo.sigmf-meta")


@pytest.mark.parametrize("is_piped", [False, True])
@pytest.mark.parametrize(("copies", "fault"), [(0.5, "truncated"), (2, "more follows")])
def test_a_npy_file_of_another_size_than_stated_gets_a_warning(
    tmp_path, monkeypatch, is_piped, copies, fault
):
    content = support.npy(tmp_path / "a.npy", X).read_bytes()
    kept = min(int(copies * len(X)), len(X))
    content = content * 2 if copies > 1 else content[: -X[kept:].nbytes]
    path = support.written(tmp_path / "a.npy", content)
    with pytest.warns(UserWarning, match=fault):
        samples = open_recording(support.pipe(monkeypatch, content) if is_piped else path).read()
    assert np.array_equal(samples, X[:kept])


def test_a_file_that_shrinks_while_it_is_open_is_not_read_silently(tmp_path):
    paths = raw(tmp_path / "a.cf32", X), support.npy(tmp_path / "a.npy", X.reshape(2, -1))
    interleaved, planar = map(open_recording, paths)
    for path in paths:
        path.write_bytes(path.read_bytes()[:-160])
    with pytest.warns(UserWarning, match="truncated"):
        assert np.array_equal(interleaved.read(), X[:-20])
    with pytest.raises(ValueError, match="shrunk"):
        planar.read()
