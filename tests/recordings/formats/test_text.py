# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.zczseq.recordings import open_recording, sources

from tests.recordings.support import noise, raw, written

pytestmark = pytest.mark.filterwarnings("error")

X = noise(60)


def lines(form, end="\n", samples=X):
    return "".join(form.format(i=x.real, q=x.imag, k=k) + end for k, x in enumerate(samples))


def commas(text):
    return text.replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", name="a.dat", **options):
        return open_recording(written(tmp_path / name, text.encode(encoding)), **options).read()

    return read


PLAIN = lines("{i},{q}")
FORMS = {
    "commas": PLAIN,
    "CR": lines("{i}, {q}", "\r"),
    "aligned": lines("{i:20.10e}{q:20.10e}"),
    "tabs, blank lines": lines("{i}\t{q}\t", "\n\n"),
    "semicolons": "I;Q\n" + commas(lines("{i};{q}")) + ";;\n",
    "decimal commas and spaces": commas(lines("{i} {q}")),
    "decimal commas in quotes": commas(lines('"{i}","{q}"')),
    "Q first": "Quadrature,In-phase\n" + lines("{q},{i}"),
    "Q first, in camel case": "QData,IData\n" + lines("{q},{i}"),
    "imaginary part first": "ImagPart,RealPart\n" + lines("{q},{i}"),
    "Q first, run together": "QDATA,IDATA\n" + lines("{q},{i}"),
    "titles with spaces": "In phase (V)  Quadrature (V)\n" + lines("{i} {q}"),
    "a polar setting": "# amplitude 0.5 phase 30\n" + lines("{i} {q}"),
    "settings above": "Run 5\n2024-05-01\nRate,2e6\nGain,30\n\n" + PLAIN,
    "other columns": "time,I (V),Q (V),note\ns,V,V,-\n" + lines("12:00:{k:02},{i},{q},fine"),
    "an unnamed time": "# I and Q\n" + lines("{k}e-6,{i},{q}"),
    "a header as a comment": "# imag real\n" + lines("{q} {i}") + "% the end",
    "pandas": ",0,1\n" + lines("{k},{i},{q}"),
    "pandas without its index": "0,1\n" + PLAIN,
    "the table's size above": "60 2\n" + lines("{i} {q}"),
    "a falling count": lines("-{k},{i},{q}"),
    "NumPy": lines(" ({i}+{q}j)"),
    "MATLAB": lines("   {i} + {q}i").replace("+ -", "- "),
    "a spreadsheet's complex numbers": "x\n" + commas(lines("{i}{q:+}i")),
    "numbered complex numbers": "n,x\n" + lines("{k},{i}{q:+}j"),
    "C++": lines("({i},{q})"),
    "a list": f"[{lines('({i}{q:+}j)', ', ')[:-2]}]",
}


@pytest.mark.parametrize("name", FORMS)
def test_any_layout(read, name):
    assert np.array_equal(read(FORMS[name]), X)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("format", [None, "cf32"])
def test_any_encoding(read, encoding, format):
    text = "I (µV),Q (µV)\r\n" + lines("{i},{q}", "\r\n")
    assert np.array_equal(read(text, encoding, "a.cf32", format=format), X)


@pytest.mark.parametrize(
    "text", [lines("{i},{q}", ","), lines("{i}\n{q}"), commas(lines("{i}\n{q}"))]
)
def test_one_row_or_column_is_taken_as_pairs_but_not_silently(read, text):
    with pytest.warns(UserWarning, match="I and Q in turn"):
        assert np.array_equal(read(text), X)
    assert np.array_equal(read(text, format="cf32"), X)


def test_integers_are_scaled_only_by_a_format(read):
    text = "128,0\n192,255\n"
    assert read(text).tolist() == [128, 192 + 255j]
    assert read(text, format="cu8").tolist() == [-1j, 0.5 + 127j / 128]


def test_channels(read):
    four = lines("{i},{q},{q},{i}")
    expected = [X, X.imag + 1j * X.real]
    assert np.array_equal(read("i0,q0,i1,q1\n" + four), expected)
    assert np.array_equal(read(four, channels=2), expected)
    assert np.array_equal(read(four, channels=1), np.ravel(expected, "F"))
    assert np.array_equal(read(lines("{i}{q:+}j {q}{i:+}j")), expected)


@pytest.mark.parametrize(
    ("form", "end"), [("{i},{q}", "\r\n"), ("{i},{q}", ","), ("{i} + {q}i", " ")]
)
def test_a_long_file_is_streamed(read, monkeypatch, form, end):
    monkeypatch.setattr(sources, "_MAX_KEPT_BYTES", 1000)
    samples = noise(9000)
    text = lines(form, end, samples).replace("+ -", "- ")
    assert np.array_equal(read(text, "utf-16", format="cf32"), samples)


def test_a_cut_last_line_gets_a_warning(read):
    with pytest.warns(UserWarning, match="truncated"):
        assert np.array_equal(read(PLAIN + "0.1"), X)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no samples"),
        ("#REF!,#REF!\n" + PLAIN, "line 1: '#REF!' is not a number"),
        ("about 0.5,1\n" + PLAIN, "line 1: 'about 0.5' is not"),
        ("I,Q\nlost,1\n" + PLAIN, "line 2: 'lost' is not"),
        (PLAIN + ",1\n" + PLAIN, "line 61: '' is not"),
        (PLAIN + "1\n" + PLAIN, "line 61 has 1 cells"),
        (PLAIN + "1,2,3\n", "line 61 has 3 cells"),
        ("magnitude,phase\n" + PLAIN, "magnitudes or phases"),
        ("Magnitude (V)  Phase (rad)\n" + lines("{i} {q}"), "magnitudes or phases"),
        ("Magnitude,Phase\nV,-\n" + PLAIN, "magnitudes or phases"),
        ('"mag" "phase"\n' + lines('"{k}" {i} {q}'), "magnitudes or phases"),
        ("# Imag part   Real part\n" + lines("{q} {i}"), "Q before I"),
        ("Q,I\n" + lines("{k},{q},{i}"), "Q before I"),
        (lines("{k},{i}"), "one real value for each time"),
        (lines("{i},{q},{i}"), "no header says which"),
        (lines("{i}", ",") + "\n" + lines("{q}", ","), "no header says which"),
        ("5.184;96\n-2.816;4.624\n", "group thousands"),
        ("0,5;1\n1.5;2\n", "one kind of decimal mark"),
        ("x" * 200_000, "runs on"),
    ],
    ids=lambda value: value[:20],
)
def test_what_could_be_misread_is_refused(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text, name="a.csv")


@pytest.mark.parametrize("datatype", ["ci8", "cu8", "ci16_le"])
@pytest.mark.parametrize("level", [0, 44 / 2**15, 0.4])
def test_quiet_binary_samples_are_not_taken_for_text(tmp_path, datatype, level):
    path = raw(tmp_path / "a", noise(3000, level / 20) + level * (1 + 1j), datatype)
    assert open_recording(path, format=datatype).datatype.name == datatype


def test_an_outside_recording(shared_data):
    path = shared_data / "lte_prach0.txt"
    values = np.array(path.read_text().strip().rstrip(",").split(","), float)
    assert np.array_equal(open_recording(path, format="short").read() * 2**15, values.view(complex))


def test_a_first_sample_that_starts_as_a_date_does_is_kept(read):
    samples = np.r_[0.5 - 0.25j, 12.5 - 3j, X]
    np.testing.assert_allclose(read(lines("{i}{q:+}i", samples=samples)), samples, rtol=1e-6)


@pytest.mark.parametrize("titles", ["Amp,Ph", "Level (V),Deg", "MagDb,PhaseRad"])
def test_abbreviated_titles_of_a_phase_are_refused(read, titles):
    with pytest.raises(ValueError, match="magnitudes or phases"):
        read(f"{titles}\n{PLAIN}")


def test_a_falling_axis_is_not_taken_for_i(read):
    with pytest.raises(ValueError, match="one real value for each time"):
        read(lines("-{k},{i}"))
