# SPDX-License-Identifier: GPL-3.0-or-later
import h5py
import numpy as np
import pytest
import scipy.io
from gnuradio.zczseq.recordings import open_recording
from gnuradio.zczseq.recordings.formats import matlab

from tests.recordings.support import noise, pipe

pytestmark = pytest.mark.filterwarnings("error")

X = noise(3000)
ROWS = X.reshape(3, -1)


def save_hdf5(path, arrays):
    """As MATLAB does with -v7.3: behind a text header, with the axes reversed."""
    with h5py.File(path, "w", userblock_size=512) as root:
        for name, value in arrays.items():
            array, kind = np.atleast_2d(value).T, "double"
            if isinstance(value, str):
                array, kind = np.frombuffer(value.encode("utf-16-le"), "<u2")[:, None], "char"
            elif np.iscomplexobj(array):
                array = np.ascontiguousarray(array, complex).view([("real", "f8"), ("imag", "f8")])
            dataset = root.create_dataset(name, data=array, compression="gzip")
            dataset.attrs["MATLAB_class"] = np.bytes_(kind)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


SAVERS = {
    "v4": lambda path, arrays: scipy.io.savemat(path, arrays, format="4"),
    "v5": scipy.io.savemat,
    "v7": lambda path, arrays: scipy.io.savemat(path, arrays, do_compression=True),
    "v7.3": save_hdf5,
}


@pytest.fixture(params=SAVERS)
def save(request, tmp_path, monkeypatch):
    monkeypatch.setattr(matlab, "_BLOCK_VALUES", 1024)

    def save(**arrays):
        SAVERS[request.param](tmp_path / "a.mat", arrays)
        return tmp_path / "a.mat"

    return save


@pytest.mark.parametrize(
    ("arrays", "expected"),
    [
        ({"x": X}, X),
        ({"x": X[:, None], "t": np.arange(3000.0), "note": "on the roof"}, X),
        ({"I": X.real, "Q": X.imag}, X),
        ({"x": ROWS}, ROWS),
        ({"x": ROWS.T}, ROWS),
    ],
)
def test_the_samples_their_rate_and_their_frequency(save, arrays, expected):
    recording = open_recording(save(**arrays, Fs=2e6, fc=433e6))
    assert np.array_equal(recording.read(), expected)
    assert np.array_equal(recording.read(700, 9), expected[..., 700:709])
    assert (recording.samp_rate, recording.captures[0].frequency) == (2e6, 433e6)


def test_one_of_several_arrays_must_be_named(save):
    path = save(rx=X, tx=2 * X)
    with pytest.raises(ValueError, match=r"rx, tx.*variable='rx'"):
        open_recording(path)
    with pytest.raises(ValueError, match="no numeric array 'y', only rx, tx"):
        open_recording(path, variable="y")
    assert np.array_equal(open_recording(path, variable="tx").read(), 2 * X)


@pytest.mark.parametrize(
    "pairs", [X.view(np.float32), np.c_[X.real, X.imag], np.c_[X.real, X.imag].T]
)
def test_real_values_are_pairs_only_if_the_user_says_so(save, pairs):
    with pytest.raises(ValueError, match="real-valued"):
        open_recording(save(x=pairs))
    assert np.array_equal(open_recording(save(x=pairs), format="cf32").read(), X)


@pytest.mark.parametrize("kept", [130, 200, 5000])
def test_a_file_that_is_cut_short_is_named(save, kept):
    path = save(x=X)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(ValueError, match="damaged or cut short"):
        open_recording(path)


def test_what_cannot_be_read_is_refused_before_it_is_loaded(tmp_path, monkeypatch):
    path = tmp_path / "a.mat"
    scipy.io.savemat(path, {"capture": {"x": X}})
    with pytest.raises(ValueError, match="outside any struct"):
        open_recording(path)
    scipy.io.savemat(path, {"x": X})
    with pytest.raises(ValueError, match="pipe"):
        open_recording(pipe(monkeypatch, path.read_bytes()))
    monkeypatch.setattr(matlab, "_MAX_LOADED_VALUES", 2999)
    monkeypatch.delattr(scipy.io, "loadmat")
    with pytest.raises(ValueError, match=r"3,000 values.*-v7\.3"):
        open_recording(path)


def test_a_short_complex_array_does_not_pass_for_samples_that_are_stored_as_real(save):
    np.testing.assert_array_equal(open_recording(save(I=X.real, Q=X.imag, h=X[:9])).read(), X)
    with pytest.raises(ValueError, match="variable='rx'"):
        open_recording(save(rx=np.c_[X.real, X.imag], h=X[:9]))


@pytest.mark.parametrize("chosen", [{"tx": X}, {"I": X.real, "Q": X.imag}])
def test_another_pair_of_i_and_q_is_not_passed_over_silently(save, chosen):
    with pytest.warns(UserWarning, match=f"reading {' and '.join(chosen)}, not re and im"):
        recording = open_recording(save(**chosen, re=X.imag, im=X.real))
    np.testing.assert_array_equal(recording.read(), X)
