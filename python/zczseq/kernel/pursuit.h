// SPDX-License-Identifier: GPL-3.0-or-later
// Choosing a burst's paths, so as to minimise
//
//     unexplained energy + penalty · paths + handicap · early paths.
//
// New paths are proposed by orthogonal least squares on the delay profile, which needs only the
// burst's autocorrelation. The exact fit then confirms or drops them.
#pragma once

#include "bank.h"
#include "fit.h"

#include <vector>

namespace zczseq {

struct Pursuit {
    double penalty;
    double least_path; // a new path must also explain this much
    Index most_paths;
    double lead;                // samples from the fit's first one to a burst of delay zero
    std::vector<double> ghosts; // the delays at which a path is easily taken for another
    double early_handicap;      // over the noise: for a path two peak widths before the strongest
};

// Drops the paths that are not worth the penalty, but for the last.
void prune_paths(Fitter& fitter, double penalty);

// Adds, moves and drops paths for as long as that lowers the sum.
void pursue_paths(Fitter& fitter, const Bank& bank, Index sequence, const Pursuit& pursuit);

} // namespace zczseq
