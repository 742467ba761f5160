// SPDX-License-Identifier: GPL-3.0-or-later
// The receiver's shortcut for the usual case: bursts that have only one explanation.
//
// The paths are found on the L bins, by matching pursuit. The bursts are then drawn in time, which
// gives each carrier offset and shows what they leave. They are *clear* if they are far above the
// threshold, keep their gain from end to end, and leave white noise, in which no other sequence,
// offset or stranger could hide. Whatever is not clear is left to the full receiver.
#pragma once

#include "delay_grid.h"
#include "fit.h"
#include "model.h"
#include "own_ghosts.h"
#include "symbol_run.h"
#include "tone_fit.h"

#include <array>
#include <optional>
#include <vector>

namespace zczseq {

// The decision rule's numbers for one preamble. Energies are over the noise, and lengths in
// samples.
struct ClearRule {
    double threshold;      // with which one path is present
    double path_penalty;   // with which a further path is part of the channel
    double echo_threshold; // with which it is reported
    double clear_lead, far_handicap;
    double max_cfo, near_offset; // radians per sample; the handicap is small up to their sum
    double dynamic_range;
    double spread, zone;
    Index margin;
    Index guard; // the samples at a slot's start that belong to the slot before
    // The largest share of the tones that a burst has in common with one at another offset, or with
    // its mirror image. Offsets of whole subbands do not count.
    double shared_tones;
    // For each window of delays in a slot: its width, and the share of the energy that may pass.
    std::vector<std::pair<double, double>> windows;
    std::vector<double> ghost_delays;
    double early_handicap;
};

// One sender's burst, as the fit has it.
struct Sender {
    static constexpr int SEGMENTS = zczseq::model::SEGMENTS;

    Index sequence;
    double cfo;
    Buffer model; // antennas × samples
    // For each segment of the burst: the model's product with the residual, its energy, its middle.
    std::array<Complex, SEGMENTS> products;
    std::array<double, SEGMENTS> energies, times;
    double energy;
    double cfo_step, cfo_gain; // the correction that those ask for, and the energy that it explains
};

class ClearFit
{
public:
    // A longer burst is drawn from one of so many symbols, by repeating its middle.
    static constexpr Index DRAWN_REPEATS = 3;

    // `waveforms` have no more repeats than that, and must outlive it.
    ClearFit(const Format& format, ClearRule rule, const NoiseEstimator& noise,
             std::vector<FineWaveform> waveforms, bool is_slotted);

    const Tones& tones() const { return tones_; }
    const ClearRule& rule() const { return rule_; }
    const NoiseEstimator& noise() const { return noise_; }
    // A burst without its prefix and its tail, and with them.
    Index body_len() const { return tones_.format().repeats * tones_.format().fft_len; }
    Index burst_len() const { return tones_.format().cp_len + body_len() + tones_.format().tail; }
    // How many symbols before and after a seed are searched for the ends of a repeated burst.
    Index symbols_around() const
    {
        return tones_.format().repeats > 1 ? tones_.format().repeats / 3 + 2 : 0;
    }

    // One thread's fit. Its positions count from the first of the samples that it was given.
    class Search
    {
    public:
        Search(const ClearFit& owner, Index antennas);

        // Fits the burst, if any, that starts within the spread of `start`. False if that is not
        // clear.
        bool burst(Samples samples, double start, double cfo);
        // Fits the users, if any, of the slot that begins at the fraction `start`. Likewise.
        bool slot(Samples samples, double start);
        // Whether no fit with paths at their own ghosts comes near, unless it allows this start.
        bool leads_own_ghosts(double start);

        const ClearFit& owner() const { return owner_; }
        const ToneFit& fit() const { return fit_; }
        const std::vector<Sender>& senders() const { return senders_; }
        // Where the models begin, and their length.
        Index origin() const { return origin_; }
        Index length() const { return length_; }
        // The start of the burst whose path has this delay in the fit.
        double start_of(double delay) const;
        // What turns a gain of the fit into that of the waveform, with its phase at `position`.
        Complex gain_factor(double cfo, double position) const;
        // The power that is left on each antenna, in the whole band.
        const std::vector<double>& band_powers() const { return band_powers_; }
        // The body as it came.
        Samples body() const;
        // The energy on an antenna's tones a subband further down, and a subband further up.
        const std::array<double, 2>& beyond(Index antenna) const { return beyond_[antenna]; }

    private:
        bool begin_burst(Samples samples, double start, double cfo);
        SymbolRun symbol_run(Samples samples);
        bool begin(Samples samples, Index origin, Index end, Index window, double cfo);
        bool converge();
        double observe();
        bool pursue();
        std::optional<std::vector<Path>> further_paths(bool is_exhausted);
        std::optional<std::vector<Path>> further_users(bool is_exhausted);
        bool is_worth_a_try(Index sequence, DelayGrid::Peak peak) const;
        void draw_senders();
        void repeat_middle(Sample* model, Index drawn) const;
        void cancel();
        void measure(Sender& sender);
        bool drops_weak_senders();
        bool leaves_white_noise();
        bool senders_are_present() const;
        double centre() const;

        const ClearFit& owner_;
        const ClearRule& rule_;
        const Index antennas_;
        ToneFit fit_;
        DelayGrid::Profile profile_;
        SymbolDft::Scratch scratch_;
        std::vector<Sender> senders_;
        std::vector<Buffer> spare_models_;
        std::vector<bool> is_absent_;
        Index origin_ = 0, length_ = 0, window_ = 0;
        double cfo_ = 0;
        Buffer samples_, residual_, paths_, bins_, rest_;
        std::vector<double> band_powers_;
        std::vector<std::array<double, 2>> beyond_;
    };

private:
    const Tones tones_;
    const ClearRule rule_;
    const NoiseEstimator& noise_;
    const std::vector<FineWaveform> waveforms_;
    const bool is_slotted_;
    const SymbolDft dft_; // the tones, then the subband below them and the one above
    const DelayGrid grid_;
    const OwnGhosts ghosts_;
};

} // namespace zczseq
