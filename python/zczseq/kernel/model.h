// SPDX-License-Identifier: GPL-3.0-or-later
// What the kernel's shortcut and the full receiver have in common. Python reads the numbers here.
#pragma once

#include "vector_math.h"

namespace zczseq::model {

// The start is that of the first path with this share of the strongest one's power.
constexpr double FIRST_PATH = 0.01;
// Near a path, a filter's ringing passes for an echo. At d peak widths it has up to this much of
// the path's power over d², which is twice a sinc's.
constexpr double RINGING = 8 / (TWO_PI * TWO_PI);
// A radio's filters ring for this many peak widths.
constexpr double FILTER_WIDTHS = 6;
// Paths within this many peak widths are reported as one.
constexpr double ONE_PEAK = 0.8;
// In a fit, paths stay this many peak widths apart. Closer ones would cancel with huge gains.
constexpr double SEPARATION = 0.4;
// Starts are rounded to these decimals, so that one on a sample does not fall short of it.
constexpr int START_DECIMALS = 7;
// A burst's gain is followed over this many segments. Noise gives each an energy of one, and
// `DRIFT` times that is a changing gain.
constexpr int SEGMENTS = 16;
constexpr double DRIFT = 3;
// A round of a slot takes the users within this share of its strongest. Weaker ones may be that
// one's leakage.
constexpr double SAME_ROUND = 0.08;
// A radio's filters leave the tones with up to this multiple of the whole band's noise level.
constexpr double PASSBAND = 1.7;
// The error of a cancellation gives hits of up to this multiple of its mean energy.
constexpr double ERROR_PEAKS = 10;

// Moves two delays, of which the first is the earlier, evenly until they lie `separation` apart.
inline void push_apart(double& first, double& second, double separation)
{
    if (const double overlap = separation - (second - first); overlap > 1e-9) {
        first -= overlap / 2;
        second += overlap / 2;
    }
}

} // namespace zczseq::model
