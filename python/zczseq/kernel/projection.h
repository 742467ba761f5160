// SPDX-License-Identifier: GPL-3.0-or-later
// Least squares on given shapes, which pass through the same whitening as the samples.
#pragma once

#include "noise.h"

#include <vector>

namespace zczseq {

struct NormalEquations {
    std::vector<Complex> gram;     // shapes × shapes
    std::vector<Complex> products; // shapes × antennas, in the units of the whitened samples
};

NormalEquations normal_equations(const NoiseShape& noise, Samples shapes, Samples samples,
                                 Index position);

struct Segments {
    std::vector<Complex> products; // of the model with the samples
    std::vector<double> energies;  // of the model
};

// The sums over all antennas, between each two of the rising `edges`.
Segments segment_products(const NoiseShape& noise, Samples model, Samples samples, Index position,
                          const std::vector<Index>& edges);

} // namespace zczseq
