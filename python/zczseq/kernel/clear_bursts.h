// SPDX-License-Identifier: GPL-3.0-or-later
// From a fit that leaves white noise to bursts that can be reported: the last checks, and the
// paths.
#pragma once

#include "clear_fit.h"

#include <optional>
#include <vector>

namespace zczseq {

// A detection's fields. Gains have their phase at `start`.
struct ClearBurst {
    Index sequence;
    double start, cfo, snr, score;
    Complex gain;
    std::vector<std::pair<double, Complex>> echoes; // the delay after `start`, and the gain
    std::vector<Complex> frequency_response;        // antennas × L
    std::vector<Complex> taps;                      // antennas × t; only in a slot
    // The fit, for the full receiver to take up if something else turns up beside it.
    double energy;
    std::vector<double> starts;
    Index origin;
    Buffer model; // antennas × samples; only in a stream
};

class ClearBursts
{
public:
    ClearBursts(const Format& format, ClearRule rule, const NoiseEstimator& noise,
                std::vector<FineWaveform> waveforms, bool is_slotted);

    const ClearFit& fit() const { return fit_; }

    // The one burst near `start`, or none, if that is clear. `position` is that of the first sample
    // in its stream.
    std::optional<std::vector<ClearBurst>> burst(ClearFit::Search& search, Samples samples,
                                                 Index position, double start, double cfo) const;
    // The users of the slot at `start`, if they are clear.
    std::optional<std::vector<ClearBurst>> slot(ClearFit::Search& search, Samples samples,
                                                Index position, double start) const;

private:
    std::optional<std::vector<ClearBurst>> report(const ClearFit::Search& search) const;
    bool may_be_at_another_offset(const ClearFit::Search& search) const;
    bool may_be_a_stranger(const ToneFit& fit, double delay) const;
    std::vector<Complex> taps_of(const ClearFit::Search& search, const Sender& user,
                                 double delay) const;

    ClearFit fit_;
    Buffer mixes_; // periods × A × A: each sequence, whole periods late, as a sum of all of them
    Buffer chips_; // L × t: the turn of each tone at each whole chip, over L
};

} // namespace zczseq
