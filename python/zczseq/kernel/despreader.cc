#include "despreader.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace zczseq {
namespace {

constexpr Index MAX_TABLE_VALUES = Index(1) << 25;
constexpr double PHASES_PER_CHIP = 1.8;

void check_table(Index values)
{
    if (values > MAX_TABLE_VALUES)
        throw std::invalid_argument("this search needs a table above the limit of 256 MiB; use a "
                                    "smaller max_cfo, or a preamble with fewer sequences");
}

} // namespace

Despreader::Despreader(const Format& format, Index max_shift, Index hops)
    : size_(format.size()),
      subbands_(format.subbands),
      max_shift_(max_shift),
      phases_(quick_fft_size(PHASES_PER_CHIP * double(subbands_))),
      dft_(format.repeats * format.fft_len, shifted_bins(format, max_shift, phases_), hops),
      inverse_fft_(phases_, shifts() * size_, FFTW_BACKWARD),
      long_conjugate_(stride())
{
    for (Index bin : shifted_bins(format, max_shift, phases_)) {
        const Index number = Index(places_.size());
        if (modulo(bin, dft_.length()) == 0)
            at_dc_.push_back(number / subbands_ * phases_ + number % subbands_);
        places_.push_back(int(dft_.place_of(bin)));
    }
    for (Index l = 0; l < size_; ++l)
        for (Index i = 0; i < subbands_; ++i)
            long_conjugate_[l * phases_ + i] =
                Sample(std::conj(format.long_sequence[size_ * i + l]));
}

std::vector<Index> Despreader::shifted_bins(const Format& format, Index max_shift, Index phases)
{
    check_table((2 * max_shift + 1) * format.size() * phases);
    std::vector<Index> bins;
    for (Index shift = -max_shift; shift <= max_shift; ++shift)
        for (Index offset : format.offsets)
            for (Index i = 0; i < format.subbands; ++i) {
                const Index subcarrier = format.first_bin + format.subband_size * i + offset;
                bins.push_back(format.repeats * subcarrier + shift);
            }
    return bins;
}

void Despreader::despread(const Sample* spectrum, bool with_dc, Buffer& bins, Buffer& z) const
{
    const int* place = places_.data();
    for (Index shift = 0; shift < shifts(); ++shift) {
        for (Index l = 0; l < size_; ++l, place += subbands_)
            multiply_picked(spectrum, place, &long_conjugate_[l * phases_],
                            &bins[shift * stride() + l * phases_], subbands_);
    }
    for (Index k : at_dc_)
        bins[k] = with_dc ? bins[k] : 0;
    inverse_fft_(bins.data(), z);
}

Steering::Steering(const Format& format, Index phases, double min_delay, double max_delay)
    : first_period(Index(std::floor(min_delay / format.period()))),
      periods(Index(std::floor(max_delay / format.period())) - first_period + 1),
      width((periods * format.size() + SAMPLES_PER_VECTOR - 1) / SAMPLES_PER_VECTOR *
            SAMPLES_PER_VECTOR)
{
    const Index size = format.size(), delta = format.subband_size;
    check_table(size * width);
    for (Index phase = 0; phase < phases; ++phase)
        for (Index offset : format.offsets)
            by_phase.push_back(twiddle(delta * phases, -offset * phase));
    by_period.resize(size * width);
    for (Index l = 0; l < size; ++l)
        for (Index period = 0; period < periods; ++period) {
            const Sample turn = twiddle(delta, -format.offsets[l] * (first_period + period));
            for (Index n = 0; n < size; ++n)
                by_period[l * width + period * size + n] =
                    turn * Sample(std::conj(format.short_sequences[n * size + l]));
        }
}

} // namespace zczseq
