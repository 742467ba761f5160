// SPDX-License-Identifier: GPL-3.0-or-later
// Chosen bins of the DFT of overlapping windows.
//
// Write a window as D rows of R samples. Bin k = c + D·i is then output i of an R-point FFT of
//
//     comb_c[r] = W_DR^(c·r) · Σ_q row_q[r] · W_D^(c·q).
//
// With D = δ, the L bins of an interlace share only A values of c, so A short FFTs replace one long
// one. Overlapping windows also share most of their rows, so the rows are summed once, a hop at
// a time. About a hop's middle row the weights are symmetric, and c shares its products with −c.
// Nothing is recursive: a window depends on its own samples alone, and cannot drift.
// Where no D saves work, D = 1 leaves one plain FFT per window.
#pragma once

#include "fft.h"

#include <vector>

namespace zczseq {

class SparseDft
{
public:
    // Windows lie about `hops` to their length.
    SparseDft(Index length, const std::vector<Index>& bins, Index hops);

    Index length() const { return length_; }
    Index hop() const { return hop_; }
    Index rows() const { return rows_; }

    // Where `bin`, one of those chosen, lies in a spectrum.
    Index place_of(Index bin) const;

    // One thread's walk along a stream.
    class Cursor
    {
    public:
        explicit Cursor(const SparseDft& dft);

        // The spectrum of the window at `samples`, valid until the next call.
        const Sample* start(const Sample* samples);
        // The spectrum of the window one hop further on.
        const Sample* advance();

    private:
        void sum_hop(Index ahead);
        const Sample* spectrum();
        Sample* hop_sum(Index ahead);

        const SparseDft& dft_;
        const Sample* window_ = nullptr;
        Index oldest_ = 0; // hop_sums_ is a ring
        Buffer folded_, hop_sums_, combs_, spectrum_;
        std::vector<const Sample*> folded_rows_, terms_;
    };

private:
    Index comb_values() const { return Index(residues_.size()) * width_; }
    Index folds() const { return (rows_per_hop_ + 1) / 2; }
    Index hop_values() const { return 2 * pairs_ * width_; }

    Index length_, rows_, width_;
    Index rows_per_hop_, whole_hops_, spare_rows_, hop_;
    std::vector<Index> residues_; // the values of c, rising
    Index pairs_ = 0;             // of c and −c
    std::vector<Index> sums_at_;  // for each residue, where it lies in a hop's sums
    Buffer row_weights_;          // pairs × folds
    Buffer window_weights_;       // residues × (whole_hops + spare_rows)
    Buffer twiddles_;             // residues × width
    Fft fft_;
};

} // namespace zczseq
