// SPDX-License-Identifier: GPL-3.0-or-later
#include "bank.h"

#include <algorithm>
#include <cmath>

namespace zczseq {
namespace {

// With less of a burst, its share of the samples no longer tells its share of the energy.
constexpr double LEAST_PRESENT = 0.25;

} // namespace

Bank::Bank(Index length, Index first_bin, Index band, Buffer filters, Index burst_len,
           double oversampling)
    : length_(length),
      first_bin_(first_bin),
      band_(band),
      burst_len_(burst_len),
      outputs_(quick_fft_size(oversampling * double(band))),
      filters_(std::move(filters)),
      forward_(length, 1, FFTW_FORWARD),
      inverse_(outputs_, 1, FFTW_BACKWARD),
      autocorrelations_(size()),
      made_(size())
{
}

Buffer Bank::band_of(const Sample* samples, Index count, double cfo) const
{
    Buffer padded(length_), spectrum(length_), band(band_);
    rotate(samples, padded.data(), count, -cfo);
    forward_(padded.data(), spectrum);
    const Index first = modulo(first_bin_, length_), unwrapped = std::min(band_, length_ - first);
    std::copy_n(&spectrum[first], unwrapped, band.begin());
    std::copy_n(spectrum.begin(), band_ - unwrapped, band.begin() + unwrapped);
    return band;
}

void Bank::correlate(const Sample* band, Index sequence, Buffer& out) const
{
    // The band is centred, so that the outputs can be interpolated.
    const Sample* filter = &filters_[sequence * band_];
    const Index below = band_ / 2;
    Buffer product(outputs_);
    multiply(band, filter, product.data() + outputs_ - below, below);
    multiply(band + below, filter + below, product.data(), band_ - below);
    out.resize(outputs_);
    inverse_(product.data(), out);
}

const Buffer& Bank::autocorrelation(Index sequence) const
{
    std::call_once(made_[sequence], [&] {
        Buffer band(&filters_[sequence * band_], &filters_[sequence * band_] + band_);
        const float total = float(energy(band.data(), band_));
        for (Sample& value : band)
            value = std::conj(value) / total;
        correlate(band.data(), sequence, autocorrelations_[sequence]);
    });
    return autocorrelations_[sequence];
}

std::vector<float> Bank::profile(const NoiseShape& noise, Samples samples, Index position,
                                 double cfo, Index count) const
{
    const FlushDenormals flush;
    Whitened e = noise.whiten(samples, position);
    noise.match(e);
    std::vector<float> powers(size() * count);
    Buffer correlations;
    for (Index m = 0; m < e.antennas; ++m) {
        const Buffer band = band_of(e.row(m), e.length, cfo);
        for (Index sequence = 0; sequence < size(); ++sequence) {
            correlate(band.data(), sequence, correlations);
            add_powers(correlations.data(), 1, &powers[sequence * count], count);
        }
    }
    if (e.weights.empty())
        return powers;
    // A burst that has lost samples explains as much with less correlation.
    std::vector<double> present_before(e.length + 1);
    for (Index n = 0; n < e.length; ++n)
        present_before[n + 1] = present_before[n] + e.weights[n] * e.weights[n];
    for (Index k = 0; k < count; ++k) {
        const Index begin = std::min(Index(double(k) * step() + 0.5), e.length);
        const double present =
            present_before[std::min(begin + burst_len_, e.length)] - present_before[begin];
        const float factor = float(1 / std::max(present / double(burst_len_), LEAST_PRESENT));
        for (Index sequence = 0; sequence < size(); ++sequence)
            powers[sequence * count + k] *= factor;
    }
    return powers;
}

std::vector<float> peak_tops(const float* powers, Index sequences, Index count)
{
    std::vector<float> tops(count);
    for (Index k = 1; k + 1 < count; ++k) {
        const float* best = powers + k;
        for (Index sequence = 1; sequence < sequences; ++sequence)
            best = powers[sequence * count + k] > *best ? powers + sequence * count + k : best;
        const float before = std::sqrt(best[-1]), here = std::sqrt(*best),
                    after = std::sqrt(best[1]);
        const float slope = std::abs(after - before),
                    bend = std::max(2 * here - before - after, slope);
        const float top = here + (bend > 0 ? slope * slope / (8 * bend) : 0);
        tops[k] = top * top;
    }
    return tops;
}

} // namespace zczseq
