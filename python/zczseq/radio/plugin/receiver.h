// The receive streamer: samples in real time, with time stamps and overflows.
#pragma once

#include "air.h"
#include "noise.h"
#include "radio.h"

#include <uhd/stream.hpp>

namespace zczvirt {

class Receiver : public uhd::rx_streamer {
public:
    explicit Receiver(std::shared_ptr<Radio> radio);
    ~Receiver() override;

    size_t get_num_channels() const override { return 1; }
    size_t get_max_num_samps() const override { return packet_capacity; }
    void issue_stream_cmd(const uhd::stream_cmd_t& command) override;
    size_t recv(const buffs_type& buffers,
                size_t room,
                uhd::rx_metadata_t& metadata,
                double timeout,
                bool one_packet) override;
    void post_input_action(const Action&, size_t) {}

private:
    void start_at(const Time& device_time);
    Time time_of(int64_t position) const;
    int64_t backlog() const;
    int64_t wait_for(int64_t count, Lock& lock, const Time& deadline);
    int64_t take_loss();
    void deliver(Sample* out, int64_t count, Lock& lock);

    const std::shared_ptr<Radio> radio_;
    Air air_;
    Noise noise_;
    bool streaming_ = false, command_was_late_ = false;
    std::optional<int64_t> left_; // samples to go; empty while streaming continuously
    Time origin_;                 // the host time of position 0
    int64_t divider_ = 1;         // as it was at position 0
    int64_t position_ = 0;        // of the next sample
    int64_t since_overflow_ = 0;  // samples delivered since the last injected one
};

} // namespace zczvirt
