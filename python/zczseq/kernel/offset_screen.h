// SPDX-License-Identifier: GPL-3.0-or-later
// Which carrier offsets of a window are worth a search: Σ_l |z_l(τ)|² at all of them, with z as in
// despreader.h.
//
// The next offset uses the next bins, so the offsets fill the lanes of a vector and their inverse
// FFTs need no shuffle. If the long sequence is a chirp, its columns a(Ai + l) differ only by a
// delay. One strip of bins then serves every l at every offset: that is the Zak transform.
#pragma once

#include "despreader.h"

#include <vector>

namespace zczseq {

class OffsetScreen
{
    struct Strip;

public:
    // `dft` must give the bins at all shifts. The offsets go from −max_half_bins to max_half_bins.
    OffsetScreen(const Format& format, const SparseDft& dft, Index max_half_bins);

    // One thread's view of one window.
    class Window
    {
    public:
        explicit Window(const OffsetScreen& screen);

        // Begins anew, with no antenna.
        void clear() { antennas_ = live_ = 0; }
        // Adds an antenna's spectrum. The DC bin counts only `with_dc`.
        void add(const Sample* spectrum, bool with_dc);
        // That antenna's mean power in each of `count` equal parts of the bins.
        void part_powers(float* powers, Index count) const;

        // The antennas that are not silent.
        float live() const { return float(live_); }
        // The energy on the interlace at offset number `k`, counted from the lowest.
        float energy(Index k) const { return energies_[screen_.lanes_[k]]; }
        // At the best delay there, the scores of all sequences, summed over the antennas.
        float largest(Index k) const { return largest_[screen_.lanes_[k]] / screen_.kept_; }

    private:
        void sum_columns(const Strip& strip, bool is_first);

        using Floats = std::vector<float, CacheAligned<float>>;

        const OffsetScreen& screen_;
        Index antennas_ = 0, live_ = 0;
        Floats band_, z_;      // the real parts, and then the imaginary ones
        Floats powers_;        // phases × a strip: |z|², and then the same between two bins
        Floats sums_, shares_; // phases × width
        Floats energies_, largest_;
        std::vector<Index> firsts_;
    };

private:
    // An l's lowest shift lies at `lane` in its strip, and its z is `delay` phases later.
    struct Column {
        Index lane, delay;
    };

    // Neighbouring bins of each subband, which are despread alike.
    struct Strip {
        std::vector<Index> firsts; // for each subband, among the bins in `places_`
        Buffer factors;            // t × 2: a*, for the even phases and for the odd ones
        std::vector<Column> columns;
    };

    Index subbands_, shifts_, phases_;
    Index strip_lanes_ = 0, row_; // the floats that a strip's real parts need, and take
    Index first_whole_;           // the shift of the lowest offset that is whole bins
    Index wholes_, width_;        // the lanes for those, and for the offsets between them too
    float kept_ = 1;              // of a peak, where the delays are rounded to whole phases
    std::vector<Index> lanes_;    // for each offset
    std::vector<float> per_bin_;  // for each lane, from Σ|z|² to an energy
    std::vector<int> places_;     // of each bin that some offset uses, in rising order
    std::vector<Index> at_dc_;    // among those
    std::vector<Strip> strips_;
    Buffer turns_;             // W_phases^(−k)
    std::vector<Index> order_; // the phase in each row of a finished transform
};

} // namespace zczseq
