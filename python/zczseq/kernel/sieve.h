// SPDX-License-Identifier: GPL-3.0-or-later
// A stream's first pass. It takes the clear bursts out of the samples, and hands on the hits that
// are left. Four fronts follow the newest sample, each waiting for the one before. Before them:
//
//     glanced   windows have had a quick scan, which ends at a window's first strong hit
//     seeded    a clear burst, or clear noise, has been tried at the strongest of those hits
//     cleaned   the clear bursts have been subtracted from the samples
//     scanned   windows whose scan ended early, or whose samples changed, are scanned in full
//
// A fit sees only samples that nothing has been subtracted from, so neither the chunks nor the
// threads change any result.
#pragma once

#include "clear_bursts.h"
#include "scan.h"

#include <deque>
#include <memory>
#include <utility>
#include <vector>

namespace zczseq {

// The search for one preamble. It may have no shortcut.
struct Stage {
    const Scanner* scanner;
    Gates gates;
    const ClearBursts* shortcut;
};

struct StageHit : Hit {
    Index stage, position; // of its window
};

struct Sifted {
    std::vector<std::pair<Index, std::shared_ptr<ClearBurst>>> bursts; // each with its stage
    std::vector<StageHit> hits;                                        // by position
};

class Sieve
{
public:
    // The windows before `position` are left out.
    Sieve(std::vector<Stage> stages, Index position);

    // Goes on with other stages, whose hits begin at `position`. The lags must stay as they are.
    void restage(std::vector<Stage> stages, Index position);

    // Moves the fronts up to the samples before `received`. `position` is that of the first sample.
    Sifted advance(Sample* store, Samples samples, Index position, Index received, Index threads);
    // The hits of the windows from `begin` up to `end`, whose samples have changed. Those that are
    // beyond the front come later.
    std::vector<StageHit> rescan(Samples samples, Index position, Index begin, Index end);

    Index scanned() const { return scanned_; }
    // How far the last two fronts lie behind the newest sample.
    Index cleaned_lag() const { return std::max(window_ + history_, seeded_lag() + back_); }
    Index scanned_lag() const { return cleaned_lag() + window_; }
    // A window's hits depend on the samples from this far before it.
    Index history() const { return history_; }
    float take_best_score() { return std::exchange(best_score_, 0.0f); }

private:
    Index seeded_lag() const { return std::max(window_ + window_ / 2, ahead_); }
    std::vector<StageHit> scan(Samples samples, Index position, const std::vector<Run>& runs,
                               bool is_glance, Index threads);
    void add_waiting_hits(const std::vector<Run>& scanned, Index end, std::vector<StageHit>& hits);
    void drop_cancellation_errors(std::vector<StageHit>& hits);
    bool is_seed(std::size_t number) const;
    void fit_seeds(Samples samples, Index position, Index end, Index threads, Sifted& sifted);
    void accept(Index stage, ClearBurst burst, Index antennas, Sifted& sifted);
    bool is_noise(const StageHit& hit) const;
    void subtract_models(Sample* store, Samples samples, Index position, Index end);

    // The energy that a clear burst's cancellation may leave in one dimension, while it lasts.
    struct Error {
        double begin, end, energy;
    };

    std::vector<Stage> stages_;
    Index window_ = 0, history_ = 0; // the longest of the stages'
    Index back_ = 0, ahead_ = 0;     // the samples that a fit reads, from its seed's window
    Index glanced_, seeded_, cleaned_, scanned_;
    std::vector<StageHit> glances_, noise_; // the latter are seeds at which there is no burst
    std::vector<std::shared_ptr<ClearBurst>> pending_; // not yet wholly subtracted
    double last_end_ = -INFINITY;                      // of the latest clear burst
    Index last_sequence_ = NO_SEQUENCE;
    std::vector<Run> dirty_;        // positions of windows to be scanned in full
    std::vector<StageHit> waiting_; // for the last front
    std::deque<Error> errors_;
    float best_score_ = 0;
};

} // namespace zczseq
