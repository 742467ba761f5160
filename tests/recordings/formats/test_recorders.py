# SPDX-License-Identifier: GPL-3.0-or-later
"""The headers, names and type names of other programs."""

import numpy as np
import pytest
from gnuradio.zczseq.recordings import open_recording

from tests.recordings import support
from tests.recordings.support import noise, raw, sdriq, stored, written

pytestmark = pytest.mark.filterwarnings("error")

X = noise(3000)
NOON = 1_704_110_400  # on 1 January 2024
GQRX = "gqrx_20240101_120000_433000000_2000000"


def assert_read(recording, time=(NOON, 0.0), within=1e-2):
    assert recording.length == len(X) and np.allclose(recording.read(), X, rtol=0, atol=within)
    first = recording.captures[0]
    assert (recording.samp_rate, first.frequency, first.time) == (2e6, 433e6, time)


def uff(values, container="uint8", bits=8, ordering="N/A", order="IQ", size=5000, counts=(6000,)):
    channels = "".join(f'<Channel Value="{each}"/>' for each in order)
    blocks = "".join(
        f'<Datablock Count="{count}" Unit="Channel"><Frequency Value="{433_000 + k}" Unit="kHz"/>'
        "</Datablock>"
        for k, count in enumerate(counts)
    )
    xml = f"""<?xml version="1.0" encoding="utf-8"?>
        <SDR><Time Unit="UTC" Value="2024-01-01 12:00:00"/>
        <Sample><Samplerate Unit="Hz" Value="2000000"/>
        <Channels Bits="{bits}" Container="{container}" Ordering="{ordering}">{channels}</Channels>
        </Sample><Datablocks>{blocks}</Datablocks></SDR>\n"""
    return xml.encode().ljust(size, b"\0") + values.tobytes()


@pytest.mark.parametrize(
    ("name", "format", "bits", "stamp", "fraction"),
    [
        ("a.sdriq", None, 16, NOON, 0.0),
        ("a.sdriq", "ci32", 24, 1000 * NOON + 250, 0.25),
        ("renamed.ci16", None, 24, NOON, 0.0),
        ("a.bin", "short", 16, NOON, 0.0),
    ],
)
def test_sdrangel(tmp_path, name, format, bits, stamp, fraction):
    path = written(tmp_path / name, sdriq(X, bits, stamp))
    assert_read(open_recording(path, format=format), (NOON, fraction), within=1e-4)


def test_a_damaged_sdrangel_header_is_never_read_as_samples(tmp_path):
    content = sdriq(X, stamp=NOON)
    with pytest.warns(UserWarning, match="CRC"):
        assert_read(
            open_recording(written(tmp_path / "a.sdriq", content[:28] + bytes(4) + content[32:]))
        )
    with pytest.raises(ValueError, match="SDRangel"):
        open_recording(written(tmp_path / "a.sdriq", content[8:]), format="ci16")


UFF = {
    "bytes": uff(stored(X, "cu8")),
    "a short header": uff(stored(X, "cu8"), size=2048, counts=[0]),
    "a header that only the count ends": uff(stored(X, "cu8"), size=3001),
    "12 bits": uff(stored(X, "ci16_le") >> 4, "int16", 12, "LSB"),
    "big-endian": uff(stored(X, "ci16_be"), "int16", 16, "MSB"),
    "floats, Q first": uff(stored(X.imag + 1j * X.real, "cf32_le"), "float32", 32, "LSB", "QI"),
}


@pytest.mark.parametrize("name", UFF)
@pytest.mark.parametrize("file", ["a.uff", "a.raw"])
def test_uff(tmp_path, name, file):
    assert_read(open_recording(written(tmp_path / file, UFF[name])))


def test_uff_with_a_stale_count_and_with_two_frequencies(tmp_path):
    path = written(tmp_path / "a.uff", uff(stored(X, "cu8"), counts=[1000, 1000]))
    with pytest.warns(UserWarning, match="states 1,000 samples; all 3,000"):
        recording = open_recording(path)
    assert_read(recording)
    assert (recording.captures[1].unbroken_from, recording.captures[1].frequency) == (
        500,
        433.001e6,
    )


@pytest.mark.parametrize("header", [b"<SDR></SDR>".ljust(2048, b"\0"), bytes(5000)])
def test_a_uff_header_without_a_type_needs_a_format(tmp_path, header):
    path = written(tmp_path / "a.uff", header + stored(X, "cu8").tobytes())
    with pytest.raises(ValueError, match=r"\.uff header does not state.*`format`"):
        open_recording(path)
    assert np.allclose(open_recording(path, format="cu8").read(), X, atol=1e-2)


@pytest.mark.parametrize("content", [sdriq(X), UFF["bytes"]], ids=["sdriq", "uff"])
def test_a_format_cannot_overrule_a_header(tmp_path, content):
    with pytest.raises(ValueError, match=r"the header says.*leave out `format`"):
        open_recording(written(tmp_path / "a.bin", content), format="cf32")


@pytest.mark.parametrize(
    ("ending", "datatype"), [("fc.raw", "cf32_le"), ("8u.raw", "cu8"), ("fc.cs16", "ci16_le")]
)
def test_gqrx(tmp_path, ending, datatype):
    assert_read(open_recording(raw(tmp_path / f"{GQRX}_{ending}", X, datatype)))


def test_a_format_outranks_gqrx_but_not_silently(tmp_path):
    with pytest.warns(UserWarning, match="Gqrx's name says"):
        assert_read(open_recording(raw(tmp_path / f"{GQRX}_fc.raw", X, "ci16_le"), format="ci16"))


@pytest.mark.parametrize(
    ("name", "datatype"),
    [
        ("short", "ci16_le"),
        ("ishort", "ci16_le"),
        ("Float", "cf32_le"),
        ("double", "cf64_le"),
        ("ibyte", "ci8"),
    ],
)
def test_the_type_names_of_uhd_and_gnu_radio(tmp_path, name, datatype):
    path = raw(tmp_path / f"a.{name}", X, datatype)
    assert np.allclose(open_recording(path, format=name).read(), X, atol=1e-2)
    with pytest.raises(ValueError, match="unknown"):  # by its name it may be real-valued
        open_recording(path)


@pytest.mark.parametrize("name", [".mat", ".csv"])
def test_a_format_does_not_turn_numbers_into_bytes(tmp_path, name):
    path = support.EVERY_FORMAT[name](tmp_path, X).rename(tmp_path / "a.dat")
    assert np.array_equal(open_recording(path, format="cf32").read(), X)
    with pytest.raises(ValueError, match="none of ci16_le"):
        open_recording(path, format="ci16").read()
