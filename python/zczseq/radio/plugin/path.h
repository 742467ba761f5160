// The way from a transmitter to the receiver: delay, loss and carrier offset.
#pragma once

#include "packet.h"
#include "settings.h"

#include <list>

namespace zczvirt {

// The stretch of signal that a receiver is about to deliver.
struct Window {
    Time start; // host time
    double rate, freq;
    int64_t length;
};

class Path {
public:
    explicit Path(const Settings& settings) : settings_(settings) {}

    void carry(const Packet& packet);

    // Adds all that arrives within the window to `out`. Windows come in order of time.
    void add_arrivals(const Window& window, Sample* out);

private:
    void add_arrival(const Packet& packet, const Window& window, Sample* out) const;
    void forget_before(const Time& time);

    const Settings settings_;
    const Time origin_ = host_now(); // where the carrier offset's phase is zero
    std::list<Packet> packets_;      // in order of start
};

} // namespace zczvirt
