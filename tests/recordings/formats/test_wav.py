# SPDX-License-Identifier: GPL-3.0-or-later
import struct

import numpy as np
import pytest
from gnuradio.zczseq.recordings import open_recording

from tests.recordings.support import noise, pipe, stored, written

pytestmark = pytest.mark.filterwarnings("error")

DATA = stored(noise(3000), "ci16_le").tobytes()
X = (np.frombuffer(DATA, "<i2") / 2**15).view(complex)


def chunk(name, body, size=None, padded=True):
    size = len(body) if size is None else size
    return name + struct.pack("<I", size) + body + b"\0" * (len(body) % 2 * padded)


def riff(*chunks, before=b"", mark=b"RIFF"):
    layout = chunk(b"fmt ", struct.pack("<HHIIHH", 1, 2, 2_000_000, 8_000_000, 4, 16))
    return chunk(mark, b"WAVE" + before + layout + b"".join(chunks), padded=False)


def rf64(size, *after):
    sizes = chunk(b"ds64", struct.pack("<QQQI", 0, size, 0, 0))
    return riff(chunk(b"data", DATA, 2**32 - 1), *after, before=sizes, mark=b"RF64")


INFO = chunk(b"LIST", b"INFO" + chunk(b"ISFT", b"a recorder\0"))
KIWI = riff(
    *(chunk(b"kiwi", bytes(10)) + chunk(b"data", DATA[k : k + 2000]) for k in range(0, 12000, 2000))
)
SOUND = {
    "many data chunks": KIWI,
    "an empty data chunk": riff(chunk(b"data", b""), chunk(b"data", DATA)),
    "metadata at the end": riff(chunk(b"data", DATA), INFO, chunk(b"own1", b"odd")),
    "an unknown chunk at the end": riff(chunk(b"data", DATA), chunk(b"own1", b"odd"), INFO),
    "an appended tag": riff(chunk(b"data", DATA)) + b"TAG" + bytes(125),
    "padding": riff(chunk(b"note", b"odd"), chunk(b"data", DATA)),
    "padding left out": riff(chunk(b"note", b"odd", padded=False), chunk(b"data", DATA)),
    "a long header": riff(chunk(b"JUNK", bytes(2**20 + 2)), chunk(b"data", DATA)),
    "size 0": riff(chunk(b"data", DATA, 0)),
    "size unknown": riff(chunk(b"data", DATA, 2**32 - 1)),
    "RF64": rf64(len(DATA), INFO),
    "RF64 never closed": rf64(0),
}
FAULTY = {
    "stale": (riff(chunk(b"data", DATA, 4000)), "states 4,000 bytes", 3000),
    "stale within a sample": (riff(chunk(b"data", DATA, 101)), "states 101 bytes", 3000),
    "stale RF64": (rf64(4000), "states 4,000 bytes", 3000),
    "cut": (riff(chunk(b"data", DATA))[:-400], "truncated", 2900),
    "cut in a frame": (KIWI[:-3], "truncated", 2999),
    "cut between blocks": (KIWI[: -2000 - 8 - 13], "truncated", 2500),
    "two files": (2 * riff(chunk(b"data", DATA)), "another WAV file", 3000),
}


@pytest.fixture(params=["file", "pipe"])
def read(request, tmp_path, monkeypatch):
    def read(content):
        is_file = request.param == "file"
        name = written(tmp_path / "a.wav", content) if is_file else pipe(monkeypatch, content)
        recording = open_recording(name)
        samples = recording.read()
        assert recording.length == (len(samples) if is_file else None)
        return samples

    return read


@pytest.mark.parametrize("name", SOUND)
def test_every_sample_and_nothing_else_is_read(read, name):
    assert np.array_equal(read(SOUND[name]), X)


@pytest.mark.parametrize("name", FAULTY)
def test_a_wrong_header_costs_no_sample_and_gets_a_warning(read, name):
    content, message, length = FAULTY[name]
    with pytest.warns(UserWarning, match=message):
        assert np.array_equal(read(content), X[:length])


def test_metadata_after_a_size_that_was_never_filled_in(tmp_path):
    path = written(tmp_path / "a.wav", riff(chunk(b"data", DATA, 0), INFO))
    assert np.array_equal(open_recording(path).read(), X)


def test_samples_that_spell_a_chunk_are_still_samples(read):
    data = DATA[:4000] + b"abcd\x10\0\0\0" + DATA[4008:]
    with pytest.warns(UserWarning, match="more follow"):
        assert len(read(riff(chunk(b"data", data, 4000)))) == len(X)


def test_a_part_across_data_chunks(tmp_path):
    assert np.array_equal(open_recording(written(tmp_path / "a", KIWI)).read(990, 30), X[990:1020])


def test_a_size_that_wrapped_at_4_gb(tmp_path):
    with (tmp_path / "a.wav").open("wb") as file:
        file.truncate(file.write(riff(chunk(b"data", DATA))) + 2**32)  # sparse
    with pytest.warns(UserWarning, match="more follow"):
        assert open_recording(tmp_path / "a.wav").length == 2**30 + len(X)


def test_the_frequency_in_an_auxi_chunk(tmp_path):
    auxi = chunk(b"auxi", struct.pack("<HH28xI128x", 2024, 5, 7_100_000))
    recording = open_recording(written(tmp_path / "a.wav", riff(auxi, chunk(b"data", DATA))))
    assert recording.captures[0].frequency == 7.1e6
