// SPDX-License-Identifier: GPL-3.0-or-later
// Four complex samples in the compiler's own vector type, which it maps to whatever the target has.
#pragma once

#include "vector_math.h"

#include <algorithm>

// Compiles a function for several instruction sets. The loader picks the best that the CPU has.
// Clang cannot inline vectors into such functions, so it builds for one instruction set only.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && !defined(ZCZSEQ_NO_DISPATCH)
#define DISPATCHED __attribute__((target_clones("fma", "default")))
// For a function that is called only if `HAS_WIDE_VECTORS`.
#define WIDE __attribute__((target("avx512f")))
#define HAS_WIDE_VECTORS __builtin_cpu_supports("avx512f")
#else
#define DISPATCHED
#define WIDE
#define HAS_WIDE_VECTORS false
#endif
// A helper takes on its caller's instruction set only when it is inlined.
#define ALWAYS_INLINE __attribute__((always_inline))
#define INLINED inline ALWAYS_INLINE

namespace zczseq::simd {

constexpr Index LANES = 4;

// Real and imaginary parts in turn, as in memory.
using Vector = float __attribute__((vector_size(LANES * sizeof(Sample))));
using Unaligned = float __attribute__((vector_size(sizeof(Vector)), aligned(4), may_alias));

INLINED Vector load(const Sample* from) { return *reinterpret_cast<const Unaligned*>(from); }
INLINED void store(Sample* to, Vector v) { *reinterpret_cast<Unaligned*>(to) = v; }

INLINED Vector load(const float* from) { return *reinterpret_cast<const Unaligned*>(from); }
INLINED void store(float* to, Vector v) { *reinterpret_cast<Unaligned*>(to) = v; }

INLINED Vector swapped(Vector v)
{
    return Vector{ v[1], v[0], v[3], v[2], v[5], v[4], v[7], v[6] };
}
INLINED Vector reals(Vector v) { return Vector{ v[0], v[0], v[2], v[2], v[4], v[4], v[6], v[6] }; }
INLINED Vector imags(Vector v) { return Vector{ v[1], v[1], v[3], v[3], v[5], v[5], v[7], v[7] }; }

INLINED Vector times_j(Vector v) { return swapped(v) * Vector{ -1, 1, -1, 1, -1, 1, -1, 1 }; }
INLINED Vector times(Vector a, Vector b) { return a * reals(b) + times_j(a) * imags(b); }

using OneSample = float __attribute__((vector_size(sizeof(Sample))));

INLINED OneSample times_j(OneSample v) { return OneSample{ -v[1], v[0] }; }

// Eight samples, for the loops that are bound by arithmetic.
using WideVector = float __attribute__((vector_size(2 * sizeof(Vector))));

INLINED WideVector times_j(const WideVector& v)
{
    const WideVector signs{ -1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1 };
    return signs * WideVector{ v[1], v[0], v[3],  v[2],  v[5],  v[4],  v[7],  v[6],
                               v[9], v[8], v[11], v[10], v[13], v[12], v[15], v[14] };
}

INLINED WideVector times(const WideVector& a, const WideVector& b)
{
    const WideVector reals{ b[0], b[0], b[2],  b[2],  b[4],  b[4],  b[6],  b[6],
                            b[8], b[8], b[10], b[10], b[12], b[12], b[14], b[14] };
    const WideVector imags{ b[1], b[1], b[3],  b[3],  b[5],  b[5],  b[7],  b[7],
                            b[9], b[9], b[11], b[11], b[13], b[13], b[15], b[15] };
    return a * reals + times_j(a) * imags;
}

// The sum of all real and imaginary parts.
INLINED float total(Vector v)
{
    return (v[0] + v[4] + (v[2] + v[6])) + (v[1] + v[5] + (v[3] + v[7]));
}

INLINED float largest(Vector v)
{
    return std::max({ v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7] });
}

} // namespace zczseq::simd
