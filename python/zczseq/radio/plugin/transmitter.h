// SPDX-License-Identifier: GPL-3.0-or-later
// The transmit streamer: timed bursts, flow control, late bursts and underflows.
#pragma once

#include "air.h"
#include "radio.h"

#include <uhd/stream.hpp>

#include <deque>

namespace zczvirt {

class Transmitter : public uhd::tx_streamer
{
public:
    Transmitter(std::shared_ptr<Radio> radio, Channels channels);
    ~Transmitter() override;

    size_t get_num_channels() const override { return channels_.size(); }
    size_t get_max_num_samps() const override { return radio_->settings.packet; }
    bool recv_async_msg(Event& event, double timeout) override;
    size_t send(const buffs_type& buffers, size_t count, const uhd::tx_metadata_t& metadata,
                double timeout) override;
    void post_output_action(const Action&, size_t) {}

private:
    enum class State { idle, sending, dropping };

    Clock& clock() const { return radio_->clock(channels_.front()); }
    void begin_burst();
    void end_burst();
    bool wait_for_room(Lock& lock, const Time& deadline);
    void emit(const buffs_type& buffers, size_t first, int64_t length);
    void add_spurs(Packet& packet) const;

    const std::shared_ptr<Radio> radio_;
    const Channels channels_;
    Air air_;
    State state_ = State::idle;
    std::optional<Time> start_; // the device time asked for the coming burst
    Time busy_until_;           // the host time at which the last queued sample ends
    std::deque<Time> queued_;   // the same for each packet that is still in the buffer
};

} // namespace zczvirt
