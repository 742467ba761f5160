// SPDX-License-Identifier: GPL-3.0-or-later
#include "fading.h"

#include "packet.h"

#include <map>
#include <random>
#include <sstream>

namespace zczvirt {
namespace {

constexpr int waves_per_tap = 32;
constexpr double ray_doppler = 0.7; // of the largest, as in TR 38.901

// Each profile's line of the table, after its name.
std::map<std::string, std::string> profile_lines()
{
    std::istringstream table(
#include "profiles.inc"
    );
    std::map<std::string, std::string> lines;
    for (std::string name, rest; table >> name && std::getline(table, rest);)
        if (name != "#")
            lines[name] = rest;
    return lines;
}

} // namespace

std::vector<std::string> profile_names()
{
    std::vector<std::string> names;
    for (const auto& line : profile_lines())
        names.push_back(line.first);
    return names;
}

Profile named_profile(const std::string& name, double delay_spread)
{
    std::istringstream line(profile_lines()[name]);
    line.imbue(std::locale::classic());
    std::string unit, sight;
    line >> unit >> sight;
    Profile taps;
    double total = 0;
    for (double delay, db; line >> delay >> db; total += taps.back().power)
        taps.push_back({ delay * (unit == "ns" ? 1e-9 : delay_spread), std::pow(10, db / 10),
                         taps.empty() && sight == "los" });
    for (Tap& tap : taps)
        tap.power /= total;
    return taps;
}

// The waves come from evenly spaced angles, so that even one link has the right Doppler spread.
Fading::Fading(const Profile& profile, double doppler, uint64_t seed)
{
    std::mt19937_64 bits(seed);
    std::uniform_real_distribution<double> share;
    for (const Tap& tap : profile) {
        const int count = tap.is_ray ? 1 : waves_per_tap;
        const double turn = share(bits);
        std::vector<Wave>& waves = waves_.emplace_back();
        for (int k = 0; k < count; ++k)
            waves.push_back(
                { std::sqrt(tap.power / count),
                  doppler * (tap.is_ray ? ray_doppler : std::cos(pi * (k + turn) / count)),
                  2 * pi * share(bits) });
    }
}

std::complex<float> Fading::gain(size_t tap, double seconds) const
{
    std::complex<double> sum;
    for (const Wave& wave : waves_[tap])
        sum += std::polar(wave.amplitude, 2 * pi * wave.freq * seconds + wave.phase);
    return std::complex<float>(sum);
}

} // namespace zczvirt
