#include "vector_math.h"

#include <algorithm>
#include <cmath>

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(ZCZSEQ_NO_DISPATCH)
#define DISPATCHED __attribute__((target_clones("avx512f", "fma", "default")))
#else
#define DISPATCHED
#endif
// A helper takes on its caller's instruction set only when it is inlined.
#define INLINED inline __attribute__((always_inline))

namespace zczseq {
namespace {

// Sums run in float over this many samples, then move to a double, so long sums stay accurate.
constexpr Index SUM_BLOCK = 1024;

INLINED const float* parts(const Sample* x) { return reinterpret_cast<const float*>(x); }
INLINED float* parts(Sample* x) { return reinterpret_cast<float*>(x); }

// One tile of `mix_rows`, small enough to stay in registers. The products with the weights' real
// and imaginary parts are summed apart, so that the inner loop needs no shuffle.
template <int OUTPUTS, int WIDTH>
INLINED void mix_tile(const Sample* weights, const Sample* const* rows, Sample* out, Index depth,
                      Index width, Index column)
{
    float by_real[OUTPUTS][2 * WIDTH] = {}, by_imag[OUTPUTS][2 * WIDTH] = {};
    for (Index r = 0; r < depth; ++r) {
        const float* row = parts(rows[r] + column);
#pragma GCC unroll 4
        for (int o = 0; o < OUTPUTS; ++o) {
            const float* weight = parts(weights + o * depth + r);
#pragma omp simd
            for (int k = 0; k < 2 * WIDTH; ++k) {
                by_real[o][k] += weight[0] * row[k];
                by_imag[o][k] += weight[1] * row[k];
            }
        }
    }
#pragma GCC unroll 4
    for (int o = 0; o < OUTPUTS; ++o) {
        float* result = parts(out + o * width + column);
#pragma GCC unroll 32
        for (int k = 0; k < 2 * WIDTH; k += 2) {
            result[k] = by_real[o][k] - by_imag[o][k + 1];
            result[k + 1] = by_real[o][k + 1] + by_imag[o][k];
        }
    }
}

template <int OUTPUTS>
INLINED void mix_strip(const Sample* weights, const Sample* const* rows, Sample* out, Index depth,
                       Index width)
{
    constexpr int WIDTH = SAMPLES_PER_VECTOR;
    if (width < WIDTH) {
        for (Index column = 0; column < width; ++column)
            mix_tile<OUTPUTS, 1>(weights, rows, out, depth, width, column);
        return;
    }
    // The last tile steps back to overlap the one before, instead of running past the end.
    for (Index column = 0; column < width; column += WIDTH)
        mix_tile<OUTPUTS, WIDTH>(weights, rows, out, depth, width, std::min(column, width - WIDTH));
}

INLINED void multiply_into(const float* a, const float* b, float* out, Index count)
{
#pragma omp simd
    for (Index k = 0; k < count; ++k) {
        const float real = a[2 * k] * b[2 * k] - a[2 * k + 1] * b[2 * k + 1];
        const float imag = a[2 * k] * b[2 * k + 1] + a[2 * k + 1] * b[2 * k];
        out[2 * k] = real;
        out[2 * k + 1] = imag;
    }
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
    for (; o + 4 <= outputs; o += 4)
        mix_strip<4>(weights + o * depth, rows, out + o * width, depth, width);
    for (; o < outputs; ++o)
        mix_strip<1>(weights + o * depth, rows, out + o * width, depth, width);
}

DISPATCHED void multiply(Sample* values, const Sample* factors, Index count)
{
    multiply_into(parts(values), parts(factors), parts(values), count);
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
    Sample within_block[BLOCK], factors[BLOCK];
    const Complex step = std::polar(1.0, radians_per_sample);
    Complex block_step = 1, block_phase = 1;
    for (Sample& factor : within_block) {
        factor = Sample(block_step);
        block_step *= step;
    }
    for (Index first = 0; first < count; first += BLOCK, block_phase *= block_step) {
        for (Index k = 0; k < BLOCK; ++k)
            factors[k] = times(within_block[k], Sample(block_phase));
        multiply_into(parts(in + first), parts(factors), parts(out + first),
                      std::min(BLOCK, count - first));
    }
}

DISPATCHED void ramp(const Sample* in, Sample* out, Index count, float centre)
{
#pragma omp simd
    for (int k = 0; k < int(2 * count); ++k)
        parts(out)[k] = parts(in)[k] * (float(k >> 1) - centre);
}

DISPATCHED Complex inner(const Sample* a, const Sample* b, Index count)
{
    Complex total = 0;
    for (Index first = 0; first < count; first += SUM_BLOCK) {
        const float *x = parts(a + first), *y = parts(b + first);
        const Index block = std::min(SUM_BLOCK, count - first);
        float real = 0, imag = 0;
#pragma omp simd reduction(+ : real, imag)
        for (Index k = 0; k < block; ++k) {
            real += x[2 * k] * y[2 * k] + x[2 * k + 1] * y[2 * k + 1];
            imag += x[2 * k] * y[2 * k + 1] - x[2 * k + 1] * y[2 * k];
        }
        total += Complex(real, imag);
    }
    return total;
}

DISPATCHED double energy(const Sample* values, Index count)
{
    double total = 0;
    for (Index first = 0; first < count; first += SUM_BLOCK) {
        const float* x = parts(values + first);
        const Index block = std::min(SUM_BLOCK, count - first);
        float sum = 0;
#pragma omp simd reduction(+ : sum)
        for (Index k = 0; k < 2 * block; ++k)
            sum += x[k] * x[k];
        total += sum;
    }
    return total;
}

DISPATCHED float peak_power(const Sample* values, Index count)
{
    float peak = 0;
#pragma omp simd reduction(max : peak)
    for (Index k = 0; k < count; ++k) {
        const float power = power_at(parts(values), k);
        peak = power > peak ? power : peak;
    }
    return peak;
}

DISPATCHED float sum_magnitudes(const Sample* matrix, float* sums, Index depth, Index width)
{
    constexpr Index LANES = 16;
    float total = 0, lane_totals[LANES] = {};
    Index column = 0;
    for (; column + LANES <= width; column += LANES) {
        float lane_sums[LANES] = {};
        for (Index r = 0; r < depth; ++r) {
#pragma omp simd
            for (Index k = 0; k < LANES; ++k) {
                const float power = power_at(parts(matrix + r * width + column), k);
                lane_totals[k] += power;
                lane_sums[k] += std::sqrt(power);
            }
        }
        std::copy_n(lane_sums, LANES, sums + column);
    }
    for (; column < width; ++column) {
        sums[column] = 0;
        for (Index r = 0; r < depth; ++r) {
            const float power = power_at(parts(matrix), r * width + column);
            total += power;
            sums[column] += std::sqrt(power);
        }
    }
#pragma omp simd reduction(+ : total)
    for (Index k = 0; k < LANES; ++k)
        total += lane_totals[k];
    return total;
}

DISPATCHED Index copy_present(const Sample* in, Sample* out, Index count)
{
    int suspect = 0;
#pragma omp simd reduction(| : suspect)
    for (Index k = 0; k < 2 * count; ++k) {
        parts(out)[k] = parts(in)[k];
        suspect |= !(std::abs(parts(in)[k]) <= LARGEST_SAMPLE);
    }
    Index missing = 0;
    for (Index k = 0; suspect && k < count; ++k) {
        if (is_missing(in[k])) {
            out[k] = 0;
            ++missing;
        }
    }
    return missing;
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
