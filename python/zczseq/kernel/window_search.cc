// SPDX-License-Identifier: GPL-3.0-or-later
#include "window_search.h"

#include <algorithm>
#include <cmath>

namespace zczseq {
namespace {

constexpr Index PHASES_PER_BATCH = 2;
// A strong burst's window holds this much more than noise's, however uneven its channel makes the
// bins.
constexpr float CLEAR_EXCESS = 0.6f;
constexpr double FEWEST_BINS = 0.25;

// From taps × width, in which each period has `size` sequences, to sums along all delays.
void running_sums(const float* powers, Index periods, Index taps, Index width, Index size,
                  float* sums)
{
    for (Index period = 0; period < periods; ++period)
        for (Index tap = 0; tap < taps; ++tap, sums += size) {
            const float* __restrict before = sums;
            const float* __restrict added = powers + tap * width + period * size;
            float* __restrict after = sums + size;
#pragma omp simd simdlen(4)
            for (Index n = 0; n < size; ++n)
                after[n] = before[n] + added[n];
        }
}

} // namespace

Scanner::Search::Search(const Scanner& scanner, const Gates& gates, WindowBins& bins)
    : scanner_(scanner),
      gates_(gates),
      bins_(bins),
      size_(scanner.format_.size()),
      phases_(scanner.phases()),
      z_(bins.antennas()),
      factors_(bins.antennas()),
      energies_(phases_),
      shares_(phases_),
      weights_(phases_ * size_)
{
}

float Scanner::Search::select(Index half_bins)
{
    half_bins_ = half_bins;
    live_ = energy_ = largest_ = 0;
    for (std::size_t m = 0; m < z_.size(); ++m) {
        const Rows z = z_[m] = { bins_.at(m, half_bins).z.data(),
                                 half_bins % 2 ? bins_.at(m, half_bins, 1).z.data() : nullptr };
        const Energies energies =
            column_energies(z.whole, z.less, energies_.data(), size_, phases_);
        const float total = energies.total / float(phases_);
        factors_[m] = total > SILENCE ? 1 / (float(scanner_.format_.used()) * total) : 0;
        live_ += total > SILENCE;
        energy_ += total / float(scanner_.dft().length() * (z.less ? 2 : 1));
        const float factor = float(size_) * factors_[m];
        if (z_.size() == 1) {
            largest_ = factor * energies.largest;
            break;
        }
        for (Index phase = 0; phase < phases_; ++phase) {
            shares_[phase] = (m ? shares_[phase] : 0) + factor * energies_[phase];
            largest_ = std::max(largest_, shares_[phase]);
        }
    }
    return energy_;
}

std::optional<Hit> Scanner::Search::path(float& best_score)
{
    // So that there is a best score to show while nothing passes, each record is worked out.
    if (!is_worth_a_search(largest_, live_))
        return {};
    record_ = std::max(record_, largest_);
    const Hit hit = strongest(std::min(floor(live_), 0.999f * largest_));
    best_score = std::max(best_score, hit.score);
    const bool passes =
        largest_ > floor(live_) && hit.score * live_ >= needed() * scanner_.advantage(hit.start);
    return passes ? std::optional(hit) : std::nullopt;
}

std::optional<Hit> Scanner::Search::window(double share)
{
    if (live_ == 0 || gates_.windows.empty())
        return {};
    const Steering& steering = scanner_.windows_;
    const Index taps = phases_ / 2;
    // No channel puts one sequence on so few bins, though a crowd can add up to a comb.
    const bool may_be_one = share > FEWEST_BINS;
    if (may_be_one) {
        std::vector<Index> every_other(taps);
        for (Index tap = 0; tap < taps; ++tap)
            every_other[tap] = 2 * tap;
        correlate(steering, every_other.data(), taps);
        // Running sums along the delays, for each sequence.
        sums_.resize((steering.periods * taps + 1) * size_);
        running_sums(powers_.data(), steering.periods, taps, steering.width, size_, sums_.data());
    }

    const float per_chip = float(taps) / float(scanner_.format_.subbands);
    std::optional<Hit> best;
    float best_excess = 1;
    for (const WindowGate& gate : gates_.windows) {
        const Index width =
            std::clamp<Index>(std::lround(gate.chips * per_chip), 1, steering.periods * taps);
        const float score = gate.mean + std::min(gate.excess / float(std::sqrt(share)),
                                                 std::max(gate.excess, CLEAR_EXCESS));
        const float needed = score * live_ * per_chip * best_excess;
        if (gate.is_crowd) {
            if (const float sum = crowd_sum(width); sum >= needed) {
                best_excess *= sum / needed;
                best = strongest(0.999f * largest_);
            }
        }
        if (gate.is_crowd || !may_be_one)
            continue;
        const Index count = Index(sums_.size()) - width * size_;
        const Index k = largest_difference(&sums_[width * size_], sums_.data(), count, needed);
        if (k >= 0) {
            const float sum = sums_[k + width * size_] - sums_[k];
            const float beyond_noise = sum / per_chip - live_ * gate.mean;
            const double periods = double(steering.first_period) + double(k / size_) / double(taps);
            const Hit hit = hit_at(k % size_, periods, std::min(beyond_noise, live_));
            const double last = hit.start + gate.chips * scanner_.format_.chip();
            if (beyond_noise >=
                live_ * gate.excess *
                    std::min(scanner_.advantage(hit.start), scanner_.advantage(last))) {
                best_excess *= sum / needed;
                best = hit;
            }
        }
    }
    return best;
}

// The scores of all sequences at one phase, summed over the antennas.
float Scanner::Search::share(Index phase) const
{
    return z_.size() == 1 ? float(size_) * factors_[0] * energies_[phase] : shares_[phase];
}

float Scanner::Search::crowd_sum(Index width) const
{
    if (width == 1)
        return largest_;
    float sum = 0, most = 0;
    for (Index phase = 0; phase < 2 * width; ++phase)
        sum += share(phase % phases_);
    for (Index first = 0, end = 2 * width % phases_; first < phases_; ++first) {
        most = std::max(most, sum / 2);
        sum += share(end) - share(first);
        end = end + 1 == phases_ ? 0 : end + 1;
    }
    return most;
}

Hit Scanner::Search::hit_at(Index index, double periods, float sum) const
{
    const float score = sum / live_;
    return { 0, index, scanner_.burst_start(periods), half_bins_, score * energy_, score, false };
}

// The best path among the phases whose share is above `floor`.
Hit Scanner::Search::strongest(float floor)
{
    const Steering& steering = scanner_.paths_;
    float best = 0;
    Index best_phase = 0, candidate = 0, batch[PHASES_PER_BATCH], count = 0;
    for (Index phase = 0; phase < phases_; ++phase) {
        if (share(phase) > std::max(floor, best))
            batch[count++] = phase;
        if (count == PHASES_PER_BATCH || (count > 0 && phase + 1 == phases_)) {
            correlate(steering, batch, count);
            const Index k =
                largest_difference(powers_.data(), zeros_.data(), count * steering.width, best);
            if (k >= 0) {
                best = powers_[k];
                best_phase = batch[k / steering.width];
                candidate = k % steering.width;
            }
            count = 0;
        }
    }
    const double periods = double(steering.first_period + candidate / size_);
    return hit_at(candidate % size_, periods + double(best_phase) / double(phases_), best);
}

// Fills `powers_`, phases × width, with the scores of every period and sequence.
void Scanner::Search::correlate(const Steering& steering, const Index* phases, Index count)
{
    const Index values = count * steering.width;
    y_.resize(std::max(values, Index(y_.size())));
    zeros_.resize(y_.size());
    powers_.assign(values, 0);
    rows_.resize(size_);
    for (Index l = 0; l < size_; ++l)
        rows_[l] = &steering.by_period[l * steering.width];
    for (std::size_t m = 0; m < z_.size(); ++m) {
        for (Index p = 0; p < count; ++p)
            for (Index l = 0; l < size_; ++l) {
                const Index k = l * phases_ + phases[p];
                const Sample z = z_[m].less ? z_[m].whole[k] - z_[m].less[k] : z_[m].whole[k];
                weights_[p * size_ + l] = times(z, steering.by_phase[phases[p] * size_ + l]);
            }
        mix_rows(weights_.data(), rows_.data(), y_.data(), count, size_, steering.width);
        add_powers(y_.data(), factors_[m], powers_.data(), values);
    }
}

} // namespace zczseq
