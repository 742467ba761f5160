// SPDX-License-Identifier: GPL-3.0-or-later
#include "offset_screen.h"

#include "simd.h"

#include <algorithm>
#include <cmath>
#include <optional>

namespace zczseq {
namespace {

using namespace simd;

constexpr Index FLOATS = 2 * LANES;
// Sums take this many phases at a time. So many are repeated at the end, so that none wraps round.
constexpr Index TILE = 8;

Index whole_vectors(Index floats) { return (floats + FLOATS - 1) / FLOATS * FLOATS; }

// Complex numbers with their parts apart.
struct Split {
    Vector re, im;
};

INLINED Split operator+(const Split& a, const Split& b) { return { a.re + b.re, a.im + b.im }; }
INLINED Split operator-(const Split& a, const Split& b) { return { a.re - b.re, a.im - b.im }; }
INLINED Split operator*(const Split& a, Sample b)
{
    return { a.re * b.real() - a.im * b.imag(), a.re * b.imag() + a.im * b.real() };
}

// Rows of such numbers. A value's imaginary part lies `apart` floats after its real one.
struct Rows {
    float* values;
    Index apart;

    INLINED Split get(Index k) const { return { load(values + k), load(values + apart + k) }; }
    INLINED void set(Index k, const Split& x) const
    {
        store(values + k, x.re);
        store(values + apart + k, x.im);
    }
};

// Despreads a strip, and takes the first step of its inverse FFT, in which most inputs are zero.
DISPATCHED void despread(Rows band, const Index* firsts, const Sample* factors, Index subbands,
                         Index lanes, Rows z, Index phases)
{
    const Index half = phases / 2, row = 2 * z.apart;
    for (Index i = 0; i < half; ++i) {
        const Index other = i + half;
        for (Index s = 0; s < lanes; s += FLOATS) {
            Split even{}, odd{};
            if (i < subbands) {
                const Split x = band.get(firsts[i] + s);
                even = x * factors[2 * i];
                odd = x * factors[2 * i + 1];
            }
            if (other < subbands) {
                const Split x = band.get(firsts[other] + s);
                even = even + x * factors[2 * other];
                odd = odd + x * factors[2 * other + 1];
            }
            z.set(i * row + s, even);
            z.set(other * row + s, odd);
        }
    }
}

// The other steps, by decimation in frequency, on the first `lanes` of each row.
DISPATCHED void finish_transform(Rows z, Index lanes, Index phases, const Sample* turns)
{
    const Index row = 2 * z.apart;
    Index span = phases / 2;
    for (; span >= 4; span /= 4) {
        const Index quarter = span / 4 * row, step = phases / span;
        for (Index first = 0; first < phases; first += span)
            for (Index k = 0; k < span / 4; ++k) {
                const Sample w1 = turns[k * step], w2 = turns[2 * k * step],
                             w3 = turns[3 * k * step];
                for (Index at = (first + k) * row, end = at + lanes; at < end; at += FLOATS) {
                    const Split a = z.get(at), b = z.get(at + quarter);
                    const Split c = z.get(at + 2 * quarter), d = z.get(at + 3 * quarter);
                    const Split turned{ d.im - b.im, b.re - d.re };
                    const Split y1 = (a - c) + turned, y2 = (a + c) - (b + d),
                                y3 = (a - c) - turned;
                    z.set(at, (a + c) + (b + d));
                    z.set(at + quarter, k ? y1 * w1 : y1);
                    z.set(at + 2 * quarter, k ? y2 * w2 : y2);
                    z.set(at + 3 * quarter, k ? y3 * w3 : y3);
                }
            }
    }
    for (Index first = 0; first < phases && span == 2; first += 2)
        for (Index at = first * row, end = at + lanes; at < end; at += FLOATS) {
            const Split a = z.get(at), b = z.get(at + row);
            z.set(at, a + b);
            z.set(at + row, a - b);
        }
}

// The phase that those steps leave in a row.
Index phase_in_row(Index row, Index phases)
{
    Index phase = 0;
    for (Index span = phases, weight = 1, radix = 2; span > 1; radix = span < 4 ? 2 : 4) {
        span /= radix;
        phase += row / span % radix * weight;
        weight *= radix;
    }
    return phase;
}

// Writes each phase's |z|² as the real parts, and that of z less the next lane's as the others.
DISPATCHED void take_powers(Rows z, Index lanes, const std::vector<Index>& order, Rows powers)
{
    const Index row = 2 * z.apart, phases = Index(order.size());
    for (Index k = 0; k < phases; ++k)
        for (Index s = 0, phase = order[k]; s < lanes; s += FLOATS) {
            const Split x = z.get(k * row + s), y = x - z.get(k * row + s + 1);
            const Split both{ x.re * x.re + x.im * x.im, y.re * y.re + y.im * y.im };
            powers.set(phase * row + s, both);
            if (phase < TILE)
                powers.set((phases + phase) * row + s, both);
        }
}

// Adds up `TILE` phases of the columns that begin at `firsts`, in rows that are `row` apart.
DISPATCHED void sum_tile(const float* powers, const std::vector<Index>& firsts, Index row,
                         Index lanes, float* sums, Index width, bool is_first)
{
    for (Index s = 0; s < lanes; s += FLOATS) {
        Vector tile[TILE];
#pragma GCC unroll 8
        for (Index k = 0; k < TILE; ++k)
            tile[k] = is_first ? Vector{} : load(sums + k * width + s);
        for (Index first : firsts)
#pragma GCC unroll 8
            for (Index k = 0; k < TILE; ++k)
                tile[k] += load(powers + first + s + k * row);
#pragma GCC unroll 8
        for (Index k = 0; k < TILE; ++k)
            store(sums + k * width + s, tile[k]);
    }
}

struct Antenna {
    const float* sums; // phases × width
    Index phases, width;
    bool is_first;
};

// Turns one antenna's sums into shares of its energy, and adds both to those of the others.
DISPATCHED void add_antenna(Antenna antenna, Index subbands, const float* per_bin, float* shares,
                            float* energies, float* largest)
{
    const auto [sums, phases, width, is_first] = antenna;
    for (Index s = 0; s < width; s += FLOATS) {
        Vector total{}, most{};
        for (Index at = s; at < phases * width; at += 2 * width)
            total += load(sums + at) + load(sums + at + width);
        total /= float(phases);
        const Vector factor = total > SILENCE ? 1 / (float(subbands) * total) : Vector{};
        for (Index at = s; at < phases * width; at += width) {
            const Vector share =
                factor * load(sums + at) + (is_first ? Vector{} : load(shares + at));
            store(shares + at, share);
            most = share > most ? share : most;
        }
        store(largest + s, most);
        store(energies + s, total * load(per_bin + s) + (is_first ? Vector{} : load(energies + s)));
    }
}

// The mean power in each of `count` parts of so many values, whose imaginary parts lie `apart`.
DISPATCHED void mean_powers(const float* re, Index apart, Index values, float* powers, Index count)
{
    const Index each = values / count, whole = each / FLOATS * FLOATS;
    const double stride = double(values) / double(count);
    for (Index part = 0; part < count; ++part) {
        const float* first = re + Index(double(part) * stride);
        Vector sums{};
        for (Index k = 0; k < whole; k += FLOATS)
            sums += load(first + k) * load(first + k) +
                    load(first + apart + k) * load(first + apart + k);
        float sum = total(sums);
        for (Index k = whole; k < each; ++k)
            sum += first[k] * first[k] + first[apart + k] * first[apart + k];
        powers[part] = sum / float(each);
    }
}

// The turn from one subband to the next, if that is all by which column `l` differs from `other`.
std::optional<double> turn_between(const Format& format, Index l, Index other)
{
    const auto ratio = [&](Index i) {
        const Complex* row = &format.long_sequence[format.size() * i];
        return row[l] * std::conj(row[other]);
    };
    const double turn = format.subbands > 1 ? std::arg(ratio(1) * std::conj(ratio(0))) : 0;
    for (Index i = 0; i < format.subbands; ++i)
        if (std::abs(ratio(i) / std::polar(1.0, std::arg(ratio(0)) + turn * double(i)) - 1.0) >
            1e-4)
            return {};
    return turn;
}

} // namespace

OffsetScreen::OffsetScreen(const Format& format, const SparseDft& dft, Index max_half_bins)
    : subbands_(format.subbands),
      shifts_((max_half_bins + 1) / 2 * 2 + 1),
      phases_(TILE),
      first_whole_(max_half_bins % 2),
      wholes_(whole_vectors(shifts_ - 2 * first_whole_)),
      width_(wholes_ + whole_vectors(shifts_ - 1))
{
    while (double(phases_) < PHASES_PER_CHIP * double(subbands_))
        phases_ *= 2;
    for (Index k = first_whole_; k <= first_whole_ + 2 * max_half_bins; ++k)
        lanes_.push_back(k % 2 ? wholes_ + k / 2 : k / 2 - first_whole_);
    for (Index lane = 0; lane < width_; ++lane)
        per_bin_.push_back(1 / float(dft.length() * (lane < wholes_ ? 1 : 2)));
    for (Index k = 0; k < phases_; ++k) {
        turns_.push_back(twiddle(phases_, -k));
        order_.push_back(phase_in_row(k, phases_));
    }

    const std::vector<Index> tones = format.bins();
    std::vector<Index> bins = format.shifted_bins(shifts_ / 2);
    std::sort(bins.begin(), bins.end());
    bins.erase(std::unique(bins.begin(), bins.end()), bins.end());
    for (Index bin : bins) {
        if (modulo(bin, dft.length()) == 0)
            at_dc_.push_back(Index(places_.size()));
        places_.push_back(int(dft.place_of(bin)));
    }
    const Index size = format.size();
    const auto first_of = [&](Index l, Index i) {
        const Index lowest = format.repeats * tones[size * i + l] - shifts_ / 2;
        return std::lower_bound(bins.begin(), bins.end(), lowest) - bins.begin();
    };
    for (Index l = 0, leader = 0; l < size; ++l) {
        std::optional<double> turn = l ? turn_between(format, l, leader) : std::nullopt;
        if (!turn) {
            leader = l;
            turn = 0;
            Strip& strip = strips_.emplace_back();
            for (Index i = 0; i < subbands_; ++i) {
                strip.firsts.push_back(first_of(l, i));
                strip.factors.push_back(Sample(std::conj(format.long_sequence[size * i + l])));
                strip.factors.push_back(strip.factors.back() * turns_[i]);
            }
        }
        const double delay = *turn / TWO_PI * double(phases_);
        const Column column{ first_of(l, 0) - first_of(leader, 0), std::lround(delay) };
        strips_.back().columns.push_back(column);
        strip_lanes_ = std::max(strip_lanes_, column.lane + shifts_);
        const double miss =
            TWO_PI * (delay - double(column.delay)) * double(subbands_) / double(phases_);
        kept_ -= float(miss * miss / 12 / double(size));
    }
    // An odd number of cache lines to a row spreads a column over the cache's sets.
    row_ = whole_vectors(strip_lanes_ + FLOATS) | FLOATS;
}

OffsetScreen::Window::Window(const OffsetScreen& screen)
    : screen_(screen),
      band_(2 * (screen.places_.size() + screen.row_)),
      z_(2 * screen.phases_ * screen.row_),
      powers_(2 * (screen.phases_ + TILE) * screen.row_),
      sums_(screen.phases_ * screen.width_),
      shares_(sums_),
      energies_(screen.width_),
      largest_(energies_)
{
}

void OffsetScreen::Window::add(const Sample* spectrum, bool with_dc)
{
    const OffsetScreen& own = screen_;
    const Rows band{ band_.data(), Index(band_.size()) / 2 }, z{ z_.data(), own.row_ };
    pick_apart(spectrum, own.places_.data(), band.values, band.values + band.apart,
               Index(own.places_.size()));
    for (Index k : own.at_dc_)
        if (!with_dc)
            band_[k] = band_[band.apart + k] = 0;
    for (const Strip& strip : own.strips_) {
        const Index lanes = strip.columns.back().lane + own.shifts_;
        despread(band, strip.firsts.data(), strip.factors.data(), own.subbands_, lanes, z,
                 own.phases_);
        finish_transform(z, lanes, own.phases_, own.turns_.data());
        take_powers(z, lanes, own.order_, { powers_.data(), own.row_ });
        sum_columns(strip, &strip == own.strips_.data());
    }
    add_antenna({ sums_.data(), own.phases_, own.width_, antennas_++ == 0 }, own.subbands_,
                own.per_bin_.data(), shares_.data(), energies_.data(), largest_.data());
    live_ += std::any_of(sums_.begin(), sums_.begin() + own.shifts_ / 2,
                         [](float sum) { return sum > SILENCE; });
}

void OffsetScreen::Window::sum_columns(const Strip& strip, bool is_first)
{
    const OffsetScreen& own = screen_;
    for (Index phase = 0; phase < own.phases_; phase += TILE) {
        firsts_.clear();
        for (const auto [lane, delay] : strip.columns)
            firsts_.push_back(((phase - delay) & (own.phases_ - 1)) * 2 * own.row_ + lane);
        float* sums = &sums_[phase * own.width_];
        sum_tile(&powers_[own.first_whole_], firsts_, 2 * own.row_, own.wholes_, sums, own.width_,
                 is_first);
        sum_tile(&powers_[own.row_], firsts_, 2 * own.row_, own.width_ - own.wholes_,
                 sums + own.wholes_, own.width_, is_first);
    }
}

void OffsetScreen::Window::part_powers(float* powers, Index count) const
{
    mean_powers(band_.data(), Index(band_.size()) / 2, Index(screen_.places_.size()), powers,
                count);
}

} // namespace zczseq
