// SPDX-License-Identifier: GPL-3.0-or-later
#include "projection.h"

namespace zczseq {
namespace {

// The whitened shape, without the samples that are missing from `samples`.
Whitened whitened_like(const NoiseShape& noise, Samples shape, const Whitened& samples,
                       Index position)
{
    Whitened e = noise.whiten(shape, position);
    for (Index m = 0; m < e.antennas; ++m)
        for (std::size_t n = 0; n < samples.weights.size(); ++n)
            e.row(m)[n] = samples.weights[n] > 0 ? e.row(m)[n] : 0;
    return e;
}

} // namespace

NormalEquations normal_equations(const NoiseShape& noise, Samples shapes, Samples samples,
                                 Index position)
{
    const Whitened x = noise.whiten(samples, position);
    const Index count = shapes.antennas;
    NoiseShape unscaled = noise;
    unscaled.scales.assign(count, 1);
    const Whitened basis = whitened_like(unscaled, shapes, x, position);
    NormalEquations equations{ std::vector<Complex>(count * count), {} };
    for (Index p = 0; p < count; ++p) {
        for (Index q = 0; q <= p; ++q) {
            equations.gram[p * count + q] = inner(basis.row(p), basis.row(q), x.length);
            equations.gram[q * count + p] = std::conj(equations.gram[p * count + q]);
        }
        for (Index m = 0; m < x.antennas; ++m)
            equations.products.push_back(inner(basis.row(p), x.row(m), x.length));
    }
    return equations;
}

Segments segment_products(const NoiseShape& noise, Samples model, Samples samples, Index position,
                          const std::vector<Index>& edges)
{
    const Whitened x = noise.whiten(samples, position);
    const Whitened shape = whitened_like(noise, model, x, position);
    const std::size_t count = edges.size() - 1;
    Segments segments{ std::vector<Complex>(count), std::vector<double>(count) };
    for (Index m = 0; m < x.antennas; ++m)
        for (std::size_t k = 0; k < count; ++k) {
            const Index first = edges[k], length = edges[k + 1] - first;
            segments.products[k] += inner(shape.row(m) + first, x.row(m) + first, length);
            segments.energies[k] += energy(shape.row(m) + first, length);
        }
    return segments;
}

} // namespace zczseq
