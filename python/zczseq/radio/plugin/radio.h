// The state that one device shares with its streamers.
#pragma once

#include "clock.h"
#include "path.h"
#include "settings.h"

#include <uhd/types/metadata.hpp>

#include <map>
#include <memory>

// Both streamers take these from UHD 4.8 on. Their methods lack `override` to suit older versions.
namespace uhd::rfnoc {
struct action_info;
}

namespace zczvirt {

using Lock = std::unique_lock<std::mutex>;
using Event = uhd::async_metadata_t;
using Action = std::shared_ptr<uhd::rfnoc::action_info>;

// One direction's front end and digital converter.
struct Chain {
    int64_t divider = 1; // ticks in a sample
    double lo_freq = 0, dsp_freq = 0, gain_db = 0;
    int streamers = 0;
};

// A radio that both sends and receives is cabled to itself. One that does only either uses the air.
struct Radio {
    explicit Radio(const Settings& settings) : settings(settings), path(settings) {}

    double rate(const Chain& chain) const { return settings.tick_rate / chain.divider; }
    Time duration(int64_t ticks) const { return Time::from_ticks(ticks, settings.tick_rate); }

    // The host time of the first tick, from device time `time` on, that is a multiple of `step`.
    Time on_tick(const Time& time, int64_t step = 1)
    {
        const int64_t tick = time.to_ticks(settings.tick_rate);
        return clock.to_host(duration((tick + step - 1) / step * step));
    }

    // Reports an event of the transmitter, once host time `time` has come.
    void post(Event::event_code_t code, const Time& time)
    {
        if (events.size() == 1000) // nobody is reading them
            events.erase(events.begin());
        events.emplace(time, code);
    }

    bool next_event(Event& event, double timeout)
    {
        const Time deadline = host_now() + Time(timeout);
        Lock lock(mutex);
        while (events.empty() || events.begin()->first > host_now()) {
            if (host_now() >= deadline)
                return false;
            doze(lock, deadline);
        }
        const auto next = events.extract(events.begin());
        event = Event{};
        event.event_code = next.mapped();
        event.has_time_spec = true;
        event.time_spec = clock.to_device(next.key());
        return true;
    }

    const Settings settings;
    std::mutex mutex; // guards all below, and the streamers' own state
    Clock clock;
    Path path;
    Chain tx, rx;
    std::multimap<Time, Event::event_code_t> events;
    int64_t samples_to_lose = 0;
};

} // namespace zczvirt
