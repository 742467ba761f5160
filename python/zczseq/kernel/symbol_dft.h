// SPDX-License-Identifier: GPL-3.0-or-later
// What a stretch of samples holds on the interlace's subcarriers.
#pragma once

#include "sparse_dft.h"

#include <algorithm>
#include <vector>

namespace zczseq {

// Takes the carrier offset out of any number of samples, and adds them up modulo `period`.
inline void fold(const Sample* samples, Index count, double cfo, Index period, Buffer& folded)
{
    folded.resize(std::max(count, period));
    if (cfo == 0)
        std::copy_n(samples, count, folded.begin());
    else
        rotate(samples, folded.data(), count, -cfo);
    std::fill(folded.begin() + count, folded.end(), Sample());
    for (Index first = period; first < count; first += period)
        add_scaled(&folded[first], 1, folded.data(), std::min(period, count - first));
}

class SymbolDft
{
public:
    SymbolDft(Index fft_len, const std::vector<Index>& bins) : dft_(fft_len, bins, 1)
    {
        for (Index bin : bins)
            places_.push_back(dft_.place_of(bin));
    }

    Index size() const { return Index(places_.size()); }

    // One thread's memory for many transforms.
    struct Scratch {
        explicit Scratch(const SymbolDft& owner) : cursor(owner.dft_) {}

        SparseDft::Cursor cursor;
        Buffer folded;
    };

    // out[u] = Σ_n samples[n] · exp(−j·cfo·n) · W_F^(bins[u]·n), over any number of samples.
    void transform(const Sample* samples, Index count, double cfo, Sample* out,
                   Scratch& scratch) const
    {
        if (cfo != 0 || count != dft_.length()) {
            fold(samples, count, cfo, dft_.length(), scratch.folded);
            samples = scratch.folded.data();
        }
        const Sample* spectrum = scratch.cursor.start(samples);
        for (Index place : places_)
            *out++ = spectrum[place];
    }

    void transform(const Sample* samples, Index count, double cfo, Sample* out) const
    {
        const FlushDenormals flush;
        Scratch scratch(*this);
        transform(samples, count, cfo, out, scratch);
    }

private:
    SparseDft dft_;
    std::vector<Index> places_;
};

} // namespace zczseq
