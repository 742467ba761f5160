// SPDX-License-Identifier: GPL-3.0-or-later
// The correlation with every whole burst of a set, over one overlap-save block.
//
// Only the band that the bursts occupy is transformed back, so the outputs are spaced to suit the
// width of a peak rather than the sample rate.
#pragma once

#include "noise.h"

#include <mutex>
#include <vector>

namespace zczseq {

class Bank
{
public:
    // `filters` is sequences × band: the factors for the bins from `first_bin` of a transform of
    // `length`, scaled so that an output's power is the energy that a burst there would explain.
    // A peak's width gets at least `oversampling` outputs.
    Bank(Index length, Index first_bin, Index band, Buffer filters, Index burst_len,
         double oversampling);

    Index length() const { return length_; }
    Index size() const { return Index(filters_.size()) / band_; }
    Index burst_len() const { return burst_len_; }
    Index outputs() const { return outputs_; }
    // Samples from one output to the next.
    double step() const { return double(length_) / double(outputs_); }

    // The band of `count` samples, at most `length`, with the carrier offset `cfo` taken out.
    Buffer band_of(const Sample* samples, Index count, double cfo) const;
    // Writes `outputs` correlations of a band with one sequence. They are cyclic.
    void correlate(const Sample* band, Index sequence, Buffer& out) const;
    // The same for the sequence's own burst, so that the first is 1.
    const Buffer& autocorrelation(Index sequence) const;

    // sequences × `count`: the energy that one path would explain at each of the first outputs.
    std::vector<float> profile(const NoiseShape& noise, Samples samples, Index position, double cfo,
                               Index count) const;

private:
    Index length_, first_bin_, band_, burst_len_, outputs_;
    Buffer filters_;
    Fft forward_, inverse_;
    mutable std::vector<Buffer> autocorrelations_;
    mutable std::vector<std::once_flag> made_;
};

// For each column of a profile, the energy of its strongest sequence. Near a peak, that is raised
// to the top of the parabola through the amplitudes. The two ends are zero.
std::vector<float> peak_tops(const float* powers, Index sequences, Index count);

} // namespace zczseq
