// SPDX-License-Identifier: GPL-3.0-or-later
#include "clear_bursts.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace zczseq {
namespace {

// Beyond the noise, a clear burst leaves at most this share of its energy on the interlace.
constexpr double MOST_EXCESS = 1. / 3;
// The level on L bins may be this many standard deviations too high.
constexpr double LEVEL_DEVIATIONS = 3.5;
// This many chips inside the ends of a slot's window, a stranger's ghost may be split between both.
constexpr double WINDOW_EDGE = 0.2;

double rounded(double start)
{
    const double steps = std::pow(10.0, model::START_DECIMALS);
    return std::round(start * steps) / steps;
}

// Whether the gain is the same from end to end, and the burst is on the air at both.
bool is_steady(const Sender& sender, const ClearRule& rule)
{
    double change = -sender.cfo_gain, from_head = 0, from_tail = 0;
    for (int k = 0, last = Sender::SEGMENTS - 1; k <= last; ++k) {
        change += sender.energies[k] > 0 ? power_of(sender.products[k]) / sender.energies[k] : 0;
        // What it would cost to take the burst off the air for that long.
        from_head += 2 * sender.products[k].real() + sender.energies[k];
        from_tail += 2 * sender.products[last - k].real() + sender.energies[last - k];
        if (std::min(from_head, from_tail) < -rule.clear_lead)
            return false;
    }
    return change < model::DRIFT * Sender::SEGMENTS;
}

// The channel of one sequence on each tone, antennas × L, with `delay` taken out.
Buffer channel_of(const Tones& tones, const ToneFit& fit, Index sequence, double delay)
{
    const Index used = tones.used();
    Buffer channel(fit.antennas() * used), steering(used);
    for (Index p = 0; p < fit.count(); ++p) {
        if (fit.paths()[p].sequence != sequence)
            continue;
        tones.steer(fit.paths()[p].delay - delay, steering.data());
        for (Index m = 0; m < fit.antennas(); ++m)
            add_scaled(steering.data(), Sample(fit.gain(m, p)), &channel[m * used], used);
    }
    return channel;
}

// The fit with only those paths that stand clear of the noise and of each other.
ToneFit resolved(ToneFit fit, const Tones& tones, const ClearRule& rule)
{
    std::vector<Index> order(fit.count());
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(),
              [&](Index p, Index q) { return fit.energy(p) > fit.energy(q); });
    const double separation = model::ONE_PEAK * tones.resolution();
    std::vector<Path> apart;
    for (Index p : order) {
        const Path& path = fit.paths()[p];
        const auto is_close = [&](const Path& other) {
            return other.sequence == path.sequence &&
                   std::abs(other.delay - path.delay) < separation;
        };
        if (std::none_of(apart.begin(), apart.end(), is_close))
            apart.push_back(path);
    }
    fit.set_limits({ fit.limits().min_delay, fit.limits().max_delay, separation });
    if (Index(apart.size()) < fit.count()) {
        fit.solve(std::move(apart));
        fit.refine(3);
    }
    fit.prune(rule.echo_threshold);
    return fit;
}

// The first of the paths from `begin` up to `end` that is near the strongest in power, and is no
// mere skirt of another. Nothing if skirts on both sides show a radio's filter.
std::optional<Index> first_path(const Tones& tones, const ToneFit& fit, Index begin, Index end)
{
    if (end - begin == 1)
        return begin;
    const std::vector<Path>& paths = fit.paths();
    const Index used = tones.used(), main = fit.strongest(paths[begin].sequence);
    const Buffer channel = channel_of(tones, fit, paths[begin].sequence, 0);
    Buffer steering(used);
    std::vector<double> response(end);
    for (Index p = begin; p < end; ++p) {
        tones.steer(paths[p].delay, steering.data());
        for (Index m = 0; m < fit.antennas(); ++m)
            response[p] +=
                fit.weights()[m] * power_of(inner(steering.data(), &channel[m * used], used));
    }
    const auto widths = [&](Index p, Index q) {
        return std::abs(paths[p].delay - paths[q].delay) / tones.resolution();
    };
    Index first = main, before = 0, after = 0;
    for (Index p = end - 1; p >= begin; --p) {
        bool is_ringing = false;
        for (Index q = begin; q < end && p != main; ++q)
            is_ringing |= response[p] <
                          model::RINGING * response[q] / std::pow(std::max(widths(p, q), 0.5), 2);
        if (is_ringing && widths(p, main) < model::FILTER_WIDTHS)
            ++(p < main ? before : after);
        if (!is_ringing && fit.energy(p) >= model::FIRST_PATH * fit.energy(main))
            first = p;
    }
    return before && after && before + after > 2 ? std::nullopt : std::optional(first);
}

// In a dense channel the resolved paths fit badly, and a weak one may explain only their `misfit`.
bool may_make_up_for_misfit(const ToneFit& fit, Index path, double misfit, const ClearRule& rule)
{
    const double strongest = fit.energy(fit.strongest(fit.paths()[path].sequence));
    return 4 * fit.energy(path) < strongest &&
           misfit > std::max(fit.unique_energy(path), 4 * rule.echo_threshold);
}

} // namespace

ClearBursts::ClearBursts(const Format& format, ClearRule rule, const NoiseEstimator& noise,
                         std::vector<FineWaveform> waveforms, bool is_slotted)
    : fit_(format, std::move(rule), noise, std::move(waveforms), is_slotted)
{
    if (!is_slotted)
        return;
    const Tones& tones = fit_.tones();
    const Index used = tones.used(),
                periods = Index(std::ceil(fit_.rule().spread / format.period()));
    Buffer late(used);
    for (Index period = -periods; period <= periods; ++period)
        for (Index stranger = 0; stranger < tones.size() && period != 0; ++stranger) {
            tones.draw(stranger, double(period) * format.period(), late.data());
            for (Index n = 0; n < tones.size(); ++n) // (21)
                mixes_.push_back(
                    Sample(inner(tones.sequence(n), late.data(), used) / double(used)));
        }
    chips_.resize(used * format.subbands);
    for (Index chip = 0; chip < format.subbands; ++chip) {
        tones.steer(-double(chip) * format.chip(), late.data());
        for (Index u = 0; u < used; ++u)
            chips_[u * format.subbands + chip] = late[u] / float(used);
    }
}

std::optional<std::vector<ClearBurst>> ClearBursts::burst(ClearFit::Search& search, Samples samples,
                                                          Index position, double start,
                                                          double cfo) const
{
    if (!search.burst(samples, start - double(position), cfo))
        return {};
    if (search.senders().empty())
        return std::vector<ClearBurst>{};
    // The ghosts of many weak paths can add up above them all. Those paths are then still there.
    double excess = 0;
    for (Index m = 0; m < samples.antennas; ++m)
        excess += 1 - search.fit().weights()[m] * search.band_powers()[m];
    if (excess * double(fit_.tones().used()) > MOST_EXCESS * search.senders()[0].energy)
        return {};
    std::optional<std::vector<ClearBurst>> bursts = report(search);
    if (!bursts || !search.leads_own_ghosts(bursts->front().start))
        return {};
    ClearBurst& burst = bursts->front();
    burst.model = search.senders()[0].model;
    burst.origin = position + search.origin();
    burst.start += double(position);
    for (double& each : burst.starts)
        each += double(position);
    return bursts;
}

std::optional<std::vector<ClearBurst>> ClearBursts::slot(ClearFit::Search& search, Samples samples,
                                                         Index position, double start) const
{
    // Counted from the slot itself, the rounding does not depend on where the samples begin.
    const Index first = std::lrint(start), length = fit_.burst_len();
    const double delay = start - double(first);
    if (first < position || first + length > position + samples.length ||
        !search.slot(samples.part(first - position, length), delay))
        return {};
    const ToneFit& fit = search.fit();
    const double edge = WINDOW_EDGE * fit_.tones().format().chip();
    for (const Sender& user : search.senders()) {
        const double main = fit.paths()[fit.strongest(user.sequence)].delay;
        if (main < fit.limits().min_delay + edge || main > fit.limits().max_delay - edge ||
            may_be_a_stranger(fit, main))
            return {};
    }
    std::optional<std::vector<ClearBurst>> users = report(search);
    for (std::size_t k = 0; users && k < users->size(); ++k) {
        (*users)[k].taps = taps_of(search, search.senders()[k], delay);
        (*users)[k].start += double(first);
    }
    return users;
}

std::optional<std::vector<ClearBurst>> ClearBursts::report(const ClearFit::Search& search) const
{
    const Tones& tones = fit_.tones();
    const ClearRule& rule = fit_.rule();
    const ToneFit& fit = search.fit();
    const std::vector<Sender>& senders = search.senders();
    const double widest = rule.max_cfo + TWO_PI / double(2 * fit_.body_len());
    double total = double(fit.antennas() * (tones.used() - fit.count()));
    for (const Sender& sender : senders) {
        total += sender.energy;
        if (!(std::abs(sender.cfo) < widest) || !is_steady(sender, rule))
            return {};
    }
    if (!senders.empty() && may_be_at_another_offset(search))
        return {};

    std::optional<ToneFit> fewer;
    if (fit.count() > Index(senders.size()))
        fewer = resolved(fit, tones, rule);
    const ToneFit& echoes = fewer ? *fewer : fit;
    std::vector<ClearBurst> bursts;
    for (Index begin = 0, end = 0; begin < echoes.count(); begin = end) {
        const Sender& sender = senders[bursts.size()];
        while (end < echoes.count() && echoes.paths()[end].sequence == sender.sequence)
            ++end;
        const std::optional<Index> first = first_path(tones, echoes, begin, end);
        if (!first || may_make_up_for_misfit(echoes, *first, echoes.cost() - fit.cost(), rule))
            return {};
        const double delay = echoes.paths()[*first].delay;
        ClearBurst& burst = bursts.emplace_back();
        burst.sequence = sender.sequence;
        burst.start = rounded(search.start_of(delay));
        burst.cfo = sender.cfo;
        burst.score = sender.energy / total;
        const Complex factor = search.gain_factor(sender.cfo, burst.start);
        burst.gain = times(echoes.gain(0, *first), factor);
        for (Index p = begin; p < end; ++p)
            burst.echoes.push_back(
                { echoes.paths()[p].delay - delay, times(echoes.gain(0, p), factor) });
        for (const Path& path : fit.paths())
            if (path.sequence == sender.sequence)
                burst.starts.push_back(search.start_of(path.delay));
        if (burst.starts.size() == 1) {
            for (Index m = 0; m < fit.antennas(); ++m)
                burst.frequency_response.resize((m + 1) * tones.used(),
                                                times(echoes.gain(m, begin), factor));
        } else {
            for (Sample gain : channel_of(tones, fit, sender.sequence, delay))
                burst.frequency_response.push_back(times(Complex(gain), factor));
        }
        const double on_air = double(std::min(search.length(), fit_.burst_len()));
        for (Index m = 0; m < fit.antennas(); ++m) {
            const double own = energy(&sender.model[m * search.length()], search.length());
            burst.energy += own;
            burst.snr += own / on_air / search.band_powers()[m] / double(fit.antennas());
        }
    }
    return bursts;
}

// The ghost of a burst at another offset explains only the tones that the two have in common.
bool ClearBursts::may_be_at_another_offset(const ClearFit::Search& search) const
{
    const ClearRule& rule = fit_.rule();
    const Format& format = fit_.tones().format();
    const ToneFit& fit = search.fit();
    const Index size = format.size(), used = format.used();
    const double far_lead = rule.far_handicap - rule.clear_lead;
    // Whole subbands away, that is all but the subband at one end.
    double up = 0, down = 0, off_the_tones = 0, weakest = INFINITY;
    for (Index m = 0; m < fit.antennas(); ++m) {
        const auto [below, above] = search.beyond(m);
        up += fit.weights()[m] * (above - energy(fit.data() + m * used, size));
        down += fit.weights()[m] * (below - energy(fit.data() + (m + 1) * used - size, size));
        off_the_tones += double(fit_.body_len()) * (fit.weights()[m] * search.band_powers()[m] - 1);
    }
    if (std::max(up, down) > far_lead)
        return true;
    // At any other offset, the band would hold the rest of that burst. Its misfit raises the level
    // on the tones, so a band below that level proves nothing.
    off_the_tones =
        std::max(off_the_tones, 0.0) + LEVEL_DEVIATIONS * double(fit_.body_len()) *
                                           std::sqrt(double(fit.antennas()) / double(used));
    for (const Sender& sender : search.senders())
        weakest = std::min(weakest, sender.energy);
    if (std::max(off_the_tones, far_lead) < weakest * (1 / rule.shared_tones - 1))
        return false;
    if (search.senders().size() > 1)
        return true;

    NoiseShape noise;
    for (float weight : fit.weights())
        noise.scales.push_back(std::sqrt(weight));
    const double cfo = search.senders()[0].cfo, subcarrier = TWO_PI / double(format.fft_len);
    const std::vector<float> energies =
        fit_.noise().shifted_energies(noise, search.body(), 0, cfo, INFINITY);
    for (Index k = 1; k < 2 * format.fft_len; ++k)
        if (energies[k] > energies[0] - rule.clear_lead) {
            const double offset = std::abs(cfo + std::remainder(double(k) * subcarrier, TWO_PI));
            const bool is_near = k < format.fft_len && offset < rule.max_cfo + rule.near_offset;
            if (is_near || energies[k] > energies[0] + far_lead)
                return true;
        }
    return false;
}

// Whether a burst whole periods away, with at most one true user, would explain what the sequences
// hold at `delay` nearly as cheaply as the users do.
bool ClearBursts::may_be_a_stranger(const ToneFit& fit, double delay) const
{
    const Tones& tones = fit_.tones();
    const ClearRule& rule = fit_.rule();
    const Index size = tones.size(), used = tones.used(), antennas = fit.antennas();
    Buffer steering(used), other(used), rest(used), gains(antennas * size);
    tones.steer(-delay, steering.data());
    for (Index m = 0; m < antennas; ++m) {
        multiply(fit.residual() + m * used, steering.data(), rest.data(), used);
        for (Index n = 0; n < size; ++n)
            gains[m * size + n] = Sample(inner(tones.sequence(n), rest.data(), used));
    }
    for (Index p = 0; p < fit.count(); ++p) {
        const auto [sequence, own] = fit.paths()[p];
        if (std::abs(own - delay) > tones.resolution())
            continue;
        tones.steer(-own, other.data());
        const Complex overlap = inner(other.data(), steering.data(), used);
        for (Index m = 0; m < antennas; ++m)
            gains[m * size + sequence] += Sample(times(overlap, fit.gain(m, p)));
    }
    std::vector<float> energies(size);
    for (Index m = 0; m < antennas; ++m)
        add_powers(&gains[m * size], fit.weights()[m] / float(used), energies.data(), size);
    double total = 0, of_users = 0;
    for (float each : energies) {
        total += each;
        of_users += std::min<double>(each, rule.threshold);
    }
    const double affordable = of_users + rule.clear_lead - rule.threshold - rule.far_handicap;
    std::vector<float> explained(size + 1);
    for (std::size_t first = 0; first < mixes_.size() && affordable > 0; first += size) {
        const Sample* mix = &mixes_[first];
        std::fill(explained.begin(), explained.end(), 0.0f);
        for (Index m = 0; m < antennas; ++m) {
            const Sample product(inner(mix, &gains[m * size], size));
            const float weight = fit.weights()[m] / float(used);
            explained[size] += weight * power_of(product);
            for (Index n = 0; n < size; ++n)
                explained[n] +=
                    weight * power_of(product - times(std::conj(mix[n]), gains[m * size + n]));
        }
        if (total - explained[size] < affordable)
            return true;
        for (Index n = 0; n < size; ++n)
            if (total - energies[n] - explained[n] / (1 - power_of(mix[n])) <
                affordable - rule.threshold)
                return true;
    }
    return false;
}

// A user's own paths and what is left, at each whole chip after `delay`.
std::vector<Complex> ClearBursts::taps_of(const ClearFit::Search& search, const Sender& user,
                                          double delay) const
{
    const Tones& tones = fit_.tones();
    const ToneFit& fit = search.fit();
    const Index used = tones.used(), chips = tones.format().subbands;
    Buffer channel = channel_of(tones, fit, user.sequence, delay), own(used),
           taps(fit.antennas() * chips);
    tones.draw(user.sequence, delay, own.data());
    std::vector<const Sample*> rows(used);
    for (Index u = 0; u < used; ++u) {
        rows[u] = &chips_[u * chips];
        for (Index m = 0; m < fit.antennas(); ++m)
            channel[m * used + u] += times(fit.residual()[m * used + u], std::conj(own[u]));
    }
    mix_rows(channel.data(), rows.data(), taps.data(), fit.antennas(), used, chips);
    const Complex factor = search.gain_factor(user.cfo, search.start_of(delay));
    std::vector<Complex> gains;
    for (Sample tap : taps)
        gains.push_back(times(Complex(tap), factor));
    return gains;
}

} // namespace zczseq
