// SPDX-License-Identifier: GPL-3.0-or-later
// The virtual USRP's device arguments. A model is a set of other defaults for them.
#pragma once

#include "arguments.h"
#include "fading.h"

#include <uhd/types/device_addr.hpp>

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace zczvirt {

constexpr double b2xx_tick_limit = 61.44e6;

// What no argument changes.
struct Model {
    std::string name;           // as `model` gives it
    std::string board;          // as the radio names itself
    std::string defaults;       // of the device arguments
    std::vector<double> clocks; // the master clock rates; any if this is empty
    double rx_gain_db, tx_gain_db;
    Names tx_antennas, rx_antennas;

    bool is_plain() const { return name == "plain"; }
    bool is_b2xx() const { return name == "b210"; }
};

struct Settings {
    // Throws std::invalid_argument, naming the argument, for a value that will not do.
    explicit Settings(const uhd::device_addr_t& args);

    Model model;
    std::string fail;        // none, streamer, firmware, permission, busy or socket
    size_t boards, channels; // each board has that many channels

    // Clocks
    std::optional<double> tick_rate; // Hz; without it, a B2xx picks one for the sample rate
    int64_t tick_step;               // a timed burst can start only on every so many ticks
    double ppm;                      // the internal reference's error
    bool has_reference, has_pps;     // at the external inputs
    std::optional<double> gps_lock;  // seconds until the GPSDO locks, if there is one
    int64_t gps_ahead;               // seconds by which GPS time is ahead of the computer's
    std::optional<std::string> clock_source, time_source;

    // The link to the host
    int64_t packet;               // samples
    bool drops_late_packets;      // else a late burst is dropped whole
    std::optional<double> buffer; // seconds that the host may fall behind before an overflow;
    int64_t recv_frames;          // without it, so many packets
    size_t send_frames;
    std::optional<double> restart; // seconds for which an overflow stops the stream
    double overflow_every;         // seconds between injected overflows; 0 for none
    int64_t overflow_length;       // samples lost in each
    int bits;                      // of I and of Q; 0 for floats

    // The analogue side
    bool has_filters;
    double leakage_dbfs, image_db; // of the transmitter
    double dc_dbfs;                // of the receiver, while its removal is off
    double blocker_dbfs;           // a neighbour that reaches the converter, at 0 dB receive gain
    double noise_dbfs;             // at 0 dB receive gain

    // The way between two radios
    double delay;        // samples from transmitter to receiver
    double position;     // metres, on a line
    double loss_db;      // from transmitter to receiver, both at 0 dB gain
    double crosstalk_db; // the further loss between channels of unlike numbers
    double cfo;          // Hz, added to all that is received
    bool connected;      // false when the cable is cut
    std::string air;     // devices that name the same air hear each other
    uint64_t node;       // stands for its name; 0 if it has none
    Profile profile;     // of each path that reaches it; empty for a steady one
    double doppler;      // Hz, the largest shift of that fading
};

// A node without a serial number takes its name, so that two in one process are two devices.
std::string serial_of(const uhd::device_addr_t& args);

} // namespace zczvirt
