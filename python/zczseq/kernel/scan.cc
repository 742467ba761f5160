// SPDX-License-Identifier: GPL-3.0-or-later
#include "scan.h"

#include "shares.h"
#include "window_powers.h"
#include "window_search.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <optional>
#include <utility>

namespace zczseq {
namespace {

constexpr Index MIN_WINDOWS_PER_THREAD = 64;
constexpr Index NO_WINDOW = std::numeric_limits<Index>::min();
constexpr Index FEW_SUBBANDS = 8;
// So few would leave most of the offset screen's lanes empty, and are quicker one by one.
constexpr Index FEW_TRANSFORMS = 5;
// A burst puts its energy at its own carrier offset, so sums are tried within this share of the
// most.
constexpr float LIKELY_OFFSET = 0.7f;
// No noise raises the interlace's energy by this factor.
constexpr float CLEAR_RISE = 3;
// Behind a filter, where no rise can be seen, sums are tried at this many of the loudest offsets.
constexpr Index FILTERED_OFFSETS = 4;
// A hit with this multiple of the gate's score is no noise.
constexpr float STRONG_HIT = 2;
// An earlier window's filter still serves while it leaves the same power, within this factor.
constexpr double SAME_NOISE = 1.2;

// Fewer windows need a lower gate, whose extra hits are cheap only while the offsets are few.
Index hops_per_window(Index max_half_bins) { return max_half_bins <= 8 ? 3 : 4; }

// A window answers for the bursts in whose middle it lies, give or take half a hop.
Steering steering_for(const Format& format, const Despreader& despreader, double spread)
{
    const double reach = (double(despreader.dft().hop()) + spread) / 2;
    const double middle = double(format.guard()) / 2;
    const double first = std::floor((middle - reach) / format.period()) * format.period();
    const double whole_cycle = first + double(format.fft_len) + spread - format.period() / 2;
    return { format, despreader.phases(), middle - reach, std::min(middle + reach, whole_cycle) };
}

float nth_largest(const float* values, Index count, Index n)
{
    std::vector<float> sorted(values, values + count);
    const auto nth = sorted.end() - std::min(n, count);
    std::nth_element(sorted.begin(), nth, sorted.end());
    return *nth;
}

std::vector<double> energies_in(const Whitened& samples)
{
    std::vector<double> energies;
    for (Index m = 0; m < samples.antennas; ++m)
        energies.push_back(energy(samples.row(m), samples.length));
    return energies;
}

} // namespace

// One thread's scratch memory, and its walk over a run of windows.
class Scanner::Worker
{
public:
    Worker(const Scanner& scanner, const Gates& gates, Samples samples, Index position,
           bool is_glance)
        : scanner_(scanner),
          gates_(gates),
          samples_(samples),
          position_(position),
          is_glance_(is_glance),
          length_(scanner.dft().length()),
          offsets_(2 * scanner.max_half_bins_ + 1),
          ring_(Index(2) << std::ilogb(double(scanner.history()))),
          cursors_(samples.antennas, SparseDft::Cursor(scanner.dft())),
          spare_cursors_(samples.antennas),
          powers_(samples.antennas,
                  WindowPowers(length_, scanner.dft().hop(), scanner.noise_.settings())),
          bins_(scanner.despreader_, samples.antennas),
          tone_powers_(scanner.despreader_.stride()),
          energies_(ring_ * (offsets_ + 1)),
          search_(scanner, gates, bins_)
    {
        if (scanner.screen_)
            screen_.emplace(*scanner.screen_);
    }

    // Scans the windows from `first` up to `end`, which lie after any that it has scanned.
    void run(Index first, Index end)
    {
        const FlushDenormals flush;
        first_ = first;
        if (window_ < first - scanner_.history()) {
            window_ = first - scanner_.history();
            examine_window(true);
            ++window_;
        }
        for (; window_ < end; ++window_)
            examine_window(false);
    }

    ScanResult& result() { return result_; }

private:
    void examine_window(bool is_first)
    {
        float& band_power = energies_of(window_)[offsets_] = 0;
        bool has_pulse = false, has_missing = false, has_dc = false, is_coloured = false;
        for (Index m = 0; m < samples_.antennas; ++m) {
            const Sample* window = window_of(m, window_);
            const Sample* spectrum = is_first ? cursors_[m].start(window) : cursors_[m].advance();
            WindowPowers::Summary power =
                is_first ? powers_[m].start(window) : powers_[m].advance();
            if (power.has_missing || !std::isfinite(power_of(*spectrum))) {
                const Sample* present = present_samples(window_).row(m);
                if (is_void_)
                    continue;
                spectrum = spare_spectrum(m, present);
                power = WindowPowers(powers_[m]).start(present);
                has_missing = true;
            }
            // A receiver's DC offset lies exactly on a bin, so it leaks onto no other.
            turn_to(m, spectrum, !power.has_dc);
            has_pulse |= power.has_pulse;
            has_dc |= power.has_dc;
            band_power += power.mean;
            is_coloured |= tones_are_coloured(m, power.mean);
        }
        if (present_window_ == window_ && is_void_) {
            std::fill_n(energies_of(window_), offsets_, 0.0f);
            coloured_ = 0;
            return;
        }
        coloured_ = is_coloured && !is_first ? coloured_ + 1 : is_coloured;
        const bool is_still_coloured = coloured_ > scanner_.history();
        float* const energies = energies_of(window_);
        if (finds_paths(energies) && is_glance_ && !has_pulse)
            return report_paths();
        // Of the history only the energies count, and those are taken before any filter.
        if (!has_pulse && (!is_coloured || window_ < first_))
            return report_hits(energies, false);

        // A burst in a fading channel looks coloured too, until it has been taken out.
        if (is_glance_ && !has_pulse && !is_still_coloured) {
            const std::size_t before = result_.hits.size();
            report_hits(energies, false);
            report({ 0, NO_SEQUENCE, 0, 0, 0, 0, false });
            for (std::size_t k = before; k < result_.hits.size(); ++k)
                result_.hits[k].is_glance = true;
            return;
        }
        std::optional<Whitened> matched;
        if (!has_pulse && !has_missing)
            matched = through_earlier_filter();
        const Samples present =
            has_missing ? present_samples(window_) : samples_.part(start_of(window_), length_);
        const NoiseShape shape = matched ? earlier_.shape
                                 : is_coloured || has_dc
                                     ? scanner_.noise_.estimate(present, 0, 0, length_, 0)
                                     : scanner_.noise_.estimate_pulses(present, 0, 0, length_);
        // What looks like coloured noise may be a burst in a channel with little spread.
        const bool is_filtered = shape.order() > 0;
        if (is_filtered || shape.is_white())
            report_hits(energies, false);
        if (shape.is_white())
            return;
        if (!matched)
            matched = shape.whiten(present, 0);
        shape.match(*matched);
        if (!is_filtered)
            band_power =
                float(energy(matched->row(0), samples_.antennas * length_)) / float(length_);
        for (Index m = 0; m < samples_.antennas; ++m)
            turn_to(m, spare_spectrum(m, matched->row(m)), true);
        filtered_energies_.resize(offsets_);
        float* const whitened = is_filtered ? filtered_energies_.data() : energies;
        if (finds_paths(whitened) && is_glance_)
            return report_paths();
        report_hits(whitened, is_filtered);
    }

    Index start_of(Index window) const { return window * scanner_.dft().hop() - position_; }

    const Sample* window_of(Index m, Index window) const
    {
        return samples_.row(m) + start_of(window);
    }

    // A window with zero for each missing sample, valid until another is asked for.
    Samples present_samples(Index window)
    {
        if (window != std::exchange(present_window_, window)) {
            present_.resize(samples_.antennas * length_);
            is_void_ = true;
            for (Index m = 0; m < samples_.antennas; ++m)
                is_void_ &=
                    copy_present(window_of(m, window), &present_[m * length_], length_) == length_;
        }
        return { present_.data(), samples_.antennas, length_ };
    }

    const Sample* spare_spectrum(Index m, const Sample* window)
    {
        if (!spare_cursors_[m])
            spare_cursors_[m].emplace(scanner_.dft());
        return spare_cursors_[m]->start(window);
    }

    void turn_to(Index m, const Sample* spectrum, bool with_dc)
    {
        bins_.set(m, spectrum, with_dc);
        if (screen_ && m == 0)
            screen_->clear();
        if (screen_)
            screen_->add(spectrum, with_dc);
    }

    NoiseShape noise_in(Index window)
    {
        return scanner_.noise_.estimate(present_samples(window), 0, 0, length_, 0);
    }

    // Interference mostly outlasts a window, so one window's filter is tried on the next few. Their
    // places are fixed, so that it does not matter where a run begins.
    std::optional<Whitened> through_earlier_filter()
    {
        if (const Index window = window_ - modulo(window_, scanner_.history() + 1);
            window != earlier_.window) {
            earlier_ = { window, noise_in(window), {} };
            if (earlier_.shape.order() > 0 && earlier_.shape.weights.empty())
                earlier_.left = energies_in(earlier_.shape.whiten(present_samples(window), 0));
        }
        if (earlier_.left.empty())
            return {};
        Whitened whitened = earlier_.shape.whiten(present_samples(window_), 0);
        const auto is_same = [](double a, double b) {
            return a < SAME_NOISE * b && b < SAME_NOISE * a;
        };
        const std::vector<double> left = energies_in(whitened);
        if (!std::equal(left.begin(), left.end(), earlier_.left.begin(), is_same))
            return {};
        return whitened;
    }

    // Of the antenna that was last turned to.
    bool tones_are_coloured(Index m, float band_power)
    {
        const Index size = scanner_.format_.size(), subbands = scanner_.format_.subbands;
        // With few subbands, the parts of the band are finer than they are.
        const Index count = subbands < FEW_SUBBANDS ? subbands * size : subbands;
        const Index phases = scanner_.phases();
        band_power *= float(length_);
        if (screen_) {
            const Index parts = scanner_.noise_.parts_of(count);
            screen_->part_powers(tone_powers_.data(), parts);
            return scanner_.noise_.is_coloured(tone_powers_.data(), parts, band_power);
        }
        const Buffer& bins = bins_.at(m, 0).bins;
        if (count == subbands) {
            column_energies(bins.data(), nullptr, tone_powers_.data(), size, phases);
            band_power *= float(size);
        } else {
            for (Index u = 0; u < count; ++u)
                tone_powers_[u] = power_of(bins[u % size * phases + u / size]);
        }
        return scanner_.noise_.is_coloured(tone_powers_.data(), count, band_power);
    }

    // Takes each offset's energy and, beyond the history, the paths that pass their gate. Returns
    // whether one of those is strong.
    bool finds_paths(float* energies)
    {
        bool is_strong = false;
        paths_.clear();
        for (Index k = 0; k < offsets_; ++k) {
            const Index half_bins = k - scanner_.max_half_bins_;
            energies[k] = screen_ ? screen_->energy(k) : search_.select(half_bins);
            if (window_ < first_ ||
                (screen_ && !search_.is_worth_a_search(screen_->largest(k), screen_->live())))
                continue;
            if (screen_)
                search_.select(half_bins);
            if (const std::optional<Hit> hit = search_.path(result_.best_score);
                hit && passes_in_common_noise(*hit)) {
                paths_.push_back(*hit);
                is_strong |= hit->score > STRONG_HIT * gates_.score;
            }
        }
        return is_strong;
    }

    void report_paths()
    {
        for (Hit hit : paths_) {
            hit.is_spread = hit.is_glance = true; // for all that a glance knows
            report(hit);
        }
    }

    void report(Hit hit)
    {
        hit.window = window_;
        result_.hits.push_back(hit);
    }

    // Reports the paths, and the windows of delay where the energy makes one likely.
    void report_hits(const float* energies, bool is_filtered)
    {
        if (window_ < first_)
            return;
        const Index most = scanner_.max_half_bins_;
        const Index loudest = std::max_element(energies, energies + offsets_) - energies;
        const float likely = LIKELY_OFFSET * energies[loudest];
        // A filter changes the energy from window to window, so with one, no rise is needed.
        if (is_filtered)
            least_.assign(offsets_, nth_largest(energies, offsets_, FILTERED_OFFSETS));
        else
            take_least_rise();
        auto path = paths_.begin();
        for (Index k = 0; k < offsets_; ++k) {
            const bool has_path = path != paths_.end() && path->half_bins == k - most;
            if (!has_path && energies[k] < least_[k])
                continue;
            std::optional<Hit> hit = has_path ? std::optional(*path++) : std::nullopt;
            if (energies[k] > likely && (hit || is_filtered || has_risen_in_its_band(k))) {
                if (screen_)
                    search_.select(k - most);
                const double share = independent_share(k - most);
                const std::optional<Hit> window = search_.window(share);
                if (window && !hit && passes_in_common_noise(*window)) {
                    hit = window;
                    hit->score = 0;
                    hit->path_energy = std::min(window->energy, gates_.score * energies[k]);
                }
                if (window && hit) {
                    hit->energy = std::max(hit->energy, window->energy);
                    // On few bins, any window of delays holds nearly everything.
                    hit->score = std::max(hit->score, window->score * float(share));
                    hit->is_spread = true;
                }
            }
            if (hit)
                report(*hit);
        }
        if (!is_filtered && has_appeared(loudest))
            report({ 0, NO_SEQUENCE, 0, loudest - most, 0, 0, false });
    }

    double independent_share(Index half_bins)
    {
        const Index stride = scanner_.despreader_.stride(), used = scanner_.format_.used();
        double share = 1;
        for (Index m = 0; m < samples_.antennas; ++m)
            share = std::min(share, even_share(bins_.at(m, half_bins).bins.data(), stride, used));
        return share;
    }

    // Noise that the antennas share adds up as a burst does, so then a hit needs a higher score.
    bool passes_in_common_noise(const Hit& hit)
    {
        std::vector<const Sample*> rows;
        for (Index m = 0; m < samples_.antennas && samples_.antennas > 1; ++m)
            rows.push_back(bins_.at(m, hit.half_bins).bins.data());
        const double gain =
            common_gain(rows, scanner_.despreader_.stride(), double(scanner_.format_.used()));
        return gain == 1 || hit.score >= 1 - std::pow(1 - gates_.score, gain);
    }

    float* energies_of(Index window) { return &energies_[(window & (ring_ - 1)) * (offsets_ + 1)]; }

    // Takes for each offset the energy from which it has risen above that of earlier windows.
    void take_least_rise()
    {
        least_.assign(offsets_, 0);
        const float factor = gates_.rise / float(AVERAGED);
        for (Index back = scanner_.lag_; back <= scanner_.history(); ++back) {
            const float* before = energies_of(window_ - back);
            for (Index k = 0; k < offsets_; ++k)
                least_[k] += factor * before[k];
        }
    }

    // The energy at an offset over that of earlier windows, or its share of the band's likewise.
    float rise_of(Index offset, bool as_share)
    {
        const auto of = [&](Index window) {
            const float* energies = energies_of(window);
            return as_share ? energies[offset] / (energies[offsets_] + SILENCE) : energies[offset];
        };
        float before = 0;
        for (Index back = scanner_.lag_; back <= scanner_.history(); ++back)
            before += of(window_ - back);
        return of(window_) * float(AVERAGED) / (before + SILENCE);
    }

    // Whether a signal has come on the interlace and not beside it. The band's power leaves out the
    // end of a window, so the one before must show it too.
    bool has_appeared(Index offset)
    {
        const auto stands_out = [&](const float* energies) {
            return energies[offset] >
                   CLEAR_RISE * float(scanner_.format_.used()) * energies[offsets_];
        };
        return stands_out(energies_of(window_)) && stands_out(energies_of(window_ - 1)) &&
               rise_of(offset, false) > CLEAR_RISE &&
               independent_share(offset - scanner_.max_half_bins_) > 0.5;
    }

    // A burst on a sparse interlace adds little to the whole band, as a step in level does.
    bool has_risen_in_its_band(Index offset)
    {
        const bool is_sparse = 3 * scanner_.format_.used() < scanner_.format_.fft_len;
        return !is_sparse || rise_of(offset, true) >= gates_.rise;
    }

    struct Filter {
        Index window = NO_WINDOW;
        NoiseShape shape;
        std::vector<double> left; // of that window, on each antenna; empty if it is no plain filter
    };

    const Scanner& scanner_;
    const Gates& gates_;
    const Samples samples_;
    const Index position_;
    const bool is_glance_;
    const Index length_, offsets_;
    const Index ring_;   // a power of two above the history
    Index coloured_ = 0; // windows in a row
    Index first_ = 0, window_ = NO_WINDOW, present_window_ = NO_WINDOW;
    std::vector<SparseDft::Cursor> cursors_;
    std::vector<std::optional<SparseDft::Cursor>> spare_cursors_;
    std::vector<WindowPowers> powers_;
    Buffer present_;
    bool is_void_ = false; // all of its samples are missing, as after a stream's end
    WindowBins bins_;
    std::optional<OffsetScreen::Window> screen_;
    Filter earlier_;
    std::vector<float> tone_powers_;
    std::vector<float> energies_; // a ring of windows × offsets, each with the whole band's last
    std::vector<float> filtered_energies_, least_;
    std::vector<Hit> paths_; // by offset
    Search search_;
    ScanResult result_;
};

Scanner::Scanner(Format format, NoiseEstimator::Settings noise, Index max_half_bins, double spread)
    : format_(std::move(format)),
      max_half_bins_(max_half_bins),
      despreader_(format_, (max_half_bins + 1) / 2, hops_per_window(max_half_bins)),
      noise_(format_.fft_len, format_.bins(), noise),
      paths_(steering_for(format_, despreader_, 0)),
      windows_(steering_for(format_, despreader_, spread)),
      lag_((dft().length() + format_.cp_len / 2 + dft().hop() - 1) / dft().hop())
{
    if (max_half_bins > 0 && format_.size() * despreader_.shifts() > FEW_TRANSFORMS)
        screen_.emplace(format_, dft(), max_half_bins);
}

double Scanner::burst_start(double periods) const
{
    const double symbol = double(format_.fft_len), middle = double(format_.guard()) / 2;
    // The delay is cyclic: take the burst that the window overlaps the most.
    return std::remainder(periods * format_.period() - middle, symbol) +
           (middle - double(format_.cp_len));
}

// The gates allow for the worst placed burst. A window sees this much more of one at `start`. With
// one offset, noise gives few hits anyway.
float Scanner::advantage(double start) const
{
    const double prefix = double(format_.cp_len), length = double(dft().length());
    const double worst = std::max(double(dft().hop()) - prefix, 0.0) / 2;
    const double off_centre = std::abs(start + (prefix + double(format_.tail)) / 2);
    const double outside = std::clamp(off_centre - prefix / 2, 0.0, worst);
    return max_half_bins_ > 0 ? float(std::pow((length - outside) / (length - worst), 2)) : 1;
}

ScanResult Scanner::scan(Samples samples, Index position, const std::vector<Run>& runs,
                         const Gates& gates, bool is_glance, Index threads) const
{
    const Index hop = dft().hop();
    const auto window_from = [&](Index place) { return (place + modulo(-place, hop)) / hop; };
    std::vector<Run> windows;
    Index count = 0;
    for (const auto& [begin, end] : runs)
        if (const Index first = window_from(begin), last = window_from(end); first < last) {
            if ((first - history()) * hop < position ||
                (last - 1) * hop + dft().length() > position + samples.length)
                throw std::invalid_argument("the windows must lie within the samples");
            windows.push_back({ first, last });
            count += last - first;
        }
    const auto scan_share = [&](Index begin, Index end) {
        Worker worker(*this, gates, samples, position, is_glance);
        Index before = 0;
        for (const auto& [first, last] : windows) {
            const Index from = std::max(first, first + begin - before);
            if (const Index to = std::min(last, first + end - before); from < to)
                worker.run(from, to);
            before += last - first;
        }
        return std::move(worker.result());
    };
    ScanResult result;
    if (count > 0)
        for (const ScanResult& part :
             in_shares(count, MIN_WINDOWS_PER_THREAD, threads, scan_share)) {
            result.hits.insert(result.hits.end(), part.hits.begin(), part.hits.end());
            result.best_score = std::max(result.best_score, part.best_score);
        }
    return result;
}

} // namespace zczseq
