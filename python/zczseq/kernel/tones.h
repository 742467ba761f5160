// A set of sequences on its L bins. There, a path of sequence n that is τ samples late is
//
//     v(u) = c_n(u) · exp(−j·ω_u·τ),
//
// so it costs L operations and not a burst's length.
#pragma once

#include "despreader.h"

#include <vector>

namespace zczseq {

class Tones
{
public:
    explicit Tones(Format format);

    const Format& format() const { return format_; }
    Index size() const { return format_.size(); }
    Index used() const { return format_.used(); }
    // The width of a correlation peak, in samples.
    double resolution() const { return resolution_; }
    const Sample* sequence(Index n) const { return &modulation_[n * used()]; }
    // ω_u about its mean, which only turns a path's gain.
    const float* slopes() const { return slopes_.data(); }

    // Writes exp(−j·ω_u·τ).
    void steer(double delay, Sample* out) const;
    // Writes v.
    void draw(Index sequence, double delay, Sample* out) const;

private:
    Format format_;
    double resolution_;
    Buffer modulation_;
    std::vector<double> turns_; // ω_u / 2π
    std::vector<float> slopes_;
};

// The energy that one path explains of the bins, for each sequence and on a grid of delays. It is
// worked out as in despreader.h.
class DelayGrid
{
public:
    DelayGrid(const Tones& tones, double min_delay, double max_delay);

    double step() const { return step_; }

    struct Peak {
        double delay;
        float energy;
    };

    // One thread's profile.
    class Profile
    {
    public:
        Profile(const DelayGrid& grid, Index antennas);

        // Turns to antennas × L bins. Each antenna's energy counts with its weight.
        void observe(const Sample* bins, const float* weights);
        // A sequence's strongest path between two delays.
        Peak peak(Index sequence, double low, double high);
        // The largest sum of `points` neighbouring energies there.
        float widest(Index sequence, double low, double high, Index points);

    private:
        const float* powers_of(Index sequence);

        const DelayGrid& grid_;
        const Index antennas_;
        Buffer despread_, y_;
        std::vector<Buffer> z_; // for each antenna, A × phases
        std::vector<const Sample*> rows_;
        std::vector<float> weights_, powers_, zeros_;
        std::vector<bool> is_known_; // for each sequence, whether its powers are up to date
    };

private:
    Index point_of(double delay) const;
    Index points() const { return periods_ * phases_; }

    const Tones& tones_;
    Index phases_, first_period_, periods_;
    double step_;
    Fft inverse_fft_;
    Buffer by_phase_;  // A × phases: W_N^(−j_l·τ) within the first period
    Buffer by_period_; // A × periods × A: b_n*(l) · W_δ^(−j_l·period)
};

} // namespace zczseq
