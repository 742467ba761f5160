// SPDX-License-Identifier: GPL-3.0-or-later
#include "path.h"

#include <random>

namespace zczvirt {
namespace {

constexpr double speed_of_light = 299792458;
// A filter's taps to each side. The interpolator is flat over the middle 88 % of the band.
constexpr int64_t reach = 24;
// Between unequal clocks, each sample takes the nearest of so many fractional delays.
constexpr int64_t fractions = 4096;
// Fading holds still while its fastest wave turns by so many radians.
constexpr double steady_turn = 0.01;
using Taps = std::array<float, 2 * reach + 1>;

double blackman(double place)
{
    const double edge = pi * place / (reach + 0.5);
    return 0.42 + 0.5 * std::cos(edge) + 0.08 * std::cos(2 * edge);
}

// A windowed sinc that delays by `fraction` of a sample, at most a half.
Taps fractional_delay(double fraction)
{
    Taps taps;
    for (int64_t k = -reach; k <= reach; ++k) {
        const double x = pi * (k - fraction);
        taps[k + reach] = x == 0 ? 1 : blackman(k - fraction) * std::sin(x) / x;
    }
    return taps;
}

const Taps& nearest_delay(double fraction)
{
    static const std::vector<Taps> table = [] {
        std::vector<Taps> all;
        for (int64_t k = 0; k <= fractions; ++k)
            all.push_back(fractional_delay(double(k) / fractions - 0.5));
        return all;
    }();
    return table[std::lround((fraction + 0.5) * fractions)];
}

// The filtered samples at position `at`, with silence before and after them.
template <class AnyTaps>
Sample filtered(const std::vector<Sample>& samples, const AnyTaps& taps, int64_t at)
{
    Sample sum;
    const int64_t last = std::min<int64_t>(at + reach, samples.size() - 1);
    for (int64_t k = std::max<int64_t>(at - reach, 0); k <= last; ++k)
        sum += taps[at - k + reach] * samples[k];
    return sum;
}

// Both radios' filters, at the sender's rate and with no delay of their own.
std::array<Sample, 2 * reach + 1> band_filter(const Signal& sent, const Window& window, double cfo)
{
    constexpr int points = 128;
    std::array<Sample, 2 * reach + 1> taps{};
    for (int point = 0; point < points; ++point) {
        const double turns = (point + 0.5) / points - 0.5, freq = turns * sent.rate;
        if (std::abs(freq + cfo) > window.rate / 2)
            continue;
        const double gain =
            sent.band.gain(freq, sent.rate) * window.band.gain(freq + cfo, window.rate);
        Oscillator tone(turns, Time(double(-reach)), 1);
        for (Sample& tap : taps)
            tap += float(gain / points) * tone.next();
    }
    for (int64_t k = -reach; k <= reach; ++k)
        taps[k + reach] *= float(blackman(k));
    return taps;
}

} // namespace

void Path::carry(const Packet& packet, const Time& oldest)
{
    if (!settings_.connected)
        return;
    forget_before(oldest);
    Arrival arrival{
        packet, { packet.samples.begin(), packet.samples.begin() + packet.length }, false, {}
    };
    arrival.start += Time(std::abs(packet.position - settings_.position) / speed_of_light);
    const auto earlier =
        std::find_if(arrivals_.rbegin(), arrivals_.rend(),
                     [&](const Arrival& other) { return other.start <= arrival.start; });
    arrivals_.insert(earlier.base(), std::move(arrival));
}

void Path::add_arrivals(const Window& window, Sample* out)
{
    forget_before(window.start);
    const Time end = window.start + Time((window.length - settings_.delay) / window.rate);
    for (Arrival& arrival : arrivals_) {
        if (arrival.start > end + Time((3 * reach + 1) / arrival.rate))
            break;
        add_arrival(arrival, window, out);
    }
}

void Path::add_arrival(Arrival& arrival, const Window& window, Sample* out) const
{
    const double cfo = arrival.freq - window.freq + settings_.cfo;
    const bool is_other_rate = arrival.nominal_rate != window.nominal_rate;
    if ((is_other_rate && !settings_.has_filters) || std::abs(cfo) >= window.rate / 2)
        return;
    const bool is_flat =
        arrival.band.is_flat(arrival.nominal_rate) && window.band.is_flat(window.nominal_rate);
    if ((is_other_rate || !is_flat) && !std::exchange(arrival.is_filtered, true)) {
        const auto taps = band_filter(arrival, window, cfo);
        std::vector<Sample> longer;
        for (int64_t at = -reach; at < arrival.length + reach; ++at)
            longer.push_back(filtered(arrival.samples, taps, at));
        arrival.samples = std::move(longer);
    }

    // Output k lies at (k - lag) * ratio among the arrival's samples.
    const bool fades = !settings_.profile.empty();
    const std::vector<Sample>& samples = fades ? faded(arrival, window.channel) : arrival.samples;
    const int64_t length = samples.size(), lead = (arrival.is_filtered + fades) * reach;
    const double ratio = arrival.rate / window.rate;
    const double lag = (arrival.start - window.start).get_real_secs() * window.rate +
                       settings_.delay - lead / ratio;
    const int64_t whole = std::llround(lag);
    const bool on_grid = ratio == 1 && std::abs(lag - whole) < 1e-6;
    const int64_t spread = on_grid ? 0 : std::llround((reach + 1) / ratio);
    const int64_t first = std::max<int64_t>(whole - spread, 0);
    const int64_t end =
        std::min<int64_t>(whole + std::llround(length / ratio) + spread, window.length);
    const Taps taps = fractional_delay(lag - whole);
    const auto sample = [&](int64_t k) {
        if (ratio == 1)
            return on_grid ? samples[k - whole] : filtered(samples, taps, k - whole);
        const double place = (k - lag) * ratio, nearest = std::round(place);
        return filtered(samples, nearest_delay(nearest - place), int64_t(nearest));
    };

    // Each pair of channels has a phase of its own.
    const double loss =
        settings_.loss_db + (arrival.channel != window.channel) * settings_.crosstalk_db;
    const Sample gain =
        arrival.gain *
        std::polar(amplitude(-loss),
                   float(arrival.channel + 2 * window.channel * (1 + arrival.channel)));
    Oscillator offset(cfo, window.start - origin_ + Time(first / window.rate), window.rate);
    for (int64_t k = first; k < end; ++k)
        out[k] += gain * offset.next() * sample(k);
}

// The arrival behind the tapped delay line, from `reach` samples before its start.
const std::vector<Sample>& Path::faded(Arrival& arrival, size_t channel) const
{
    std::vector<Sample>& out = arrival.faded[channel];
    if (!out.empty())
        return out;
    // The seed is the same in both directions, so the channel between two nodes is reciprocal.
    // A radio with no name may be cabled to itself, and then its two ends must differ.
    const auto end_of_way = [](uint64_t node, size_t own) { return std::mt19937_64(node + own)(); };
    const Fading fading(settings_.profile, settings_.doppler,
                        end_of_way(arrival.node, arrival.channel) +
                            end_of_way(settings_.node + !settings_.node * 64, channel));
    const int64_t length = arrival.samples.size(),
                  echo = std::llround(longest_echo() * arrival.rate);
    const int64_t step = std::clamp<double>(
        steady_turn * arrival.rate / (2 * pi * settings_.doppler), 8, length + 8);
    out.resize(length + echo + 2 * reach);
    std::vector<Sample> response(echo + 2 * reach + 1);
    for (int64_t first = 0; first < length; first += step) {
        const int64_t end = std::min(first + step, length);
        const double seconds = arrival.start.get_real_secs() + (first + end) / (2 * arrival.rate);
        std::fill(response.begin(), response.end(), Sample());
        for (size_t tap = 0; tap < settings_.profile.size(); ++tap) {
            const double delay = settings_.profile[tap].delay * arrival.rate,
                         whole = std::round(delay);
            const Sample gain = fading.gain(tap, seconds);
            Sample* place = &response[int64_t(whole)];
            for (const float weight : nearest_delay(delay - whole))
                *place++ += weight * gain;
        }
        for (int64_t k = first; k < end; ++k)
            for (size_t lag = 0; lag < response.size(); ++lag)
                out[k + lag] += product(response[lag], arrival.samples[k]);
    }
    return out;
}

double Path::longest_echo() const
{
    double longest = 0;
    for (const Tap& tap : settings_.profile)
        longest = std::max(longest, tap.delay);
    return longest;
}

void Path::forget_before(const Time& time)
{
    const auto has_passed = [&](const Arrival& arrival) {
        return arrival.end() +
                   Time(longest_echo() + (settings_.delay + 3 * reach + 1) / arrival.rate) <
               time;
    };
    while (!arrivals_.empty() && has_passed(arrivals_.front()))
        arrivals_.pop_front();
}

} // namespace zczvirt
