// SPDX-License-Identifier: GPL-3.0-or-later
#include "fit.h"

#include "lagrange.h"
#include "model.h"

#include <algorithm>
#include <cmath>

namespace zczseq {
namespace {

// A step must explain this share of the noise in one dimension, ...
constexpr double NEGLIGIBLE_GAIN = 0.05;
// ... this share of one sample's residual power ...
constexpr double NEGLIGIBLE_NOISE = 0.003;
// ... and this share of the model's energy, below which single precision cannot tell.
constexpr double NEGLIGIBLE_SIGNAL = 1e-14;
// The offset moves by at most this many radians over the whole window in one step.
constexpr double MAX_PHASE_STEP = 2;
// Levenberg-Marquardt damping, after the first step that fails and at the last.
constexpr double LEAST_DAMPING = 0.03, MOST_DAMPING = 10;

} // namespace

void draw_path(FineWaveform waveform, double delay, Sample* out, Index length, int parts)
{
    Lagrange taps(-delay * double(waveform.phases));
    for (float& slope : taps.slopes)
        slope *= -float(waveform.phases);
    const auto shift_of = [&](Index tap) {
        return (tap - modulo(tap, waveform.phases)) / waveform.phases;
    };
    const Index begin = std::clamp<Index>(-shift_of(taps.first), 0, length);
    const Index end = std::clamp<Index>(waveform.length - shift_of(taps.first + Lagrange::TAPS - 1),
                                        begin, length);
    const Sample* rows[Lagrange::TAPS] = {};
    for (int k = 0; k < Lagrange::TAPS && begin < end; ++k)
        rows[k] = waveform.values + modulo(taps.first + k, waveform.phases) * waveform.length +
                  (shift_of(taps.first + k) + begin);
    for (int part = 0; part < parts; ++part, out += length) {
        std::fill(out, out + begin, Sample());
        mix_real((part ? taps.slopes : taps.values).data(), rows, out + begin, end - begin);
        std::fill(out + end, out + length, Sample());
    }
}

Fitter::Fitter(const NoiseShape& noise, Samples samples, Index position, FineWaveform waveform,
               double cfo, Limits limits)
    : noise_(noise),
      waveform_(waveform),
      limits_(limits),
      data_(noise.whiten(samples, position)),
      antennas_(samples.antennas),
      length_(samples.length),
      whitened_(waveform),
      model_{ Buffer(data_.values.size()), antennas_, length_, {} },
      residual_(data_)
{
    const Index order = noise.order();
    if (order == 0)
        return;
    // A notch is many subcarriers wide, so it may stay where the first offset puts it.
    Buffer taps(order + 1), padded(waveform.length + 2 * order);
    rotate(noise.taps.data(), taps.data(), order + 1, -cfo);
    whitened_.length += order;
    filtered_.resize(waveform.phases * whitened_.length);
    whitened_.values = filtered_.data();
    for (Index p = 0; p < waveform.phases; ++p) {
        std::copy_n(waveform.values + p * waveform.length, waveform.length, &padded[order]);
        convolve(&padded[order], taps.data(), order, &filtered_[p * whitened_.length],
                 whitened_.length);
    }
}

Guess Fitter::within_limits(Guess guess) const
{
    std::vector<double>& delays = guess.delays;
    std::sort(delays.begin(), delays.end());
    for (std::size_t p = 1; p < delays.size(); ++p)
        model::push_apart(delays[p - 1], delays[p], limits_.separation);
    for (double& delay : delays)
        delay = std::clamp(delay, limits_.min_delay, limits_.max_delay);
    std::sort(delays.begin(), delays.end());
    guess.cfo = std::clamp(guess.cfo, limits_.min_cfo, limits_.max_cfo);
    return guess;
}

// Paths that have not moved keep their shapes and their products.
void Fitter::draw_paths(const std::vector<double>& delays)
{
    const Index count = Index(delays.size()), old_count = paths();
    std::vector<Buffer> drawn(count);
    std::vector<Index> old(count), order, moved;
    for (Index p = 0; p < count; ++p) {
        old[p] = std::find(guess_.delays.begin(), guess_.delays.end(), delays[p]) -
                 guess_.delays.begin();
        if (old[p] < old_count && !drawn_[old[p]].empty()) {
            drawn[p].swap(drawn_[old[p]]);
            order.push_back(p);
        } else {
            drawn[p].resize(2 * length_);
            draw_path(whitened_, delays[p], drawn[p].data(), length_, 2);
            for (Index part = 0; part < 2; ++part)
                scale(&drawn[p][part * length_], data_.weights.data(), Index(data_.weights.size()));
            moved.push_back(p);
        }
    }
    const Index kept = Index(order.size());
    order.insert(order.end(), moved.begin(), moved.end());
    std::vector<const Sample*> rows;
    for (Index p : order)
        rows.push_back(drawn[p].data());
    const std::vector<Complex> products = gram_rows(rows, kept, length_);
    std::vector<Complex> gram(count * count);
    for (Index i = 0; i < count; ++i)
        for (Index j = 0; j <= i; ++j) {
            const Index p = order[i], q = order[j];
            const Complex product =
                i < kept ? gram_[old[q] * old_count + old[p]] : products[(i - kept) * count + j];
            gram[q * count + p] = product;
            gram[p * count + q] = std::conj(product);
        }
    drawn_ = std::move(drawn);
    gram_ = std::move(gram);
    gram = gram_;
    for (Index p = 0; p < count && count > 1; ++p)
        gram[p * count + p] += ridge_;
    factor_ = Cholesky(std::move(gram), count);
}

void Fitter::solve(Guess guess)
{
    guess = within_limits(std::move(guess));
    draw_paths(guess.delays);
    guess_ = std::move(guess);
    const std::vector<const Sample*> rows = shapes();
    gains_.clear();
    for (Index m = 0; m < antennas_; ++m) {
        rotate(data_.row(m), residual_.row(m), length_, -guess_.cfo);
        const std::vector<Complex> gains = factor_.solve(onto_shapes(residual_.row(m)));
        const std::vector<Sample> weights(gains.begin(), gains.end());
        mix_rows(weights.data(), rows.data(), model_.row(m), 1, paths(), length_);
        subtract(residual_.row(m), model_.row(m), residual_.row(m), length_);
        gains_.insert(gains_.end(), gains.begin(), gains.end());
    }
    cost_ = energy(residual_.row(0), antennas_ * length_);
    for (Complex gain : gains_)
        cost_ += ridge_ * std::norm(gain);
}

void Fitter::limit_gains()
{
    const double burst = energy(model_.row(0), antennas_ * length_) / double(antennas_);
    ridge_ = limits_.noise > 0 ? path_energy() * limits_.noise / (burst + limits_.noise) : 0;
    solve(guess_);
}

void Fitter::refine(int steps)
{
    const Index count = paths(), unknowns = count + 1;
    const double enough = NEGLIGIBLE_GAIN * limits_.noise +
                          NEGLIGIBLE_NOISE * cost_ / double(antennas_ * length_) +
                          NEGLIGIBLE_SIGNAL * energy(model_.row(0), antennas_ * length_);
    const double widest_turn = MAX_PHASE_STEP / double(length_), farthest = limits_.resolution / 2;
    Guess best = guess_;
    double best_cost = cost_, damping = 0;
    NormalEquations equations;
    bool at_best = true;
    for (int taken = 0; taken < steps && damping <= MOST_DAMPING; ++taken) {
        if (at_best)
            equations = normal_equations();
        std::vector<Complex> damped = equations.curvature;
        for (Index i = 0; i < unknowns; ++i)
            damped[i * unknowns + i] *= 1 + damping;
        const std::vector<Complex> step = Cholesky(damped, unknowns).solve(equations.gradient);
        double gain = 0;
        for (Index i = 0; i < unknowns; ++i)
            gain += step[i].real() * equations.gradient[i].real();
        if (!(gain > enough))
            break;
        Guess trial = best;
        for (Index p = 0; p < count; ++p)
            trial.delays[p] += std::clamp(step[p].real(), -farthest, farthest);
        trial.cfo += std::clamp(step[count].real(), -widest_turn, widest_turn);
        solve(trial);
        at_best = cost_ < best_cost;
        damping = at_best ? damping / 3 : std::max(6 * damping, LEAST_DAMPING);
        if (at_best) {
            const double gained = best_cost - cost_;
            best = guess_;
            best_cost = cost_;
            if (gained < enough)
                break;
        }
    }
    if (!at_best)
        solve(best);
}

std::vector<const Sample*> Fitter::shapes() const
{
    std::vector<const Sample*> rows;
    for (Index p = 0; p < paths(); ++p)
        rows.push_back(shape(p));
    return rows;
}

std::vector<Complex> Fitter::onto_shapes(const Sample* x) const
{
    std::vector<Complex> products;
    for (Index p = 0; p < paths(); ++p)
        products.push_back(inner(shape(p), x, length_));
    return products;
}

Fitter::NormalEquations Fitter::normal_equations() const
{
    const Index count = paths(), unknowns = count + 1;
    NormalEquations equations{ std::vector<Complex>(unknowns * unknowns),
                               std::vector<Complex>(unknowns) };
    // The model's derivative by unknown i is factor(m, i) · slopes[i]. What a change of the gains
    // would undo does not count, so each slope's part along the shapes is taken out.
    Buffer ramped(length_);
    std::vector<const Sample*> rows = shapes();
    for (Index p = 0; p < count; ++p)
        rows.push_back(slope(p));
    const std::vector<Complex> gram = gram_rows(rows, count, length_);
    rows.push_back(ramped.data());
    const Sample* const* slopes = &rows[count];
    std::vector<std::vector<Complex>> along(unknowns);
    const auto factor = [&](Index m, Index i) {
        return i < count ? gains_[m * count + i] : Complex(0, 1);
    };
    // `products` are those of slopes[i] with the shapes, and then with the slopes up to itself.
    const auto add_row = [&](Index i, const Complex* products, Index first_antenna,
                             Index end_antenna) {
        along[i] = factor_.whiten({ products, products + count });
        for (Index j = 0; j <= i; ++j) {
            Complex product = products[count + j];
            for (Index p = 0; p < count; ++p)
                product -= std::conj(along[j][p]) * along[i][p];
            for (Index m = first_antenna; m < end_antenna; ++m)
                equations.curvature[i * unknowns + j] +=
                    (std::conj(factor(m, j)) * product * factor(m, i)).real();
        }
        for (Index m = first_antenna; m < end_antenna; ++m)
            equations.gradient[i] +=
                (std::conj(factor(m, i)) * inner(slopes[i], residual_.row(m), length_)).real();
    };
    for (Index p = 0; p < count; ++p)
        add_row(p, &gram[p * 2 * count], 0, antennas_);
    for (Index m = 0; m < antennas_; ++m) {
        ramp(model_.row(m), ramped.data(), length_, float(length_) / 2);
        add_row(count, gram_rows(rows, 2 * count, length_).data(), m, m + 1);
    }
    // An unknown that presses against its limit is held there.
    for (Index i = 0; i < unknowns; ++i) {
        const bool is_cfo = i == count, rising = equations.gradient[i].real() > 0;
        const double value = is_cfo ? guess_.cfo : guess_.delays[i];
        if (rising ? value >= (is_cfo ? limits_.max_cfo : limits_.max_delay)
                   : value <= (is_cfo ? limits_.min_cfo : limits_.min_delay))
            equations.curvature[i * unknowns + i] = 0;
    }
    return equations;
}

double Fitter::power(Index p) const
{
    double sum = 0;
    for (Index m = 0; m < antennas_; ++m)
        sum += std::norm(gains_[m * paths() + p]);
    return sum;
}

double Fitter::strongest_delay() const
{
    Index strongest = 0;
    for (Index p = 1; p < paths(); ++p)
        strongest = power(p) > power(strongest) ? p : strongest;
    return guess_.delays[strongest];
}

std::vector<double> Fitter::unique_energies() const
{
    std::vector<double> energies;
    for (Index p = 0; p < paths(); ++p) {
        const double variance = factor_.inverse_diagonal(p);
        energies.push_back(variance > 0 ? power(p) / variance : 0);
    }
    return energies;
}

std::vector<Complex> Fitter::gains() const
{
    std::vector<Complex> gains = gains_;
    for (Index k = 0; k < antennas_ * paths(); ++k) {
        const double scale = noise_.scales[k / paths()];
        gains[k] = scale > 0 ? gains[k] / scale : 0;
    }
    return gains;
}

std::vector<double> Fitter::energies() const
{
    std::vector<double> energies;
    for (Index m = 0; m < antennas_; ++m)
        energies.push_back(std::max(energy(model_.row(m), length_) +
                                        2 * inner(model_.row(m), residual_.row(m), length_).real(),
                                    0.0));
    return energies;
}

void Fitter::synthesize(Sample* out) const
{
    const bool is_whitened = !data_.weights.empty();
    Buffer plain(is_whitened ? paths() * length_ : 0);
    std::vector<const Sample*> shapes;
    for (Index p = 0; p < paths(); ++p) {
        if (is_whitened)
            draw_path(waveform_, guess_.delays[p], &plain[p * length_], length_, 1);
        shapes.push_back(is_whitened ? &plain[p * length_] : shape(p));
    }
    const std::vector<Complex> exact = gains();
    const std::vector<Sample> weights(exact.begin(), exact.end());
    mix_rows(weights.data(), shapes.data(), out, antennas_, paths(), length_);
    for (Index m = 0; m < antennas_; ++m)
        rotate(out + m * length_, out + m * length_, length_, guess_.cfo);
}

} // namespace zczseq
