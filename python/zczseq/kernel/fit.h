// SPDX-License-Identifier: GPL-3.0-or-later
// The maximum-likelihood fit of one burst with a given number of paths:
//
//     x_m[n] ≈ exp(j·cfo·n) · Σ_p gain[m][p] · w(n − delay[p])      for antenna m and path p.
//
// The samples and the waveform pass through the same whitening, which leaves least squares. The
// gains are linear and are solved exactly. The delays and the offset follow by damped Gauss-Newton
// steps with the gains projected out.
#pragma once

#include "cholesky.h"
#include "noise.h"

#include <vector>

namespace zczseq {

// A waveform at fractions of a sample: values[p][n] is w(n + p / phases). Outside, w is zero.
struct FineWaveform {
    const Sample* values;
    Index phases, length;
};

// Writes w(n − delay) for n < length; with `parts` = 2, then its derivative by the delay.
void draw_path(FineWaveform waveform, double delay, Sample* out, Index length, int parts);

struct Guess {
    std::vector<double> delays; // samples
    double cfo;                 // radians per sample
};

struct Limits {
    double min_delay, max_delay, min_cfo, max_cfo;
    double resolution; // samples: the width of a correlation peak
    double separation; // samples: paths stay this far apart
    double noise;      // the energy that noise puts into one dimension; zero if it is not known
};

class Fitter
{
public:
    Fitter(const NoiseShape& noise, Samples samples, Index position, FineWaveform waveform,
           double cfo, Limits limits);

    // Solves for the gains at `guess`.
    void solve(Guess guess);
    // From now on, takes each gain for Gaussian with the whole burst's energy as its variance.
    // Without that, close paths fit a little more noise with huge gains that cancel.
    void limit_gains();
    // Improves the delays and the offset by at most `steps` steps.
    void refine(int steps);

    const Limits& limits() const { return limits_; }
    const NoiseShape& noise() const { return noise_; }
    // With the delays rising.
    const Guess& guess() const { return guess_; }
    // The whitened energy that is left unexplained, with the cost of the gains under their prior.
    double cost() const { return cost_; }
    // The whitened samples less the model, with the offset taken out.
    const Whitened& residual() const { return residual_; }
    // The whitened energy of a path of unit gain.
    double path_energy() const { return gram_[0].real(); }
    double strongest_delay() const;
    // For each path, the energy that the other paths could not take over.
    std::vector<double> unique_energies() const;
    // antennas × paths, in the units of the samples.
    std::vector<Complex> gains() const;
    // The whitened energy that is explained at each antenna.
    std::vector<double> energies() const;
    // Writes the model as it is in the samples, antennas × length.
    void synthesize(Sample* out) const;

private:
    struct NormalEquations {
        std::vector<Complex> curvature, gradient; // over the delays, then the offset
    };

    Index paths() const { return Index(guess_.delays.size()); }
    Guess within_limits(Guess guess) const;
    void draw_paths(const std::vector<double>& delays);
    std::vector<const Sample*> shapes() const;
    std::vector<Complex> onto_shapes(const Sample* x) const;
    NormalEquations normal_equations() const;
    double power(Index p) const;
    const Sample* shape(Index p) const { return drawn_[p].data(); }
    const Sample* slope(Index p) const { return drawn_[p].data() + length_; }

    const NoiseShape& noise_;
    const FineWaveform waveform_;
    const Limits limits_;
    const Whitened data_;
    const Index antennas_, length_;
    Buffer filtered_; // the waveform behind the whitening filter, if there is one
    FineWaveform whitened_;
    Guess guess_;
    std::vector<Buffer> drawn_; // for each path, its shape and then the slope in delay
    std::vector<Complex> gram_, gains_;
    Cholesky factor_{ {}, 0 };
    Whitened model_, residual_;
    double cost_ = 0, ridge_ = 0;
};

} // namespace zczseq
