// SPDX-License-Identifier: GPL-3.0-or-later
#include "noise.h"

#include "autoregression.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace zczseq {
namespace {

// Colour is judged on this many parts of the band, each of this many tones or more.
constexpr Index MOST_PARTS = 16, TONES_PER_PART = 8;
// White noise lifts a part this far above the lower quartile in about one window of 10⁵.
constexpr float OUTLIER = 6;
// Noise that lies on less than this share of the bins is worth a filter too.
constexpr double FEW_BINS = 0.6;
// A filter costs some of the band, so it must lower the noise on the interlace to this share.
constexpr double USEFUL_FILTER = 0.8;
// A tone hides a pulse, and a pulse blunts the tone's notch, so the two are estimated in turn.
constexpr int PASSES = 2;
// At least this share of the tones is taken to be free of interference.
constexpr double QUIET_TONES = 1. / 3;
// Up to so many values, counting finds a quantile sooner than sorting, whose branches are random.
constexpr Index MOST_COUNTED = 128;

float quantile(float* values, Index count, double share)
{
    const Index rank = Index(share * double(count));
    if (count <= MOST_COUNTED)
        return ranked(values, count, rank);
    float* const chosen = values + rank;
    std::nth_element(values, chosen, values + count);
    return *chosen;
}

float mean_of(const std::vector<float>& values)
{
    return std::accumulate(values.begin(), values.end(), 0.0f) / float(values.size());
}

// Lowers each weight to the least of those that a filter of this order reaches back to.
void erode(std::vector<float>& weights, Index order)
{
    const bool is_even =
        order == 0 || std::count(weights.begin(), weights.end(), 1.0f) == Index(weights.size());
    for (Index done = 0; done < order && !is_even;) {
        const Index step = std::min(done + 1, order - done);
        for (Index n = Index(weights.size()) - 1; n >= step; --n)
            weights[n] = std::min(weights[n], weights[n - step]);
        done += step;
    }
    std::fill_n(weights.begin(), std::min(order, Index(weights.size())), 0.0f);
}

// An antenna is left out if it is silent, or misses a tenth of the samples that the fullest has.
std::vector<float> live_antennas(Samples samples, Index begin, Index end)
{
    const Index count = end - begin;
    Buffer present;
    std::vector<float> counts;
    for (Index m = 0; m < samples.antennas; ++m) {
        if (const double whole = energy(samples.row(m) + begin, count);
            whole < double(LARGEST_SAMPLE) * LARGEST_SAMPLE) {
            counts.push_back(whole > 0 ? float(count) : 0);
            continue;
        }
        present.resize(count);
        const Index missing = copy_present(samples.row(m) + begin, present.data(), count);
        counts.push_back(energy(present.data(), count) > 0 ? float(count - missing) : 0);
    }
    const Index fullest = std::max_element(counts.begin(), counts.end()) - counts.begin();
    const float most = counts[fullest];
    for (Index m = 0; m < samples.antennas; ++m) {
        if (most < float(count) && counts[m] > 0) {
            std::vector<float> shared(count, 1);
            for (Index antenna : { m, fullest })
                zero_missing(samples.row(antenna) + begin, shared.data(), count);
            counts[m] = sum_of_squares(shared.data(), count);
        }
        counts[m] = counts[m] > 0.9f * most;
    }
    return counts;
}

std::vector<double> levels_of(const ToneBins& bins, Index antennas)
{
    const Index size = Index(bins.values.size()) / antennas;
    std::vector<double> levels;
    for (Index m = 0; m < antennas; ++m)
        levels.push_back(energy(&bins.values[m * size], size) / double(size));
    return levels;
}

// The geometric mean of those that are above zero.
double typical(const std::vector<double>& levels)
{
    double logs = 0, count = 0;
    for (double level : levels) {
        logs += level > 0 ? std::log(level) : 0;
        count += level > 0;
    }
    return count > 0 ? std::exp(logs / count) : 0;
}

} // namespace

double even_share(const Sample* bins, Index count, Index used)
{
    double sum = 0, squares = 0;
#pragma omp simd reduction(+ : sum, squares)
    for (Index k = 0; k < count; ++k) {
        const double power = power_of(Complex(bins[k]));
        sum += power;
        squares += power * power;
    }
    const double allowed = 2 + 6 / std::sqrt(double(used));
    return squares > 0 ? std::min(1.0, allowed * sum * sum / (squares * double(used))) : 1;
}

double common_gain(const std::vector<const Sample*>& rows, Index count, double independent)
{
    const Index size = Index(rows.size());
    if (size < 2)
        return 1;
    std::vector<double> norms;
    for (const Sample* row : rows)
        norms.push_back(std::sqrt(energy(row, count)) + 1e-30);
    std::vector<Complex> matrix(size * size), vector(size);
    std::vector<double> in_common(size);
    for (Index p = 0; p < size; ++p)
        for (Index q = 0; q <= p; ++q) {
            matrix[p * size + q] = inner(rows[p], rows[q], count) / (norms[p] * norms[q]);
            matrix[q * size + p] = std::conj(matrix[p * size + q]);
            for (Index antenna : { p, q })
                in_common[antenna] += std::norm(matrix[p * size + q]);
        }
    // Power iteration, from the antenna that has the most in common with the others.
    vector[std::max_element(in_common.begin(), in_common.end()) - in_common.begin()] = 1;
    double largest = 0;
    for (int step = 0; step < 8; ++step) {
        std::vector<Complex> product(size);
        double squares = 0;
        for (Index p = 0; p < size; ++p) {
            for (Index q = 0; q < size; ++q)
                product[p] += matrix[p * size + q] * vector[q] / (step ? largest + 1e-30 : 1);
            squares += std::norm(product[p]);
        }
        vector = std::move(product);
        largest = std::sqrt(squares);
    }
    const double by_chance = 1 + 1.7 * std::sqrt(double(size) / std::max(independent, 1.0));
    return std::max(1.0, std::min(largest, 1 + 2 * (largest - by_chance)));
}

double Whitened::present(Index begin, Index end) const
{
    return weights.empty() ? double(end - begin) : sum_of_squares(&weights[begin], end - begin);
}

Whitened NoiseShape::whiten(Samples samples, Index position) const
{
    const Index length = samples.length;
    Whitened e{ Buffer(samples.antennas * length), samples.antennas, length, {} };
    if (!is_white())
        e.weights.assign(length, 1);
    for (Index m = 0; m < e.antennas; ++m) {
        if (scales[m] == 0 || copy_present(samples.row(m), e.row(m), length) == 0)
            continue;
        e.weights.resize(length, 1);
        zero_missing(samples.row(m), e.weights.data(), length);
    }
    e.missing = length - std::lround(e.present(0, length));
    erode(e.weights, order());
    const Index last = std::min(position + length, origin + Index(weights.size()));
    for (Index n = std::max(position, origin); n < last; ++n)
        e.weights[n - position] *= weights[n - origin];

    for (Index m = 0; m < e.antennas; ++m) {
        if ((order() > 0 || scales[m] != 1) && length > order()) {
            const Buffer x(e.row(m), e.row(m) + length);
            std::vector<Sample> scaled = taps;
            for (Sample& tap : scaled)
                tap *= scales[m];
            convolve(&x[order()], scaled.data(), order(), e.row(m) + order(), length - order());
        }
        scale(e.row(m), e.weights.data(), Index(e.weights.size()));
    }
    return e;
}

void NoiseShape::match(Whitened& e) const
{
    std::vector<Sample> reversed(taps.rbegin(), taps.rend());
    for (Sample& tap : reversed)
        tap = std::conj(tap);
    for (Index m = 0; m < e.antennas; ++m) {
        scale(e.row(m), e.weights.data(), Index(e.weights.size()));
        if (order() > 0) {
            Buffer padded(e.length + order());
            std::copy_n(e.row(m), e.length, padded.begin());
            convolve(padded.data() + order(), reversed.data(), order(), e.row(m), e.length);
        }
    }
}

NoiseEstimator::NoiseEstimator(Index fft_len, std::vector<Index> bins, Settings settings)
    : fft_len_(fft_len),
      bins_(std::move(bins)),
      settings_(settings),
      dft_(fft_len, bins_),
      symbol_fft_(fft_len, 1, FFTW_FORWARD),
      tone_mask_(fft_len)
{
    Buffer used(fft_len);
    for (Index bin : bins_)
        used[modulo(bin, fft_len)] = 1 / float(fft_len);
    symbol_fft_(used.data(), tone_mask_);
}

NoiseShape NoiseEstimator::estimate_pulses(Samples samples, Index position, Index begin,
                                           Index end) const
{
    NoiseShape shape;
    shape.scales = live_antennas(samples, begin, end);
    shape.origin = position;
    shape.weights = pulse_weights(shape.whiten(samples, position), begin, end);
    return shape;
}

NoiseShape NoiseEstimator::estimate(Samples samples, Index position, Index begin, Index end,
                                    double cfo) const
{
    const FlushDenormals flush;
    const Index antennas = samples.antennas;
    Buffer under_burst;
    for (Index m = 0; m < antennas; ++m)
        under_burst.insert(under_burst.end(), samples.row(m) + begin, samples.row(m) + end);
    const Samples focus{ under_burst.data(), antennas, end - begin };

    NoiseShape shape = estimate_pulses(samples, position, begin, end);
    const ToneBins plain = bins(shape, focus, position + begin, cfo);
    std::vector<double> levels = levels_of(plain, antennas);
    bool coloured = false;
    for (Index m = 0; m < antennas; ++m)
        coloured |= is_coloured(&plain.values[m * size()], plain.band_levels[m]);

    if (coloured && end - begin > 2 * settings_.order) {
        NoiseShape filtered{ shape.scales, { 1 }, {}, position };
        const Whitened x = filtered.whiten(samples, position);
        filtered.weights = shape.weights;
        for (int pass = 0; pass < PASSES && (pass == 0 || !filtered.weights.empty()); ++pass) {
            std::vector<float> weights = x.weights;
            weights.resize(x.length, 1);
            for (std::size_t n = 0; n < filtered.weights.size(); ++n)
                weights[n] *= filtered.weights[n];
            std::vector<const Sample*> rows;
            for (Index m = 0; m < antennas; ++m)
                if (shape.scales[m] > 0)
                    rows.push_back(x.row(m) + begin);
            filtered.taps = notches(rows, { weights.begin() + begin, weights.begin() + end }, cfo);
            filtered.weights.clear();
            filtered.weights = pulse_weights(filtered.whiten(samples, position), begin, end);
        }
        const ToneBins after = bins(filtered, focus, position + begin, cfo);
        const std::vector<double> lowered = levels_of(after, antennas);
        // What lies beside the tones matters too, since a burst's ends spread over the whole band.
        const double band = typical(plain.band_levels);
        if (typical(lowered) < USEFUL_FILTER * typical(levels) ||
            (band > typical(levels) && 2 * typical(after.band_levels) < band)) {
            shape = std::move(filtered);
            levels = lowered;
        }
    }
    const double level = typical(levels);
    for (Index m = 0; m < antennas && antennas > 1; ++m)
        shape.scales[m] = levels[m] > 0 ? float(std::sqrt(level / levels[m])) : 0;
    return shape;
}

// The filter lowers what stands out, and lifts nothing. Else it would undo a burst's own channel.
std::vector<Sample> NoiseEstimator::notches(const std::vector<const Sample*>& rows,
                                            std::vector<float> weights, double cfo) const
{
    erode(weights, settings_.order);
    const std::vector<Complex> reflections = reflections_of(rows, weights, settings_.order);
    std::vector<float> gains = tone_gains(taps_of(reflections), cfo);
    const double floor = 1 / double(quantile(gains.data(), size(), 1 - QUIET_TONES) + 1e-30f);
    std::vector<Sample> taps = taps_of(with_floor(reflections, floor));
    const float scale = 1 / std::sqrt(mean_of(tone_gains(taps, cfo)));
    for (Sample& tap : taps)
        tap *= scale;
    return taps;
}

// A pulse covers less than a third of the burst. What lasts longer sets the usual power.
std::vector<float> NoiseEstimator::pulse_weights(const Whitened& e, Index begin, Index end) const
{
    const Index block = std::min(settings_.block, e.length), blocks = e.length / block;
    const auto end_of = [&](Index b) { return b + 1 == blocks ? e.length : (b + 1) * block; };
    std::vector<Moments> moments(blocks);
    std::vector<float> weights, usual;
    for (Index m = 0; m < e.antennas; ++m) {
        block_moments(e.row(m), block, moments.data(), blocks - 1);
        const Index last = (blocks - 1) * block;
        block_moments(e.row(m) + last, e.length - last, &moments.back(), 1);
        usual.clear();
        for (Index b = 0; b < blocks; ++b) {
            const double present = e.present(b * block, end_of(b));
            moments[b].energy /= float(std::max(present, 1.0));
            if (present > 0 && end_of(b) > begin && b * block < end)
                usual.push_back(moments[b].energy);
        }
        const float level = usual.empty() ? 0 : quantile(usual.data(), Index(usual.size()), 2. / 3);
        for (Index b = 0; b < blocks && !usual.empty(); ++b) {
            if (moments[b].energy <= settings_.pulse * level)
                continue;
            weights.resize(e.length, 1);
            const float weight = std::sqrt(level / moments[b].energy);
            for (Index n = b * block; n < end_of(b); ++n)
                weights[n] = std::min(weights[n], weight);
        }
    }
    return weights;
}

std::optional<double> NoiseEstimator::steady_power(const Sample* samples, Index count) const
{
    const Index block = std::min(settings_.block, count);
    std::vector<Moments> moments(count / block);
    block_moments(samples, block, moments.data(), Index(moments.size()));
    float least = INFINITY, most = 0, sum = 0;
    for (const Moments& each : moments) {
        least = std::min(least, each.energy);
        most = std::max(most, each.energy);
        sum += each.energy;
    }
    const Index rest = count % block;
    const double last = energy(samples + count - rest, rest);
    // The quietest block has seldom less than half of the usual power.
    if (!(std::max<double>(most, last) < 2 * settings_.pulse * least))
        return {};
    return (sum + last) / double(count);
}

bool NoiseEstimator::is_coloured(const Sample* bins, double band_power) const
{
    std::vector<float> powers(size());
    add_powers(bins, 1, powers.data(), size());
    return even_share(bins, size(), size()) < FEW_BINS ||
           is_coloured(powers.data(), size(), float(band_power));
}

Index NoiseEstimator::parts_of(Index count) const
{
    return std::clamp<Index>(size() / TONES_PER_PART, 1, std::min(MOST_PARTS, count));
}

// A strong signal elsewhere in the band leaks onto all tones alike, so the band's power counts too.
bool NoiseEstimator::is_coloured(const float* tone_powers, Index count, float band_power) const
{
    const Index parts = parts_of(count);
    float powers[MOST_PARTS], most = 0;
    for (Index part = 0, first = 0; part < parts; ++part) {
        const Index end = (part + 1) * count / parts;
        powers[part] = sum_of(tone_powers + first, end - first) / float(end - first);
        most = std::max(most, powers[part]);
        first = end;
    }
    most = std::max(most, 2 * band_power);
    return most > OUTLIER * *std::min_element(powers, powers + parts) &&
           most > OUTLIER * quantile(powers, parts, 0.25);
}

std::vector<float> NoiseEstimator::shifted_energies(const NoiseShape& shape, Samples samples,
                                                    Index position, double cfo, float ceiling) const
{
    const FlushDenormals flush;
    Whitened e = shape.whiten(samples, position);
    const float per_sample = float(1 / std::max(e.present(0, e.length), 1.0));
    std::vector<float> powers(fft_len_);
    Buffer spectrum(fft_len_), sums(fft_len_), folded;
    for (Index m = 0; m < e.antennas; ++m) {
        scale(e.row(m), e.weights.data(), Index(e.weights.size()));
        fold(e.row(m), e.length, cfo, fft_len_, folded);
        symbol_fft_(folded.data(), spectrum);
        add_powers(spectrum.data(), per_sample, powers.data(), fft_len_);
    }
    for (Index k = 0; k < fft_len_; ++k)
        sums[k] = std::min(powers[k], ceiling);
    symbol_fft_(sums.data(), spectrum);
    // Both correlations are real, so one transform serves them, as its two parts.
    for (Index k = 0; k < fft_len_; ++k) {
        const Sample mask = tone_mask_[k];
        spectrum[k] = times(std::conj(spectrum[k]), mask + Sample(mask.imag(), mask.real()));
    }
    symbol_fft_(spectrum.data(), sums);
    std::vector<float> energies(2 * fft_len_);
    for (Index k = 0; k < fft_len_; ++k) {
        energies[k] = sums[k].real();
        energies[fft_len_ + k] = sums[k].imag();
    }
    return energies;
}

std::vector<float> NoiseEstimator::tone_gains(const std::vector<Sample>& taps, double cfo) const
{
    // The filter's response is the DFT of its taps.
    Buffer response(size());
    dft_.transform(taps.data(), Index(taps.size()), cfo, response.data());
    std::vector<float> gains(size());
    add_powers(response.data(), 1, gains.data(), size());
    return gains;
}

ToneBins NoiseEstimator::bins(const NoiseShape& shape, Samples samples, Index position,
                              double cfo) const
{
    Whitened e = shape.whiten(samples, position);
    ToneBins bins{
        Buffer(e.antennas * size()), {}, 1 - double(e.missing) / double(e.length), 1, 1
    };
    const double present = e.present(0, e.length);
    double gain = 1;
    if (shape.order() > 0) {
        const std::vector<float> gains = tone_gains(shape.taps, cfo);
        gain = mean_of(gains);
        bins.share = gain * gain * double(size()) / sum_of_squares(gains.data(), size());
    }
    bins.share *= std::min(1.0, present / double(std::min(e.length, fft_len_)));
    for (Index m = 0; m < e.antennas; ++m)
        bins.band_levels.push_back(energy(e.row(m), e.length) / std::max(present, 1.0));
    shape.match(e);
    const std::vector<float> factors(size(), float(1 / std::sqrt(gain * (present + 1e-9))));
    std::vector<const Sample*> rows;
    for (Index m = 0; m < e.antennas; ++m) {
        rows.push_back(&bins.values[m * size()]);
        dft_.transform(e.row(m), e.length, cfo, &bins.values[m * size()]);
        scale(&bins.values[m * size()], factors.data(), size());
        bins.share = std::min(bins.share, even_share(&bins.values[m * size()], size(), size()));
    }
    bins.common_gain = common_gain(rows, size(), bins.share * double(size()));
    return bins;
}

} // namespace zczseq
