// SPDX-License-Identifier: GPL-3.0-or-later
// The maximum-likelihood fit of paths on the L bins, of one sequence or of several:
//
//     X_m(u) ≈ Σ_p gain[m][p] · v_p(u)      for antenna m, with v as in tones.h.
//
// As in fit.h the gains are solved exactly, and the delays follow by Gauss-Newton steps. Each
// antenna is weighted by the level that it is left with, so energies are in units of the noise.
#pragma once

#include "cholesky.h"
#include "tones.h"

#include <vector>

namespace zczseq {

struct Path {
    Index sequence;
    double delay;
};

class ToneFit
{
public:
    struct Limits {
        double min_delay, max_delay;
        double separation; // samples between two paths of one sequence
    };

    ToneFit(const Tones& tones, Index antennas);

    // Begins anew with no paths.
    void reset(const Limits& limits);
    // Takes `rest` for what the paths so far leave of the bins, antennas × L.
    void observe(const Sample* rest);
    // Takes the weights from the residual. A level is at least `floor` times the mean bin's power.
    void reweigh(double floor);
    // Solves for the gains of these paths.
    void solve(std::vector<Path> paths);
    // Improves the delays by at most `steps` steps.
    void refine(int steps);
    // Drops the paths that explain less than `penalty`, but for each sequence's last.
    void prune(double penalty);
    void set_limits(const Limits& limits) { limits_ = limits; }

    const Limits& limits() const { return limits_; }
    Index antennas() const { return antennas_; }
    const std::vector<Path>& paths() const { return paths_; }
    Index count() const { return Index(paths_.size()); }
    Complex gain(Index antenna, Index path) const { return gains_[antenna * count() + path]; }
    const Sample* data() const { return data_.data(); }
    const Sample* residual() const { return residual_.data(); }
    // One over each antenna's level.
    const std::vector<float>& weights() const { return weights_; }
    // The energy of a path by itself, and what the others could not take over of it.
    double energy(Index path) const;
    double unique_energy(Index path) const;
    // A sequence's strongest path, or −1 if it has none.
    Index strongest(Index sequence) const;
    // What is left unexplained.
    double cost() const { return cost(weights_); }
    double cost(const std::vector<float>& weights) const;

private:
    void separate(std::vector<Path>& paths) const;
    std::vector<Complex> step_in_delay(double& expected_gain);
    const Sample* shape(Index p) const { return &shapes_[p * used_]; }

    const Tones* tones_;
    Index antennas_, used_;
    Limits limits_{};
    std::vector<Path> paths_;
    Buffer data_, residual_, shapes_, slopes_;
    std::vector<float> weights_;
    std::vector<Complex> gains_;
    Cholesky factor_{ {}, 0 };
};

} // namespace zczseq
