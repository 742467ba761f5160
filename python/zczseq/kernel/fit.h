// The least-squares fit of one burst, which the stream and slot detectors share:
//
//     x_a[n] ≈ exp(j·cfo·n) · Σ_p gain[a][p] · w(n − delay[p])      for antenna a and path p.
//
// The gains are linear and are solved exactly. The delays and the offset follow by Gauss-Newton
// steps with the gains projected out. Missing samples take no part.
#pragma once

#include "vector_math.h"

#include <vector>

namespace zczseq {

// A waveform at fractions of a sample: values[p][n] is w(n + p / phases). Outside, w is zero.
struct FineWaveform {
    const Sample* values;
    Index phases, length;
};

struct Samples {
    const Sample* values; // antennas × length
    Index antennas, length;
};

struct Guess {
    std::vector<double> delays; // samples
    double cfo;                 // radians per sample
};

struct Limits {
    double min_delay, max_delay, min_cfo, max_cfo;
    double resolution; // samples: paths stay this far apart, and move no further in one step
    int steps;         // trials beyond the guess
};

struct Fit : Guess {
    std::vector<Complex> gains; // antennas × paths
    std::vector<double> worths; // per path: the energy that the other paths could not take over
    double energy;              // of the model
};

// Also writes the model, antennas × length, which is zero where a sample is missing.
Fit fit_burst(Samples samples, FineWaveform waveform, Guess guess, Limits limits, Sample* model);

} // namespace zczseq
