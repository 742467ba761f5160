// SPDX-License-Identifier: GPL-3.0-or-later
#include "slot_screen.h"

#include <algorithm>
#include <cmath>

namespace zczseq {
namespace {

// With so many points to a peak's width, a parabola finds its top within two per cent ...
constexpr double POINTS_PER_PEAK = 2.2;
// ... and the nearest point shows at least this share of it.
constexpr float GRID_SHOWS = 0.8f;

Index span_of(const std::vector<Index>& bins) { return bins.back() - bins.front() + 1; }

} // namespace

SlotScreen::SlotScreen(Index fft_len, Index cp_len, const std::vector<Index>& bins,
                       const Sample* roots, std::vector<std::vector<double>> lags,
                       const NoiseEstimator& noise, ScreenRule rule)
    : fft_len_(fft_len),
      cp_len_(cp_len),
      used_(Index(bins.size())),
      points_(quick_fft_size(POINTS_PER_PEAK * double(span_of(bins)))),
      step_(double(fft_len) / double(points_)),
      lags_(std::move(lags)),
      noise_(noise),
      rule_(std::move(rule)),
      dft_(fft_len, bins),
      inverse_fft_(points_, 1, FFTW_BACKWARD)
{
    for (Index u = 0; u < used_ && span_of(bins) > used_; ++u)
        places_.push_back(bins[u] - bins[0]);
    for (std::size_t k = 0; k < lags_.size() * bins.size(); ++k)
        conjugates_.push_back(std::conj(roots[k]));
    for (std::vector<double>& shifts : lags_)
        for (double& lag : shifts)
            lag = (lag - std::floor(lag)) * double(points_);
}

SlotScreen::Search::Search(const SlotScreen& owner, Index antennas)
    : owner_(owner),
      scratch_(owner.dft_),
      bins_(antennas * owner.used_),
      despread_(owner.used_),
      spectrum_(owner.points_),
      correlations_(owner.points_),
      weights_(antennas),
      scores_(3 * owner.points_),
      zeros_(owner.points_)
{
}

bool SlotScreen::Search::is_empty(Samples samples, double start)
{
    const ScreenRule& rule = owner_.rule_;
    const Index first = std::lround(start) + rule.begin, count = rule.end - rule.begin;
    if (first < 0 || first + count > samples.length)
        return false;
    // A burst with no delay is so many points late in those samples.
    const double symbol = double(owner_.fft_len_), late = start + double(owner_.cp_len_ - first);
    const double earliest = late + rule.earliest - owner_.step_;
    const double base = (earliest - symbol * std::floor(earliest / symbol)) / owner_.step_ + 0.5;
    const double width = (rule.latest - rule.earliest) / owner_.step_;
    for (double cfo : rule.offsets) {
        if (!observe(samples.part(first, count), cfo))
            return false;
        for (std::size_t root = 0; root < owner_.lags_.size(); ++root) {
            const bool has_peak = correlate(Index(root));
            for (double lag : owner_.lags_[root]) {
                const Index before = Index(base + lag), count = Index(base + lag + width) - before;
                const Index wrapped = before < owner_.points_ ? before : before - owner_.points_;
                const float* zone = &scores_[wrapped + 1];
                if ((has_peak && may_hold_a_path(zone, count + 1)) ||
                    may_hold_a_channel(zone, count + 1))
                    return false;
            }
        }
    }
    return true;
}

// Takes the bins at one offset. False if the noise may not be white.
bool SlotScreen::Search::observe(Samples samples, double cfo)
{
    const Index used = owner_.used_;
    for (Index m = 0; m < samples.antennas; ++m) {
        Sample* const bins = &bins_[m * used];
        owner_.dft_.transform(samples.row(m), samples.length, cfo, bins, scratch_);
        const double total = energy(bins, used);
        weights_[m] = float(1 / (total * double(used)));
        if (!std::isnormal(weights_[m]))
            return false;
        if (cfo != 0)
            continue;
        const std::optional<double> power =
            owner_.noise_.steady_power(samples.row(m), samples.length);
        const double band = power.value_or(0) * double(samples.length);
        if (!(total < owner_.rule_.passband * band * double(used)) ||
            owner_.noise_.is_coloured(bins, band))
            return false;
    }
    return true;
}

// Fills the scores of one root, at each point of a symbol and again beyond its end. Returns
// whether any is near that of a path.
bool SlotScreen::Search::correlate(Index root)
{
    const Index used = owner_.used_, points = owner_.points_;
    const std::vector<Index>& places = owner_.places_;
    std::fill_n(scores_.begin(), points, 0.0f);
    for (std::size_t m = 0; m < weights_.size(); ++m) {
        Buffer& product = places.empty() ? spectrum_ : despread_;
        multiply(&bins_[m * used], &owner_.conjugates_[root * used], product.data(), used);
        for (std::size_t u = 0; u < places.size(); ++u)
            spectrum_[places[u]] = despread_[u];
        owner_.inverse_fft_(spectrum_.data(), correlations_);
        add_powers(correlations_.data(), weights_[m], scores_.data(), points);
    }
    const ScreenRule& rule = owner_.rule_;
    const Index zone = Index((rule.latest - rule.earliest) / owner_.step_) + 5;
    for (Index k = 0; k < zone; ++k)
        scores_[points + k] = scores_[k];
    return largest_difference(scores_.data(), zeros_.data(), points, GRID_SHOWS * rule.score) >= 0;
}

bool SlotScreen::Search::may_hold_a_path(const float* scores, Index count) const
{
    for (Index k = 0; k < count; ++k)
        if (scores[k] > GRID_SHOWS * owner_.rule_.score) {
            const Parabola top(std::sqrt(scores[k - 1]), std::sqrt(scores[k]),
                               std::sqrt(scores[k + 1]));
            if (top.height * top.height > owner_.rule_.score)
                return true;
        }
    return false;
}

bool SlotScreen::Search::may_hold_a_channel(const float* scores, Index count)
{
    const ScreenRule& rule = owner_.rule_;
    const double step = owner_.step_;
    // The sum over the whole zone bounds every window in it, and is seldom enough.
    const float total = sum_of(scores, count) * float(step / rule.resolution);
    sums_.clear();
    for (const auto& [width, score] : rule.windows) {
        if (total < score)
            continue;
        const float needed = score * float(rule.resolution / step);
        for (Index k = Index(sums_.size()); k <= count; ++k)
            sums_.push_back(k ? sums_.back() + scores[k - 1] : 0);
        const Index points = std::min<Index>(std::lround((width + rule.resolution) / step), count);
        if (largest_difference(&sums_[points], sums_.data(), count - points + 1, needed) >= 0)
            return true;
    }
    return false;
}

} // namespace zczseq
