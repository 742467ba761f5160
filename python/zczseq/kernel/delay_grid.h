// SPDX-License-Identifier: GPL-3.0-or-later
// The energy that one path explains of the bins, for each sequence and on a grid of delays. It is
// worked out as in despreader.h.
#pragma once

#include "tones.h"

#include <vector>

namespace zczseq {

class DelayGrid
{
public:
    DelayGrid(const Tones& tones, double min_delay, double max_delay);

    double step() const { return step_; }

    struct Peak {
        double delay;
        float energy;
    };

    // One thread's profile.
    class Profile
    {
    public:
        Profile(const DelayGrid& grid, Index antennas);

        // Turns to antennas × L bins. Each antenna's energy counts with its weight.
        void observe(const Sample* bins, const float* weights);
        // A sequence's strongest path between two delays.
        Peak peak(Index sequence, double low, double high);
        // The largest sum of `points` neighbouring energies there.
        float widest(Index sequence, double low, double high, Index points);

    private:
        const float* powers_of(Index sequence);

        const DelayGrid& grid_;
        const Index antennas_;
        Buffer despread_, y_;
        std::vector<Buffer> z_; // for each antenna, A × phases
        std::vector<const Sample*> rows_;
        std::vector<float> weights_, powers_, zeros_;
        std::vector<bool> is_known_; // for each sequence, whether its powers are up to date
    };

private:
    Index point_of(double delay) const;
    Index points() const { return periods_ * phases_; }

    const Tones& tones_;
    Index phases_, first_period_, periods_;
    double step_;
    Fft inverse_fft_;
    Buffer by_phase_;  // A × phases: W_N^(−j_l·τ) within the first period
    Buffer by_period_; // A × periods × A: b_n*(l) · W_δ^(−j_l·period)
};

} // namespace zczseq
