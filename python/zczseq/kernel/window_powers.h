// SPDX-License-Identifier: GPL-3.0-or-later
// The power of overlapping windows, followed a hop at a time, and what stands out in it.
#pragma once

#include "noise.h"

#include <algorithm>
#include <vector>

namespace zczseq {

class WindowPowers
{
public:
    struct Summary {
        float mean; // without DC
        bool has_missing, has_dc, has_pulse;
    };

    WindowPowers(Index length, Index hop, const NoiseEstimator::Settings& settings)
        : hop_(hop),
          blocks_(std::max<Index>(hop / settings.block, 1)),
          pulse_(settings.pulse),
          hops_(length / hop),
          moments_(blocks_)
    {
    }

    // The window at `samples`, as far as it is whole hops.
    Summary start(const Sample* samples)
    {
        next_ = samples;
        for (Hop& hop : hops_)
            hop = measure_next();
        return summary();
    }

    // The window one hop further on.
    Summary advance()
    {
        std::rotate(hops_.begin(), hops_.begin() + 1, hops_.end());
        hops_.back() = measure_next();
        return summary();
    }

private:
    // DC counts as an offset once its bin holds this many times the power of the others.
    static constexpr float DC_BIN = 20;

    struct Hop {
        Sample mean;
        float power, peak; // about the mean: of the hop, and of its loudest block
    };

    Hop measure_next()
    {
        const Index block = hop_ / blocks_, last = hop_ - (blocks_ - 1) * block;
        block_moments(next_, block, moments_.data(), blocks_ - 1);
        block_moments(next_ + hop_ - last, last, &moments_.back(), 1);
        next_ += hop_;
        Hop hop{ 0, 0, 0 };
        for (const Moments& moments : moments_) {
            hop.mean += moments.sum / float(hop_);
            hop.power += moments.energy / float(hop_);
        }
        const float dc = std::norm(hop.mean), per_sample = 1 / float(block);
        for (const Moments& moments : moments_) {
            const float with_dc = 2 * times(moments.sum, std::conj(hop.mean)).real();
            hop.peak = std::max(hop.peak, (moments.energy - with_dc) * per_sample + dc);
        }
        hop.power -= dc;
        return hop;
    }

    Summary summary() const
    {
        const float count = float(hops_.size());
        Sample mean = 0;
        float power = 0, peak = 0, least = hops_[0].power;
        for (const Hop& hop : hops_) {
            mean += hop.mean / count;
            power += hop.power / count;
            peak = std::max(peak, hop.peak);
            least = std::min(least, hop.power);
        }
        for (const Hop& hop : hops_)
            power += std::norm(hop.mean - mean) / count;
        // A pulse lies within two hops.
        const auto is_loud = [&](const Hop& hop) { return pulse_ * hop.power >= peak; };
        const bool has_pulse =
            peak > pulse_ * least && std::count_if(hops_.begin(), hops_.end(), is_loud) <= 2;
        const float samples = count * float(hop_);
        return { power, !(power * samples < LARGEST_SAMPLE * LARGEST_SAMPLE / 2),
                 std::norm(mean) * samples > DC_BIN * power, has_pulse };
    }

    Index hop_, blocks_;
    float pulse_;
    const Sample* next_ = nullptr;
    std::vector<Hop> hops_;
    std::vector<Moments> moments_;
};

} // namespace zczseq
