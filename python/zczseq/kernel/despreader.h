// SPDX-License-Identifier: GPL-3.0-or-later
// From a window's spectrum to its correlation with every sequence.
//
// Let X be the window's L interlace bins. By (11) and (12), its cyclic correlation with sequence n
// at a delay of τ chips is
//
//     y_n(τ) = Σ_l b_n*(l) · W_N^(−j_l·τ) · z_l(τ),   z_l(τ) = Σ_i X(δi + j_l) · a*(Ai + l) ·
//     W_t^(−i·τ).
//
// z has period t in τ and is the same for every n, so A short inverse FFTs give all of it. A
// carrier offset of whole bins only picks other bins.
#pragma once

#include "sparse_dft.h"

#include <vector>

namespace zczseq {

struct Format {
    Index subband_size, subbands;
    std::vector<Index> offsets;
    std::vector<Complex> long_sequence;   // L
    std::vector<Complex> short_sequences; // A × A
    Index fft_len, cp_len, repeats, first_bin;
    Index tail; // the samples in which a windowed burst rises, and those in which it falls

    Index size() const { return Index(offsets.size()); }
    Index used() const { return size() * subbands; }
    // The part of the prefix after the rise.
    Index guard() const { return cp_len - tail; }
    // The samples in one period of z, and in one chip.
    double period() const { return double(fft_len) / double(subband_size); }
    double chip() const { return period() / double(subbands); }

    std::vector<Index> bins() const
    {
        std::vector<Index> bins;
        for (Index i = 0; i < subbands; ++i)
            for (Index offset : offsets)
                bins.push_back(first_bin + subband_size * i + offset);
        return bins;
    }

    // W_N^(−j_l·τ) at one of the `phases` of the first period, and b_n*(l) · W_δ^(−j_l·period).
    Sample phase_turn(Index l, Index phase, Index phases) const
    {
        return twiddle(subband_size * phases, -offsets[l] * phase);
    }
    Sample period_turn(Index n, Index l, Index period) const
    {
        return twiddle(subband_size, -offsets[l] * period) *
               Sample(std::conj(short_sequences[n * size() + l]));
    }

    // shifts × A × t: the tones in the DFT of all repeats, at up to `max_shift` bins of offset.
    std::vector<Index> shifted_bins(Index max_shift) const;
};

// z is sampled at least this finely.
constexpr double PHASES_PER_CHIP = 1.8;

class Despreader
{
public:
    Despreader(const Format& format, Index max_shift, Index hops);

    const SparseDft& dft() const { return dft_; }
    // The points at which z is sampled in its period of t chips.
    Index phases() const { return phases_; }
    Index shifts() const { return 2 * max_shift_ + 1; }
    // The values of z at one shift.
    Index stride() const { return size_ * phases_; }

    // Fills `bins` and `z`, each A × phases, at shift number `shift`. The DC bin counts only
    // `with_dc`.
    void despread(const Sample* spectrum, Index shift, bool with_dc, Buffer& bins, Buffer& z) const;

private:
    Index size_, subbands_, max_shift_, phases_;
    SparseDft dft_;
    Fft inverse_fft_;
    std::vector<int> places_;  // shifts × A × t: where each bin lies in a spectrum
    std::vector<Index> at_dc_; // for each shift, where DC lies in `bins`, or −1
    Buffer long_conjugate_;    // A × phases, zero-padded as the inverse FFT's input is
};

// The last step, from z to y, for the delays between two limits.
struct Steering {
    Steering(const Format& format, Index phases, double min_delay, double max_delay);

    Index first_period, periods;
    Index width;      // periods × A, padded to whole vectors
    Buffer by_phase;  // phases × A: W_N^(−j_l·τ) within the first period
    Buffer by_period; // A × width: b_n*(l) · W_δ^(−j_l·period)
};

} // namespace zczseq
