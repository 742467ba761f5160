#include "bank.h"

#include <algorithm>
#include <cmath>

namespace zczseq {
namespace {

// Outputs per peak width. A parabola through three of them finds a peak's height to 0.3 dB.
constexpr double OVERSAMPLING = 1.7;
// The least share of its energy that a peak shows at the nearest output.
constexpr float NEAREST_OUTPUT_SHOWS = 0.7f;
// Outputs are tested this many at a time, since nearly all lie below the floor.
constexpr Index RUN = 64;

// Adds the maxima of |y| above `floor`, each refined by a parabola, with its place as the start.
void add_maxima(const Sample* y, Index count, float floor, Index index, std::vector<Peak>& peaks)
{
    for (Index first = 1; first + 1 < count; first += RUN) {
        const Index end = std::min(first + RUN, count - 1);
        if (!(peak_power(y + first, end - first) > floor))
            continue;
        for (Index k = first; k < end; ++k) {
            const float power = std::norm(y[k]);
            if (power <= floor || power <= std::norm(y[k - 1]) || power < std::norm(y[k + 1]))
                continue;
            const float before = std::sqrt(std::norm(y[k - 1])), here = std::sqrt(power),
                        after = std::sqrt(std::norm(y[k + 1]));
            const float slope = (after - before) / 2, bend = 2 * here - before - after;
            const float shift = bend > 0 ? slope / bend : 0, height = here + slope * shift / 2;
            peaks.push_back({ index, double(k) + shift, height * height });
        }
    }
}

} // namespace

Bank::Bank(Index length, Index first_bin, Index band, Buffer filters)
    : length_(length),
      first_bin_(first_bin),
      band_(band),
      outputs_(quick_fft_size(OVERSAMPLING * double(band))),
      filters_(std::move(filters)),
      forward_(length, 1, FFTW_FORWARD),
      inverse_(outputs_, 1, FFTW_BACKWARD)
{
}

std::vector<Peak> Bank::peaks(const Sample* samples, Index count, double cfo, Index starts,
                              float min_energy) const
{
    const FlushDenormals flush;
    Buffer block(length_), spectrum(length_), filtered(outputs_), correlation(outputs_);
    copy_present(samples, block.data(), count);
    rotate(block.data(), block.data(), count, -cfo);
    forward_(block.data(), spectrum);
    std::rotate_copy(spectrum.begin(), spectrum.begin() + modulo(first_bin_, length_),
                     spectrum.end(), block.begin());

    const double step = double(length_) / double(outputs_);
    const Index wanted = std::min(outputs_, Index(double(starts) / step));
    std::vector<Peak> peaks;
    for (Index index = 0; index * band_ < Index(filters_.size()); ++index) {
        multiply(block.data(), &filters_[index * band_], filtered.data(), band_);
        inverse_(filtered.data(), correlation);
        add_maxima(correlation.data(), wanted, NEAREST_OUTPUT_SHOWS * min_energy, index, peaks);
    }
    for (Peak& peak : peaks)
        peak.start *= step;
    return peaks;
}

} // namespace zczseq
