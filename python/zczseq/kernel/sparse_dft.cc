// SPDX-License-Identifier: GPL-3.0-or-later
#include "sparse_dft.h"

#include "simd.h"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace zczseq {
namespace {

std::vector<Index> residues_of(const std::vector<Index>& bins, Index rows)
{
    std::vector<bool> used(rows);
    for (Index bin : bins)
        used[modulo(bin, rows)] = true;
    std::vector<Index> residues;
    for (Index c = 0; c < rows; ++c)
        if (used[c])
            residues.push_back(c);
    return residues;
}

// FFTW's rough cost per point, counted in radix-2 passes. It has tuned code for primes up to 13.
double fft_passes(Index size)
{
    constexpr double UNTUNED_PRIME = 50;
    double passes = 0;
    for (Index prime : { 2, 3, 5, 7, 11, 13 })
        for (; size % prime == 0; size /= prime)
            passes += std::log2(prime) * (prime == 2 ? 1 : 2);
    return size == 1 ? passes : passes + UNTUNED_PRIME;
}

// The D that costs the least per sample.
Index cheapest_rows(Index length, const std::vector<Index>& bins, Index hops)
{
    constexpr double PASSES_PER_COMB = 0.6, PASSES_TO_JOIN_HOPS = 6;
    Index best_rows = 1;
    double best_cost = hops * fft_passes(length);
    for (Index rows = hops; rows * SAMPLES_PER_VECTOR <= length; ++rows) {
        if (length % rows != 0)
            continue;
        const double combs = double(residues_of(bins, rows).size());
        const double per_point = fft_passes(length / rows) + PASSES_TO_JOIN_HOPS;
        const double cost = combs * (PASSES_PER_COMB + per_point / double(rows / hops));
        if (cost < best_cost) {
            best_rows = rows;
            best_cost = cost;
        }
    }
    return best_rows;
}

// With an even hop, every window is aligned for FFTW if one is.
Index whole_pairs(Index count) { return std::max<Index>(1, count / 2 * 2); }

// The sums of a window's whole hops, then its spare rows, and their weights in each comb.
struct Terms {
    const Sample* weights;
    const Sample* const* rows;
    Index hops, depth, width;
};

// `VECTORS` of one comb, whose sums lie at `place` in each hop's.
template <int VECTORS, class Pack>
INLINED void join_tile(const Terms& terms, Index place, const Sample* twiddles, Sample* comb,
                       Index column)
{
    using namespace simd;
    constexpr Index STEP = sizeof(Pack) / sizeof(Sample);
    Pack by_real[VECTORS] = {}, by_imag[VECTORS] = {}, x;
    for (Index r = 0; r < terms.depth; ++r) {
        const Sample* row = terms.rows[r] + column + (r < terms.hops ? place : 0);
#pragma GCC unroll 4
        for (int v = 0; v < VECTORS; ++v) {
            std::memcpy(&x, row + v * STEP, sizeof x);
            by_real[v] += terms.weights[r].real() * x;
            by_imag[v] += terms.weights[r].imag() * x;
        }
    }
#pragma GCC unroll 4
    for (int v = 0; v < VECTORS; ++v, column += STEP) {
        std::memcpy(&x, twiddles + column, sizeof x);
        x = times(by_real[v] + times_j(by_imag[v]), x);
        std::memcpy(reinterpret_cast<float*>(comb + column), &x, sizeof x);
    }
}

template <class Pack>
INLINED void join_tiles(Terms terms, const std::vector<Index>& places, const Sample* twiddles,
                        Sample* combs)
{
    constexpr Index STEP = sizeof(Pack) / sizeof(Sample), LANES = simd::LANES;
    for (Index place : places) {
        Index column = 0;
        for (; column + 4 * STEP <= terms.width; column += 4 * STEP)
            join_tile<4, Pack>(terms, place, twiddles, combs, column);
        for (; column < terms.width; column += LANES)
            join_tile<1, simd::Vector>(terms, place, twiddles, combs,
                                       std::min(column, terms.width - LANES));
        terms.weights += terms.depth;
        twiddles += terms.width;
        combs += terms.width;
    }
}

WIDE void join_wide_hops(const Terms& terms, const std::vector<Index>& places,
                         const Sample* twiddles, Sample* combs)
{
    join_tiles<simd::WideVector>(terms, places, twiddles, combs);
}

DISPATCHED void join_hops(const Terms& terms, const std::vector<Index>& places,
                          const Sample* twiddles, Sample* combs)
{
    if (terms.width % (8 * simd::LANES) == 0 && HAS_WIDE_VECTORS)
        return join_wide_hops(terms, places, twiddles, combs);
    join_tiles<simd::Vector>(terms, places, twiddles, combs);
}

} // namespace

SparseDft::SparseDft(Index length, const std::vector<Index>& bins, Index hops)
    : length_(length),
      rows_(cheapest_rows(length, bins, hops)),
      width_(length / rows_),
      rows_per_hop_(rows_ / hops),
      whole_hops_(rows_ == 1 ? 0 : rows_ / rows_per_hop_),
      spare_rows_(rows_ - whole_hops_ * rows_per_hop_),
      hop_(rows_ == 1 ? whole_pairs(length / hops) : rows_per_hop_ * width_),
      residues_(residues_of(bins, rows_)),
      fft_(width_, Index(residues_.size()), FFTW_FORWARD)
{
    for (Index c : residues_) {
        const auto mirror = std::lower_bound(residues_.begin(), residues_.end(), rows_ - c);
        if (2 * c > rows_ && *mirror == rows_ - c) {
            sums_at_.push_back(sums_at_[mirror - residues_.begin()] + width_);
        } else {
            sums_at_.push_back(2 * pairs_++ * width_);
            // The middle row is folded onto itself, so it counts half.
            for (Index q = 0, twice = 1 - rows_per_hop_; q < folds(); ++q, twice += 2)
                row_weights_.push_back(twiddle(2 * rows_, c * twice) * (twice ? 1.0f : 0.5f));
        }
        const Index turn = sums_at_.back() / width_ % 2 ? c - rows_ : c;
        for (Index h = 0; h < whole_hops_; ++h)
            window_weights_.push_back(twiddle(2 * rows_, turn * ((2 * h + 1) * rows_per_hop_ - 1)));
        for (Index q = rows_ - spare_rows_; q < rows_; ++q)
            window_weights_.push_back(twiddle(rows_, c * q));
        for (Index r = 0; r < width_; ++r)
            twiddles_.push_back(twiddle(length_, c * r));
    }
}

Index SparseDft::place_of(Index bin) const
{
    const Index k = modulo(bin, length_);
    const auto comb = std::lower_bound(residues_.begin(), residues_.end(), k % rows_);
    return (comb - residues_.begin()) * width_ + k / rows_;
}

SparseDft::Cursor::Cursor(const SparseDft& dft)
    : dft_(dft),
      folded_(2 * dft.folds() * dft.width_),
      hop_sums_(dft.whole_hops_ * dft.hop_values()),
      combs_(dft.comb_values()),
      spectrum_(dft.comb_values()),
      folded_rows_(2 * dft.folds()),
      terms_(dft.whole_hops_ + dft.spare_rows_)
{
}

const Sample* SparseDft::Cursor::start(const Sample* samples)
{
    window_ = samples;
    for (Index ahead = 0; ahead < dft_.whole_hops_; ++ahead)
        sum_hop(ahead);
    return spectrum();
}

const Sample* SparseDft::Cursor::advance()
{
    window_ += dft_.hop_;
    if (dft_.whole_hops_ > 0) {
        oldest_ = oldest_ + 1 < dft_.whole_hops_ ? oldest_ + 1 : 0;
        sum_hop(dft_.whole_hops_ - 1);
    }
    return spectrum();
}

Sample* SparseDft::Cursor::hop_sum(Index ahead)
{
    const Index place = oldest_ + ahead, hops = dft_.whole_hops_;
    return hop_sums_.data() + (place < hops ? place : place - hops) * dft_.hop_values();
}

void SparseDft::Cursor::sum_hop(Index ahead)
{
    const Index folds = dft_.folds(), width = dft_.width_;
    const Sample *first = window_ + ahead * dft_.hop_, *last = first + dft_.hop_ - width;
    for (Index q = 0; q < folds; ++q) {
        Sample *sum = &folded_[q * width], *difference = sum + folds * width;
        butterflies(first + q * width, last - q * width, sum, difference, width);
        folded_rows_[q] = sum;
        folded_rows_[folds + q] = difference;
    }
    mix_folded_rows(dft_.row_weights_.data(), folded_rows_.data(), &folded_rows_[folds],
                    hop_sum(ahead), dft_.pairs_, folds, width);
}

const Sample* SparseDft::Cursor::spectrum()
{
    const Index hops = dft_.whole_hops_, width = dft_.width_, depth = hops + dft_.spare_rows_;
    const Sample* input = combs_.data();
    if (dft_.rows_ == 1 && Fft::can_read(window_)) {
        input = window_;
    } else if (dft_.rows_ == 1) {
        std::copy_n(window_, width, combs_.begin());
    } else {
        for (Index h = 0; h < hops; ++h)
            terms_[h] = hop_sum(h);
        for (Index q = 0; q < dft_.spare_rows_; ++q)
            terms_[hops + q] = window_ + hops * dft_.hop_ + q * width;
        join_hops({ dft_.window_weights_.data(), terms_.data(), hops, depth, width }, dft_.sums_at_,
                  dft_.twiddles_.data(), combs_.data());
    }
    dft_.fft_(input, spectrum_);
    return spectrum_.data();
}

} // namespace zczseq
