// SPDX-License-Identifier: GPL-3.0-or-later
#include "pursuit.h"

#include "lagrange.h"

#include <algorithm>
#include <cmath>
#include <optional>

namespace zczseq {
namespace {

// A round adds the paths within this share of its best. Weaker ones may be that one's misfit.
constexpr float SAME_ROUND = 0.2f;
// The autocorrelation knows nothing of the whitening, so it is not trusted below this.
constexpr float LEAST_NOVELTY = 0.01f;
// Paths within this many peak widths may be one.
constexpr double CLOSE_PATHS = 0.8;
constexpr int MOST_ROUNDS = 40, STEPS_PER_ROUND = 3, LAST_STEPS = 10;
// The grid has this many spare points at each end, for interpolation.
constexpr Index PAD = Lagrange::TAPS / 2 + 1;

// The residual's correlation with a further path, at each delay of the bank's grid.
class DelayProfile
{
public:
    DelayProfile(const Fitter& fitter, const Bank& bank, Index sequence, double lead)
        : bank_(bank),
          autocorrelation_(bank.autocorrelation(sequence)),
          limits_(fitter.limits()),
          lead_(lead),
          first_(Index(std::floor((limits_.min_delay + lead) / bank.step())) - PAD),
          points_(Index(std::ceil((limits_.max_delay + lead) / bank.step())) + PAD + 1 - first_),
          novelty_(points_, 1.0f)
    {
        // Beside the burst there may be other signals, of which its noise level knows nothing.
        const std::vector<double>& delays = fitter.guess().delays;
        Whitened rest = fitter.residual();
        const auto sample_at = [&](double delay) {
            return std::clamp<Index>(Index(std::round(delay + lead)), 0, rest.length);
        };
        const Index begin = sample_at(delays.front());
        const Index end = sample_at(delays.back() + double(bank.burst_len()));
        const double cfo = fitter.guess().cfo;
        for (Index m = 0; m < rest.antennas; ++m) {
            std::fill(rest.row(m), rest.row(m) + begin, Sample());
            std::fill(rest.row(m) + end, rest.row(m) + rest.length, Sample());
            rotate(rest.row(m), rest.row(m), rest.length, cfo);
        }
        fitter.noise().match(rest);
        Buffer all;
        for (Index m = 0; m < rest.antennas; ++m) {
            bank.correlate(bank.band_of(rest.row(m), rest.length, cfo).data(), sequence, all);
            correlations_.push_back(cut(all, first_, points_));
        }
        factor_ = float(double(bank.burst_len()) / fitter.path_energy());
        for (double delay : delays)
            project_out(delay, false);
    }

    // The delay at which a further path would explain the most, and how much.
    std::pair<double, float> best() const
    {
        std::vector<float> gains(points_);
        for (const Buffer& correlation : correlations_)
            add_powers(correlation.data(), factor_, gains.data(), points_);
        for (Index k = 0; k < points_; ++k)
            gains[k] /= std::max(novelty_[k], LEAST_NOVELTY);
        std::pair<double, float> peak{ 0, 0.0f };
        for (Index k = PAD; k < points_ - PAD; ++k) {
            const float before = gains[k - 1], here = gains[k], after = gains[k + 1];
            if (2 * here < peak.second)
                continue;
            const float bend = 2 * here - before - after;
            const bool is_peak = here >= std::max(before, after) && bend > 0;
            const float shift = is_peak ? (after - before) / (2 * bend) : 0;
            const float top = here + shift * (after - before) / 4;
            const double delay = (double(first_ + k) + shift) * bank_.step() - lead_;
            if (top > peak.second && is_free(delay))
                peak = { std::clamp(delay, limits_.min_delay, limits_.max_delay), top };
        }
        return peak;
    }

    // One step of Gram-Schmidt. The residual of the fit is orthogonal to its own paths already.
    void project_out(double delay, bool is_new)
    {
        delays_.push_back(delay);
        const double place = (delay + lead_) / bank_.step() - double(first_);
        const Lagrange here(place), shifted(-place);
        const Buffer lags = cut(autocorrelation_, shifted.first, points_ + Lagrange::TAPS);
        std::vector<const Sample*> rows;
        std::vector<Sample> weights(shifted.values.begin(), shifted.values.end());
        for (int k = 0; k < Lagrange::TAPS; ++k)
            rows.push_back(&lags[k]);
        float novelty = 1;
        for (const Buffer& earlier : basis_) {
            rows.push_back(earlier.data());
            weights.push_back(-std::conj(here.of(earlier.data())));
            novelty -= std::norm(weights.back());
        }
        const float norm = std::sqrt(std::max(novelty, LEAST_NOVELTY / 10));
        for (Sample& weight : weights)
            weight /= norm;
        Buffer row(points_);
        mix_rows(weights.data(), rows.data(), row.data(), 1, Index(rows.size()), points_);
        add_powers(row.data(), -1, novelty_.data(), points_);
        for (std::size_t m = 0; is_new && m < correlations_.size(); ++m) {
            const Sample gain = here.of(correlations_[m].data()) / norm;
            for (Index k = 0; k < points_; ++k)
                correlations_[m][k] -= times(gain, row[k]);
        }
        basis_.push_back(std::move(row));
    }

private:
    static Buffer cut(const Buffer& cyclic, Index first, Index count)
    {
        const Index size = Index(cyclic.size());
        Buffer part(count);
        for (Index k = 0, from = modulo(first, size); k < count; ++k, ++from)
            part[k] = cyclic[from = from == size ? 0 : from];
        return part;
    }

    bool is_free(double delay) const
    {
        const auto is_near = [&](double own) { return std::abs(delay - own) < limits_.separation; };
        return std::none_of(delays_.begin(), delays_.end(), is_near);
    }

    const Bank& bank_;
    const Buffer& autocorrelation_;
    const Limits limits_;
    const double lead_;
    const Index first_, points_;
    float factor_;
    std::vector<double> delays_;
    std::vector<Buffer> correlations_; // one for each antenna
    std::vector<Buffer> basis_;        // the correlation with each orthonormalised path
    std::vector<float> novelty_;       // the share of a path that those so far cannot explain
};

double objective(const Fitter& fitter, const Pursuit& pursuit)
{
    const std::vector<double>& delays = fitter.guess().delays;
    double sum = fitter.cost() + pursuit.penalty * double(delays.size());
    const double early = fitter.strongest_delay() - 2 * fitter.limits().resolution;
    for (double delay : delays)
        if (!pursuit.ghosts.empty() && delay < early)
            sum += pursuit.early_handicap * fitter.limits().noise;
    return sum;
}

// Keeps the fit that `guess` leads to, if that lowers the objective.
bool try_paths(Fitter& fitter, const Guess& guess, const Pursuit& pursuit)
{
    const Guess before = fitter.guess();
    const double to_beat = objective(fitter, pursuit) - fitter.limits().noise / 10;
    fitter.solve(guess);
    fitter.refine(STEPS_PER_ROUND);
    prune_paths(fitter, pursuit.penalty);
    if (objective(fitter, pursuit) < to_beat)
        return true;
    fitter.solve(before);
    return false;
}

bool add_paths(Fitter& fitter, const Bank& bank, Index sequence, const Pursuit& pursuit)
{
    const Guess before = fitter.guess();
    const Index count = Index(before.delays.size());
    const Index most = std::min(pursuit.most_paths, 2 * count + 1);
    if (count >= most || !(fitter.path_energy() > 0))
        return false;
    DelayProfile profile(fitter, bank, sequence, pursuit.lead);
    Guess grown = before;
    for (double enough = std::max(pursuit.penalty, pursuit.least_path);
         Index(grown.delays.size()) < most;) {
        const auto [delay, gain] = profile.best();
        if (!(gain > enough))
            break;
        enough = std::max<double>(enough, SAME_ROUND * gain);
        grown.delays.push_back(delay);
        profile.project_out(delay, true);
    }
    if (grown.delays.size() == before.delays.size())
        return false;
    return try_paths(fitter, grown, pursuit);
}

// Two paths on either side of a true one hold each other there.
bool merge_closest_paths(Fitter& fitter, const Pursuit& pursuit)
{
    Guess merged = fitter.guess();
    std::vector<double>& delays = merged.delays;
    std::size_t closest = 0;
    double gap = fitter.limits().resolution * CLOSE_PATHS;
    for (std::size_t p = 1; p < delays.size(); ++p)
        if (delays[p] - delays[p - 1] < gap) {
            gap = delays[p] - delays[p - 1];
            closest = p;
        }
    if (closest == 0)
        return false;
    delays[closest - 1] += gap / 2;
    delays.erase(delays.begin() + Index(closest));
    return try_paths(fitter, merged, pursuit);
}

// While other paths were missing, one may have settled on its own ghost. The best move is tried.
bool move_off_a_ghost(Fitter& fitter, const Pursuit& pursuit)
{
    const Limits& limits = fitter.limits();
    const Guess before = fitter.guess();
    // The other delays have adapted to where the path is now, so a move may lose a little at first.
    double least = objective(fitter, pursuit) + pursuit.penalty;
    std::optional<Guess> best;
    for (std::size_t p = 0; p < before.delays.size(); ++p)
        for (double lag : pursuit.ghosts) {
            Guess trial = before;
            const double delay = trial.delays[p] += lag;
            const auto is_near = [&](double own) {
                return std::abs(delay - own) < limits.separation;
            };
            if (delay < limits.min_delay || delay > limits.max_delay ||
                std::any_of(before.delays.begin(), before.delays.end(), is_near))
                continue;
            fitter.solve(trial);
            if (objective(fitter, pursuit) < least) {
                least = objective(fitter, pursuit);
                best = trial;
            }
        }
    if (!pursuit.ghosts.empty())
        fitter.solve(before);
    return best && try_paths(fitter, *best, pursuit);
}

} // namespace

void prune_paths(Fitter& fitter, double penalty)
{
    while (fitter.guess().delays.size() > 1) {
        const std::vector<double> energies = fitter.unique_energies();
        const auto weakest = std::min_element(energies.begin(), energies.end());
        if (*weakest >= penalty)
            return;
        Guess pruned = fitter.guess();
        pruned.delays.erase(pruned.delays.begin() + (weakest - energies.begin()));
        fitter.solve(pruned);
    }
}

void pursue_paths(Fitter& fitter, const Bank& bank, Index sequence, const Pursuit& pursuit)
{
    int round = 0;
    while (round < MOST_ROUNDS &&
           (move_off_a_ghost(fitter, pursuit) || add_paths(fitter, bank, sequence, pursuit) ||
            merge_closest_paths(fitter, pursuit)))
        ++round;
    if (round > 0) {
        fitter.refine(LAST_STEPS);
        prune_paths(fitter, pursuit.penalty);
    }
}

} // namespace zczseq
