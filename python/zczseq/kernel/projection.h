// Least squares on given shapes, which pass through the same whitening as the samples.
#pragma once

#include "noise.h"

#include <vector>

namespace zczseq {

struct Projection {
    std::vector<Complex> gains; // antennas × shapes
    double energy;              // whitened, explained on all antennas
};

// Each shape is as long as the samples, and has a row for each antenna or one row for all.
Projection project(const NoiseShape& noise, const std::vector<Samples>& shapes, Samples samples,
                   Index position);

struct Segments {
    std::vector<Complex> products; // of the model with the samples
    std::vector<double> energies;  // of the model
};

// The sums over all antennas, between each two of the rising `edges`.
Segments segment_products(const NoiseShape& noise, Samples model, Samples samples, Index position,
                          const std::vector<Index>& edges);

} // namespace zczseq
