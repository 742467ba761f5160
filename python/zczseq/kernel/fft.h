// SPDX-License-Identifier: GPL-3.0-or-later
// FFTW's plans and aligned memory, as C++ objects.
#pragma once

#include "vector_math.h"

#include <fftw3.h>

#include <memory>
#include <new>
#include <stdexcept>
#include <vector>

namespace zczseq {

template <class T>
struct CacheAligned {
    using value_type = T;
    static constexpr std::align_val_t ALIGNMENT{ 64 };

    CacheAligned() = default;
    template <class U>
    CacheAligned(const CacheAligned<U>&)
    {
    }
    T* allocate(std::size_t n) { return static_cast<T*>(::operator new(n * sizeof(T), ALIGNMENT)); }
    void deallocate(T* memory, std::size_t) { ::operator delete(memory, ALIGNMENT); }
    bool operator==(const CacheAligned&) const { return true; }
    bool operator!=(const CacheAligned&) const { return false; }
};

using Buffer = std::vector<Sample, CacheAligned<Sample>>;

// The smallest size from `wanted` up that FFTW is quick at without measuring, 2^k or 5·2^k, and
// that is whole vectors.
inline Index quick_fft_size(double wanted)
{
    Index power = SAMPLES_PER_VECTOR;
    while (double(power) < wanted)
        power *= 2;
    return power / 8 >= SAMPLES_PER_VECTOR && double(power / 8 * 5) >= wanted ? power / 8 * 5
                                                                              : power;
}

// Unscaled transforms of `batch` consecutive rows of `size`. Any number of threads may run one.
class Fft
{
public:
    Fft(Index size, Index batch, int direction)
    {
        // GNU Radio's blocks plan with the same library, in threads of their own.
        [[maybe_unused]] static const bool locked = (fftwf_make_planner_thread_safe(), true);
        Buffer in(size * batch), out(size * batch);
        const int n = int(size);
        // A measured plan would differ from run to run, and with it the last bits of each result.
        plan_.reset(fftwf_plan_many_dft(1, &n, int(batch), raw(in.data()), nullptr, 1, n,
                                        raw(out.data()), nullptr, 1, n, direction, FFTW_ESTIMATE));
        if (!plan_)
            throw std::runtime_error("FFTW could not plan a transform");
    }

    // `in` is a Buffer's memory, or any that `can_read` accepts. It is left as it was.
    void operator()(const Sample* in, Buffer& out) const
    {
        fftwf_execute_dft(plan_.get(), raw(in), raw(out.data()));
    }

    static bool can_read(const Sample* in) { return fftwf_alignment_of(*raw(in)) == 0; }

private:
    static fftwf_complex* raw(const Sample* x)
    {
        return reinterpret_cast<fftwf_complex*>(const_cast<Sample*>(x));
    }

    std::unique_ptr<fftwf_plan_s, void (*)(fftwf_plan)> plan_{ nullptr, fftwf_destroy_plan };
};

} // namespace zczseq
