#include "sparse_dft.h"

#include <algorithm>
#include <cmath>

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
    constexpr double PASSES_PER_COMB = 1.2, PASSES_TO_JOIN_HOPS = 8;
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
        for (Index q = 0; q < rows_per_hop_; ++q)
            row_weights_.push_back(twiddle(rows_, c * q));
        for (Index h = 0; h < whole_hops_; ++h)
            window_weights_.push_back(twiddle(rows_, c * h * rows_per_hop_));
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
      hop_sums_(dft.whole_hops_ * dft.comb_values()),
      combs_(dft.comb_values()),
      spectrum_(dft.comb_values()),
      terms_(std::max(dft.rows_per_hop_, dft.whole_hops_ + dft.spare_rows_))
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
    return hop_sums_.data() + (place < hops ? place : place - hops) * dft_.comb_values();
}

void SparseDft::Cursor::sum_hop(Index ahead)
{
    for (Index q = 0; q < dft_.rows_per_hop_; ++q)
        terms_[q] = window_ + ahead * dft_.hop_ + q * dft_.width_;
    mix_rows(dft_.row_weights_.data(), terms_.data(), hop_sum(ahead), Index(dft_.residues_.size()),
             dft_.rows_per_hop_, dft_.width_);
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
        for (Index c = 0; c < Index(dft_.residues_.size()); ++c) {
            mix_rows(&dft_.window_weights_[c * depth], terms_.data(), &combs_[c * width], 1, depth,
                     width);
            for (Index h = 0; h < hops; ++h)
                terms_[h] += width;
        }
        multiply(combs_.data(), dft_.twiddles_.data(), combs_.data(), dft_.comb_values());
    }
    dft_.fft_(input, spectrum_);
    return spectrum_.data();
}

} // namespace zczseq
