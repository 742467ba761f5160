// SPDX-License-Identifier: GPL-3.0-or-later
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
inline void sleep_unlocked(std::unique_lock<std::mutex>& lock, const Time& time)
{
    const double seconds = std::clamp((time - host_now()).get_real_secs(), 0.0, 0.005);
    lock.unlock();
    std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
    lock.lock();
}

// One board's time. It starts at zero, and runs faster than host time by the share `error`.
class Clock
{
public:
    Time to_device(const Time& host)
    {
        load_if_due();
        const Time since = host - host_;
        return device_ + since + Time(since.get_real_secs() * error_);
    }

    Time to_host(const Time& device)
    {
        load_if_due();
        return host_ + in_host_time(device - device_);
    }

    Time in_host_time(const Time& span) const
    {
        return span - Time(span.get_real_secs() * error_ / (1 + error_));
    }

    Time now() { return to_device(host_now()); }
    double error() const { return error_; }

    // The time that was last set, from which the counter steps on.
    Time origin()
    {
        load_if_due();
        return origin_;
    }

    void set_now(const Time& time)
    {
        armed_.reset();
        host_ = host_now();
        origin_ = device_ = time;
    }

    // Sets the time once host time `edge` has come.
    void set_at(const Time& edge, const Time& time)
    {
        load_if_due();
        armed_ = Armed{ edge, time };
    }

    void set_error(double error)
    {
        const Time host = host_now();
        if (error == error_)
            return;
        device_ = to_device(host);
        host_ = host;
        error_ = error;
    }

private:
    struct Armed {
        Time edge, time;
    };

    void load_if_due()
    {
        if (armed_ && host_now() >= armed_->edge) {
            host_ = armed_->edge;
            origin_ = device_ = armed_->time;
            armed_.reset();
        }
    }

    Time host_ = host_now(), device_, origin_; // the first two are the same instant
    double error_ = 0;
    std::optional<Armed> armed_;
};

} // namespace zczvirt
