// SPDX-License-Identifier: GPL-3.0-or-later
// Sums of a delay profile over windows of delay, from one table of running sums.
#pragma once

#include "vector_math.h"

#include <vector>

namespace zczseq {

class WindowSums
{
public:
    struct Window {
        Index row, first; // the sequence, or 0 for a crowd, and the first column
        double sum;
    };

    // `powers` is sequences × `count`.
    WindowSums(const float* powers, Index sequences, Index count);

    Index count() const { return stride_ - 1; }

    // The windows of `width` columns from `begin` up to `end` that hold the most, best first: of
    // one sequence each, or of all together. Those of one row lie more than `apart` from each
    // other.
    std::vector<Window> largest(Index begin, Index end, Index width, bool is_crowd, Index apart,
                                Index most) const;

private:
    Index sequences_, stride_;
    std::vector<double> running_; // for each sequence, and then for all
};

} // namespace zczseq
