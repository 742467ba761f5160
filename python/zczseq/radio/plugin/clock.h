// Host time, which all processes share, and each device's own time.
#pragma once

#include <uhd/types/time_spec.hpp>

#include <algorithm>
#include <chrono>
#include <mutex>
#include <optional>
#include <thread>

namespace zczvirt {

using Time = uhd::time_spec_t; // whole seconds and a fraction, so exact at any epoch

inline Time host_now()
{
    const std::chrono::nanoseconds now = std::chrono::steady_clock::now().time_since_epoch();
    return Time::from_ticks(now.count(), 1e9);
}

// Sleeps towards `time` with the lock released. It wakes early now and then, so that the caller
// sees what other threads have changed.
inline void doze(std::unique_lock<std::mutex>& lock, const Time& time)
{
    const double seconds = std::clamp((time - host_now()).get_real_secs(), 0.0, 0.005);
    lock.unlock();
    std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
    lock.lock();
}

// Device time runs with host time and starts at zero. PPS edges are the host's whole seconds.
class Clock {
public:
    Time to_device(const Time& host) { return host + offset(); }
    Time to_host(const Time& device) { return device - offset(); }
    Time now() { return to_device(host_now()); }
    Time last_pps() { return to_device(Time(host_now().get_full_secs(), 0.0)); }

    void set_now(const Time& time)
    {
        armed_.reset();
        offset_ = time - host_now();
    }

    void set_next_pps(const Time& time)
    {
        offset(); // loads an earlier armed time that is due
        armed_ = Armed{Time(host_now().get_full_secs() + 1, 0.0), time};
    }

private:
    struct Armed {
        Time edge, time;
    };

    const Time& offset()
    {
        if (armed_ && host_now() >= armed_->edge) {
            offset_ = armed_->time - armed_->edge;
            armed_.reset();
        }
        return offset_;
    }

    Time offset_ = Time(0.0) - host_now();
    std::optional<Armed> armed_;
};

} // namespace zczvirt
