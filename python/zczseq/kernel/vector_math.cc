// SPDX-License-Identifier: GPL-3.0-or-later
#include "vector_math.h"

#include "simd.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <vector>

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

namespace zczseq {
namespace {

using namespace simd;

// Sums run in float over this many samples, then move to a double, so long sums stay accurate.
constexpr Index SUM_BLOCK = 1024;

INLINED const float* parts(const Sample* x) { return reinterpret_cast<const float*>(x); }
INLINED float* parts(Sample* x) { return reinterpret_cast<float*>(x); }

// The arguments of `mix_rows`, or with `differences` those of `mix_folded_rows`.
struct Mix {
    const Sample* weights;
    const Sample *const *rows, *const *differences;
    Sample* out;
    Index depth, width;
};

// One tile, small enough to stay in registers. The products with the weights' real and imaginary
// parts are summed apart, so that the inner loop needs no shuffle.
template <bool IS_FOLDED, int OUTPUTS, int VECTORS, class Pack>
INLINED void mix_tile(Mix mix, Index column)
{
    constexpr Index STEP = sizeof(Pack) / sizeof(Sample);
    Pack by_real[OUTPUTS][VECTORS] = {}, by_imag[OUTPUTS][VECTORS] = {};
    for (Index r = 0; r < mix.depth; ++r)
#pragma GCC unroll 4
        for (int v = 0; v < VECTORS; ++v) {
            Pack even, odd;
            std::memcpy(&even, mix.rows[r] + column + v * STEP, sizeof even);
            std::memcpy(&odd, (IS_FOLDED ? mix.differences : mix.rows)[r] + column + v * STEP,
                        sizeof odd);
#pragma GCC unroll 4
            for (int o = 0; o < OUTPUTS; ++o) {
                by_real[o][v] += mix.weights[o * mix.depth + r].real() * even;
                by_imag[o][v] += mix.weights[o * mix.depth + r].imag() * odd;
            }
        }
#pragma GCC unroll 4
    for (int o = 0; o < OUTPUTS; ++o)
#pragma GCC unroll 4
        for (int v = 0; v < VECTORS; ++v) {
            Sample* out = mix.out + (1 + IS_FOLDED) * o * mix.width + column + v * STEP;
            const Pack turned = times_j(by_imag[o][v]);
            const Pack sum = by_real[o][v] + turned, difference = by_real[o][v] - turned;
            std::memcpy(parts(out), &sum, sizeof sum);
            if (IS_FOLDED)
                std::memcpy(parts(out + mix.width), &difference, sizeof difference);
        }
}

template <bool IS_FOLDED, int OUTPUTS, int VECTORS, class Pack>
INLINED void mix_strip(Mix mix, Index first_output)
{
    constexpr Index STEP = sizeof(Pack) / sizeof(Sample);
    mix.weights += first_output * mix.depth;
    mix.out += (1 + IS_FOLDED) * first_output * mix.width;
    Index column = 0;
    for (; column + VECTORS * STEP <= mix.width; column += VECTORS * STEP)
        mix_tile<IS_FOLDED, OUTPUTS, VECTORS, Pack>(mix, column);
    // The last tile steps back to overlap the one before, instead of running past the end.
    for (; column < mix.width && mix.width >= STEP; column += STEP)
        mix_tile<IS_FOLDED, OUTPUTS, 1, Pack>(mix, std::min(column, mix.width - STEP));
    for (; column < mix.width; ++column)
        mix_tile<IS_FOLDED, OUTPUTS, 1, OneSample>(mix, column);
}

template <bool IS_FOLDED, int VECTORS, class Pack>
INLINED void mix_strips(const Mix& mix, Index outputs)
{
    Index o = 0;
    for (; o + 2 <= outputs; o += 2)
        mix_strip<IS_FOLDED, 2, VECTORS, Pack>(mix, o);
    if (o < outputs)
        mix_strip<IS_FOLDED, 1, 4, Pack>(mix, o);
}

// Each column's sum is the same as with the narrow vectors, to the last bit.
template <bool IS_FOLDED>
WIDE void mix_wide_strips(const Mix& mix, Index outputs)
{
    mix_strips<IS_FOLDED, 4, WideVector>(mix, outputs);
}

template <bool IS_FOLDED>
INLINED void mix_all(const Mix& mix, Index outputs)
{
    if (mix.width >= 8 * LANES && HAS_WIDE_VECTORS)
        return mix_wide_strips<IS_FOLDED>(mix, outputs);
    mix_strips<IS_FOLDED, 2, Vector>(mix, outputs);
}

// a[places[k]], for k < LANES.
INLINED Vector picked(const Sample* a, const int* places)
{
    using Pairs = double __attribute__((vector_size(sizeof(Vector))));
    const auto at = [&](Index k) ALWAYS_INLINE {
        double pair;
        std::memcpy(&pair, a + places[k], sizeof pair);
        return pair;
    };
    return Vector(Pairs{ at(0), at(1), at(2), at(3) });
}

INLINED void multiply_into(const Sample* a, const Sample* b, Sample* out, Index count)
{
    Index k = 0;
    for (; k + LANES <= count; k += LANES)
        store(out + k, times(load(a + k), load(b + k)));
    for (; k < count; ++k)
        out[k] = zczseq::times(a[k], b[k]);
}

// `value(k)` gives the vector at element k of the matrix in `column_energies`.
template <class Value>
INLINED Energies sum_columns(Value value, float* sums, Index depth, Index width)
{
    Vector all = {}, most = {};
    for (Index column = 0; column < width; column += 2 * LANES) {
        Vector a = {}, b = {};
        for (Index k = column; k < depth * width; k += width) {
            a += value(k) * value(k);
            b += value(k + LANES) * value(k + LANES);
        }
        const Vector energies = Vector{ a[0], a[2], a[4], a[6], b[0], b[2], b[4], b[6] } +
                                Vector{ a[1], a[3], a[5], a[7], b[1], b[3], b[5], b[7] };
        *reinterpret_cast<Unaligned*>(sums + column) = energies;
        all += energies;
        most = energies > most ? energies : most;
    }
    return { total(all), largest(most) };
}

INLINED float power_at(const float* x, Index k)
{
    return x[2 * k] * x[2 * k] + x[2 * k + 1] * x[2 * k + 1];
}

} // namespace

DISPATCHED void mix_rows(const Sample* weights, const Sample* const* rows, Sample* out,
                         Index outputs, Index depth, Index width)
{
    mix_all<false>({ weights, rows, nullptr, out, depth, width }, outputs);
}

DISPATCHED void mix_folded_rows(const Sample* weights, const Sample* const* sums,
                                const Sample* const* differences, Sample* out, Index pairs,
                                Index depth, Index width)
{
    mix_all<true>({ weights, sums, differences, out, depth, width }, pairs);
}

DISPATCHED void butterflies(const Sample* a, const Sample* b, Sample* sums, Sample* differences,
                            Index count)
{
#pragma omp simd
    for (Index k = 0; k < 2 * count; ++k) {
        const float x = parts(a)[k], y = parts(b)[k];
        parts(sums)[k] = x + y;
        parts(differences)[k] = x - y;
    }
}

DISPATCHED void mix_real(const float* weights, const Sample* const* rows, Sample* out, Index width)
{
    float factors[MIXED];
    const float* from[MIXED];
    for (int r = 0; r < MIXED; ++r) {
        factors[r] = weights[r];
        from[r] = parts(rows[r]);
    }
#pragma omp simd
    for (Index k = 0; k < 2 * width; ++k) {
        float sum = 0;
#pragma GCC unroll 6
        for (int r = 0; r < MIXED; ++r)
            sum += factors[r] * from[r][k];
        parts(out)[k] = sum;
    }
}

DISPATCHED void multiply(const Sample* a, const Sample* b, Sample* out, Index count)
{
    multiply_into(a, b, out, count);
}

DISPATCHED void multiply_picked(const Sample* a, const int* places, const Sample* b, Sample* out,
                                Index count)
{
    Index k = 0;
    for (; k + LANES <= count; k += LANES)
        store(out + k, times(picked(a, places + k), load(b + k)));
    for (; k < count; ++k)
        out[k] = zczseq::times(a[places[k]], b[k]);
}

DISPATCHED void pick_apart(const Sample* a, const int* places, float* re, float* im, Index count)
{
    Index k = 0;
    for (; k + 2 * LANES <= count; k += 2 * LANES) {
        // In this order, each half of a vector is shuffled by itself.
        const int* p = places + k;
        const int first[] = { p[0], p[1], p[4], p[5] }, second[] = { p[2], p[3], p[6], p[7] };
        const Vector x = picked(a, first), y = picked(a, second);
        store(re + k, Vector{ x[0], x[2], y[0], y[2], x[4], x[6], y[4], y[6] });
        store(im + k, Vector{ x[1], x[3], y[1], y[3], x[5], x[7], y[5], y[7] });
    }
    for (; k < count; ++k) {
        re[k] = a[places[k]].real();
        im[k] = a[places[k]].imag();
    }
}

DISPATCHED void scale(Sample* values, const float* factors, Index count)
{
#pragma omp simd
    for (Index k = 0; k < count; ++k) {
        parts(values)[2 * k] *= factors[k];
        parts(values)[2 * k + 1] *= factors[k];
    }
}

void convolve(const Sample* in, const Sample* taps, Index order, Sample* out, Index count)
{
    std::vector<const Sample*> rows;
    for (Index i = 0; i <= order; ++i)
        rows.push_back(in - i);
    mix_rows(taps, rows.data(), out, 1, order + 1, count);
}

DISPATCHED void add_powers(const Sample* values, float factor, float* sums, Index count)
{
#pragma omp simd
    for (Index k = 0; k < count; ++k)
        sums[k] += factor * power_at(parts(values), k);
}

DISPATCHED Index largest_difference(const float* ends, const float* begins, Index count,
                                    float least)
{
    constexpr Index FLOATS = 2 * LANES, SETS = 4; // several maxima hide each other's latency
    const auto at = [](const float* x)
                        ALWAYS_INLINE { return *reinterpret_cast<const Unaligned*>(x); };
    Vector maxima[SETS] = {};
    Index done = 0;
    for (; done + SETS * FLOATS <= count; done += SETS * FLOATS)
#pragma GCC unroll 4
        for (Index set = 0; set < SETS; ++set) {
            const Vector v = at(ends + done + set * FLOATS) - at(begins + done + set * FLOATS);
            maxima[set] = v > maxima[set] ? v : maxima[set];
        }
    float most = 0;
    for (const Vector& maximum : maxima)
        most = std::max(most, largest(maximum));
    for (; done < count; ++done)
        most = std::max(most, ends[done] - begins[done]);
    for (Index k = 0; most >= least && k < count; ++k)
        if (ends[k] - begins[k] == most)
            return k;
    return -1;
}

DISPATCHED void subtract(const Sample* a, const Sample* b, Sample* out, Index count)
{
#pragma omp simd
    for (Index k = 0; k < 2 * count; ++k)
        parts(out)[k] = parts(a)[k] - parts(b)[k];
}

DISPATCHED void rotate(const Sample* in, Sample* out, Index count, double radians_per_sample,
                       Complex phase)
{
    // Each factor is the product of two that were stepped in double precision, so none drifts.
    constexpr Index BLOCK = 64;
    Sample within_block[BLOCK];
    Complex steps[BLOCK] = { 1 }, block_step = std::polar(1.0, radians_per_sample);
    for (Index known = 1; known < BLOCK;
         known *= 2, block_step = zczseq::times(block_step, block_step))
        for (Index k = 0; k < known; ++k)
            steps[known + k] = zczseq::times(steps[k], block_step);
    std::copy_n(steps, BLOCK, within_block);
    for (Index first = 0; first < count; first += BLOCK, phase = zczseq::times(phase, block_step)) {
        const Index block = std::min(BLOCK, count - first);
        const Sample turn(phase);
        Index k = 0;
        for (; k + LANES <= block; k += LANES) {
            const Vector within = load(within_block + k);
            const Vector factors = turn.real() * within + turn.imag() * times_j(within);
            store(out + first + k, times(load(in + first + k), factors));
        }
        for (; k < block; ++k)
            out[first + k] = zczseq::times(in[first + k], zczseq::times(turn, within_block[k]));
    }
}

DISPATCHED void phasors(const double* turns, double factor, Sample* out, Index count)
{
    constexpr double ROUNDER = 0x1.8p52; // adding it leaves no bits for a fraction
#pragma omp simd
    for (Index k = 0; k < count; ++k) {
        // Half the angle lies within ±π/2, where Taylor's series reach single precision.
        const double whole = turns[k] * factor;
        const float x = float((whole - (whole + ROUNDER - ROUNDER)) * (TWO_PI / 2)), y = x * x;
        const float sine =
            x *
            (1 - y * (1 / 6.f - y * (1 / 120.f - y * (1 / 5040.f -
                                                      y * (1 / 362880.f - y * (1 / 39916800.f))))));
        const float cosine =
            1 - y * (1 / 2.f -
                     y * (1 / 24.f -
                          y * (1 / 720.f -
                               y * (1 / 40320.f - y * (1 / 3628800.f - y * (1 / 479001600.f))))));
        parts(out)[2 * k] = cosine * cosine - sine * sine;
        parts(out)[2 * k + 1] = 2 * sine * cosine;
    }
}

DISPATCHED void add_scaled(const Sample* values, Sample factor, Sample* sums, Index count)
{
    Index k = 0;
    for (; k + LANES <= count; k += LANES) {
        const Vector v = load(values + k);
        store(sums + k, load(sums + k) + factor.real() * v + factor.imag() * times_j(v));
    }
    for (; k < count; ++k)
        sums[k] += zczseq::times(factor, values[k]);
}

DISPATCHED Projection project(const Sample* a, const Sample* b, Index count)
{
    Vector along = {}, across = {}, squares = {};
    Index k = 0;
    for (; k + LANES <= count; k += LANES) {
        const Vector x = load(a + k), y = load(b + k);
        along += x * y;
        across += x * swapped(y);
        squares += x * x;
    }
    Projection sums{ { total(along), total(times_j(across)) }, total(squares) };
    for (; k < count; ++k)
        sums = { sums.product + zczseq::times(std::conj(a[k]), b[k]),
                 sums.energy + power_of(a[k]) };
    return sums;
}

DISPATCHED void ramp(const Sample* in, Sample* out, Index count, float centre)
{
    Index k = 0;
    for (; k + LANES <= count; k += LANES)
        store(out + k, load(in + k) * (Vector{ 0, 0, 1, 1, 2, 2, 3, 3 } + (float(k) - centre)));
    for (; k < count; ++k)
        out[k] = in[k] * (float(k) - centre);
}

DISPATCHED Complex inner(const Sample* a, const Sample* b, Index count)
{
    constexpr Index STEP = 2 * LANES; // two sets of sums keep the multipliers busy
    Complex sum = 0;
    Index k = 0;
    while (k + STEP <= count) {
        Vector along[2] = {}, across[2] = {};
        for (const Index end = std::min(k + SUM_BLOCK, count); k + STEP <= end; k += STEP)
#pragma GCC unroll 2
            for (Index v = 0; v < 2; ++v) {
                const Vector x = load(a + k + v * LANES), y = load(b + k + v * LANES);
                along[v] += x * y;
                across[v] += x * swapped(y);
            }
        sum += Complex(total(along[0] + along[1]), total(times_j(across[0] + across[1])));
    }
    for (; k < count; ++k)
        sum += Complex(zczseq::times(std::conj(a[k]), b[k]));
    return sum;
}

namespace {

constexpr Index GRAM_TILE = 4;

// Adds inner(a, b[j]) over the samples from `k` up to `end` to sums[j · stride], for a tile of b.
DISPATCHED void add_inners(const Sample* a, const Sample* const* b, Index k, Index end,
                           Complex* sums, Index stride)
{
    Vector along[GRAM_TILE] = {}, across[GRAM_TILE] = {};
    for (; k + LANES <= end; k += LANES) {
        const Vector x = load(a + k), crossed = swapped(x);
#pragma GCC unroll 4
        for (Index j = 0; j < GRAM_TILE; ++j) {
            const Vector y = load(b[j] + k);
            along[j] += x * y;
            across[j] += crossed * y;
        }
    }
#pragma GCC unroll 4
    for (Index j = 0; j < GRAM_TILE; ++j) {
        Sample sum(total(along[j]), -total(times_j(across[j])));
        for (Index n = k; n < end; ++n)
            sum += zczseq::times(std::conj(a[n]), b[j][n]);
        sums[j * stride] += Complex(sum);
    }
}

} // namespace

// Many long rows overflow the first cache. A part of a few stays in it while the others pass by.
std::vector<Complex> gram_rows(const std::vector<const Sample*>& rows, Index first, Index count)
{
    const Index size = Index(rows.size()), part = SUM_BLOCK / 2;
    std::vector<Complex> gram((size - first) * size);
    Index p = first;
    for (; p < first + (size - first) % GRAM_TILE; ++p)
        for (Index q = 0; q <= p; ++q)
            gram[(p - first) * size + q] = inner(rows[q], rows[p], count);
    for (; p < size; p += GRAM_TILE)
        for (Index k = 0; k < count; k += part)
            for (Index q = 0; q < p + GRAM_TILE; ++q)
                add_inners(rows[q], &rows[p], k, std::min(k + part, count),
                           &gram[(p - first) * size + q], size);
    return gram;
}

double energy(const Sample* values, Index count) { return inner(values, values, count).real(); }

DISPATCHED void block_moments(const Sample* values, Index block, Moments* out, Index blocks)
{
    for (Index b = 0; b < blocks; ++b, values += block) {
        Vector sums = {}, squares = {};
        Index k = 0;
        for (; k + LANES <= block; k += LANES) {
            const Vector v = load(values + k);
            sums += v;
            squares += v * v;
        }
        out[b] = { { sums[0] + sums[4] + (sums[2] + sums[6]),
                     sums[1] + sums[5] + (sums[3] + sums[7]) },
                   total(squares) };
        for (; k < block; ++k)
            out[b] = { out[b].sum + values[k], out[b].energy + std::norm(values[k]) };
    }
}

DISPATCHED Energies column_energies(const Sample* matrix, const Sample* less, float* sums,
                                    Index depth, Index width)
{
    const auto plain = [=](Index k) ALWAYS_INLINE { return load(matrix + k); };
    const auto difference = [=](Index k)
                                ALWAYS_INLINE { return load(matrix + k) - load(less + k); };
    return less ? sum_columns(difference, sums, depth, width)
                : sum_columns(plain, sums, depth, width);
}

DISPATCHED Index copy_present(const Sample* in, Sample* out, Index count)
{
    int suspect = 0;
#pragma omp simd reduction(| : suspect)
    for (Index k = 0; k < 2 * count; ++k) {
        parts(out)[k] = parts(in)[k];
        suspect |= !(std::abs(parts(in)[k]) <= LARGEST_SAMPLE);
    }
    if (!suspect)
        return 0;
    int missing = 0;
#pragma omp simd reduction(+ : missing)
    for (Index k = 0; k < count; ++k) {
        const float re = parts(in)[2 * k], im = parts(in)[2 * k + 1];
        const bool is_present = !is_missing({ re, im });
        parts(out)[2 * k] = is_present ? re : 0;
        parts(out)[2 * k + 1] = is_present ? im : 0;
        missing += !is_present;
    }
    return missing;
}

DISPATCHED void zero_missing(const Sample* samples, float* weights, Index count)
{
#pragma omp simd
    for (Index k = 0; k < count; ++k) {
        const float re = parts(samples)[2 * k], im = parts(samples)[2 * k + 1];
        const bool is_present = !is_missing({ re, im });
        weights[k] = is_present ? weights[k] : 0;
    }
}

DISPATCHED float ranked(const float* values, Index count, Index rank)
{
    float most = -INFINITY;
    for (Index k = 0; k < count; ++k) {
        const float value = values[k];
        if (!(value > most))
            continue;
        int below = 0;
#pragma omp simd reduction(+ : below)
        for (Index other = 0; other < count; ++other)
            below += values[other] < value;
        if (below == rank)
            return value;
        most = below < rank ? value : most;
    }
    return most;
}

DISPATCHED float sum_of(const float* values, Index count)
{
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (Index k = 0; k < count; ++k)
        sum += values[k];
    return sum;
}

DISPATCHED float sum_of_squares(const float* values, Index count)
{
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (Index k = 0; k < count; ++k)
        sum += values[k] * values[k];
    return sum;
}

#if defined(__x86_64__)
constexpr unsigned FLUSH_TO_ZERO = 0x8000, DENORMALS_ARE_ZERO = 0x40;
FlushDenormals::FlushDenormals() : saved_(_mm_getcsr())
{
    _mm_setcsr(saved_ | FLUSH_TO_ZERO | DENORMALS_ARE_ZERO);
}
FlushDenormals::~FlushDenormals() { _mm_setcsr(saved_); }
#else // 64-bit Arm handles denormal numbers at full speed.
FlushDenormals::FlushDenormals() = default;
FlushDenormals::~FlushDenormals() = default;
#endif

} // namespace zczseq
