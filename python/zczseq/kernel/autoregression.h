// SPDX-License-Identifier: GPL-3.0-or-later
// Autoregressive models of noise. The taps of a model's prediction error filter whiten it.
#pragma once

#include "vector_math.h"

#include <vector>

namespace zczseq {

// Burg's method: the reflection coefficients of rows that are as long as `weights`. It stays exact
// in single precision, since each stage works on what the stages before have left.
std::vector<Complex> reflections_of(const std::vector<const Sample*>& rows,
                                    const std::vector<float>& weights, Index order);

std::vector<Sample> taps_of(const std::vector<Complex>& reflections);

// The same process with white noise added, of `floor` times the power of its prediction error.
std::vector<Complex> with_floor(const std::vector<Complex>& reflections, double floor);

} // namespace zczseq
