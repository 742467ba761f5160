// SPDX-License-Identifier: GPL-3.0-or-later
#include "clear_fit.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace zczseq {
namespace {

constexpr int MOST_PASSES = 6;
constexpr Index MOST_PATHS = 40;
// A correction that explains less energy than this, over the noise, needs no further pass.
constexpr double NEGLIGIBLE = 2;
// A burst between two samples rings at its ends with up to this many samples' worth of its energy.
constexpr double RINGING_SAMPLES = 0.2;
// Of the energy that a path explains once it is fitted, the least that its peak on the grid shows:
// by itself, and within a peak width or two of another path.
constexpr double PEAK_SHOWS = 0.75, PEAK_SHOWS_BESIDE = 0.25;
// Between these multiples of the threshold, the full receiver says whether a burst is there. In a
// stream it also has the weak bursts, since noise can lift a ghost above them.
constexpr double ABSENT = 0.97, PRESENT = 1.03, PRESENT_IN_A_STREAM = 1.5;
// Up to this multiple, a channel's misfit may be all that differs between the two levels.
constexpr double MISFIT = 1.4;
// The bins know nothing of a burst's ends, so a lead on them must be this many times as clear.
constexpr double LEAD_ON_THE_BINS = 1.5;
// Single precision's floor, as a share of a burst's power.
constexpr double ROUNDING = 1e-15;

std::vector<Index> with_outer_subbands(const Format& format)
{
    std::vector<Index> bins = format.bins();
    for (Index subband : { Index(-1), format.subbands })
        for (Index offset : format.offsets)
            bins.push_back(format.first_bin + format.subband_size * subband + offset);
    return bins;
}

// In a stream the symbol is taken from the middle of the guard on, and in a slot from its end.
DelayGrid grid_for(const Tones& tones, const ClearRule& rule, bool is_slotted)
{
    const double half_guard = double(tones.format().guard()) / 2, room = tones.format().chip() + 1;
    return is_slotted
               ? DelayGrid(tones, -room, rule.zone + room)
               : DelayGrid(tones, half_guard - rule.spread - 1, half_guard + rule.spread + 1);
}

} // namespace

ClearFit::ClearFit(const Format& format, ClearRule rule, const NoiseEstimator& noise,
                   std::vector<FineWaveform> waveforms, bool is_slotted)
    : tones_(format),
      rule_(std::move(rule)),
      noise_(noise),
      waveforms_(std::move(waveforms)),
      is_slotted_(is_slotted),
      dft_(format.fft_len, with_outer_subbands(format)),
      grid_(grid_for(tones_, rule_, is_slotted)),
      ghosts_{ rule_.ghost_delays, tones_.resolution(), rule_.path_penalty, rule_.early_handicap }
{
}

ClearFit::Search::Search(const ClearFit& owner, Index antennas)
    : owner_(owner),
      rule_(owner.rule_),
      antennas_(antennas),
      fit_(owner.tones_, antennas),
      profile_(owner.grid_, antennas),
      scratch_(owner.dft_),
      bins_(owner.dft_.size()),
      rest_(antennas * owner.tones_.used()),
      band_powers_(antennas),
      beyond_(antennas)
{
}

double ClearFit::Search::centre() const { return double(window_) + double(owner_.body_len()) / 2; }

double ClearFit::Search::start_of(double delay) const
{
    return delay + double(window_ - owner_.tones_.format().cp_len);
}

Complex ClearFit::Search::gain_factor(double cfo, double position) const
{
    return std::polar(std::sqrt(double(owner_.tones_.used()) / double(owner_.body_len())),
                      cfo * (position - centre()));
}

Samples ClearFit::Search::body() const
{
    return { &samples_[window_ - origin_], antennas_, owner_.body_len(), length_ };
}

bool ClearFit::Search::burst(Samples samples, double start, double cfo)
{
    const Format& format = owner_.tones_.format();
    if (!begin_burst(samples, start, cfo))
        return false;
    if (format.repeats == 1)
        return converge();
    // The scan knows the start only within a symbol. A first fit tells what each symbol holds.
    observe();
    pursue();
    if (fit_.count() == 0)
        return false;
    const SymbolRun run = symbol_run(samples);
    if (!begin_burst(samples, start + double(run.first * format.fft_len),
                     cfo + run.turn / double(format.fft_len)) ||
        !converge())
        return false;
    if (senders_.empty())
        return true;
    // The symbols on either side hold a part of the prefix, which makes the lead less telling. In
    // a seamless run of bursts, noise alone gives a lead, but a small one beside a symbol's energy.
    const SymbolRun again = symbol_run(samples);
    return again.first == 0 && again.lead > senders_[0].energy / double(2 * format.repeats) &&
           again.lead * (1 - double(format.cp_len) / double(format.fft_len)) > rule_.clear_lead;
}

bool ClearFit::Search::begin_burst(Samples samples, double start, double cfo)
{
    const Index cp_len = owner_.tones_.format().cp_len, first = std::lround(start);
    const Index room = Index(std::ceil(rule_.spread)) + rule_.margin;
    const Index window = first + (cp_len + owner_.tones_.format().tail) / 2;
    const double delay = start + double(cp_len - window);
    fit_.reset({ delay - rule_.spread, delay + rule_.spread,
                 model::SEPARATION * owner_.tones_.resolution() });
    return begin(samples, first - room, first + owner_.burst_len() + room, window, cfo);
}

// The run of symbols that matches the fit best, counted from the fit's own. Missing ones are zero.
SymbolRun ClearFit::Search::symbol_run(Samples samples)
{
    const Format& format = owner_.tones_.format();
    const Index used = format.used(), around = owner_.symbols_around();
    std::vector<Complex> products(format.repeats + 2 * around);
    Buffer model(used), symbol(format.fft_len);
    double total = 0;
    for (Index m = 0; m < antennas_; ++m) {
        subtract(fit_.data() + m * used, fit_.residual() + m * used, model.data(), used);
        total += fit_.weights()[m] * energy(model.data(), used);
        for (Index k = 0; k < Index(products.size()); ++k) {
            const Index first = window_ + (k - around) * format.fft_len;
            if (first < 0 || first + format.fft_len > samples.length)
                continue;
            copy_present(samples.row(m) + first, symbol.data(), format.fft_len);
            owner_.dft_.transform(symbol.data(), format.fft_len, cfo_, bins_.data(), scratch_);
            products[k] +=
                inner(model.data(), bins_.data(), used) *
                std::polar(double(fit_.weights()[m]), -cfo_ * double(k * format.fft_len));
        }
    }
    for (Complex& product : products)
        product /= std::sqrt(total * double(format.fft_len));
    SymbolRun run = best_run(products, format.repeats);
    run.first -= around;
    return run;
}

bool ClearFit::Search::leads_own_ghosts(double start)
{
    const OwnGhosts& ghosts = owner_.ghosts_;
    if (ghosts.delays.empty())
        return true;
    const ToneFit leader = fit_;
    const double first = start - start_of(0), lag = ghosts.delays[0], width = ghosts.resolution;
    const auto is_beaten = [&](std::vector<Path> paths, double low, double high) {
        const ToneFit::Limits& limits = leader.limits();
        if (low >= limits.max_delay || high <= limits.min_delay)
            return false;
        fit_.set_limits({ std::max(low, limits.min_delay), std::min(high, limits.max_delay),
                          limits.separation });
        fit_.solve(std::move(paths));
        pursue();
        const bool allows_start = fit_.paths().front().delay - 1.01 * width < first &&
                                  first < fit_.paths().back().delay + width;
        const double lead =
            ghosts.objective(fit_, leader.weights()) - ghosts.objective(leader, leader.weights());
        fit_ = leader;
        return lead > (allows_start ? -1 : LEAD_ON_THE_BINS) * rule_.clear_lead;
    };
    std::vector<Path> later = leader.paths(), earlier = later;
    for (Path& path : later)
        path.delay += lag * std::ceil(std::max(first + width - path.delay, 0.0) / lag);
    for (Path& path : earlier)
        path.delay -= lag;
    return !ghosts.may_hide_a_first_path(leader, first) &&
           is_beaten(later, first + width, INFINITY) &&
           is_beaten(earlier, -INFINITY, earlier.back().delay + width);
}

bool ClearFit::Search::slot(Samples samples, double start)
{
    const Format& format = owner_.tones_.format();
    fit_.reset({ start - format.chip() / 2, start + rule_.zone + format.chip() / 2,
                 model::SEPARATION * owner_.tones_.resolution() });
    return begin(samples, rule_.guard, owner_.burst_len(), format.cp_len, 0) && converge();
}

bool ClearFit::Search::begin(Samples samples, Index origin, Index end, Index window, double cfo)
{
    if (origin < 0 || end > samples.length || window < origin)
        return false;
    origin_ = origin;
    length_ = end - origin;
    window_ = window;
    cfo_ = cfo;
    for (Sender& sender : senders_)
        spare_models_.push_back(std::move(sender.model));
    senders_.clear();
    is_absent_.assign(owner_.tones_.size(), false);
    samples_.resize(antennas_ * length_);
    residual_.resize(samples_.size());
    for (Index m = 0; m < antennas_; ++m)
        if (copy_present(samples.row(m) + origin, &samples_[m * length_], length_) > 0)
            return false;
    return true;
}

// The bins know nothing of a burst's ends or of its offset. What the exact models leave tells them.
bool ClearFit::Search::converge()
{
    const Format& format = owner_.tones_.format();
    bool is_settled = false;
    for (int pass = 0; pass < MOST_PASSES; ++pass) {
        const double change = observe();
        if (!(is_settled && change < NEGLIGIBLE * double(senders_.size()))) {
            const bool is_explained = pursue();
            if (!is_explained && fit_.count() == 0)
                return false;
            draw_senders();
            if (drops_weak_senders())
                draw_senders();
            double energy = 0;
            is_settled = true;
            for (Sender& sender : senders_) {
                energy += sender.energy;
                is_settled &= sender.cfo_gain < NEGLIGIBLE;
            }
            // Until its offset is known, a strong burst leaks into anything.
            if (!is_explained && is_settled)
                return false;
            const auto is_periodic = [&](const Path& path) {
                return path.delay > -1 && path.delay < double(format.guard());
            };
            if (!is_settled || RINGING_SAMPLES * energy > double(owner_.body_len()) ||
                !std::all_of(fit_.paths().begin(), fit_.paths().end(), is_periodic)) {
                for (Sender& sender : senders_) {
                    const double step = std::exchange(sender.cfo_step, 0);
                    const Complex phase = std::polar(1.0, step * (double(origin_) - centre()));
                    for (Index m = 0; m < antennas_; ++m)
                        rotate(&sender.model[m * length_], &sender.model[m * length_], length_,
                               step, phase);
                    sender.cfo += step;
                }
                cancel();
                cfo_ = senders_.size() == 1 ? senders_[0].cfo : cfo_;
                continue;
            }
        }
        for (Sender& sender : senders_)
            sender.cfo += sender.cfo_step;
        return leaves_white_noise() && senders_are_present();
    }
    return false;
}

// Takes the residual's bins. Returns the energy by which they differ from what the fit expects.
double ClearFit::Search::observe()
{
    const Format& format = owner_.tones_.format();
    const Index used = format.used(), size = format.size(), length = owner_.body_len();
    const Sample factor(
        std::polar(1 / std::sqrt(double(length)), cfo_ * (centre() - double(window_))));
    const Buffer& residual = senders_.empty() ? samples_ : residual_;
    std::vector<double> changes;
    for (Index m = 0; m < antennas_; ++m) {
        const Sample* body = &residual[m * length_ + window_ - origin_];
        owner_.dft_.transform(body, length, cfo_, bins_.data(), scratch_);
        band_powers_[m] = energy(body, length) / double(length);
        for (Sample& bin : bins_)
            bin = times(bin, factor);
        std::copy_n(bins_.begin(), used, &rest_[m * used]);
        subtract(bins_.data(), fit_.residual() + m * used, bins_.data(), used);
        changes.push_back(energy(bins_.data(), used));
        beyond_[m] = { energy(&bins_[used], size), energy(&bins_[used + size], size) };
    }
    fit_.observe(rest_.data());
    fit_.reweigh(rule_.dynamic_range);
    return std::inner_product(changes.begin(), changes.end(), fit_.weights().begin(), 0.0);
}

bool ClearFit::Search::pursue()
{
    const auto is_live = [](float weight) { return std::isfinite(weight); };
    if (!std::all_of(fit_.weights().begin(), fit_.weights().end(), is_live))
        return false;
    std::vector<Path> paths = fit_.paths();
    for (bool is_exhausted = false;;) {
        if (!paths.empty()) {
            const Index before = fit_.count();
            const bool has_grown = Index(paths.size()) > before;
            fit_.solve(std::move(paths));
            fit_.reweigh(rule_.dynamic_range);
            fit_.refine(3);
            fit_.reweigh(rule_.dynamic_range);
            fit_.prune(rule_.path_penalty);
            for (int moves = 0; moves < MOST_PASSES && owner_.ghosts_.moves_a_path(fit_); ++moves)
                fit_.reweigh(rule_.dynamic_range);
            is_exhausted = has_grown && fit_.count() <= before;
        }
        profile_.observe(fit_.residual(), fit_.weights().data());
        const std::optional<std::vector<Path>> further =
            owner_.is_slotted_ ? further_users(is_exhausted) : further_paths(is_exhausted);
        if (!further || further->empty())
            return further.has_value();
        paths = fit_.paths();
        paths.insert(paths.end(), further->begin(), further->end());
        if (Index(paths.size()) > std::min(MOST_PATHS, owner_.tones_.used() / 3))
            return false;
    }
}

bool ClearFit::Search::is_worth_a_try(Index sequence, DelayGrid::Peak peak) const
{
    double nearest = INFINITY;
    for (const Path& path : fit_.paths())
        if (path.sequence == sequence)
            nearest = std::min(nearest, std::abs(path.delay - peak.delay));
    const bool is_beside = nearest < 1.5 * owner_.tones_.resolution();
    return peak.energy > (is_beside ? PEAK_SHOWS_BESIDE : PEAK_SHOWS) * rule_.path_penalty;
}

// In a stream: the next path, none if there is no more, or nothing if another sequence is there.
std::optional<std::vector<Path>> ClearFit::Search::further_paths(bool is_exhausted)
{
    const double low = fit_.limits().min_delay, high = fit_.limits().max_delay;
    const Index own = fit_.count() ? fit_.paths()[0].sequence : -1;
    if (own >= 0 && !is_exhausted) {
        // Within the zone of the strongest path, no other sequence has a ghost.
        const double main = fit_.paths()[fit_.strongest(own)].delay;
        const DelayGrid::Peak near =
            profile_.peak(own, std::max(main - rule_.zone, low), std::min(main + rule_.zone, high));
        if (is_worth_a_try(own, near))
            return std::vector<Path>{ { own, near.delay } };
    }
    Index sequence = 0;
    DelayGrid::Peak best{ low, -1 };
    for (Index n = 0; n < owner_.tones_.size(); ++n)
        if (const DelayGrid::Peak peak = profile_.peak(n, low, high); peak.energy > best.energy) {
            sequence = n;
            best = peak;
        }
    if (own < 0 ? best.energy > rule_.path_penalty
                : sequence == own && !is_exhausted && best.energy > rule_.path_penalty)
        return std::vector<Path>{ { sequence, best.delay } };
    return own < 0 || best.energy > rule_.echo_threshold ? std::nullopt
                                                         : std::optional(std::vector<Path>{});
}

// In a slot: the next paths and users, likewise. A user may also be spread too thinly for a path.
std::optional<std::vector<Path>> ClearFit::Search::further_users(bool is_exhausted)
{
    const Tones& tones = owner_.tones_;
    const double low = fit_.limits().min_delay, high = fit_.limits().max_delay;
    const double dimensions = double(antennas_ * tones.used());
    // At first the users are noise to each other, so the whole band tells the level better.
    double band = 0;
    for (Index m = 0; m < antennas_; ++m)
        band += band_powers_[m] * fit_.weights()[m] / double(antennas_);
    const double in_symbol = double(owner_.body_len()) / double(length_);
    const double needed =
        PEAK_SHOWS * in_symbol * rule_.threshold * std::min(1.0, 2 * model::PASSBAND * band);

    std::vector<std::pair<float, Path>> peaks;
    float strongest = 0;
    for (Index n = 0; n < tones.size(); ++n) {
        const DelayGrid::Peak peak = profile_.peak(n, low, high);
        const bool is_known = fit_.strongest(n) >= 0;
        if (is_known && is_exhausted && peak.energy > rule_.echo_threshold)
            return std::nullopt;
        if (is_known ? !is_exhausted && is_worth_a_try(n, peak)
                     : !is_absent_[n] && peak.energy > needed * (1 - peak.energy / dimensions)) {
            peaks.push_back({ peak.energy, { n, peak.delay } });
            strongest = std::max(strongest, peak.energy);
        }
    }
    std::vector<Path> further;
    for (const auto& [energy, path] : peaks)
        if (energy >= float(model::SAME_ROUND) * strongest)
            further.push_back(path);
    const double cell = owner_.grid_.step() / tones.resolution();
    for (Index n = 0; n < tones.size() && further.empty(); ++n) {
        const float whole = profile_.widest(n, low, high, tones.format().fft_len);
        for (const auto& [width, share] : rule_.windows) {
            const Index points = Index((width + tones.resolution()) / owner_.grid_.step() + 0.5);
            const double needed = share * dimensions / cell;
            if (whole > needed && profile_.widest(n, low, high, points) > needed)
                return std::nullopt;
        }
    }
    return further;
}

// Draws each sender of the fit in time, cancels them all, and measures what that leaves.
void ClearFit::Search::draw_senders()
{
    std::vector<Sender> before = std::move(senders_);
    senders_.clear();
    for (Sender& sender : before)
        spare_models_.push_back(std::move(sender.model));
    const std::vector<Path>& paths = fit_.paths();
    const Format& format = owner_.tones_.format();
    const Index drawn =
        length_ - std::max<Index>(format.repeats - DRAWN_REPEATS, 0) * format.fft_len;
    for (Index first = 0, end = 0; first < fit_.count(); first = end) {
        const Index sequence = paths[first].sequence;
        while (end < fit_.count() && paths[end].sequence == sequence)
            ++end;
        Sender& sender = senders_.emplace_back();
        sender.sequence = sequence;
        sender.cfo = cfo_;
        for (const Sender& old : before)
            sender.cfo = old.sequence == sequence ? old.cfo : sender.cfo;
        if (!spare_models_.empty()) {
            sender.model = std::move(spare_models_.back());
            spare_models_.pop_back();
        }
        sender.model.resize(antennas_ * length_);
        paths_.resize(std::max((end - first) * drawn, Index(paths_.size())));
        std::vector<const Sample*> rows;
        for (Index p = first; p < end; ++p) {
            Sample* row = &paths_[(p - first) * drawn];
            const double delay = start_of(paths[p].delay) - double(origin_ + rule_.margin);
            draw_path(owner_.waveforms_[sequence], delay, row, drawn, 1);
            rows.push_back(row);
        }
        const Complex factor = gain_factor(sender.cfo, double(origin_));
        for (Index m = 0; m < antennas_; ++m) {
            Sample* model = &sender.model[m * length_];
            std::vector<Sample> gains;
            for (Index p = first; p < end; ++p)
                gains.push_back(Sample(times(fit_.gain(m, p), factor)));
            mix_rows(gains.data(), rows.data(), model, 1, end - first, drawn);
            repeat_middle(model, drawn);
            if (sender.cfo != 0)
                rotate(model, model, length_, sender.cfo);
        }
    }
    cancel();
}

// Lengthens a burst that has been drawn with fewer symbols.
void ClearFit::Search::repeat_middle(Sample* model, Index drawn) const
{
    if (drawn == length_)
        return;
    const Index symbol = owner_.tones_.format().fft_len, tail = (drawn + symbol) / 2;
    std::copy_backward(model + tail, model + drawn, model + length_);
    for (Index first = tail; first < tail + length_ - drawn; first += symbol)
        std::copy_n(model + tail - symbol, symbol, model + first);
}

void ClearFit::Search::cancel()
{
    const Sample* from = samples_.data();
    for (const Sender& sender : senders_) {
        subtract(from, sender.model.data(), residual_.data(), antennas_ * length_);
        from = residual_.data();
    }
    for (Sender& sender : senders_)
        measure(sender);
}

void ClearFit::Search::measure(Sender& sender)
{
    const double start = start_of(fit_.paths()[fit_.strongest(sender.sequence)].delay);
    const auto edge = [&](Index k) {
        const Index position = std::lround(start) + k * owner_.burst_len() / Sender::SEGMENTS;
        return std::clamp<Index>(position - origin_, 0, length_);
    };
    Complex product = 0;
    double energy = 0, moment = 0;
    for (int k = 0; k < Sender::SEGMENTS; ++k) {
        const Index first = edge(k), count = edge(k + 1) - first;
        sender.products[k] = sender.energies[k] = 0;
        for (Index m = 0; m < antennas_; ++m) {
            const Projection sums =
                project(&sender.model[m * length_ + first], &residual_[m * length_ + first], count);
            sender.products[k] += double(fit_.weights()[m]) * Complex(sums.product);
            sender.energies[k] += fit_.weights()[m] * sums.energy;
        }
        sender.times[k] = double(first) + double(count) / 2;
        product += sender.products[k];
        energy += sender.energies[k];
        moment += sender.energies[k] * sender.times[k];
    }
    double slope = 0, curvature = 0;
    for (int k = 0; k < Sender::SEGMENTS; ++k) {
        const double time = sender.times[k] -= moment / energy;
        slope += time * sender.products[k].imag();
        curvature += time * time * sender.energies[k];
    }
    sender.energy = power_of(product + energy) / energy;
    sender.cfo_step = slope / curvature;
    sender.cfo_gain = slope * sender.cfo_step;
}

// Noise often comes near the threshold on the bins. The whole burst then shows it to be absent.
bool ClearFit::Search::drops_weak_senders()
{
    std::vector<Path> paths = fit_.paths();
    for (const Sender& sender : senders_) {
        // The threshold assumes |CFO| ≤ max_cfo, so only that much of the correction counts.
        const double share = std::min(rule_.max_cfo / (std::abs(sender.cfo_step) + 1e-30), 1.0);
        if (sender.energy + share * (2 - share) * sender.cfo_gain < ABSENT * rule_.threshold) {
            is_absent_[sender.sequence] = true;
            const auto is_own = [&](const Path& path) { return path.sequence == sender.sequence; };
            paths.erase(std::remove_if(paths.begin(), paths.end(), is_own), paths.end());
        }
    }
    if (Index(paths.size()) == fit_.count())
        return false;
    fit_.solve(std::move(paths));
    fit_.reweigh(rule_.dynamic_range);
    return true;
}

bool ClearFit::Search::leaves_white_noise()
{
    const Index used = owner_.tones_.used(), length = owner_.body_len();
    const Buffer& residual = senders_.empty() ? samples_ : residual_;
    for (Index m = 0; m < antennas_; ++m) {
        const Sample* body = &residual[m * length_ + window_ - origin_];
        const Sample* bins = fit_.residual() + m * used;
        const double level = 1 / fit_.weights()[m], in_band = energy(body, length) / double(length);
        // Beyond the dynamic range, what is left is the model's own error, of any shape.
        if (!owner_.is_slotted_ &&
            model::PASSBAND * std::max(energy(bins, used) / double(used), in_band) < level) {
            band_powers_[m] = std::max(in_band, ROUNDING * level / rule_.dynamic_range);
            continue;
        }
        // Without noise, only the full receiver gives a slot's taps exactly.
        const double floor =
            rule_.dynamic_range * energy(fit_.data() + m * used, used) / double(used);
        if (owner_.is_slotted_ && level < 2 * floor)
            return false;
        const std::optional<double> band = owner_.noise_.steady_power(body, length);
        const double excess = band ? level / *band : INFINITY;
        // Paths that are too close to resolve leave a little colour at the band's edges.
        const bool may_be_misfit =
            fit_.count() > Index(senders_.size()) && excess > 1 / MISFIT && excess < MISFIT;
        if (!(excess < model::PASSBAND) ||
            (!may_be_misfit && owner_.noise_.is_coloured(bins, *band)))
            return false;
        band_powers_[m] = *band;
    }
    return true;
}

// Noise that the antennas share raises the threshold. By chance, it often seems to do so a little.
bool ClearFit::Search::senders_are_present() const
{
    const Index used = owner_.tones_.used();
    std::vector<const Sample*> rows;
    for (Index m = 0; m < antennas_; ++m)
        rows.push_back(fit_.residual() + m * used);
    const double gain = common_gain(rows, used, double(used));
    const double needed =
        (owner_.is_slotted_ ? PRESENT : PRESENT_IN_A_STREAM) * gain * rule_.threshold;
    const auto is_present = [&](const Sender& sender) { return sender.energy > needed; };
    return gain < MISFIT && std::all_of(senders_.begin(), senders_.end(), is_present);
}

} // namespace zczseq
