#include "path.h"

namespace zczvirt {
namespace {

// The interpolator's taps to each side. It is flat over the middle 88 % of the band.
constexpr int64_t reach = 24;
using Taps = std::array<float, 2 * reach + 1>;

// A Blackman-windowed sinc that delays by `fraction` of a sample, at most a half.
Taps fractional_delay(double fraction)
{
    Taps taps;
    for (int64_t k = -reach; k <= reach; ++k) {
        const double x = pi * (k - fraction), edge = x / (reach + 0.5);
        const double window = 0.42 + 0.5 * std::cos(edge) + 0.08 * std::cos(2 * edge);
        taps[k + reach] = x == 0 ? 1 : window * std::sin(x) / x;
    }
    return taps;
}

// The filtered packet at position `at`, with silence before and after the packet.
Sample filtered(const Packet& packet, const Taps& taps, int64_t at)
{
    Sample sum;
    const int64_t last = std::min(at + reach, packet.length - 1);
    for (int64_t k = std::max<int64_t>(at - reach, 0); k <= last; ++k)
        sum += taps[at - k + reach] * packet.samples[k];
    return sum;
}

} // namespace

void Path::carry(const Packet& packet)
{
    if (!settings_.connected)
        return;
    forget_before(host_now() - Time(settings_.buffer + 1)); // in case nobody is listening
    const auto earlier = std::find_if(packets_.rbegin(), packets_.rend(), [&](const Packet& other) {
        return other.start <= packet.start;
    });
    packets_.insert(earlier.base(), packet);
}

void Path::add_arrivals(const Window& window, Sample* out)
{
    forget_before(window.start);
    const Time horizon =
        window.start + Time((window.length + reach + 1 - settings_.delay) / window.rate);
    for (const Packet& packet : packets_) {
        if (packet.start > horizon)
            break;
        add_arrival(packet, window, out);
    }
}

void Path::add_arrival(const Packet& packet, const Window& window, Sample* out) const
{
    const double cfo = packet.freq - window.freq + settings_.cfo;
    if (packet.rate != window.rate || std::abs(cfo) >= window.rate / 2)
        return;

    const double lag = (packet.start - window.start).get_real_secs() * window.rate + settings_.delay;
    const int64_t whole = std::llround(lag);
    const bool on_grid = std::abs(lag - whole) < 1e-6;
    const int64_t spread = on_grid ? 0 : reach;
    const int64_t first = std::max<int64_t>(whole - spread, 0);
    const int64_t end = std::min(whole + packet.length + spread, window.length);
    const Taps taps = fractional_delay(lag - whole);

    const double turns = cfo * ((window.start - origin_).get_real_secs() + first / window.rate);
    const std::complex<double> step = std::polar(1.0, 2 * pi * cfo / window.rate);
    std::complex<double> gain =
        std::polar<double>(amplitude(packet.gain_db - settings_.loss_db), 2 * pi * turns);
    for (int64_t k = first; k < end; ++k, gain *= step) {
        const int64_t at = k - whole;
        out[k] += Sample(gain) * (on_grid ? packet.samples[at] : filtered(packet, taps, at));
    }
}

void Path::forget_before(const Time& time)
{
    const auto has_passed = [&](const Packet& packet) {
        return packet.end() + Time((settings_.delay + reach + 1) / packet.rate) < time;
    };
    while (!packets_.empty() && has_passed(packets_.front()))
        packets_.pop_front();
}

} // namespace zczvirt
