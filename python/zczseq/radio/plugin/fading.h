// SPDX-License-Identifier: GPL-3.0-or-later
// Multipath fading: a tapped delay line, whose taps have Jakes' Doppler spectrum.
#pragma once

#include <complex>
#include <cstdint>
#include <string>
#include <vector>

namespace zczvirt {

struct Tap {
    double delay, power; // in seconds, and as a share of the sum
    bool is_ray;         // a line of sight, whose level is steady
};

using Profile = std::vector<Tap>;

std::vector<std::string> profile_names();

// `delay_spread` scales a profile whose delays are in units of it. An unknown name gives no taps.
Profile named_profile(const std::string& name, double delay_spread);

// The gains of one way from a sender's channel to a receiver's, each a sum of sinusoids.
class Fading
{
public:
    Fading(const Profile& profile, double doppler, uint64_t seed);

    std::complex<float> gain(size_t tap, double seconds) const;

private:
    struct Wave {
        double amplitude, freq, phase;
    };

    std::vector<std::vector<Wave>> waves_;
};

} // namespace zczvirt
