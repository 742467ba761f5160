// The way from transmitters to the receiver: filters, delay, loss, and offsets of carrier and
// clock.
#pragma once

#include "packet.h"
#include "settings.h"

#include <list>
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
    };

    void add_arrival(Arrival& arrival, const Window& window, Sample* out) const;
    void forget_before(const Time& time);

    const Settings settings_;
    const Time origin_ = host_now(); // where the carrier offset's phase is zero
    std::list<Arrival> arrivals_;    // in order of start
};

} // namespace zczvirt
