// SPDX-License-Identifier: GPL-3.0-or-later
#include "transmitter.h"

#include <utility>

namespace zczvirt {
namespace {

constexpr double untimed_latency = 0.05; // seconds from an untimed send to its first sample

} // namespace

Transmitter::Transmitter(std::shared_ptr<Radio> radio, Channels channels)
    : radio_(std::move(radio)),
      channels_(std::move(channels)),
      air_(radio_->settings.air)
{
    const Lock lock(radio_->mutex);
    radio_->add_streamer(radio_->tx, channels_);
}

Transmitter::~Transmitter()
{
    const Lock lock(radio_->mutex);
    radio_->tx.streaming -= channels_.size();
}

bool Transmitter::recv_async_msg(Event& event, double timeout)
{
    return radio_->next_event(event, timeout);
}

size_t Transmitter::send(const buffs_type& buffers, size_t count,
                         const uhd::tx_metadata_t& metadata, double timeout)
{
    const Time deadline = host_now() + Time(timeout);
    Lock lock(radio_->mutex);
    if (state_ == State::sending && count > 0 && busy_until_ < host_now()) {
        radio_->post(Event::EVENT_CODE_UNDERFLOW, busy_until_, channels_);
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
        int64_t length = std::min<int64_t>(count - sent, packet_capacity);
        if (state_ == State::sending) {
            emit(buffers, sent, length);
        } else if (radio_->settings.drops_late_packets && start_) {
            length = std::min(length, radio_->settings.packet);
            *start_ += Time::from_ticks(length * radio_->tx.divider, radio_->tick_rate);
            state_ = State::idle;
        }
        sent += length;
    }
    if (metadata.end_of_burst && sent == count)
        end_burst();
    return sent;
}

void Transmitter::begin_burst()
{
    const Time now = host_now();
    state_ = State::sending;
    if (!start_) {
        const Time soonest = clock().to_device(now + Time(untimed_latency));
        busy_until_ = std::max(busy_until_, radio_->on_tick(clock(), soonest, radio_->tx.divider));
        return;
    }
    // Bursts leave in order, so one that would overlap the one before it is late too.
    const Time start = radio_->on_tick(clock(), *start_);
    const Time free_from = std::max(now, busy_until_ - Time(0.5 / radio_->rate(radio_->tx)));
    // The counter passes over a time between its steps, which is then in the past.
    const int64_t ticks = (*start_ - clock().origin()).to_ticks(radio_->tick_rate);
    if (start < free_from || ticks % radio_->settings.tick_step != 0) {
        const Time passed = start + Time(radio_->settings.tick_step / radio_->tick_rate);
        radio_->post(Event::EVENT_CODE_TIME_ERROR, std::max(free_from, passed), channels_);
        state_ = State::dropping;
        if (radio_->settings.drops_late_packets)
            return;
    } else {
        busy_until_ = start;
    }
    start_.reset();
}

void Transmitter::end_burst()
{
    if (state_ == State::sending)
        radio_->post(Event::EVENT_CODE_BURST_ACK, busy_until_, channels_);
    state_ = State::idle;
    start_.reset();
}

bool Transmitter::wait_for_room(Lock& lock, const Time& deadline)
{
    while (true) {
        const Time now = host_now();
        while (!queued_.empty() && queued_.front() <= now)
            queued_.pop_front();
        if (queued_.size() < radio_->settings.send_frames)
            return true;
        if (now >= deadline)
            return false;
        sleep_unlocked(lock, std::min(deadline, queued_.front()));
    }
}

void Transmitter::emit(const buffs_type& buffers, size_t first, int64_t length)
{
    for (size_t place = 0; place < channels_.size(); ++place) {
        // Each board keeps to its own time.
        Clock& own = radio_->clock(channels_[place]);
        const Time start =
            &own == &clock() ? busy_until_ : own.to_host(clock().to_device(busy_until_));
        Packet packet{
            radio_->signal(radio_->tx, channels_[place], std::max(start, Time()), length), {}
        };
        const Sample* samples = static_cast<const Sample*>(buffers[place]) + first;
        std::transform(samples, samples + length, packet.samples.begin(), clipped);
        quantise(packet.samples.data(), length, radio_->settings.bits);
        add_spurs(packet);
        if (radio_->is_cabled())
            radio_->path.carry(packet, host_now() - Time(radio_->buffer_seconds() + 1));
        else if (radio_->settings.connected)
            air_.broadcast(packet);
    }
    busy_until_ += radio_->duration(clock(), length * radio_->tx.divider);
    queued_.push_back(busy_until_);
}

// The LO leaks at its own frequency, and mirrors the signal about that. An LO offset moves both
// out.
void Transmitter::add_spurs(Packet& packet) const
{
    const double lo = -radio_->tuning(radio_->tx, packet.channel, packet.start).dsp_freq;
    const float leakage =
        std::abs(lo) < packet.rate / 2 ? amplitude(radio_->settings.leakage_dbfs) : 0;
    const float image = std::abs(lo) < packet.rate / 4 ? amplitude(radio_->settings.image_db) : 0;
    Oscillator oscillator(lo, packet.start, packet.rate);
    for (int64_t k = 0; (leakage > 0 || image > 0) && k < packet.length; ++k) {
        const Sample turn = oscillator.next();
        packet.samples[k] += turn * (leakage + image * turn * std::conj(packet.samples[k]));
    }
}

} // namespace zczvirt
