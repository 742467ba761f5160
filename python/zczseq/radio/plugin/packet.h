// SPDX-License-Identifier: GPL-3.0-or-later
// A run of samples as it leaves a transmitter.
#pragma once

#include "clock.h"

#include <array>
#include <cmath>
#include <complex>
#include <cstdint>
#include <utility>

namespace zczvirt {

using Sample = std::complex<float>;

constexpr int64_t packet_capacity = 2044; // as over USB
constexpr double pi = 3.14159265358979323846;
constexpr double off_db = -400; // a level that stands for nothing at all

// What one side's filters pass. Frequencies count from the middle of its stream's band.
struct Band {
    double middle = 0, width = INFINITY; // of the analogue filter
    bool droops = false;                 // at an odd ratio, only the CIC filter decimates

    bool is_flat(double rate) const { return !droops && 2 * std::abs(middle) + rate <= width; }

    double gain(double freq, double rate) const
    {
        const double x = pi * freq / rate, cic = droops && x != 0 ? std::sin(x) / x : 1;
        return std::pow(cic, 4) / std::sqrt(1 + std::pow(2 * (freq - middle) / width, 32));
    }
};

// One channel's signal, as the air sees it: in host time, with the reference's error.
struct Signal {
    Time start;
    double rate, nominal_rate, freq, position;
    uint64_t node;
    size_t channel;
    Sample gain;
    Band band;
    int64_t length;

    Time end() const { return start + Time(length / rate); }
};

struct Packet : Signal {
    std::array<Sample, packet_capacity> samples;
};

inline float amplitude(double db) { return db <= off_db ? 0 : std::pow(10.0, db / 20); }

// std::complex's own product is far slower, since it looks after infinities.
inline Sample product(Sample a, Sample b)
{
    return { a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real() };
}

// A converter limits I and Q separately.
inline Sample clipped(Sample value)
{
    return { std::clamp(value.real(), -1.0f, 1.0f), std::clamp(value.imag(), -1.0f, 1.0f) };
}

// Rounds I and Q to integers of so many bits, unless that is 0.
inline void quantise(Sample* samples, int64_t count, int bits)
{
    float* parts = reinterpret_cast<float*>(samples);
    const float steps = std::ldexp(1.0f, bits - 1) - 1;
    for (int64_t k = 0; bits > 1 && k < 2 * count; ++k)
        parts[k] = float(int32_t(parts[k] * steps + std::copysign(0.5f, parts[k]))) / steps;
}

// exp(j 2 pi freq t) at host time `time`, and its step from one sample to the next.
struct Oscillator {
    Oscillator(double freq, const Time& time, double rate)
        : value(std::polar(
              1.0,
              2 * pi * (std::fmod(freq * time.get_full_secs(), 1) + freq * time.get_frac_secs()))),
          step(std::polar(1.0, 2 * pi * freq / rate))
    {
    }

    Sample next() { return Sample(std::exchange(value, value * step)); }

    std::complex<double> value, step;
};

} // namespace zczvirt
