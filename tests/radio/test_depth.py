# SPDX-License-Identifier: GPL-3.0-or-later
"""A notch in what the virtual USRP has recorded."""

from gnuradio import zczseq
from gnuradio.zczseq import design, recordings

from tests.design.depths import depth_db
from tests.radio.support import loopback, patient, virtual


@patient
def test_a_recording_has_the_depth_that_was_asked(capsys, tmp_path, lead):
    rate, free = 250e3, (25e3, 26e3)
    preamble = design.from_requirements(6, rate, keep_free=[free], depth=45, long="zadoff-chu")
    zczseq.save(preamble, tmp_path / "design.json")
    args, options = virtual(bits=16, loss=3, noise=-100, delay=20.3), f"-o {tmp_path}/air --force"
    assert loopback(capsys, args, lead, options, tmp_path / "design.json")[0] == 0
    recording = recordings.open_recording(tmp_path / "air.sigmf-meta")
    found = list(recordings.Search(recording))
    assert (recording.preamble, len(found)) == (preamble, 8)
    for each in found:
        burst = recording.read(round(each.start) - 100, preamble.burst_len + 200)
        assert depth_db(burst, preamble, *free, rate) >= 45
