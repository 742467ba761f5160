#include "projection.h"

#include "cholesky.h"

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

Cholesky factor_of(const std::vector<Whitened>& shapes, Index row)
{
    const Index count = Index(shapes.size());
    std::vector<Complex> gram(count * count);
    for (Index p = 0; p < count; ++p)
        for (Index q = 0; q <= p; ++q)
            gram[p * count + q] = inner(shapes[p].row(row), shapes[q].row(row), shapes[p].length);
    return { gram, count };
}

} // namespace

Projection project(const NoiseShape& noise, const std::vector<Samples>& shapes, Samples samples,
                   Index position)
{
    const Whitened x = noise.whiten(samples, position);
    NoiseShape unscaled = noise;
    unscaled.scales.assign(x.antennas, 1);
    std::vector<Whitened> basis;
    for (Samples shape : shapes)
        basis.push_back(whitened_like(unscaled, shape, x, position));

    Projection projection{ {}, 0 };
    Cholesky factor = factor_of(basis, 0);
    for (Index m = 0; m < x.antennas; ++m) {
        const Index row = m % basis[0].antennas;
        if (row > 0)
            factor = factor_of(basis, row);
        std::vector<Complex> products;
        for (const Whitened& shape : basis)
            products.push_back(inner(shape.row(row), x.row(m), x.length));
        const std::vector<Complex> gains = factor.solve(products);
        for (std::size_t p = 0; p < gains.size(); ++p) {
            projection.energy += (std::conj(gains[p]) * products[p]).real();
            projection.gains.push_back(noise.scales[m] > 0 ? gains[p] / double(noise.scales[m])
                                                           : 0);
        }
    }
    return projection;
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
