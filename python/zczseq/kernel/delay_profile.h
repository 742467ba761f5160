// The cyclic correlation of one symbol's subcarriers with one sequence, over all delays.
#pragma once

#include "fft.h"

#include <algorithm>
#include <vector>

namespace zczseq {

class DelayProfile
{
public:
    DelayProfile(Index fft_len, std::vector<Index> bins)
        : fft_len_(fft_len),
          places_(from_lowest(std::move(bins))),
          points_(
              quick_fft_size(2 * double(*std::max_element(places_.begin(), places_.end()) + 1))),
          inverse_(points_, 1, FFTW_BACKWARD)
    {
    }

    Index size() const { return Index(places_.size()); }

    // (|Σ_u bins[u] · conj(modulation[u]) · W_F^(−bin_u·delay)|², delay) at each delay of a grid
    // where that is above `floor`, strongest first.
    std::vector<std::pair<float, double>> above(const Sample* bins, const Sample* modulation,
                                                float floor) const
    {
        Buffer spectrum(points_), profile(points_);
        for (Index u = 0; u < size(); ++u)
            spectrum[places_[u]] = times(bins[u], std::conj(modulation[u]));
        inverse_(spectrum.data(), profile);
        std::vector<std::pair<float, double>> found;
        for (Index k = 0; k < points_; ++k)
            if (const float power = std::norm(profile[k]); power > floor)
                found.emplace_back(power, double(k * fft_len_) / double(points_));
        std::sort(found.rbegin(), found.rend());
        return found;
    }

private:
    static std::vector<Index> from_lowest(std::vector<Index> bins)
    {
        const Index lowest = *std::min_element(bins.begin(), bins.end());
        for (Index& bin : bins)
            bin -= lowest;
        return bins;
    }

    Index fft_len_;
    std::vector<Index> places_;
    Index points_;
    Fft inverse_;
};

} // namespace zczseq
