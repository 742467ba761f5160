// SPDX-License-Identifier: GPL-3.0-or-later
#include "window_sums.h"

#include <algorithm>

namespace zczseq {
namespace {

constexpr Index BLOCK = 32;

// Raises `best` to the largest window of a row that begins from `first` up to `last`.
void raise(const double* running, Index row, Index first, Index last, Index width,
           WindowSums::Window& best)
{
    for (Index begin = first; begin < last; begin += BLOCK) {
        const Index end = std::min(begin + BLOCK, last);
        double most = -1;
#pragma omp simd reduction(max : most)
        for (Index k = begin; k < end; ++k)
            most = std::max(most, running[k + width] - running[k]);
        for (Index k = begin; k < end && most > best.sum; ++k)
            if (running[k + width] - running[k] == most)
                best = { row, k, most };
    }
}

} // namespace

WindowSums::WindowSums(const float* powers, Index sequences, Index count)
    : sequences_(sequences),
      stride_(count + 1),
      running_((sequences + 1) * stride_)
{
    double* const all = &running_[sequences * stride_];
    for (Index row = 0; row < sequences; ++row) {
        double sum = 0;
        for (Index k = 0; k < count; ++k) {
            running_[row * stride_ + k + 1] = sum += powers[row * count + k];
            all[k + 1] += sum;
        }
    }
}

std::vector<WindowSums::Window> WindowSums::largest(Index begin, Index end, Index width,
                                                    bool is_crowd, Index apart, Index most) const
{
    const Index rows = is_crowd ? 1 : sequences_;
    std::vector<std::vector<Index>> taken(rows);
    const auto best_of = [&](Index row) {
        const double* running = &running_[(is_crowd ? sequences_ : row) * stride_];
        Window best{ row, 0, -1 };
        Index first = begin;
        for (Index place : taken[row]) {
            raise(running, row, first, place - apart, width, best);
            first = place + apart + 1;
        }
        raise(running, row, first, end - width + 1, width, best);
        return best;
    };
    std::vector<Window> bests, found;
    for (Index row = 0; row < rows; ++row)
        bests.push_back(best_of(row));
    while (true) {
        Window& best =
            *std::max_element(bests.begin(), bests.end(),
                              [](const Window& a, const Window& b) { return a.sum < b.sum; });
        if (best.sum >= 0)
            found.push_back(best);
        if (best.sum < 0 || Index(found.size()) >= most)
            return found;
        std::vector<Index>& places = taken[best.row];
        places.insert(std::upper_bound(places.begin(), places.end(), best.first), best.first);
        best = best_of(best.row);
    }
}

} // namespace zczseq
