// SPDX-License-Identifier: GPL-3.0-or-later
// Which R symbols in a row hold a repeated burst. A symbol earlier or later, all but one still fit.
#pragma once

#include "vector_math.h"

#include <cmath>
#include <numeric>
#include <vector>

namespace zczseq {

struct SymbolRun {
    Index first;
    double turn; // of the phase from one symbol to the next, in radians
    double lead; // the energy that it explains beyond any other run
};

// `products` holds each symbol's product with a model of one symbol, whose energy is 1.
inline SymbolRun best_run(const std::vector<Complex>& products, Index repeats)
{
    SymbolRun run{};
    // An offset favours the middle of the run over its ends, so the two are found in turn.
    for (int pass = 0; pass < 3; ++pass) {
        std::vector<Complex> sums{ 0 };
        for (std::size_t k = 0; k < products.size(); ++k)
            sums.push_back(sums.back() + products[k] * std::polar(1.0, -run.turn * double(k)));
        double best = 0, second = 0;
        for (Index first = 0; first + repeats < Index(sums.size()); ++first) {
            const double explained =
                std::norm(sums[first + repeats] - sums[first]) / double(repeats);
            second = std::max(second, std::min(explained, best));
            if (explained > best) {
                best = explained;
                run.first = first;
            }
        }
        run.lead = best - second;
        const Complex* sum = &sums[run.first];
        const Index half = repeats / 2;
        const Complex head = sum[half] - sum[0], tail = sum[repeats] - sum[repeats - half];
        run.turn += std::arg(tail * std::conj(head)) / double(repeats - half);
    }
    return run;
}

} // namespace zczseq
