// The virtual USRP's device arguments.
#pragma once

#include <uhd/types/device_addr.hpp>

#include <cstdint>
#include <string>

namespace zczvirt {

struct Settings {
    // Throws std::invalid_argument, naming the argument, for a value that will not do.
    explicit Settings(const uhd::device_addr_t& args);

    double tick_rate;        // Hz; every sample rate is this over a whole number
    double delay;            // samples from transmitter to receiver
    double loss_db;          // from transmitter to receiver, both at 0 dB gain
    double noise_dbfs;       // at 0 dB receive gain
    double cfo;              // Hz, added to all that is received
    bool connected;          // false when the cable is cut
    double buffer;           // seconds that the host may fall behind before an overflow
    double overflow_every;   // seconds between injected overflows; 0 for none
    int64_t overflow_length; // samples lost in each
    std::string air;         // devices that name the same air hear each other
};

} // namespace zczvirt
