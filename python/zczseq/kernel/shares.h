// SPDX-License-Identifier: GPL-3.0-or-later
// Work that is cut into shares, one for each thread.
#pragma once

#include "vector_math.h"

#include <algorithm>
#include <future>
#include <vector>

namespace zczseq {

// Returns `work(begin, end)` for runs that cover 0 up to `count`, in order. A thread is started
// only for `least` items or more.
template <class Work>
auto in_shares(Index count, Index least, Index threads, Work work)
{
    using Result = decltype(work(count, count));
    const Index shares = std::clamp<Index>(count / least, 1, std::max<Index>(threads, 1));
    std::vector<std::future<Result>> others;
    for (Index share = 1; share < shares; ++share)
        others.push_back(std::async(std::launch::async, work, count * share / shares,
                                    count * (share + 1) / shares));
    std::vector<Result> results;
    results.push_back(work(0, count / shares));
    for (auto& other : others)
        results.push_back(other.get());
    return results;
}

} // namespace zczseq
