// SPDX-License-Identifier: GPL-3.0-or-later
#include "radio.h"

#include <uhd/exception.hpp>
#include <uhd/utils/log.hpp>

namespace zczvirt {
namespace {

constexpr double b2xx_first_tick_rate = 16e6;
// Where in the host's second a pulse comes that is not the shared one.
constexpr double internal_pps = 0.4, unlocked_gps_pps = 0.2;

} // namespace

Radio::Radio(const Settings& settings)
    : settings(settings),
      tick_rate(settings.tick_rate.value_or(b2xx_first_tick_rate)),
      picks_tick_rate(!settings.tick_rate),
      boards(settings.boards),
      path(settings)
{
    for (Chain* chain : { &tx, &rx })
        chain->tunings.assign(settings.boards * settings.channels, { { Time(), Tuning{} } });
    set_tick_rate(tick_rate);
}

void Radio::set_rate(Chain& chain, double rate)
{
    if (picks_tick_rate && rate > b2xx_tick_limit)
        throw uhd::value_error("the sampling rate exceeds the maximum tick rate of 61.44 MHz");
    chain.asked = rate;
    pick_tick_rate();
    if (settings.has_filters && chain.divider > 1 && chain.divider % 2)
        UHD_LOG_WARNING("ZCZVIRT", "The decimation of " << chain.divider
                                                        << " is odd, so the passband droops.");
}

// A B2xx takes the rate times the largest power of two that fits, but 1 in place of 2.
void Radio::pick_tick_rate()
{
    const double rate = std::max(tx.asked.value_or(0), rx.asked.value_or(0));
    if (!picks_tick_rate || rate <= 0)
        return set_tick_rate(tick_rate);
    const double limit = b2xx_tick_limit / std::max<size_t>({ tx.streaming, rx.streaming, 1 });
    const double factor = std::exp2(std::clamp(std::floor(std::log2(limit / rate)), 0.0, 9.0));
    set_tick_rate(rate * (factor == 2 ? 1 : factor));
}

void Radio::set_tick_rate(double rate)
{
    // The count of ticks stays, so the time is rescaled.
    for (Board& board : boards)
        if (rate != tick_rate)
            board.clock.set_now(Time::from_ticks(board.clock.now().to_ticks(tick_rate), rate));
    tick_rate = rate;
    for (Chain* chain : { &tx, &rx })
        chain->divider =
            std::llround(rate / std::clamp(chain->asked.value_or(1e6), rate / max_divider, rate));
}

void Radio::add_streamer(Chain& chain, const Channels& channels)
{
    if (settings.fail == "streamer")
        throw uhd::runtime_error("the transport for the stream could not be set up");
    const size_t count = chain.streaming + channels.size(),
                 others = (&chain == &tx ? rx : tx).streaming;
    if (settings.model.is_b2xx() && count + others == 3)
        throw uhd::runtime_error("two channels one way and one the other way are not possible");
    const double needed = picks_tick_rate ? rate(chain) : tick_rate;
    if (settings.model.is_b2xx() && needed * count > b2xx_tick_limit)
        throw uhd::value_error("with two channels the master clock rate is at most 30.72 MHz");
    chain.streaming = count;
    pick_tick_rate();
}

void Radio::tune(Chain& chain, size_t channel, double Tuning::*field, double value)
{
    Board& board = boards[channel / settings.channels];
    std::map<Time, Tuning>& tunings = chain.tunings[channel];
    Tuning next = tunings.rbegin()->second;
    next.*field = value;
    if (field == &Tuning::lo_freq && !settings.model.is_plain())
        next.phase = std::uniform_real_distribution(0.0, 2 * pi)(phases_);
    if (board.command_time == Time())
        tunings = { { Time(), next } };
    else // commands run in order
        tunings[std::max(board.clock.to_host(board.command_time), tunings.rbegin()->first)] = next;
}

const Tuning& Radio::tuning(const Chain& chain, size_t channel, const Time& time) const
{
    return std::prev(chain.tunings[channel].upper_bound(time))->second;
}

Signal Radio::signal(const Chain& chain, size_t channel, const Time& start, int64_t length)
{
    const Tuning& own = tuning(chain, channel, start);
    const double speed = 1 + clock(channel).error(), shift = chain.sign * own.dsp_freq;
    const double width =
        settings.model.is_b2xx() ? std::min(own.bandwidth, tick_rate) : own.bandwidth;
    const Band band{ -shift, width, chain.divider > 1 && chain.divider % 2 };
    return { start,
             rate(chain) * speed,
             rate(chain),
             (own.lo_freq + shift) * speed,
             settings.position,
             settings.node,
             channel,
             std::polar(amplitude(own.gain_db), float(own.phase)),
             settings.has_filters ? band : Band{},
             length };
}

Time Radio::duration(Clock& clock, int64_t ticks) const
{
    return clock.in_host_time(Time::from_ticks(ticks, tick_rate));
}

Time Radio::on_tick(Clock& clock, const Time& time, int64_t step) const
{
    const int64_t tick = time.to_ticks(tick_rate);
    return clock.to_host(Time::from_ticks((tick + step - 1) / step * step, tick_rate));
}

double Radio::buffer_seconds() const
{
    return settings.buffer.value_or(settings.recv_frames * settings.packet / rate(rx) /
                                    std::max<size_t>(rx.streaming, 1));
}

void Radio::set_sources(Board& board, const std::string& clock_source,
                        const std::string& time_source)
{
    board.clock_source = clock_source;
    board.time_source = time_source;
    const bool is_own = clock_source == "internal" || !is_locked(board);
    board.clock.set_error(is_own ? settings.ppm * 1e-6 : 0);
}

bool Radio::is_gps_locked() const
{
    return settings.gps_lock && host_now() >= switched_on_ + Time(*settings.gps_lock);
}

// A GPSDO's oscillator runs, and the board locks to it, long before it has found the satellites.
bool Radio::is_locked(const Board& board) const
{
    return board.clock_source != "external" || settings.has_reference;
}

std::optional<Time> Radio::last_pps(const Board& board) const
{
    const std::string& source = board.time_source;
    if (source == "none" || (source == "external" && !settings.has_pps))
        return {};
    const bool is_internal = source == "internal" && !settings.model.is_plain();
    const double phase = is_internal                             ? internal_pps
                         : source == "gpsdo" && !is_gps_locked() ? unlocked_gps_pps
                                                                 : 0;
    return Time((host_now() - Time(phase)).get_full_secs(), phase);
}

void Radio::post(Event::event_code_t code, const Time& time, const Channels& channels)
{
    for (size_t place = 0; place < channels.size(); ++place) {
        if (reports_.size() == 4000) // nobody is reading them
            reports_.erase(reports_.begin());
        reports_.emplace(time, Report{ code, place, channels[place] });
    }
}

bool Radio::next_event(Event& event, double timeout)
{
    const Time deadline = host_now() + Time(timeout);
    Lock lock(mutex);
    while (reports_.empty() || reports_.begin()->first > host_now()) {
        if (host_now() >= deadline)
            return false;
        sleep_unlocked(lock, deadline);
    }
    const auto next = reports_.extract(reports_.begin());
    event = Event{};
    event.event_code = next.mapped().code;
    event.channel = next.mapped().place;
    event.has_time_spec = true;
    event.time_spec = clock(next.mapped().channel).to_device(next.key());
    return true;
}

} // namespace zczvirt
