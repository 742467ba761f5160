// SPDX-License-Identifier: GPL-3.0-or-later
// On resource blocks, a path fits nearly as well a period earlier or later: that is its own ghost.
#pragma once

#include "tone_fit.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

namespace zczseq {

struct OwnGhosts {
    std::vector<double> delays; // the nearest first; none for most designs
    double resolution, path_penalty;
    double early_handicap; // for a path before the strongest

    // The merit of a fit of one sequence, with its sign turned, at these antennas' weights.
    double objective(const ToneFit& fit, const std::vector<float>& weights) const
    {
        const std::vector<Path>& paths = fit.paths();
        const double early = paths[fit.strongest(paths[0].sequence)].delay - 2 * resolution;
        double sum = fit.cost(weights);
        for (const Path& path : paths)
            sum += path_penalty + (path.delay < early ? early_handicap : 0);
        return sum;
    }

    // While other paths were missing, one may have settled on its ghost. Tries the best move.
    bool moves_a_path(ToneFit& fit) const
    {
        if (delays.empty())
            return false;
        const std::vector<Path> before = fit.paths();
        const double to_beat = objective(fit, fit.weights());
        // The other delays have adapted to where the path is now, so a move may lose at first.
        double least = to_beat + path_penalty;
        std::optional<std::vector<Path>> best;
        for (std::size_t p = 0; p < before.size(); ++p)
            for (double lag : delays) {
                std::vector<Path> moved = before;
                moved[p].delay += lag;
                if (moved[p].delay < fit.limits().min_delay ||
                    moved[p].delay > fit.limits().max_delay)
                    continue;
                fit.solve(moved);
                if (const double value = objective(fit, fit.weights()); value < least) {
                    least = value;
                    best = moved;
                }
            }
        if (best) {
            fit.solve(*best);
            fit.refine(3);
            fit.prune(path_penalty);
            if (objective(fit, fit.weights()) < to_beat - 1)
                return true;
        }
        fit.solve(before);
        return false;
    }

    // Whether a path fits so much better before `first` that the ends might outweigh its handicap.
    bool may_hide_a_first_path(ToneFit fit, double first) const
    {
        const std::vector<Path> paths = fit.paths();
        const double to_beat = fit.cost() - early_handicap / 3;
        for (std::size_t p = 0; p < paths.size() && paths.size() > 1; ++p) {
            std::vector<Path> moved = paths;
            if ((moved[p].delay -= delays[0]) > first)
                break;
            fit.solve(std::move(moved));
            fit.refine(2);
            if (fit.cost() < to_beat)
                return true;
        }
        return false;
    }
};

} // namespace zczseq
