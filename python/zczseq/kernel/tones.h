// SPDX-License-Identifier: GPL-3.0-or-later
// A set of sequences on its L bins. There, a path of sequence n that is τ samples late is
//
//     v(u) = c_n(u) · exp(−j·ω_u·τ),
//
// so it costs L operations and not a burst's length.
#pragma once

#include "despreader.h"

#include <vector>

namespace zczseq {

class Tones
{
public:
    explicit Tones(Format format);

    const Format& format() const { return format_; }
    Index size() const { return format_.size(); }
    Index used() const { return format_.used(); }
    // The width of a correlation peak, in samples.
    double resolution() const { return resolution_; }
    const Sample* sequence(Index n) const { return &modulation_[n * used()]; }
    // ω_u about its mean, which only turns a path's gain.
    const float* slopes() const { return slopes_.data(); }

    // Writes exp(−j·ω_u·τ).
    void steer(double delay, Sample* out) const;
    // Writes v.
    void draw(Index sequence, double delay, Sample* out) const;

private:
    Format format_;
    double resolution_;
    Buffer modulation_;
    std::vector<double> turns_; // ω_u / 2π
    std::vector<float> slopes_;
};

} // namespace zczseq
