// A run of samples as it leaves a transmitter.
#pragma once

#include "clock.h"

#include <array>
#include <cmath>
#include <complex>
#include <cstdint>

namespace zczvirt {

using Sample = std::complex<float>;

constexpr int64_t packet_capacity = 2000; // about what a real radio's packets hold
constexpr double pi = 3.14159265358979323846;

struct Packet {
    Time start; // host time
    double rate, freq, gain_db;
    int64_t length;
    std::array<Sample, packet_capacity> samples;

    Time end() const { return start + Time(length / rate); }
};

inline float amplitude(double db) { return std::pow(10.0, db / 20); }

// A converter limits I and Q separately.
inline Sample clipped(Sample value)
{
    return {std::clamp(value.real(), -1.0f, 1.0f), std::clamp(value.imag(), -1.0f, 1.0f)};
}

} // namespace zczvirt
