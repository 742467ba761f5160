// SPDX-License-Identifier: GPL-3.0-or-later
// White Gaussian noise, cheap enough for a radio's full rate.
#pragma once

#include "packet.h"

#include <random>
#include <vector>

namespace zczvirt {

// Draws I and Q independently from a table of Gaussian values.
class Noise
{
public:
    explicit Noise(uint64_t seed) : bits_(std::mt19937_64::default_seed + seed)
    {
        std::normal_distribution<float> gaussian(0, std::sqrt(0.5f));
        for (size_t k = 0; k < table_.size(); k += 2) {
            table_[k] = gaussian(bits_);
            table_[k + 1] = -table_[k]; // so that the noise has no DC
        }
    }

    void fill(Sample* out, int64_t count, float rms)
    {
        for (int64_t k = 0; k < count; ++k) {
            const uint64_t draw = bits_();
            out[k] = rms * Sample(table_[draw & 0xffff], table_[draw >> 48]);
        }
    }

    // A number on the unit circle.
    Sample phasor() { return std::polar(1.0f, float(2 * pi / 65536) * float(bits_() & 0xffff)); }

private:
    std::mt19937_64 bits_;
    std::vector<float> table_ = std::vector<float>(0x10000);
};

} // namespace zczvirt
