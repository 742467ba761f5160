// SPDX-License-Identifier: GPL-3.0-or-later
// Which slots are empty, for any preamble.
//
// Within the zone, every burst is periodic in the slot's samples. So once those are folded onto one
// symbol, an inverse FFT of the despread bins is the matched filter of a whole burst: at every
// delay, and for every cyclic shift of a root. A slot is empty if its noise is white and neither a
// path nor a window of delays comes near the threshold. Any other goes to the full receiver.
#pragma once

#include "noise.h"

#include <vector>

namespace zczseq {

// Lengths are in samples from a slot's start. A score is a share of the bins' energy, summed over
// the antennas.
struct ScreenRule {
    Index begin, end;                              // the samples that count
    double earliest, latest;                       // a burst's start
    std::vector<double> offsets;                   // radians per sample; the first is 0
    double resolution;                             // the width of a peak
    float score;                                   // from which one path may be present
    std::vector<std::pair<double, float>> windows; // a width of delays, and the same for its sum
    double passband; // white noise gives the tones up to this multiple of the band's level
};

class SlotScreen
{
public:
    // `roots` is roots × L, of mean power 1. `lags` has each one's shifts, in symbols.
    SlotScreen(Index fft_len, Index cp_len, const std::vector<Index>& bins, const Sample* roots,
               std::vector<std::vector<double>> lags, const NoiseEstimator& noise, ScreenRule rule);

    // One thread's memory.
    class Search
    {
    public:
        Search(const SlotScreen& owner, Index antennas);

        // `start` counts from the first of the samples.
        bool is_empty(Samples samples, double start);

    private:
        bool observe(Samples samples, double cfo);
        bool correlate(Index root);
        bool may_hold_a_path(const float* scores, Index count) const;
        bool may_hold_a_channel(const float* scores, Index count);

        const SlotScreen& owner_;
        SymbolDft::Scratch scratch_;
        Buffer bins_, despread_, spectrum_, correlations_;
        std::vector<float> weights_, scores_, zeros_, sums_;
    };

private:
    const Index fft_len_, cp_len_, used_;
    std::vector<Index> places_; // of each bin in the inverse FFT; empty if they are side by side
    const Index points_;
    const double step_; // samples from one point to the next
    Buffer conjugates_;
    std::vector<std::vector<double>> lags_; // in points
    const NoiseEstimator& noise_;
    const ScreenRule rule_;
    const SymbolDft dft_;
    const Fft inverse_fft_;
};

} // namespace zczseq
