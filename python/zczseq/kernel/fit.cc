#include "fit.h"

#include "cholesky.h"
#include "fft.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

namespace zczseq {
namespace {

// Stop once a step would gain less than this share of one sample's residual power ...
constexpr double NEGLIGIBLE_NOISE = 0.003;
// ... or less than this share of the model's energy, which single precision cannot hold.
constexpr double NEGLIGIBLE_SIGNAL = 1e-14;
// The offset moves by at most this many radians over the whole window in one step.
constexpr double MAX_PHASE_STEP = 2;

// Lagrange interpolation through six points. At eight phases a sample, its error is below −90 dB.
constexpr int TAPS = 6, TAPS_BEFORE = 2;

// The weights for the value at `fraction`, then those for the slope there times `slope_scale`.
std::array<Sample, 2 * TAPS> lagrange_weights(double fraction, double slope_scale)
{
    std::array<Sample, 2 * TAPS> weights;
    for (int k = 0; k < TAPS; ++k) {
        double value = 1, slope = 0;
        for (int other = 0; other < TAPS; ++other) {
            if (other == k)
                continue;
            const double factor = (fraction + TAPS_BEFORE - other) / (k - other);
            slope = slope * factor + value / (k - other);
            value *= factor;
        }
        weights[k] = float(value);
        weights[TAPS + k] = float(slope * slope_scale);
    }
    return weights;
}

// Writes w(n − delay) for n < length, and after it the derivative with respect to the delay.
void draw_path(FineWaveform waveform, double delay, Sample* out, Index length)
{
    const double position = -delay * double(waveform.phases);
    const Index first_tap = Index(std::floor(position)) - TAPS_BEFORE;
    const auto shift_of = [&](Index tap) {
        return (tap - modulo(tap, waveform.phases)) / waveform.phases;
    };
    const Index begin = std::clamp<Index>(-shift_of(first_tap), 0, length);
    const Index end =
        std::clamp<Index>(waveform.length - shift_of(first_tap + TAPS - 1), begin, length);
    const auto weights =
        lagrange_weights(position - std::floor(position), -double(waveform.phases));
    const Sample* rows[TAPS] = {};
    for (int k = 0; k < TAPS && begin < end; ++k)
        rows[k] = waveform.values + modulo(first_tap + k, waveform.phases) * waveform.length +
                  (shift_of(first_tap + k) + begin);
    for (int part = 0; part < 2; ++part, out += length) {
        std::fill(out, out + begin, Sample());
        mix_rows(&weights[part * TAPS], rows, out + begin, 1, TAPS, end - begin);
        std::fill(out + end, out + length, Sample());
    }
}

bool are_apart(std::vector<double> delays, double gap)
{
    std::sort(delays.begin(), delays.end());
    const auto too_close = [gap](double a, double b) { return b - a < gap; };
    return std::adjacent_find(delays.begin(), delays.end(), too_close) == delays.end();
}

class Fitter
{
public:
    Fitter(Samples samples, FineWaveform waveform, Index paths, Sample* model)
        : waveform_(waveform),
          antennas_(samples.antennas),
          length_(samples.length),
          paths_(paths),
          model_(model),
          memory_((2 * antennas_ + 2 * paths_ + 1) * length_)
    {
        if (copy_present(samples.values, present(0), antennas_ * length_) > 0)
            note_missing(samples);
    }

    // Solves for the gains at `guess`, and returns the energy left unexplained.
    double evaluate(const Guess& guess)
    {
        static_cast<Guess&>(fit_) = guess;
        std::vector<const Sample*> shapes;
        for (Index p = 0; p < paths_; ++p) {
            draw_path(waveform_, guess.delays[p], shape(p), length_);
            for (Index n : missing_)
                shape(p)[n] = slope(p)[n] = 0;
            shapes.push_back(shape(p));
        }
        std::vector<Complex> gram(paths_ * paths_);
        for (Index p = 0; p < paths_; ++p)
            for (Index q = 0; q <= p; ++q)
                gram[p * paths_ + q] = inner(shape(p), shape(q), length_);
        gram_ = Cholesky(gram, paths_);

        fit_.gains.clear();
        for (Index a = 0; a < antennas_; ++a) {
            rotate(present(a), residual(a), length_, -guess.cfo);
            const std::vector<Complex> gains = gram_.solve(onto_shapes(residual(a)));
            const std::vector<Sample> weights(gains.begin(), gains.end());
            mix_rows(weights.data(), shapes.data(), model(a), 1, paths_, length_);
            subtract(residual(a), model(a), residual(a), length_);
            fit_.gains.insert(fit_.gains.end(), gains.begin(), gains.end());
        }
        fit_.energy = energy(model_, antennas_ * length_);
        return energy(residual(0), antennas_ * length_);
    }

    // The Gauss-Newton step from the last evaluation, the offset last. Empty if it is not worth it.
    std::vector<double> step(const Limits& limits, double cost)
    {
        const Index unknowns = paths_ + 1;
        std::vector<Complex> curvature(unknowns * unknowns), gradient(unknowns);
        for (Index a = 0; a < antennas_; ++a)
            add_normal_equations(a, curvature, gradient);
        // An unknown that presses against its limit is held there.
        for (Index i = 0; i < unknowns; ++i) {
            const bool is_cfo = i == paths_, rising = gradient[i].real() > 0;
            const double value = is_cfo ? fit_.cfo : fit_.delays[i];
            if (rising ? value >= (is_cfo ? limits.max_cfo : limits.max_delay)
                       : value <= (is_cfo ? limits.min_cfo : limits.min_delay))
                curvature[i * unknowns + i] = 0;
        }
        const std::vector<Complex> solution = Cholesky(curvature, unknowns).solve(gradient);
        std::vector<double> step;
        double gain = 0;
        for (Index i = 0; i < unknowns; ++i) {
            step.push_back(solution[i].real());
            gain += step[i] * gradient[i].real();
        }
        const double noise = cost / double(antennas_ * length_);
        if (!(gain > NEGLIGIBLE_NOISE * noise + NEGLIGIBLE_SIGNAL * fit_.energy))
            step.clear();
        return step;
    }

    // The fit at the last evaluation.
    Fit finish()
    {
        for (Index a = 0; a < antennas_; ++a)
            rotate(model(a), model(a), length_, fit_.cfo);
        for (Index p = 0; p < paths_; ++p) {
            std::vector<Complex> unit(paths_);
            unit[p] = 1;
            const double variance = gram_.solve(unit)[p].real();
            double power = 0;
            for (Index a = 0; a < antennas_; ++a)
                power += std::norm(fit_.gains[a * paths_ + p]);
            fit_.worths.push_back(variance > 0 ? power / variance : 0);
        }
        return fit_;
    }

private:
    Sample* row(Index r) { return &memory_[r * length_]; }
    Sample* present(Index a) { return row(a); }
    Sample* residual(Index a) { return row(antennas_ + a); }
    Sample* shape(Index p) { return row(2 * antennas_ + 2 * p); }
    // The model's derivative with respect to unknown i, up to a factor: delays, then the offset.
    Sample* slope(Index i) { return i < paths_ ? shape(i) + length_ : shape(paths_); }
    Sample* model(Index a) { return model_ + a * length_; }

    // A sample that one antenna misses is left out for all, so that they share the paths' shapes.
    void note_missing(Samples samples)
    {
        for (Index k = 0; k < antennas_ * length_; ++k)
            if (is_missing(samples.values[k]))
                missing_.push_back(k % length_);
        for (Index a = 0; a < antennas_; ++a)
            for (Index n : missing_)
                present(a)[n] = 0;
    }

    std::vector<Complex> onto_shapes(const Sample* x)
    {
        std::vector<Complex> products;
        for (Index p = 0; p < paths_; ++p)
            products.push_back(inner(shape(p), x, length_));
        return products;
    }

    void add_normal_equations(Index a, std::vector<Complex>& curvature,
                              std::vector<Complex>& gradient)
    {
        ramp(model(a), slope(paths_), length_, float(length_) / 2);
        const auto factor = [&](Index i) {
            return i < paths_ ? fit_.gains[a * paths_ + i] : Complex(0, 1);
        };
        std::vector<std::vector<Complex>> overlaps;
        for (Index i = 0; i <= paths_; ++i) {
            overlaps.push_back(onto_shapes(slope(i)));
            const std::vector<Complex> absorbed = gram_.solve(overlaps[i]);
            for (Index j = 0; j <= i; ++j) {
                // What a change of the gains would undo does not count.
                Complex product = inner(slope(j), slope(i), length_);
                for (Index p = 0; p < paths_; ++p)
                    product -= std::conj(overlaps[j][p]) * absorbed[p];
                curvature[i * (paths_ + 1) + j] +=
                    (std::conj(factor(j)) * product * factor(i)).real();
            }
            gradient[i] += (std::conj(factor(i)) * inner(slope(i), residual(a), length_)).real();
        }
    }

    const FineWaveform waveform_;
    const Index antennas_, length_, paths_;
    Sample* const model_;
    Buffer memory_;
    std::vector<Index> missing_;
    Cholesky gram_{ {}, 0 };
    Fit fit_;
};

// The largest share of `step` that stays where the linearisation holds.
double trusted_share(const std::vector<double>& step, const Limits& limits, Index length)
{
    double excess = std::abs(step.back()) * double(length) / MAX_PHASE_STEP;
    for (std::size_t p = 0; p + 1 < step.size(); ++p)
        excess = std::max(excess, std::abs(step[p]) / limits.resolution);
    return 1 / std::max(excess, 1.0);
}

Guess moved(Guess guess, const std::vector<double>& step, double share, const Limits& limits)
{
    for (std::size_t p = 0; p < guess.delays.size(); ++p)
        guess.delays[p] =
            std::clamp(guess.delays[p] + share * step[p], limits.min_delay, limits.max_delay);
    guess.cfo = std::clamp(guess.cfo + share * step.back(), limits.min_cfo, limits.max_cfo);
    return guess;
}

} // namespace

Fit fit_burst(Samples samples, FineWaveform waveform, Guess guess, Limits limits, Sample* model)
{
    const FlushDenormals flush;
    const Index paths = Index(guess.delays.size());
    Fitter fitter(samples, waveform, paths, model);
    guess = moved(guess, std::vector<double>(paths + 1), 0, limits);
    double cost = fitter.evaluate(guess), share = 0;
    std::vector<double> step;
    bool at_guess = true; // whether the fitter's last evaluation is the best one
    for (int taken = 0; taken < limits.steps; ++taken) {
        if (at_guess) {
            step = fitter.step(limits, cost);
            if (step.empty())
                break;
            share = trusted_share(step, limits, samples.length);
        }
        const Guess trial = moved(guess, step, share, limits);
        const double trial_cost = are_apart(trial.delays, limits.resolution)
                                      ? fitter.evaluate(trial)
                                      : std::numeric_limits<double>::infinity();
        at_guess = trial_cost < cost;
        if (at_guess) {
            guess = trial;
            cost = trial_cost;
        } else if ((share /= 3) < 0.03) {
            break;
        }
    }
    if (!at_guess)
        fitter.evaluate(guess);
    return fitter.finish();
}

} // namespace zczseq
