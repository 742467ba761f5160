#include "transmitter.h"

#include <utility>

namespace zczvirt {
namespace {

constexpr size_t buffered_packets = 512;
constexpr double untimed_latency = 0.05; // seconds from an untimed send to its first sample

} // namespace

Transmitter::Transmitter(std::shared_ptr<Radio> radio)
    : radio_(std::move(radio)), air_(radio_->settings.air)
{
    const Lock lock(radio_->mutex);
    ++radio_->tx.streamers;
}

Transmitter::~Transmitter()
{
    const Lock lock(radio_->mutex);
    --radio_->tx.streamers;
}

bool Transmitter::recv_async_msg(Event& event, double timeout)
{
    return radio_->next_event(event, timeout);
}

size_t Transmitter::send(const buffs_type& buffers,
                         size_t count,
                         const uhd::tx_metadata_t& metadata,
                         double timeout)
{
    const Time deadline = host_now() + Time(timeout);
    Lock lock(radio_->mutex);
    if (state_ == State::sending && count > 0 && busy_until_ < host_now()) {
        radio_->post(Event::EVENT_CODE_UNDERFLOW, busy_until_);
        state_ = State::idle;
    }
    if (state_ == State::dropping && metadata.start_of_burst)
        state_ = State::idle;
    // A time counts only where a burst starts. An empty send may give it in advance.
    if (state_ == State::idle && metadata.has_time_spec)
        start_ = metadata.time_spec;

    size_t sent = 0;
    while (sent < count && wait_for_room(lock, deadline)) {
        if (state_ == State::idle)
            begin_burst();
        const int64_t length = std::min<int64_t>(count - sent, packet_capacity);
        if (state_ == State::sending)
            emit(static_cast<const Sample*>(buffers[0]) + sent, length);
        sent += length;
    }
    if (metadata.end_of_burst && sent == count)
        end_burst();
    return sent;
}

void Transmitter::begin_burst()
{
    const Time now = host_now();
    const std::optional<Time> asked = std::exchange(start_, std::nullopt);
    state_ = State::sending;
    if (!asked) {
        const Time soonest = radio_->clock.to_device(now + Time(untimed_latency));
        busy_until_ = std::max(busy_until_, radio_->on_tick(soonest, radio_->tx.divider));
        return;
    }
    // Bursts leave in order, so one that would overlap the one before it is late too.
    const Time start = radio_->on_tick(*asked);
    const Time free_from = std::max(now, busy_until_ - Time(0.5 / radio_->rate(radio_->tx)));
    if (start < free_from) {
        radio_->post(Event::EVENT_CODE_TIME_ERROR, free_from);
        state_ = State::dropping;
    } else {
        busy_until_ = start;
    }
}

void Transmitter::end_burst()
{
    if (state_ == State::sending)
        radio_->post(Event::EVENT_CODE_BURST_ACK, busy_until_);
    state_ = State::idle;
    start_.reset();
}

bool Transmitter::wait_for_room(Lock& lock, const Time& deadline)
{
    while (true) {
        const Time now = host_now();
        while (!queued_.empty() && queued_.front() <= now)
            queued_.pop_front();
        if (queued_.size() < buffered_packets)
            return true;
        if (now >= deadline)
            return false;
        doze(lock, std::min(deadline, queued_.front()));
    }
}

void Transmitter::emit(const Sample* samples, int64_t length)
{
    const Chain& tx = radio_->tx;
    Packet packet{busy_until_, radio_->rate(tx), tx.lo_freq + tx.dsp_freq, tx.gain_db, length, {}};
    std::transform(samples, samples + length, packet.samples.begin(), clipped);
    if (radio_->rx.streamers > 0)
        radio_->path.carry(packet);
    else if (radio_->settings.connected)
        air_.broadcast(packet);
    busy_until_ += radio_->duration(length * tx.divider);
    queued_.push_back(busy_until_);
}

} // namespace zczvirt
