// SPDX-License-Identifier: GPL-3.0-or-later
// Interpolation between the points of an oversampled table.
#pragma once

#include "vector_math.h"

#include <array>
#include <cmath>

namespace zczseq {

// Through six points. At eight points a sample, its error is below −90 dB.
struct Lagrange {
    static constexpr int TAPS = MIXED, TAPS_BEFORE = 2;

    explicit Lagrange(double position) : first(Index(std::floor(position)) - TAPS_BEFORE)
    {
        for (int k = 0; k < TAPS; ++k) {
            double value = 1, slope = 0;
            for (int other = 0; other < TAPS; ++other) {
                if (other == k)
                    continue;
                const double factor = (position - double(first + other)) / (k - other);
                slope = slope * factor + value / (k - other);
                value *= factor;
            }
            values[k] = float(value);
            slopes[k] = float(slope);
        }
    }

    Sample of(const Sample* table) const
    {
        Sample sum = 0;
        for (int k = 0; k < TAPS; ++k)
            sum += values[k] * table[first + k];
        return sum;
    }

    Index first;                            // the first of the points
    std::array<float, TAPS> values, slopes; // their weights for the value, and for the slope
};

} // namespace zczseq
