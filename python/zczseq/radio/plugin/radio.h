// SPDX-License-Identifier: GPL-3.0-or-later
// The state that one device shares with its streamers.
#pragma once

#include "clock.h"
#include "path.h"
#include "settings.h"

#include <uhd/types/metadata.hpp>

#include <map>
#include <memory>
#include <random>

// Both streamers take these from UHD 4.8 on. Their methods lack `override` to suit older versions.
namespace uhd::rfnoc {
struct action_info;
}

namespace zczvirt {

using Lock = std::unique_lock<std::mutex>;
using Event = uhd::async_metadata_t;
using Action = std::shared_ptr<uhd::rfnoc::action_info>;
using Channels = std::vector<size_t>;

constexpr int64_t max_divider = 512;

// One channel's front end.
struct Tuning {
    double lo_freq = 0, dsp_freq = 0, gain_db = 0, bandwidth = 0, phase = 0;
    double removes_dc = 1; // a number, so that `tune` serves it too
};

// One direction. All its channels have one rate.
struct Chain {
    double sign;                 // of the digital oscillator, in the centre frequency
    std::optional<double> asked; // the rate, once it has been set
    int64_t divider = 1;         // ticks in a sample
    std::vector<std::map<Time, Tuning>> tunings; // each channel's, by the host time of their start
    size_t streaming = 0;                        // the channels that have a streamer
};

struct Board {
    Clock clock;
    std::string clock_source, time_source;
    Time command_time; // zero for at once
};

class Radio
{
public:
    explicit Radio(const Settings& settings);

    double rate(const Chain& chain) const { return tick_rate / chain.divider; }
    void set_rate(Chain& chain, double rate);
    void set_tick_rate(double rate);
    // Unless it is a node, a radio that both sends and receives hears only itself.
    bool is_cabled() const { return !settings.node && tx.streaming > 0 && rx.streaming > 0; }
    // Throws if the radio cannot stream on these channels.
    void add_streamer(Chain& chain, const Channels& channels);
    // Changes one value, at the board's command time.
    void tune(Chain& chain, size_t channel, double Tuning::*field, double value);
    const Tuning& tuning(const Chain& chain, size_t channel, const Time& time) const;
    // So many samples of a channel from host time `start`, with that side's gain and phase.
    Signal signal(const Chain& chain, size_t channel, const Time& start, int64_t length);

    Clock& clock(size_t channel) { return boards[channel / settings.channels].clock; }
    Time duration(Clock& clock, int64_t ticks) const;
    // The host time of the first tick, from device time `time` on, that is a multiple of `step`.
    Time on_tick(Clock& clock, const Time& time, int64_t step = 1) const;
    double buffer_seconds() const;

    void set_sources(Board& board, const std::string& clock_source, const std::string& time_source);
    bool is_gps_locked() const;
    bool is_locked(const Board& board) const;
    // The host time of the last pulse that the board has had, if it gets any.
    std::optional<Time> last_pps(const Board& board) const;

    // Reports an event of the transmitter on each channel, once host time `time` has come.
    void post(Event::event_code_t code, const Time& time, const Channels& channels);
    bool next_event(Event& event, double timeout);

    const Settings settings;
    std::mutex mutex; // guards all below, and the streamers' own state
    double tick_rate;
    bool picks_tick_rate;
    std::vector<Board> boards;
    Path path;
    Chain tx{ 1, {}, 1, {} }, rx{ -1, {}, 1, {} };
    int64_t samples_to_lose = 0;

private:
    struct Report {
        Event::event_code_t code;
        size_t place, channel; // the channel's place in its streamer, and its number
    };

    void pick_tick_rate();

    const Time switched_on_ = host_now();
    std::multimap<Time, Report> reports_;
    std::minstd_rand phases_;
};

} // namespace zczvirt
