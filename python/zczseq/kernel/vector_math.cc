#include "vector_math.h"

#include "simd.h"

#include <algorithm>
#include <cmath>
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

// One tile of `mix_rows`, small enough to stay in registers. The products with the weights' real
// and imaginary parts are summed apart, so that the inner loop needs no shuffle.
template <int OUTPUTS, int VECTORS>
INLINED void mix_tile(const Sample* weights, const Sample* const* rows, Sample* out, Index depth,
                      Index width, Index column)
{
    Vector by_real[OUTPUTS][VECTORS] = {}, by_imag[OUTPUTS][VECTORS] = {};
    for (Index r = 0; r < depth; ++r)
#pragma GCC unroll 4
        for (int v = 0; v < VECTORS; ++v) {
            const Vector values = load(rows[r] + column + v * LANES);
#pragma GCC unroll 4
            for (int o = 0; o < OUTPUTS; ++o) {
                by_real[o][v] += weights[o * depth + r].real() * values;
                by_imag[o][v] += weights[o * depth + r].imag() * values;
            }
        }
#pragma GCC unroll 4
    for (int o = 0; o < OUTPUTS; ++o)
#pragma GCC unroll 4
        for (int v = 0; v < VECTORS; ++v)
            store(out + o * width + column + v * LANES, by_real[o][v] + times_j(by_imag[o][v]));
}

template <int OUTPUTS, int VECTORS>
INLINED void mix_strip(const Sample* weights, const Sample* const* rows, Sample* out, Index depth,
                       Index width)
{
    Index column = 0;
    for (; column + VECTORS * LANES <= width; column += VECTORS * LANES)
        mix_tile<OUTPUTS, VECTORS>(weights, rows, out, depth, width, column);
    // The last tile steps back to overlap the one before, instead of running past the end.
    for (; column < width && width >= LANES; column += LANES)
        mix_tile<OUTPUTS, 1>(weights, rows, out, depth, width, std::min(column, width - LANES));
    for (; column < width; ++column)
        for (int o = 0; o < OUTPUTS; ++o) {
            out[o * width + column] = 0;
            for (Index r = 0; r < depth; ++r)
                out[o * width + column] += zczseq::times(weights[o * depth + r], rows[r][column]);
        }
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
    Index o = 0;
    for (; o + 2 <= outputs; o += 2)
        mix_strip<2, 2>(weights + o * depth, rows, out + o * width, depth, width);
    if (o < outputs)
        mix_strip<1, 4>(weights + o * depth, rows, out + o * width, depth, width);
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

DISPATCHED void rotate(const Sample* in, Sample* out, Index count, double radians_per_sample)
{
    // Each factor is the product of two that were stepped in double precision, so none drifts.
    constexpr Index BLOCK = 64;
    Sample within_block[BLOCK];
    const Complex step = std::polar(1.0, radians_per_sample);
    Complex block_step = 1, block_phase = 1;
    for (Sample& factor : within_block) {
        factor = Sample(block_step);
        block_step *= step;
    }
    for (Index first = 0; first < count; first += BLOCK, block_phase *= block_step) {
        const Index block = std::min(BLOCK, count - first);
        const Sample phase(block_phase);
        Sample factors[BLOCK];
        for (Index k = 0; k < BLOCK; k += LANES) {
            const Vector within = load(within_block + k);
            store(factors + k, phase.real() * within + phase.imag() * times_j(within));
        }
        multiply_into(in + first, factors, out + first, block);
    }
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
