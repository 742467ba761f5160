// What a stretch of samples holds on the interlace's subcarriers.
#pragma once

#include "sparse_dft.h"

#include <algorithm>
#include <vector>

namespace zczseq {

// Takes the carrier offset out of any number of samples, and adds them up modulo `period`.
inline Buffer fold(const Sample* samples, Index count, double cfo, Index period)
{
    Buffer folded(std::max(count, period));
    rotate(samples, folded.data(), count, -cfo);
    for (Index first = period; first < count; first += period)
        for (Index n = 0; n < std::min(period, count - first); ++n)
            folded[n] += folded[first + n];
    folded.resize(period);
    return folded;
}

class SymbolDft
{
public:
    SymbolDft(Index fft_len, const std::vector<Index>& bins) : dft_(fft_len, bins)
    {
        for (Index bin : bins)
            places_.push_back(dft_.place_of(bin));
    }

    Index size() const { return Index(places_.size()); }

    // out[u] = Σ_n samples[n] · exp(−j·cfo·n) · W_F^(bins[u]·n), over any number of samples.
    void transform(const Sample* samples, Index count, double cfo, Sample* out) const
    {
        const FlushDenormals flush;
        const Buffer folded = fold(samples, count, cfo, dft_.length());
        SparseDft::Cursor cursor(dft_);
        const Sample* spectrum = cursor.start(folded.data());
        for (Index place : places_)
            *out++ = spectrum[place];
    }

private:
    SparseDft dft_;
    std::vector<Index> places_;
};

} // namespace zczseq
