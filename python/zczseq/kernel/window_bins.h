// SPDX-License-Identifier: GPL-3.0-or-later
// One window's interlace on each antenna. A shift is despread only once it is asked for.
#pragma once

#include "despreader.h"

#include <vector>

namespace zczseq {

class WindowBins
{
public:
    struct Despread {
        Buffer bins, z; // A × phases, as in despreader.h
        Index stamp = -1;
    };

    WindowBins(const Despreader& despreader, Index antennas)
        : despreader_(despreader),
          spectra_(antennas),
          shifts_(antennas * despreader.shifts())
    {
    }

    Index antennas() const { return Index(spectra_.size()); }

    // Turns an antenna to a spectrum, which must stay as it is while it is in use.
    void set(Index antenna, const Sample* spectrum, bool with_dc)
    {
        spectra_[antenna] = { spectrum, with_dc, spectra_[antenna].stamp + 1 };
    }

    // At the whole bin of offset that is `half_bins` or just below, or at so many further on.
    const Despread& at(Index antenna, Index half_bins, Index further = 0)
    {
        const Index shift = (half_bins + despreader_.shifts() - 1) / 2 + further;
        const Spectrum& spectrum = spectra_[antenna];
        Despread& despread = shifts_[antenna * despreader_.shifts() + shift];
        if (despread.stamp != spectrum.stamp) {
            despread.bins.resize(despreader_.stride());
            despread.z.resize(despreader_.stride());
            despreader_.despread(spectrum.values, shift, spectrum.with_dc, despread.bins,
                                 despread.z);
            despread.stamp = spectrum.stamp;
        }
        return despread;
    }

private:
    struct Spectrum {
        const Sample* values = nullptr;
        bool with_dc = true;
        Index stamp = 0;
    };

    const Despreader& despreader_;
    std::vector<Spectrum> spectra_;
    std::vector<Despread> shifts_;
};

} // namespace zczseq
