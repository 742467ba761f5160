// SPDX-License-Identifier: GPL-3.0-or-later
// The way from transmitters to the receiver: filters, delay, fading, loss, and offsets of
// carrier and clock.
#pragma once

#include "packet.h"
#include "settings.h"

#include <list>
#include <map>
#include <vector>

namespace zczvirt {

// The stretch of signal that one receive channel is about to deliver.
using Window = Signal;

class Path
{
public:
    explicit Path(const Settings& settings) : settings_(settings) {}

    // Also forgets what arrived before `oldest`, in case nobody is listening.
    void carry(const Packet& packet, const Time& oldest);

    // Adds all that arrives within the window to `out`. Windows come in order of time.
    void add_arrivals(const Window& window, Sample* out);

private:
    struct Arrival : Signal {
        std::vector<Sample> samples;
        bool is_filtered;
        std::map<size_t, std::vector<Sample>> faded; // for each channel that has received it
    };

    void add_arrival(Arrival& arrival, const Window& window, Sample* out) const;
    const std::vector<Sample>& faded(Arrival& arrival, size_t channel) const;
    double longest_echo() const;
    void forget_before(const Time& time);

    const Settings settings_;
    const Time origin_ = host_now(); // where the carrier offset's phase is zero
    std::list<Arrival> arrivals_;    // in order of start
};

} // namespace zczvirt
