// SPDX-License-Identifier: GPL-3.0-or-later
#include "despreader.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace zczseq {
namespace {

constexpr Index MAX_TABLE_VALUES = Index(1) << 25;

void check_table(Index values)
{
    if (values > MAX_TABLE_VALUES)
        throw std::invalid_argument("this search needs a table above the limit of 256 MiB; use a "
                                    "smaller max_cfo, or a preamble with fewer sequences");
}

} // namespace

std::vector<Index> Format::shifted_bins(Index max_shift) const
{
    check_table((2 * max_shift + 1) * size() * quick_fft_size(PHASES_PER_CHIP * double(subbands)));
    std::vector<Index> bins;
    for (Index shift = -max_shift; shift <= max_shift; ++shift)
        for (Index offset : offsets)
            for (Index i = 0; i < subbands; ++i)
                bins.push_back(repeats * (first_bin + subband_size * i + offset) + shift);
    return bins;
}

Despreader::Despreader(const Format& format, Index max_shift, Index hops)
    : size_(format.size()),
      subbands_(format.subbands),
      max_shift_(max_shift),
      phases_(quick_fft_size(PHASES_PER_CHIP * double(subbands_))),
      dft_(format.repeats * format.fft_len, format.shifted_bins(max_shift), hops),
      inverse_fft_(phases_, size_, FFTW_BACKWARD),
      at_dc_(shifts(), -1),
      long_conjugate_(stride())
{
    for (Index bin : format.shifted_bins(max_shift)) {
        const Index number = Index(places_.size());
        if (modulo(bin, dft_.length()) == 0)
            at_dc_[number / format.used()] =
                number / subbands_ % size_ * phases_ + number % subbands_;
        places_.push_back(int(dft_.place_of(bin)));
    }
    for (Index l = 0; l < size_; ++l)
        for (Index i = 0; i < subbands_; ++i)
            long_conjugate_[l * phases_ + i] =
                Sample(std::conj(format.long_sequence[size_ * i + l]));
}

void Despreader::despread(const Sample* spectrum, Index shift, bool with_dc, Buffer& bins,
                          Buffer& z) const
{
    const int* place = &places_[shift * size_ * subbands_];
    for (Index l = 0; l < size_; ++l, place += subbands_)
        multiply_picked(spectrum, place, &long_conjugate_[l * phases_], &bins[l * phases_],
                        subbands_);
    if (!with_dc && at_dc_[shift] >= 0)
        bins[at_dc_[shift]] = 0;
    inverse_fft_(bins.data(), z);
}

Steering::Steering(const Format& format, Index phases, double min_delay, double max_delay)
    : first_period(Index(std::floor(min_delay / format.period()))),
      periods(Index(std::floor(max_delay / format.period())) - first_period + 1),
      width((periods * format.size() + SAMPLES_PER_VECTOR - 1) / SAMPLES_PER_VECTOR *
            SAMPLES_PER_VECTOR)
{
    const Index size = format.size();
    check_table(size * width);
    for (Index phase = 0; phase < phases; ++phase)
        for (Index l = 0; l < size; ++l)
            by_phase.push_back(format.phase_turn(l, phase, phases));
    by_period.resize(size * width);
    for (Index l = 0; l < size; ++l)
        for (Index period = 0; period < periods; ++period)
            for (Index n = 0; n < size; ++n)
                by_period[l * width + period * size + n] =
                    format.period_turn(n, l, first_period + period);
}

} // namespace zczseq
