// SPDX-License-Identifier: GPL-3.0-or-later
#include "sieve.h"

#include "shares.h"

#include <algorithm>
#include <cmath>

namespace zczseq {
namespace {

constexpr Index MIN_SEEDS_PER_THREAD = 8;
// A hit of another preamble or offset with this share of a seed's energy may be the true burst,
// since the scan's grid is coarse.
constexpr float OTHER_HIT = 0.6f;

// Sorts runs, and joins those that touch.
std::vector<Run> joined(std::vector<Run> runs)
{
    std::sort(runs.begin(), runs.end());
    std::vector<Run> few;
    for (const Run& run : runs)
        if (!few.empty() && run.first <= few.back().second)
            few.back().second = std::max(few.back().second, run.second);
        else
            few.push_back(run);
    return few;
}

void sort_by_position(std::vector<StageHit>& hits)
{
    std::stable_sort(hits.begin(), hits.end(),
                     [](const StageHit& a, const StageHit& b) { return a.position < b.position; });
}

std::vector<StageHit>::iterator first_from(std::vector<StageHit>& hits, Index position)
{
    return std::find_if(hits.begin(), hits.end(),
                        [&](const StageHit& hit) { return hit.position >= position; });
}

} // namespace

Sieve::Sieve(std::vector<Stage> stages, Index position)
    : stages_(std::move(stages)),
      glanced_(position),
      seeded_(position),
      scanned_(position)
{
    for (const Stage& stage : stages_) {
        const Scanner& scanner = *stage.scanner;
        const Index length = scanner.dft().length(), hop = scanner.dft().hop();
        window_ = std::max(window_, length);
        history_ = std::max(history_, scanner.history() * hop);
        if (stage.shortcut) {
            const ClearFit& fit = stage.shortcut->fit();
            const Index room = std::max(hop, (fit.symbols_around() + 1) * scanner.format().fft_len *
                                                 (fit.symbols_around() > 0)) +
                               2 * Index(std::ceil(fit.rule().spread)) + fit.rule().margin;
            back_ = std::max(back_, room + fit.burst_len() - length);
            ahead_ = std::max(ahead_, room + fit.burst_len());
        }
    }
    cleaned_ = position - back_;
}

void Sieve::restage(std::vector<Stage> stages, Index position)
{
    stages_ = std::move(stages);
    glances_.clear();
    noise_.clear();
    waiting_.clear();
    scanned_ = std::min(scanned_, position);
    dirty_.push_back({ scanned_, glanced_ });
}

Sifted Sieve::advance(Sample* store, Samples samples, Index position, Index received, Index threads)
{
    Sifted sifted;
    if (const Index end = received - window_; end > glanced_) {
        for (const StageHit& hit : scan(samples, position, { { glanced_, end } }, true, threads))
            glances_.push_back(hit);
        glanced_ = end;
    }
    fit_seeds(samples, position, received - seeded_lag(), threads, sifted);
    subtract_models(store, samples, position, received - cleaned_lag());

    const Index end = std::max(received - scanned_lag(), scanned_);
    std::vector<Run> now, later;
    for (const auto& [first, last] : joined(std::move(dirty_))) {
        if (std::max(first, scanned_) < std::min(last, end))
            now.push_back({ std::max(first, scanned_), std::min(last, end) });
        if (last > end)
            later.push_back({ std::max(first, end), last });
    }
    sifted.hits = scan(samples, position, now, false, threads);
    add_waiting_hits(now, end, sifted.hits);
    drop_cancellation_errors(sifted.hits);
    dirty_ = std::move(later);
    scanned_ = end;
    while (!errors_.empty() && errors_.front().end <= double(scanned_))
        errors_.pop_front();
    return sifted;
}

std::vector<StageHit> Sieve::rescan(Samples samples, Index position, Index begin, Index end)
{
    if (end > scanned_)
        dirty_.push_back({ std::max(begin, scanned_), end });
    return scan(samples, position, { { begin, std::min(end, scanned_) } }, false, 1);
}

// The hits of the glance still hold, up to `end`, unless their windows have been scanned again.
void Sieve::add_waiting_hits(const std::vector<Run>& scanned, Index end,
                             std::vector<StageHit>& hits)
{
    const auto due = first_from(waiting_, end);
    auto run = scanned.begin();
    for (auto hit = waiting_.begin(); hit != due; ++hit) {
        while (run != scanned.end() && run->second <= hit->position)
            ++run;
        if (run == scanned.end() || hit->position < run->first)
            hits.push_back(*hit);
    }
    waiting_.erase(waiting_.begin(), due);
    sort_by_position(hits);
}

// Beyond the dynamic range, what a clear burst leaves is no noise, and is no burst either.
void Sieve::drop_cancellation_errors(std::vector<StageHit>& hits)
{
    const auto is_error = [&](const StageHit& hit) {
        while (!errors_.empty() && errors_.front().end <= hit.position)
            errors_.pop_front();
        const double length = double(stages_[hit.stage].scanner->dft().length());
        double error = 0;
        for (auto each = errors_.begin();
             each != errors_.end() && each->begin < hit.position + length; ++each)
            if (each->end > hit.position)
                error += each->energy *
                         (std::min(each->end, hit.position + length) -
                          std::max<double>(each->begin, hit.position)) /
                         length;
        return hit.energy < model::ERROR_PEAKS * error;
    };
    hits.erase(std::remove_if(hits.begin(), hits.end(), is_error), hits.end());
}

std::vector<StageHit> Sieve::scan(Samples samples, Index position, const std::vector<Run>& runs,
                                  bool is_glance, Index threads)
{
    std::vector<StageHit> hits;
    for (std::size_t number = 0; number < stages_.size() && !runs.empty(); ++number) {
        const Stage& stage = stages_[number];
        const ScanResult result =
            stage.scanner->scan(samples, position, runs, stage.gates, is_glance, threads);
        best_score_ = std::max(best_score_, result.best_score);
        for (const Hit& hit : result.hits)
            hits.push_back({ hit, Index(number), hit.window * stage.scanner->dft().hop() });
    }
    sort_by_position(hits);
    return hits;
}

// Whether a hit is the strongest within half a window, and far above any of another kind.
bool Sieve::is_seed(std::size_t number) const
{
    const StageHit& hit = glances_[number];
    const Stage& stage = stages_[hit.stage];
    if (!stage.shortcut || hit.index == NO_SEQUENCE)
        return false;
    const Index length = stage.scanner->dft().length();
    for (int direction : { -1, 1 })
        for (std::size_t k = number + direction; k < glances_.size(); k += direction) {
            const StageHit& other = glances_[k];
            const Index ahead = other.position - hit.position;
            if (2 * ahead > length || -ahead > window_)
                break;
            // A longer preamble's window may start long before, and still hold this one's middle.
            if (2 * (ahead + stages_[other.stage].scanner->dft().length()) < length)
                continue;
            const bool is_alike =
                other.stage == hit.stage && std::abs(other.half_bins - hit.half_bins) < 3;
            const float limit = (is_alike ? 1 : OTHER_HIT) * hit.path_energy;
            if (other.path_energy > limit || (other.path_energy == limit && direction < 0))
                return false;
        }
    return true;
}

void Sieve::fit_seeds(Samples samples, Index position, Index end, Index threads, Sifted& sifted)
{
    std::vector<const StageHit*> seeds;
    for (std::size_t k = 0; k < glances_.size() && glances_[k].position < end; ++k)
        if (glances_[k].position >= seeded_ && is_seed(k))
            seeds.push_back(&glances_[k]);
    const auto fit_share = [&](Index first, Index last) {
        const FlushDenormals flush;
        std::vector<std::optional<ClearFit::Search>> searches(stages_.size());
        std::vector<std::pair<const StageHit*, std::vector<ClearBurst>>> clear;
        for (Index k = first; k < last; ++k) {
            const StageHit& seed = *seeds[k];
            const Stage& stage = stages_[seed.stage];
            std::optional<ClearFit::Search>& search = searches[seed.stage];
            if (!search)
                search.emplace(stage.shortcut->fit(), samples.antennas);
            const Index from = seed.position - back_;
            const Samples around = samples.part(from - position, back_ + ahead_);
            const double start = double(seed.position) + seed.start;
            const double cfo =
                double(seed.half_bins) * TWO_PI / double(2 * stage.scanner->dft().length());
            if (auto bursts = stage.shortcut->burst(*search, around, from, start, cfo))
                clear.emplace_back(&seed, std::move(*bursts));
        }
        return clear;
    };
    for (auto& share : in_shares(Index(seeds.size()), MIN_SEEDS_PER_THREAD, threads, fit_share))
        for (auto& [seed, bursts] : share) {
            if (bursts.empty())
                noise_.push_back(*seed);
            else
                accept(seed->stage, std::move(bursts.front()), samples.antennas, sifted);
        }
    seeded_ = std::max(seeded_, end);

    const auto kept = first_from(glances_, seeded_ - window_);
    for (auto hit = glances_.begin(); hit != kept; ++hit) {
        if (hit->is_glance)
            dirty_.push_back({ hit->position, hit->position + 1 });
        else if (!is_noise(*hit))
            waiting_.push_back(*hit);
    }
    glances_.erase(glances_.begin(), kept);
    noise_.erase(noise_.begin(), first_from(noise_, seeded_ - 2 * window_));
}

void Sieve::accept(Index stage, ClearBurst burst, Index antennas, Sifted& sifted)
{
    // Bursts that overlap are for the full receiver. One sequence twice may be one longer burst.
    const ClearFit& fit = stages_[stage].shortcut->fit();
    const double allowed =
        burst.sequence == last_sequence_ ? 2 * fit.tones().resolution() : fit.rule().spread;
    if (burst.starts.front() < last_end_ - allowed)
        return;
    last_end_ = burst.starts.front() + double(fit.burst_len());
    last_sequence_ = burst.sequence;
    const Index length = Index(burst.model.size()) / antennas;
    dirty_.push_back({ burst.origin - window_, burst.origin + length + history_ });
    const double error = fit.rule().dynamic_range * burst.energy / double(fit.tones().used());
    errors_.push_back(
        { burst.starts.front(), burst.starts.back() + double(fit.burst_len()), error });
    pending_.push_back(std::make_shared<ClearBurst>(std::move(burst)));
    sifted.bursts.emplace_back(stage, pending_.back());
}

// Whether a hit is one path, on the same peak as a seed that has proved to be noise.
bool Sieve::is_noise(const StageHit& hit) const
{
    const auto is_same_peak = [&](const StageHit& seed) {
        const double apart = double(seed.position - hit.position) + seed.start - hit.start;
        return seed.stage == hit.stage && seed.index == hit.index &&
               std::abs(seed.half_bins - hit.half_bins) < 2 &&
               std::abs(seed.position - hit.position) < window_ &&
               std::abs(apart) < stages_[seed.stage].shortcut->fit().tones().resolution();
    };
    return !hit.is_spread && std::any_of(noise_.begin(), noise_.end(), is_same_peak);
}

void Sieve::subtract_models(Sample* store, Samples samples, Index position, Index end)
{
    std::vector<std::shared_ptr<ClearBurst>> unfinished;
    for (const auto& burst : pending_) {
        const Index length = Index(burst->model.size()) / samples.antennas;
        const Index first = std::max(burst->origin, cleaned_);
        const Index count = std::min(burst->origin + length, end) - first;
        for (Index m = 0; m < samples.antennas && count > 0; ++m) {
            Sample* row = store + m * samples.stride + (first - position);
            subtract(row, &burst->model[m * length + first - burst->origin], row, count);
        }
        if (burst->origin + length > end)
            unfinished.push_back(burst);
    }
    pending_ = std::move(unfinished);
    cleaned_ = std::max(cleaned_, end);
}

} // namespace zczseq
