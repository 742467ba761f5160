// SPDX-License-Identifier: GPL-3.0-or-later
// The receive streamer: samples in real time, with time stamps and overflows.
#pragma once

#include "air.h"
#include "noise.h"
#include "radio.h"

#include <uhd/stream.hpp>

namespace zczvirt {

class Receiver : public uhd::rx_streamer
{
public:
    Receiver(std::shared_ptr<Radio> radio, Channels channels);
    ~Receiver() override;

    size_t get_num_channels() const override { return channels_.size(); }
    size_t get_max_num_samps() const override { return radio_->settings.packet; }
    void issue_stream_cmd(const uhd::stream_cmd_t& command) override;
    size_t recv(const buffs_type& buffers, size_t room, uhd::rx_metadata_t& metadata,
                double timeout, bool one_packet) override;
    void post_input_action(const Action&, size_t) {}

private:
    Clock& clock() const { return radio_->clock(channels_.front()); }
    bool is_aligned() const;
    void start_at(const Time& device_time, int64_t step);
    Time time_of(int64_t position) const;
    int64_t backlog() const;
    int64_t wait_for(int64_t count, Lock& lock, const Time& deadline);
    int64_t take_loss(int64_t lag);
    void deliver(const buffs_type& buffers, int64_t count, Lock& lock);
    void convert(const Window& window, const Tuning& tuning, Sample* out);

    const std::shared_ptr<Radio> radio_;
    const Channels channels_;
    Air air_;
    Noise noise_;
    bool streaming_ = false, command_was_late_ = false;
    std::optional<int64_t> left_; // samples to go; empty while streaming continuously
    Time origin_;                 // the host time of position 0
    double rate_ = 0;             // as it was at position 0
    int64_t position_ = 0;        // of the next sample
    int64_t since_overflow_ = 0;  // samples delivered since the last injected one
};

} // namespace zczvirt
