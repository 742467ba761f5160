// SPDX-License-Identifier: GPL-3.0-or-later
#include "delay_grid.h"

#include <algorithm>
#include <cmath>

namespace zczseq {

DelayGrid::DelayGrid(const Tones& tones, double min_delay, double max_delay)
    : tones_(tones),
      phases_(quick_fft_size(2 * double(tones.format().subbands))),
      step_(tones.format().period() / double(phases_)),
      inverse_fft_(phases_, tones.size(), FFTW_BACKWARD)
{
    // Two more points at each end, so that a peak there can be interpolated.
    const Format& format = tones.format();
    first_period_ = Index(std::floor((min_delay - 2 * step_) / format.period()));
    periods_ = Index(std::floor((max_delay + 2 * step_) / format.period())) - first_period_ + 1;
    const Index size = format.size();
    for (Index l = 0; l < size; ++l)
        for (Index phase = 0; phase < phases_; ++phase)
            by_phase_.push_back(format.phase_turn(l, phase, phases_));
    for (Index n = 0; n < size; ++n)
        for (Index period = first_period_; period < first_period_ + periods_; ++period)
            for (Index l = 0; l < size; ++l)
                by_period_.push_back(format.period_turn(n, l, period));
}

Index DelayGrid::point_of(double delay) const
{
    return std::clamp<Index>(std::lround(delay / step_) - first_period_ * phases_, 1, points() - 2);
}

DelayGrid::Profile::Profile(const DelayGrid& grid, Index antennas)
    : grid_(grid),
      antennas_(antennas),
      despread_(grid.by_phase_.size()),
      y_(grid.points()),
      z_(antennas, despread_),
      rows_(grid.tones_.size()),
      powers_(grid.tones_.size() * grid.points()),
      zeros_(grid.points())
{
}

void DelayGrid::Profile::observe(const Sample* bins, const float* weights)
{
    const Format& format = grid_.tones_.format();
    const Index size = format.size(), phases = grid_.phases_;
    for (Index m = 0; m < antennas_; ++m) {
        for (Index i = 0, u = 0; i < format.subbands; ++i)
            for (Index l = 0; l < size; ++l, ++u)
                despread_[l * phases + i] =
                    times(*bins++, Sample(std::conj(format.long_sequence[u])));
        grid_.inverse_fft_(despread_.data(), z_[m]);
        multiply(z_[m].data(), grid_.by_phase_.data(), z_[m].data(), size * phases);
    }
    weights_.assign(weights, weights + antennas_);
    is_known_.assign(size, false);
}

const float* DelayGrid::Profile::powers_of(Index sequence)
{
    const Index size = grid_.tones_.size(), points = grid_.points();
    float* const powers = &powers_[sequence * points];
    if (is_known_[sequence])
        return powers;
    is_known_[sequence] = true;
    std::fill_n(powers, points, 0.0f);
    for (Index m = 0; m < antennas_; ++m) {
        for (Index l = 0; l < size; ++l)
            rows_[l] = &z_[m][l * grid_.phases_];
        mix_rows(&grid_.by_period_[sequence * grid_.periods_ * size], rows_.data(), y_.data(),
                 grid_.periods_, size, grid_.phases_);
        add_powers(y_.data(), weights_[m] / float(grid_.tones_.used()), powers, points);
    }
    return powers;
}

DelayGrid::Peak DelayGrid::Profile::peak(Index sequence, double low, double high)
{
    const Index first = grid_.point_of(low), count = grid_.point_of(high) + 1 - first;
    const float* powers = powers_of(sequence);
    const Index k =
        first + std::max<Index>(largest_difference(powers + first, zeros_.data(), count, 0), 0);
    // The square root of a peak is nearer to a parabola than the peak is.
    const Parabola top(std::sqrt(powers[k - 1]), std::sqrt(powers[k]), std::sqrt(powers[k + 1]));
    const double delay =
        (double(k + grid_.first_period_ * grid_.phases_) + top.shift) * grid_.step_;
    return { std::clamp(delay, low, high), top.height * top.height };
}

float DelayGrid::Profile::widest(Index sequence, double low, double high, Index points)
{
    const Index first = grid_.point_of(low), end = grid_.point_of(high) + 1;
    const float* powers = powers_of(sequence);
    const Index full = std::min(first + points, end);
    float sum = sum_of(powers + first, full - first), most = sum;
    for (Index k = full; k < end; ++k) {
        sum += powers[k] - powers[k - points];
        most = std::max(most, sum);
    }
    return most;
}

} // namespace zczseq
