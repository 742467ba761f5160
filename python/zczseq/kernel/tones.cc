// SPDX-License-Identifier: GPL-3.0-or-later
#include "tones.h"

#include <numeric>

namespace zczseq {

Tones::Tones(Format format) : format_(std::move(format))
{
    const std::vector<Index> bins = format_.bins();
    const double fft_len = double(format_.fft_len);
    const double mean =
        double(std::accumulate(bins.begin(), bins.end(), Index(0))) / double(used());
    resolution_ = fft_len / double(bins.back() - bins.front() + 1);
    for (Index bin : bins) {
        turns_.push_back(double(bin) / fft_len);
        slopes_.push_back(float(TWO_PI * (double(bin) - mean) / fft_len));
    }
    for (Index n = 0; n < size(); ++n)
        for (Index u = 0; u < used(); ++u) // (12)
            modulation_.push_back(Sample(format_.short_sequences[n * size() + u % size()] *
                                         format_.long_sequence[u]));
}

void Tones::steer(double delay, Sample* out) const { phasors(turns_.data(), -delay, out, used()); }

void Tones::draw(Index n, double delay, Sample* out) const
{
    steer(delay, out);
    multiply(out, sequence(n), out, used());
}

} // namespace zczseq
