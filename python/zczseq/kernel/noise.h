// SPDX-License-Identifier: GPL-3.0-or-later
// The noise and interference around a burst, as an autoregressive process of varying power:
//
//     e_m[n] = scale_m · weight[n] · Σ_k taps[k] · x_m[n − k]      is white, for antenna m.
//
// The taps notch tones and narrow bands, and the weights blank pulses. Being short, the filter
// spreads neither of them over the burst, as a DFT's window would. Both engage only on a clear
// outlier: in white noise the samples pass unchanged.
#pragma once

#include "symbol_dft.h"

#include <optional>
#include <vector>

namespace zczseq {

struct Whitened {
    Buffer values; // antennas × length
    Index antennas, length;
    std::vector<float> weights; // empty if all are 1
    Index missing = 0;          // the samples that some live antenna lacks

    Sample* row(Index antenna) { return &values[antenna * length]; }
    const Sample* row(Index antenna) const { return &values[antenna * length]; }
    // Σ weight² from `begin` up to `end`: the samples that count.
    double present(Index begin, Index end) const;
};

struct NoiseShape {
    std::vector<float> scales; // zero for an antenna that is dead or missing
    std::vector<Sample> taps{ 1 };
    std::vector<float> weights; // from the stream position `origin` on; 1 elsewhere
    Index origin = 0;

    Index order() const { return Index(taps.size()) - 1; }
    bool is_white() const { return order() == 0 && weights.empty(); }

    // e, for samples that begin at the stream position `position`. An e that would need a missing
    // sample gets the weight zero.
    Whitened whiten(Samples samples, Index position) const;
    // Turns e into C⁻¹x, whose correlation with a plain waveform is the whitened matched filter.
    void match(Whitened& whitened) const;
};

// The used subcarriers of C⁻¹x. Noise gives them the mean power of e on the interlace.
struct ToneBins {
    Buffer values;                   // antennas × L
    std::vector<double> band_levels; // for each antenna, the power of e in the whole band
    double coverage;                 // the share of the samples that are not missing
    double share;                    // of the L bins, those that are independent and not notched
    double common_gain;
};

// The share of the `used` bins that would give this spread of powers if they alone held Gaussian
// noise (Satterthwaite). It allows for three standard deviations of white noise's own kurtosis.
double even_share(const Sample* bins, Index count, Index used);

// The factor by which noise that the antennas share can raise the sum of their evidence: the
// largest eigenvalue of their correlation. It is 1 where so few `independent` bins could show it by
// chance.
double common_gain(const std::vector<const Sample*>& rows, Index count, double independent);

class NoiseEstimator
{
public:
    struct Settings {
        Index block; // power is followed in blocks of this many samples
        Index order;
        float pulse; // a block with this many times the usual power is a pulse
    };

    NoiseEstimator(Index fft_len, std::vector<Index> bins, Settings settings);

    const Settings& settings() const { return settings_; }
    Index size() const { return dft_.size(); }

    // The shape for a burst on the samples from `begin` up to `end`, at the carrier offset `cfo`.
    NoiseShape estimate(Samples samples, Index position, Index begin, Index end, double cfo) const;
    // Only the weights, with all live antennas scaled alike.
    NoiseShape estimate_pulses(Samples samples, Index position, Index begin, Index end) const;

    ToneBins bins(const NoiseShape& shape, Samples samples, Index position, double cfo) const;

    // 2 × fft_len: the energy on the tones, and on their mirror image, at each whole subcarrier
    // beyond `cfo`. A bin counts with at most `ceiling`.
    std::vector<float> shifted_energies(const NoiseShape& shape, Samples samples, Index position,
                                        double cfo, float ceiling) const;

    // Whether a filter may help, given the whole band's power and the mean power of the tones in
    // each of `count` equal stretches of the interlace.
    bool is_coloured(const float* powers, Index count, float band_power) const;
    // The parts into which it joins so many stretches.
    Index parts_of(Index count) const;
    // Whether a filter may help, given the L bins.
    bool is_coloured(const Sample* bins, double band_power) const;

    // The mean power of the samples, unless they may hold a pulse.
    std::optional<double> steady_power(const Sample* samples, Index count) const;

private:
    std::vector<float> pulse_weights(const Whitened& e, Index begin, Index end) const;
    std::vector<Sample> notches(const std::vector<const Sample*>& rows, std::vector<float> weights,
                                double cfo) const;
    std::vector<float> tone_gains(const std::vector<Sample>& taps, double cfo) const;

    Index fft_len_;
    std::vector<Index> bins_;
    Settings settings_;
    SymbolDft dft_;
    Fft symbol_fft_;
    Buffer tone_mask_; // the DFT of a spectrum that is 1 / fft_len on each tone
};

} // namespace zczseq
