// SPDX-License-Identifier: GPL-3.0-or-later
// The receiver's first stage: which windows of a stream may hold a burst.
//
// With y and z as in despreader.h, the score of one path is |y|² / (L · Σ|X|²): the share of the
// interlace's energy that it explains, averaged over the antennas. Since
// Σ_n |y_n(τ)|² = A · Σ_l |z_l(τ)|², y is worked out only at the rare τ where z has the energy for
// one sequence to pass the gate. Half-way between two bins of carrier offset, z is the difference
// of theirs, which amounts to a half-sine window and needs no transform of its own.
//
// A rich channel or a crowd has no strong path. So where the interlace's energy has just risen, the
// scores are also summed over windows of delay, for each sequence and for all together.
//
// A window with a pulse or with coloured noise is whitened, and searched again.
#pragma once

#include "despreader.h"
#include "noise.h"
#include "offset_screen.h"

#include <optional>
#include <vector>

namespace zczseq {

// In a hit that says only that a signal has appeared on the interlace, and not beside it.
constexpr Index NO_SEQUENCE = -1;

// The best hypothesis of one window at one carrier offset.
struct Hit {
    Index window; // counted in hops from the stream's position 0
    Index index;
    double start;    // the burst's first sample, counted from the window's
    Index half_bins; // the carrier offset; a bin is 1 / repeats subcarriers
    float energy;    // explained, in units of Σ|x|²
    float score;
    bool is_spread;             // a sum over delays or sequences passed its gate
    float path_energy = energy; // without such a sum, or the most that it can be
    bool is_glance = false;     // its window has not been searched to the end
};

// The sum of the scores at each whole chip in a window of delays.
struct WindowGate {
    double chips;
    bool is_crowd;      // summed over all sequences
    float mean, excess; // what white noise gives, and what a hit needs beyond that
};

struct Gates {
    float score; // of one path
    float rest;  // the other sequences at its delay hold at least this share of what a hit leaves
    float rise;  // the factor on the energy of earlier windows, from which `windows` are tried
    std::vector<WindowGate> windows;
};

// The windows that start from one position up to another.
using Run = std::pair<Index, Index>;

struct ScanResult {
    std::vector<Hit> hits;
    float best_score = 0; // among all single paths that were worked out
};

class Scanner
{
public:
    // Searches the carrier offsets from −max_half_bins to max_half_bins, and windows of delay of
    // up to `spread` samples.
    Scanner(Format format, NoiseEstimator::Settings noise, Index max_half_bins, double spread);

    const SparseDft& dft() const { return despreader_.dft(); }
    Index phases() const { return despreader_.phases(); }
    // The windows before a run, which only tell how much energy there was.
    Index history() const { return lag_ + AVERAGED - 1; }

    // Scans rising runs of windows, which lie with their history in the samples from `position` on.
    // Missing samples count as zero. A glance does no more with a window once it has a strong hit.
    ScanResult scan(Samples samples, Index position, const std::vector<Run>& runs,
                    const Gates& gates, bool is_glance, Index threads) const;

    const Format& format() const { return format_; }

private:
    class Worker;
    class Search;
    static constexpr Index AVERAGED = 4;

    double burst_start(double periods) const;
    float advantage(double start) const;

    Format format_;
    Index max_half_bins_;
    Despreader despreader_;
    std::optional<OffsetScreen> screen_; // where the offsets take many transforms
    NoiseEstimator noise_;
    Steering paths_, windows_;
    Index lag_; // hops from a window that ends before a burst to the one that holds most of it
};

} // namespace zczseq
