// SPDX-License-Identifier: GPL-3.0-or-later
// The scan's search of one window at one carrier offset, on all antennas.
#pragma once

#include "scan.h"
#include "window_bins.h"

#include <optional>
#include <vector>

namespace zczseq {

class Scanner::Search
{
public:
    Search(const Scanner& scanner, const Gates& gates, WindowBins& bins);

    // Turns to an offset, and returns the energy on the interlace there.
    float select(Index half_bins);
    // Whether `path` has anything to do where all sequences together score at most `largest`.
    bool is_worth_a_search(float largest, float live) const
    {
        return largest > floor(live) || largest > record_;
    }
    // The strongest path, if it passes its gate.
    std::optional<Hit> path(float& best_score);
    // The window of delays that passes its gate by the most, if any does.
    // Only `share` of the bins are independent, which widens the spread of each sum.
    std::optional<Hit> window(double share);

private:
    // A dead antenna adds nothing to the sum that has to pass.
    float needed() const { return gates_.score * float(bins_.antennas()); }
    float floor(float live) const
    {
        return needed() + gates_.rest * std::max(live - needed(), 0.0f);
    }
    float share(Index phase) const;
    float crowd_sum(Index width) const;
    Hit hit_at(Index index, double periods, float sum) const;
    Hit strongest(float floor);
    void correlate(const Steering& steering, const Index* phases, Index count);

    // An antenna's z is `whole`, less the next shift's between two bins.
    struct Rows {
        const Sample *whole, *less;
    };

    const Scanner& scanner_;
    const Gates& gates_;
    WindowBins& bins_;
    const Index size_, phases_;
    Index half_bins_ = 0;
    std::vector<Rows> z_;
    float live_ = 0, energy_ = 0, largest_ = 0, record_ = 0;
    std::vector<float> factors_; // for each antenna, from |y|² to a score
    std::vector<float> energies_, shares_, powers_, zeros_, sums_;
    Buffer weights_, y_;
    std::vector<const Sample*> rows_;
};

} // namespace zczseq
