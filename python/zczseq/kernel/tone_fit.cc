// SPDX-License-Identifier: GPL-3.0-or-later
#include "tone_fit.h"

#include "model.h"

#include <algorithm>
#include <cmath>

namespace zczseq {
namespace {

// A step must explain this share of the noise in one dimension.
constexpr double NEGLIGIBLE_GAIN = 0.1;

// The products of each of `count` rows with each of `others`; with no others, a lower triangle.
std::vector<Complex> products_of(const Sample* rows, Index count, const Sample* others,
                                 Index other_count, Index length)
{
    std::vector<Complex> products(count * other_count);
    for (Index p = 0; p < count; ++p)
        for (Index q = 0; q < (rows == others ? p + 1 : other_count); ++q)
            products[p * other_count + q] = inner(rows + p * length, others + q * length, length);
    return products;
}

} // namespace

ToneFit::ToneFit(const Tones& tones, Index antennas)
    : tones_(&tones),
      antennas_(antennas),
      used_(tones.used()),
      data_(antennas * used_),
      residual_(data_),
      weights_(antennas)
{
}

void ToneFit::reset(const Limits& limits)
{
    limits_ = limits;
    paths_.clear();
    std::fill(data_.begin(), data_.end(), Sample());
    residual_ = data_;
}

void ToneFit::observe(const Sample* rest)
{
    for (std::size_t k = 0; k < data_.size(); ++k) {
        data_[k] += rest[k] - residual_[k];
        residual_[k] = rest[k];
    }
}

void ToneFit::reweigh(double floor)
{
    const double dof =
        std::max(double(used_) - double(count()) * (1 + 0.5 / double(antennas_)), 1.0);
    for (Index m = 0; m < antennas_; ++m) {
        const double least = floor * zczseq::energy(&data_[m * used_], used_) / double(used_);
        weights_[m] =
            float(1 / std::max(zczseq::energy(&residual_[m * used_], used_) / dof, least));
    }
}

void ToneFit::separate(std::vector<Path>& paths) const
{
    std::sort(paths.begin(), paths.end(), [](const Path& a, const Path& b) {
        return a.sequence != b.sequence ? a.sequence < b.sequence : a.delay < b.delay;
    });
    for (std::size_t p = 1; p < paths.size(); ++p)
        if (paths[p].sequence == paths[p - 1].sequence)
            model::push_apart(paths[p - 1].delay, paths[p].delay, limits_.separation);
    for (Path& path : paths)
        path.delay = std::clamp(path.delay, limits_.min_delay, limits_.max_delay);
}

void ToneFit::solve(std::vector<Path> paths)
{
    separate(paths);
    paths_ = std::move(paths);
    shapes_.resize(std::max(count() * used_, Index(shapes_.size())));
    std::vector<const Sample*> rows(count());
    for (Index p = 0; p < count(); ++p) {
        tones_->draw(paths_[p].sequence, paths_[p].delay, &shapes_[p * used_]);
        rows[p] = shape(p);
    }
    std::vector<Complex> gram =
        products_of(shapes_.data(), count(), shapes_.data(), count(), used_);
    // A prior on the gains, as wide as the bins' energy, keeps close paths from cancelling.
    const double ridge = double(used_) / (weights_[0] * zczseq::energy(data_.data(), used_));
    for (Index p = 0; p < count() && count() > 1; ++p)
        gram[p * count() + p] += ridge;
    factor_ = Cholesky(std::move(gram), count());
    gains_.clear();
    for (Index m = 0; m < antennas_; ++m) {
        const Sample* data = &data_[m * used_];
        Sample* residual = &residual_[m * used_];
        const std::vector<Complex> gains =
            factor_.solve(products_of(shapes_.data(), count(), data, 1, used_));
        const std::vector<Sample> factors(gains.begin(), gains.end());
        mix_rows(factors.data(), rows.data(), residual, 1, count(), used_);
        subtract(data, residual, residual, used_);
        gains_.insert(gains_.end(), gains.begin(), gains.end());
    }
}

// The model's derivative by delay p is −j · gain · slope · v. What a change of the gains would undo
// does not count, so each slope's part along the shapes is taken out.
std::vector<Complex> ToneFit::step_in_delay(double& expected_gain)
{
    const Index paths = count();
    slopes_ = shapes_;
    std::vector<std::vector<Complex>> along(paths);
    std::vector<Complex> curvature(paths * paths), gradient(paths);
    for (Index p = 0; p < paths; ++p) {
        Sample* slope = &slopes_[p * used_];
        scale(slope, tones_->slopes(), used_);
        along[p] = factor_.whiten(products_of(shapes_.data(), paths, slope, 1, used_));
        for (Index q = 0; q <= p; ++q) {
            Complex product = inner(&slopes_[q * used_], slope, used_), gains = 0;
            for (Index k = 0; k < paths; ++k)
                product -= times(std::conj(along[q][k]), along[p][k]);
            for (Index m = 0; m < antennas_; ++m)
                gains += double(weights_[m]) * times(std::conj(gain(m, q)), gain(m, p));
            curvature[p * paths + q] = times(product, gains).real();
        }
        for (Index m = 0; m < antennas_; ++m)
            gradient[p] -=
                weights_[m] *
                times(std::conj(gain(m, p)), inner(slope, &residual_[m * used_], used_)).imag();
        // A delay that presses against its limit is held there.
        const double delay = paths_[p].delay;
        if (gradient[p].real() > 0 ? delay >= limits_.max_delay : delay <= limits_.min_delay)
            curvature[p * paths + p] = 0;
    }
    const std::vector<Complex> step = Cholesky(std::move(curvature), paths).solve(gradient);
    expected_gain = 0;
    for (Index p = 0; p < paths; ++p)
        expected_gain += step[p].real() * gradient[p].real();
    return step;
}

void ToneFit::refine(int steps)
{
    const double farthest = tones_->resolution() / 3;
    for (int taken = 0; taken < steps; ++taken) {
        double expected_gain;
        const std::vector<Complex> step = step_in_delay(expected_gain);
        if (!(expected_gain > NEGLIGIBLE_GAIN))
            return;
        const std::vector<Path> before = paths_;
        const double to_beat = cost();
        for (double share : { 1.0, 0.3, 0.0 }) {
            std::vector<Path> moved = before;
            for (std::size_t p = 0; p < moved.size(); ++p)
                moved[p].delay += share * std::clamp(step[p].real(), -farthest, farthest);
            solve(std::move(moved));
            if (cost() < to_beat)
                break;
        }
        // Steps shrink fast, so after a small one the next is negligible.
        if (to_beat - cost() < 20 * NEGLIGIBLE_GAIN)
            return;
    }
}

void ToneFit::prune(double penalty)
{
    while (true) {
        Index weakest = -1;
        double least = penalty;
        for (Index p = 0; p < count(); ++p) {
            const auto is_own = [&](Index q) {
                return q >= 0 && q < count() && paths_[q].sequence == paths_[p].sequence;
            };
            if (!is_own(p - 1) && !is_own(p + 1))
                continue;
            if (const double unique = unique_energy(p); unique < least) {
                least = unique;
                weakest = p;
            }
        }
        if (weakest < 0)
            return;
        std::vector<Path> pruned = paths_;
        pruned.erase(pruned.begin() + weakest);
        solve(std::move(pruned));
        refine(1);
    }
}

double ToneFit::energy(Index path) const
{
    double sum = 0;
    for (Index m = 0; m < antennas_; ++m)
        sum += weights_[m] * power_of(gain(m, path));
    return sum * double(used_);
}

double ToneFit::unique_energy(Index path) const
{
    const double variance = factor_.inverse_diagonal(path);
    return variance > 0 ? energy(path) / double(used_) / variance : 0;
}

Index ToneFit::strongest(Index sequence) const
{
    Index strongest = -1;
    for (Index p = 0; p < count(); ++p)
        if (paths_[p].sequence == sequence && (strongest < 0 || energy(p) > energy(strongest)))
            strongest = p;
    return strongest;
}

double ToneFit::cost(const std::vector<float>& weights) const
{
    double sum = 0;
    for (Index m = 0; m < antennas_; ++m)
        sum += weights[m] * zczseq::energy(&residual_[m * used_], used_);
    return sum;
}

} // namespace zczseq
