// SPDX-License-Identifier: GPL-3.0-or-later
#include "autoregression.h"

#include "simd.h"

#include <cmath>

namespace zczseq {
namespace {

// Rounding may take a pure tone's reflection coefficient past 1.
constexpr double LARGEST_REFLECTION = 1 - 1e-7;

// The forward and backward prediction errors of one antenna, with their parts apart.
struct Lattice {
    std::vector<float> forward_re, forward_im, backward_re, backward_im;

    Lattice(const Sample* x, Index count) : forward_re(count), forward_im(count)
    {
        for (Index n = 0; n < count; ++n) {
            forward_re[n] = x[n].real();
            forward_im[n] = x[n].imag();
        }
        backward_re = forward_re;
        backward_im = forward_im;
    }
};

// The normalised correlation of forward[n + lag] with backward[n].
DISPATCHED Sample partial_correlation(const Lattice& errors, const float* weights, Index lag)
{
    const float *fr = &errors.forward_re[lag], *fi = &errors.forward_im[lag];
    const float *br = errors.backward_re.data(), *bi = errors.backward_im.data();
    const Index count = Index(errors.forward_re.size()) - lag;
    float re = 0, im = 0, power = 0;
#pragma omp simd reduction(+ : re, im, power)
    for (Index n = 0; n < count; ++n) {
        const float weight = weights[n + lag] * weights[n + lag];
        re += weight * (fr[n] * br[n] + fi[n] * bi[n]);
        im += weight * (fi[n] * br[n] - fr[n] * bi[n]);
        power += weight * (fr[n] * fr[n] + fi[n] * fi[n] + br[n] * br[n] + bi[n] * bi[n]);
    }
    return power > 0 ? Sample(re, im) * (2 / power) : 0;
}

DISPATCHED void reflect(Lattice& errors, Sample reflection, Index lag)
{
    float *fr = &errors.forward_re[lag], *fi = &errors.forward_im[lag];
    float *br = errors.backward_re.data(), *bi = errors.backward_im.data();
    const float kr = reflection.real(), ki = reflection.imag();
    const Index count = Index(errors.forward_re.size()) - lag;
#pragma omp simd
    for (Index n = 0; n < count; ++n) {
        const float f_re = fr[n], f_im = fi[n];
        fr[n] += kr * br[n] - ki * bi[n];
        fi[n] += kr * bi[n] + ki * br[n];
        br[n] += kr * f_re + ki * f_im;
        bi[n] += kr * f_im - ki * f_re;
    }
}

// One step of Levinson's recursion.
void extend(std::vector<Complex>& taps, Complex reflection)
{
    taps.push_back(0);
    for (std::size_t low = 0, high = taps.size() - 1; low <= high && high > 0; ++low, --high) {
        const Complex first = taps[low], last = taps[high];
        taps[low] = first + times(reflection, std::conj(last));
        taps[high] = last + times(reflection, std::conj(first));
    }
}

// What the taps so far predict of the autocorrelation at the next lag.
Complex predicted(const std::vector<Complex>& taps, const std::vector<Complex>& autocorrelation)
{
    Complex sum = 0;
    for (std::size_t k = 1; k < taps.size(); ++k)
        sum -= times(taps[k], autocorrelation[taps.size() - k]);
    return sum;
}

Complex stable(Complex reflection)
{
    const double size = std::abs(reflection);
    return size > LARGEST_REFLECTION ? reflection * (LARGEST_REFLECTION / size) : reflection;
}

} // namespace

std::vector<Complex> reflections_of(const std::vector<const Sample*>& rows,
                                    const std::vector<float>& weights, Index order)
{
    std::vector<Lattice> antennas;
    for (const Sample* row : rows)
        antennas.emplace_back(row, Index(weights.size()));
    std::vector<Complex> reflections;
    for (Index lag = 1; lag <= order; ++lag) {
        Sample reflection = 0;
        for (const Lattice& errors : antennas)
            reflection -= partial_correlation(errors, weights.data(), lag) / float(antennas.size());
        for (Lattice& errors : antennas)
            reflect(errors, reflection, lag);
        reflections.push_back(reflection);
    }
    return reflections;
}

std::vector<Sample> taps_of(const std::vector<Complex>& reflections)
{
    std::vector<Complex> taps{ 1 };
    for (Complex reflection : reflections)
        extend(taps, reflection);
    return { taps.begin(), taps.end() };
}

std::vector<Complex> with_floor(const std::vector<Complex>& reflections, double floor)
{
    std::vector<Complex> taps{ 1 }, autocorrelation{ 1 };
    double error = 1;
    for (Complex reflection : reflections) {
        reflection = stable(reflection);
        autocorrelation.push_back(predicted(taps, autocorrelation) - reflection * error);
        extend(taps, reflection);
        error *= 1 - std::norm(reflection);
    }
    // Below this, the sums of the recursion are rounding errors.
    error = 1 + std::max(floor * error, 1e-13);
    taps = { 1 };
    std::vector<Complex> raised;
    while (raised.size() < reflections.size()) {
        const Complex surprise = autocorrelation[taps.size()] - predicted(taps, autocorrelation);
        raised.push_back(stable(-surprise / error));
        extend(taps, raised.back());
        error *= 1 - std::norm(raised.back());
    }
    return raised;
}

} // namespace zczseq
