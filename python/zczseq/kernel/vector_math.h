// SPDX-License-Identifier: GPL-3.0-or-later
// The loops that touch every sample.
#pragma once

#include <algorithm>
#include <complex>
#include <cstddef>
#include <vector>

namespace zczseq {

using Sample = std::complex<float>;
using Complex = std::complex<double>;
using Index = std::ptrdiff_t;

constexpr double TWO_PI = 6.283185307179586476925;

// A sample with a larger part counts as missing, as NaN does: its sums would overflow a float.
constexpr float LARGEST_SAMPLE = 1e12f;

// Below this, the inverse of an energy would overflow.
constexpr float SILENCE = 1e-30f;

// The loops take this many samples at a time.
constexpr Index SAMPLES_PER_VECTOR = 8;

struct Samples {
    const Sample* values; // antennas × length
    Index antennas, length;
    Index stride = length; // from one row to the next

    const Sample* row(Index antenna) const { return values + antenna * stride; }
    Samples part(Index first, Index count) const
    {
        return { values + first, antennas, count, stride };
    }
};

// std::complex's own product checks for NaN, which keeps loops from being vectorised.
template <class Real>
std::complex<Real> times(std::complex<Real> a, std::complex<Real> b)
{
    return { a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real() };
}

// std::norm takes a square root and squares it, unless NaN is ruled out.
template <class Real>
Real power_of(std::complex<Real> a)
{
    return a.real() * a.real() + a.imag() * a.imag();
}

// The top of the parabola through three points, at most half a step from the middle one.
struct Parabola {
    Parabola(float before, float middle, float after)
    {
        const float slope = (after - before) / 2, bend = 2 * middle - before - after;
        shift = bend > 0 ? std::clamp(slope / bend, -0.5f, 0.5f) : 0;
        height = middle + shift * (slope - shift * bend / 2);
    }

    float shift, height;
};

inline Index modulo(Index value, Index order) { return (value % order + order) % order; }

// The paper's W_order to the power of `exponent`.
inline Sample twiddle(Index order, Index exponent)
{
    return Sample(std::polar(1.0, -TWO_PI * double(modulo(exponent, order)) / double(order)));
}

// out[o][k] = Σ_r weights[o][r] · rows[r][k], for o < outputs, r < depth and k < width.
void mix_rows(const Sample* weights, const Sample* const* rows, Sample* out, Index outputs,
              Index depth, Index width);

// The same for pairs of outputs whose weights are conjugates, from rows that are folded about their
// middle. With w = weights[p][r], for p < pairs and r < depth:
//
//     out[2p][k], out[2p + 1][k] = Σ_r Re(w) · sums[r][k] ± j·Im(w) · differences[r][k]
void mix_folded_rows(const Sample* weights, const Sample* const* sums,
                     const Sample* const* differences, Sample* out, Index pairs, Index depth,
                     Index width);

// sums[k], differences[k] = a[k] ± b[k]
void butterflies(const Sample* a, const Sample* b, Sample* sums, Sample* differences, Index count);

// out[k] = Σ_r weights[r] · rows[r][k], for r < `MIXED` and k < width.
constexpr int MIXED = 6;
void mix_real(const float* weights, const Sample* const* rows, Sample* out, Index width);

// out[k] = a[k] · b[k]. `out` may be `a`.
void multiply(const Sample* a, const Sample* b, Sample* out, Index count);

// out[k] = a[places[k]] · b[k]
void multiply_picked(const Sample* a, const int* places, const Sample* b, Sample* out, Index count);

// re[k] + j·im[k] = a[places[k]]
void pick_apart(const Sample* a, const int* places, float* re, float* im, Index count);

// values[k] ·= factors[k]
void scale(Sample* values, const float* factors, Index count);

// out[k] = Σ_i taps[i] · in[k − i], for k < count. It reads `order` samples before `in`.
void convolve(const Sample* in, const Sample* taps, Index order, Sample* out, Index count);

// sums[k] += factor · |values[k]|²
void add_powers(const Sample* values, float factor, float* sums, Index count);

// The k at which ends[k] − begins[k] is largest, if it reaches `least`; else −1.
Index largest_difference(const float* ends, const float* begins, Index count, float least);

// out[k] = a[k] − b[k]
void subtract(const Sample* a, const Sample* b, Sample* out, Index count);

// out[k] = in[k] · phase · exp(j · radians_per_sample · k). `out` may be `in`.
void rotate(const Sample* in, Sample* out, Index count, double radians_per_sample,
            Complex phase = 1);

// out[k] = exp(2πj · turns[k] · factor)
void phasors(const double* turns, double factor, Sample* out, Index count);

// sums[k] += factor · values[k]
void add_scaled(const Sample* values, Sample factor, Sample* sums, Index count);

// out[k] = in[k] · (k − centre)
void ramp(const Sample* in, Sample* out, Index count, float centre);

// Σ conj(a[k]) · b[k]
Complex inner(const Sample* a, const Sample* b, Index count);

// The lower triangle of the Gram matrix, from row `first` on: inner(rows[q], rows[p]) lies at
// (p − first) · rows.size() + q, for q ≤ p.
std::vector<Complex> gram_rows(const std::vector<const Sample*>& rows, Index first, Index count);

struct Projection {
    Sample product; // Σ conj(a[k]) · b[k]
    float energy;   // Σ |a[k]|²
};

// Both in one pass, for short runs.
Projection project(const Sample* a, const Sample* b, Index count);

// Σ |values[k]|²
double energy(const Sample* values, Index count);

struct Moments {
    Sample sum;
    float energy;
};

// The sum and the energy of each of `blocks` runs of `block` samples.
void block_moments(const Sample* values, Index block, Moments* out, Index blocks);

struct Energies {
    float total, largest;
};

// sums[k] = Σ_r |matrix[r][k] − less[r][k]|², where `less` may be null. `width` is whole vectors.
Energies column_energies(const Sample* matrix, const Sample* less, float* sums, Index depth,
                         Index width);

inline bool is_missing(Sample x)
{
    return !((std::abs(x.real()) <= LARGEST_SAMPLE) & (std::abs(x.imag()) <= LARGEST_SAMPLE));
}

// Copies with zero in place of each missing sample, and returns how many were missing.
Index copy_present(const Sample* in, Sample* out, Index count);

// Sets the weight of each missing sample to zero.
void zero_missing(const Sample* samples, float* weights, Index count);

// Σ values[k], and Σ values[k]²
float sum_of(const float* values, Index count);
float sum_of_squares(const float* values, Index count);

// The value at place `rank` if the values were sorted. It compares all pairs, so it is for few.
float ranked(const float* values, Index count, Index rank);

// While it lives, this thread rounds denormal numbers to zero. They are many times slower, and
// a fading filter upstream produces nothing else.
class FlushDenormals
{
public:
    FlushDenormals();
    ~FlushDenormals();
    FlushDenormals(const FlushDenormals&) = delete;
    FlushDenormals& operator=(const FlushDenormals&) = delete;

private:
    [[maybe_unused]] unsigned saved_ = 0;
};

} // namespace zczseq
