// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver.h"

#include <utility>

namespace zczvirt {

using Command = uhd::stream_cmd_t;
using Metadata = uhd::rx_metadata_t;

Receiver::Receiver(std::shared_ptr<Radio> radio, Channels channels)
    : radio_(std::move(radio)),
      channels_(std::move(channels)),
      air_(radio_->settings.air),
      noise_(radio_->settings.node)
{
    const Lock lock(radio_->mutex);
    radio_->add_streamer(radio_->rx, channels_);
}

Receiver::~Receiver()
{
    const Lock lock(radio_->mutex);
    radio_->rx.streaming -= channels_.size();
}

void Receiver::issue_stream_cmd(const Command& command)
{
    const Lock lock(radio_->mutex);
    streaming_ = command_was_late_ = false;
    if (command.stream_mode == Command::STREAM_MODE_STOP_CONTINUOUS)
        return;
    const Time now = clock().now();
    command_was_late_ = !command.stream_now && command.time_spec < now;
    streaming_ = !command_was_late_ && is_aligned();
    start_at(command.stream_now ? now : command.time_spec, radio_->rx.divider);
    left_.reset();
    if (command.stream_mode != Command::STREAM_MODE_START_CONTINUOUS)
        left_ = command.num_samps;
}

size_t Receiver::recv(const buffs_type& buffers, size_t room, Metadata& metadata, double timeout,
                      bool one_packet)
{
    const Time deadline = host_now() + Time(timeout);
    Lock lock(radio_->mutex);
    metadata.reset();
    if (std::exchange(command_was_late_, false)) {
        metadata.error_code = Metadata::ERROR_CODE_LATE_COMMAND;
        return 0;
    }
    const int64_t waiting = streaming_ ? backlog() : 0;
    int64_t count = one_packet ? std::min<int64_t>(room, get_max_num_samps()) : room;
    count = wait_for(std::min(count, left_.value_or(count)), lock, deadline);
    if (count == 0) {
        metadata.error_code = Metadata::ERROR_CODE_TIMEOUT;
        return 0;
    }

    metadata.has_time_spec = true;
    metadata.time_spec = clock().to_device(time_of(position_));
    // A host that waits here takes the packets as they come, however many it has asked for.
    if (const int64_t lost = take_loss(std::max(std::min(waiting, backlog()), backlog() - count))) {
        position_ += lost;
        // A stream that is started anew need not meet the old one's samples.
        if (const std::optional<double> pause = radio_->settings.restart)
            start_at(clock().to_device(time_of(position_) + Time(*pause + 0.37 / rate_)), 1);
        streaming_ = !left_; // only continuous streaming resumes
        metadata.error_code = Metadata::ERROR_CODE_OVERFLOW;
        return 0;
    }
    if (left_ && (*left_ -= count) == 0) {
        streaming_ = false;
        metadata.end_of_burst = true;
    }
    deliver(buffers, count, lock);
    return count;
}

// Boards whose times differ give packets that the driver cannot put side by side.
bool Receiver::is_aligned() const
{
    const Time now = host_now(), time = clock().to_device(now);
    return std::all_of(channels_.begin(), channels_.end(), [&](size_t channel) {
        return (radio_->clock(channel).to_device(now) - time).to_ticks(radio_->tick_rate) == 0;
    });
}

void Receiver::start_at(const Time& device_time, int64_t step)
{
    rate_ = radio_->rate(radio_->rx);
    origin_ = radio_->on_tick(clock(), device_time, step);
    position_ = since_overflow_ = 0;
}

Time Receiver::time_of(int64_t position) const
{
    return origin_ + radio_->duration(clock(), position * radio_->rx.divider);
}

int64_t Receiver::backlog() const
{
    const double seconds = (host_now() - origin_).get_real_secs();
    return int64_t(std::floor(seconds * rate_ * (1 + clock().error()))) - position_;
}

// Waits until `count` samples have been taken, and returns how many of them there are by then.
int64_t Receiver::wait_for(int64_t count, Lock& lock, const Time& deadline)
{
    while (true) {
        if (rate_ != radio_->rate(radio_->rx))
            start_at(clock().now(), radio_->rx.divider);
        const int64_t ready = streaming_ ? std::clamp<int64_t>(backlog(), 0, count) : 0;
        if (ready == count || host_now() >= deadline)
            return ready;
        sleep_unlocked(lock,
                       streaming_ ? std::min(deadline, time_of(position_ + count)) : deadline);
    }
}

// The samples lost at this point, because the host fell `lag` samples behind or on request.
int64_t Receiver::take_loss(int64_t lag)
{
    const Settings& settings = radio_->settings;
    const double rate = radio_->rate(radio_->rx);
    if (lag > radio_->buffer_seconds() * rate + settings.packet)
        return backlog();
    if (settings.overflow_every > 0 && since_overflow_ >= settings.overflow_every * rate) {
        since_overflow_ = 0;
        return settings.overflow_length;
    }
    return std::exchange(radio_->samples_to_lose, 0);
}

// The lock is not held for the work on every sample: a reader that is catching up
// would never let go of it, and the transmitter's bursts would come late.
void Receiver::deliver(const buffs_type& buffers, int64_t count, Lock& lock)
{
    const Time start = time_of(position_);
    position_ += count;
    since_overflow_ += count;
    for (Packet packet; !radio_->is_cabled() && air_.listen(packet);)
        if (!packet.node || packet.node != radio_->settings.node)
            radio_->path.carry(packet, start);
    for (size_t place = 0; place < channels_.size(); ++place) {
        Sample* const out = static_cast<Sample*>(buffers[place]);
        lock.unlock();
        noise_.fill(out, count, amplitude(radio_->settings.noise_dbfs));

        lock.lock();
        const Window window = radio_->signal(radio_->rx, channels_[place], start, count);
        const Tuning tuning = radio_->tuning(radio_->rx, channels_[place], start);
        radio_->path.add_arrivals(window, out);
        lock.unlock();
        convert(window, tuning, out);
        lock.lock();
    }
}

// The amplifier, the converter and the wire.
void Receiver::convert(const Window& window, const Tuning& tuning, Sample* out)
{
    const Settings& settings = radio_->settings;
    Sample* const end = out + window.length;
    std::transform(out, end, out, [gain = window.gain](Sample x) { return product(gain, x); });
    const float dc = tuning.removes_dc ? 0 : amplitude(settings.dc_dbfs);
    if (dc > 0 && std::abs(tuning.dsp_freq) < window.rate / 2) {
        Oscillator lo(tuning.dsp_freq, window.start, window.rate);
        std::transform(out, end, out, [&](Sample x) { return x + dc * lo.next(); });
    }
    // The decimator takes a neighbour away, but not what its clipping has done to the rest.
    if (const float blocker = amplitude(settings.blocker_dbfs) * std::abs(window.gain); blocker > 0)
        std::transform(out, end, out, [&](Sample x) {
            const Sample neighbour = blocker * noise_.phasor();
            return clipped(x + neighbour) - clipped(neighbour);
        });
    std::transform(out, end, out, clipped);
    quantise(out, window.length, settings.bits);
}

} // namespace zczvirt
