// The detector's first stage: which windows of a stream may hold a burst.
//
// Let X be a window's L interlace bins. By (11) and (12), its cyclic correlation with sequence n
// at a delay of τ chips is
//
//     y_n(τ) = Σ_l b_n*(l) · W_N^(−j_l·τ) · z_l(τ),   z_l(τ) = Σ_i X(δi + j_l) · a*(Ai + l) ·
//     W_t^(−i·τ).
//
// z has period t in τ and is the same for every n, so A short inverse FFTs give all of it. And
// Σ_n |y_n(τ)|² = A · Σ_l |z_l(τ)|², so y is worked out only at the rare τ where z has the energy
// for one sequence to pass the gate.
//
// The score is |y|² / (L · Σ|X|²): the share of the interlace's energy that a hypothesis explains.
// A carrier offset of whole bins only picks other bins. Half-way between two, z is the difference
// of theirs, which amounts to a half-sine window and needs no transform of its own.
#pragma once

#include "sparse_dft.h"

#include <vector>

namespace zczseq {

struct Format {
    Index subband_size, subbands;
    std::vector<Index> offsets;
    std::vector<Complex> long_sequence;   // L
    std::vector<Complex> short_sequences; // A × A
    Index fft_len, cp_len, repeats, first_bin;
};

// The best hypothesis of one window at one carrier offset.
struct Hit {
    Index window; // counted in hops from the first sample given
    Index index;
    double start;    // the burst's first sample, counted from the window's
    Index half_bins; // the carrier offset; a bin is 1 / repeats subcarriers
    float energy;    // explained, in units of Σ|x|²
    float score;
};

struct Gate {
    float score, energy; // a hit reaches both
    float rest; // the other sequences at its delay hold at least this share of what a hit leaves
};

struct ScanResult {
    std::vector<Hit> hits;
    float best_score = 0; // among all hypotheses that were worked out
};

class Scanner
{
public:
    // Searches the carrier offsets from −max_half_bins to max_half_bins.
    Scanner(Format format, Index max_half_bins);

    const SparseDft& dft() const { return dft_; }
    // The points at which z is sampled in its period of t chips.
    Index phases() const { return phases_; }

    // Scans every window that lies wholly within `samples`. Missing samples count as zero.
    ScanResult scan(const Sample* samples, Index count, Gate gate, Index threads) const;

private:
    class Worker;

    Index size() const { return Index(format_.offsets.size()); }
    Index shifts() const { return 2 * max_shift_ + 1; }
    std::vector<Index> shifted_bins() const;
    double burst_start(Index period, Index phase) const;
    void tabulate_steering();

    Format format_;
    Index max_half_bins_, max_shift_, phases_;
    SparseDft dft_;
    Fft inverse_fft_;
    Index first_period_, periods_; // the periods of z that a window answers for
    Index candidates_;             // periods × A, padded to whole vectors
    std::vector<int> places_;      // shifts × A × t: where each bin lies in a spectrum
    Buffer long_conjugate_;        // A × phases, zero-padded as the inverse FFT's input is
    Buffer phase_steering_;        // phases × A: W_N^(−j_l·τ) within the first period
    Buffer period_steering_;       // A × candidates: b_n*(l) · W_δ^(−j_l·period)
};

} // namespace zczseq
