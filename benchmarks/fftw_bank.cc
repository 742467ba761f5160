// SPDX-License-Identifier: GPL-3.0-or-later
// The speed benchmark's peer: an overlap-save correlator bank on FFTW and VOLK.
// It only correlates and takes the maximum.
#include <fftw3.h>

#include <algorithm>
#include <complex>
#include <cstdint>
#include <memory>

using Sample = std::complex<float>;

// VOLK's dispatchers, declared here because GNU Radio brings the library but not its headers.
extern "C" {
extern void (*volk_32fc_x2_multiply_conjugate_32fc)(Sample*, const Sample*, const Sample*, unsigned);
extern void (*volk_32fc_magnitude_squared_32f)(float*, const Sample*, unsigned);
extern void (*volk_32f_x2_max_32f)(float*, const float*, const float*, unsigned);
}

namespace {

template <class T>
auto aligned(std::size_t count)
{
    T* memory = static_cast<T*>(fftwf_malloc(count * sizeof(T)));
    std::fill_n(memory, count, T());
    return std::unique_ptr<T[], void (*)(void*)>(memory, fftwf_free);
}

auto plan(int size, Sample* in, Sample* out, int direction)
{
    return std::unique_ptr<fftwf_plan_s, void (*)(fftwf_plan)>(
        fftwf_plan_dft_1d(size, reinterpret_cast<fftwf_complex*>(in),
                          reinterpret_cast<fftwf_complex*>(out), direction,
                          FFTW_MEASURE | FFTW_DESTROY_INPUT),
        fftwf_destroy_plan);
}

} // namespace

// Returns the largest |correlation|² with any of `bursts`, which is sequences × length.
// FFTW remembers its measurements, so only the first call for a `size` pays for them.
extern "C" float strongest(const Sample* samples, std::int64_t count, const Sample* bursts,
                           int sequences, int length, int size)
{
    const auto block = aligned<Sample>(size), spectrum = aligned<Sample>(size),
               correlation = aligned<Sample>(size), filters = aligned<Sample>(sequences * size);
    const auto powers = aligned<float>(size), maxima = aligned<float>(size);
    const auto forward = plan(size, &block[0], &spectrum[0], FFTW_FORWARD),
               inverse = plan(size, &block[0], &correlation[0], FFTW_BACKWARD);
    for (int n = 0; n < sequences; ++n) {
        std::fill(std::copy_n(bursts + n * length, length, &block[0]), &block[0] + size, Sample());
        fftwf_execute(forward.get());
        std::copy_n(&spectrum[0], size, &filters[n * size]);
    }
    const int step = size - length + 1;
    for (std::int64_t first = 0; first + size <= count; first += step) {
        std::copy_n(samples + first, size, &block[0]);
        fftwf_execute(forward.get());
        for (int n = 0; n < sequences; ++n) {
            volk_32fc_x2_multiply_conjugate_32fc(&block[0], &spectrum[0], &filters[n * size], size);
            fftwf_execute(inverse.get());
            volk_32fc_magnitude_squared_32f(&powers[0], &correlation[0], step);
            volk_32f_x2_max_32f(&maxima[0], &maxima[0], &powers[0], step);
        }
    }
    return *std::max_element(&maxima[0], &maxima[0] + step) / float(size) / float(size);
}
