#include "receiver.h"

#include <utility>

namespace zczvirt {

using Command = uhd::stream_cmd_t;
using Metadata = uhd::rx_metadata_t;

Receiver::Receiver(std::shared_ptr<Radio> radio)
    : radio_(std::move(radio)), air_(radio_->settings.air)
{
    const Lock lock(radio_->mutex);
    ++radio_->rx.streamers;
}

Receiver::~Receiver()
{
    const Lock lock(radio_->mutex);
    --radio_->rx.streamers;
}

void Receiver::issue_stream_cmd(const Command& command)
{
    const Lock lock(radio_->mutex);
    streaming_ = command_was_late_ = false;
    if (command.stream_mode == Command::STREAM_MODE_STOP_CONTINUOUS)
        return;
    const Time now = radio_->clock.now();
    command_was_late_ = !command.stream_now && command.time_spec < now;
    streaming_ = !command_was_late_;
    start_at(command.stream_now ? now : command.time_spec);
    left_.reset();
    if (command.stream_mode != Command::STREAM_MODE_START_CONTINUOUS)
        left_ = command.num_samps;
}

size_t Receiver::recv(
    const buffs_type& buffers, size_t room, Metadata& metadata, double timeout, bool one_packet)
{
    const Time deadline = host_now() + Time(timeout);
    Lock lock(radio_->mutex);
    metadata.reset();
    if (std::exchange(command_was_late_, false)) {
        metadata.error_code = Metadata::ERROR_CODE_LATE_COMMAND;
        return 0;
    }
    int64_t count = one_packet ? std::min<int64_t>(room, packet_capacity) : room;
    count = wait_for(std::min(count, left_.value_or(count)), lock, deadline);
    if (count == 0) {
        metadata.error_code = Metadata::ERROR_CODE_TIMEOUT;
        return 0;
    }

    metadata.has_time_spec = true;
    metadata.time_spec = radio_->clock.to_device(time_of(position_));
    if (const int64_t lost = take_loss()) {
        position_ += lost;
        streaming_ = !left_; // only continuous streaming resumes
        metadata.error_code = Metadata::ERROR_CODE_OVERFLOW;
        return 0;
    }
    if (left_ && (*left_ -= count) == 0) {
        streaming_ = false;
        metadata.end_of_burst = true;
    }
    deliver(static_cast<Sample*>(buffers[0]), count, lock);
    return count;
}

void Receiver::start_at(const Time& device_time)
{
    divider_ = radio_->rx.divider;
    origin_ = radio_->on_tick(device_time, divider_);
    position_ = since_overflow_ = 0;
}

Time Receiver::time_of(int64_t position) const
{
    return origin_ + radio_->duration(position * divider_);
}

int64_t Receiver::backlog() const
{
    return (host_now() - origin_).to_ticks(radio_->settings.tick_rate) / divider_ - position_;
}

// Waits until `count` samples have been taken, and returns how many of them there are by then.
int64_t Receiver::wait_for(int64_t count, Lock& lock, const Time& deadline)
{
    while (true) {
        if (divider_ != radio_->rx.divider)
            start_at(radio_->clock.now());
        const int64_t ready = streaming_ ? std::clamp<int64_t>(backlog(), 0, count) : 0;
        if (ready == count || host_now() >= deadline)
            return ready;
        doze(lock, streaming_ ? std::min(deadline, time_of(position_ + count)) : deadline);
    }
}

// The samples lost at this point, because the host fell behind or on request.
int64_t Receiver::take_loss()
{
    const Settings& settings = radio_->settings;
    const double rate = radio_->rate(radio_->rx);
    if (backlog() > settings.buffer * rate + packet_capacity)
        return backlog();
    if (settings.overflow_every > 0 && since_overflow_ >= settings.overflow_every * rate) {
        since_overflow_ = 0;
        return settings.overflow_length;
    }
    return std::exchange(radio_->samples_to_lose, 0);
}

// Releases the lock. It is not held for the work on every sample: a reader that is catching up
// would never let go of it, and the transmitter's bursts would come late.
void Receiver::deliver(Sample* out, int64_t count, Lock& lock)
{
    const Chain rx = radio_->rx;
    const Time start = time_of(position_);
    position_ += count;
    since_overflow_ += count;
    lock.unlock();

    noise_.fill(out, count, amplitude(radio_->settings.noise_dbfs));

    lock.lock();
    if (radio_->tx.streamers == 0)
        for (Packet packet; air_.listen(packet);)
            radio_->path.carry(packet);
    radio_->path.add_arrivals({start, radio_->rate(rx), rx.lo_freq - rx.dsp_freq, count}, out);
    lock.unlock();

    const float gain = amplitude(rx.gain_db);
    std::transform(out, out + count, out, [=](Sample value) { return clipped(gain * value); });
}

} // namespace zczvirt
