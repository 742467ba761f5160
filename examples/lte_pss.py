"""Find LTE's primary synchronisation signal, the construction's smallest case, in a recording.

python lte_pss.py cell.cf32 1.92e6    # a file with the cell at its centre, and its sample rate
"""

import sys

from gnuradio import zczseq
from gnuradio.zczseq.recordings import Search, open_recording

if len(sys.argv) != 3:
    sys.exit(__doc__)
recording = open_recording(sys.argv[1], samp_rate=float(sys.argv[2]))

for root in 25, 29, 34:
    sequence_set = zczseq.SequenceSet(zczseq.Interlace(1, 63, [0]), zczseq.zadoff_chu(63, root))
    pss = zczseq.Preamble(sequence_set, fft_len=128, cp_len=9, samp_rate=1.92e6)
    for found in Search(recording, pss):
        print(f"root {root} at sample {found.start:.0f}, score {found.score:.2f}")
