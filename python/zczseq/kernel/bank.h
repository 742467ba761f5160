// Exact correlation with every whole burst of a set, over one overlap-save block.
//
// Only the band that the bursts occupy is transformed back, so the outputs are spaced to suit the
// width of a peak rather than the sample rate.
#pragma once

#include "fft.h"

#include <vector>

namespace zczseq {

struct Peak {
    Index index;
    double start; // in samples from the first one given
    float energy;
};

class Bank
{
public:
    // `filters` is sequences × band: the factors for the bins from `first_bin` of a transform of
    // `length`, scaled so that an output's power is the energy that a burst there would explain.
    Bank(Index length, Index first_bin, Index band, Buffer filters);

    Index length() const { return length_; }

    // The local maxima that start before `starts` and may reach `min_energy`, with the carrier
    // offset `cfo` taken out. `count` is at most the length; missing samples count as zero.
    std::vector<Peak> peaks(const Sample* samples, Index count, double cfo, Index starts,
                            float min_energy) const;

private:
    Index length_, first_bin_, band_, outputs_;
    Buffer filters_;
    Fft forward_, inverse_;
};

} // namespace zczseq
