#include "scan.h"

#include "shares.h"
#include "window_powers.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <optional>

namespace zczseq {
namespace {

constexpr Index MIN_WINDOWS_PER_THREAD = 64;
constexpr Index PHASES_PER_BATCH = 2;
constexpr Index FEW_SUBBANDS = 8;
// A strong burst's window holds this much more than noise's, however uneven its channel makes the
// bins.
constexpr float CLEAR_EXCESS = 0.6f;
// Below this, the inverse of an energy would overflow.
constexpr float SILENCE = 1e-30f;
// A burst puts its energy at its own carrier offset, so sums are tried within this share of the
// most.
constexpr float LIKELY_OFFSET = 0.7f;
// No noise raises the interlace's energy by this factor.
constexpr float CLEAR_RISE = 3;

// Fewer windows need a lower gate, whose extra hits are cheap only while there is one offset.
Index hops_per_window(Index max_half_bins) { return max_half_bins == 0 ? 3 : 4; }

// A window answers for the bursts in whose middle it lies, give or take half a hop.
Steering steering_for(const Format& format, const Despreader& despreader, double spread)
{
    const double reach = (double(despreader.dft().hop()) + spread) / 2;
    const double middle = double(format.cp_len) / 2;
    const double first = std::floor((middle - reach) / format.period()) * format.period();
    const double whole_cycle = first + double(format.fft_len) + spread - format.period() / 2;
    return { format, despreader.phases(), middle - reach, std::min(middle + reach, whole_cycle) };
}

// From taps × width, in which each period has `size` sequences, to sums along all delays.
void running_sums(const float* powers, Index periods, Index taps, Index width, Index size,
                  float* sums)
{
    for (Index period = 0; period < periods; ++period)
        for (Index tap = 0; tap < taps; ++tap, sums += size) {
            const float* __restrict before = sums;
            const float* __restrict added = powers + tap * width + period * size;
            float* __restrict after = sums + size;
#pragma omp simd simdlen(4)
            for (Index n = 0; n < size; ++n)
                after[n] = before[n] + added[n];
        }
}

} // namespace

// The search of one window at one carrier offset, on all antennas.
class Scanner::Search
{
public:
    Search(const Scanner& scanner, const Gates& gates, const std::vector<Buffer>& z)
        : scanner_(scanner),
          gates_(gates),
          z_(z),
          size_(scanner.format_.size()),
          phases_(scanner.phases()),
          factors_(z.size()),
          energies_(phases_),
          shares_(phases_),
          weights_(phases_ * size_)
    {
    }

    // Turns to an offset, and returns the energy on the interlace there.
    float select(Index half_bins)
    {
        const Index stride = scanner_.despreader_.stride();
        half_bins_ = half_bins;
        from_ = (half_bins + scanner_.despreader_.shifts() - 1) / 2 * stride;
        less_ = half_bins % 2 ? stride : 0;
        live_ = energy_ = largest_ = 0;
        for (std::size_t m = 0; m < z_.size(); ++m) {
            const Sample* z = &z_[m][from_];
            const Energies energies =
                column_energies(z, less_ ? z + less_ : nullptr, energies_.data(), size_, phases_);
            const float total = energies.total / float(phases_);
            factors_[m] = total > SILENCE ? 1 / (float(scanner_.format_.used()) * total) : 0;
            live_ += total > SILENCE;
            energy_ += total / float(scanner_.dft().length() * (less_ ? 2 : 1));
            const float factor = float(size_) * factors_[m];
            if (z_.size() == 1) {
                largest_ = factor * energies.largest;
                break;
            }
            for (Index phase = 0; phase < phases_; ++phase) {
                shares_[phase] = (m ? shares_[phase] : 0) + factor * energies_[phase];
                largest_ = std::max(largest_, shares_[phase]);
            }
        }
        return energy_;
    }

    // The strongest path, if it passes its gate.
    std::optional<Hit> path(float& best_score)
    {
        // A dead antenna adds nothing to the sum that has to pass.
        const float needed = gates_.score * float(z_.size());
        const float floor = needed + gates_.rest * std::max(live_ - needed, 0.0f);
        // So that there is a best score to show while nothing passes, each record is worked out.
        const bool is_record = largest_ > record_;
        if (largest_ <= floor && !is_record)
            return {};
        record_ = std::max(record_, largest_);
        const Hit hit = strongest(std::min(floor, 0.999f * largest_));
        best_score = std::max(best_score, hit.score);
        return largest_ > floor && hit.score * live_ >= needed ? std::optional(hit) : std::nullopt;
    }

    // The window of delays that passes its gate by the most, if any does.
    // Only `share` of the bins are independent, which widens the spread of each sum.
    std::optional<Hit> window(double share)
    {
        if (live_ == 0 || gates_.windows.empty())
            return {};
        const Steering& steering = scanner_.windows_;
        const Index taps = phases_ / 2;
        std::vector<Index> every_other(taps);
        for (Index tap = 0; tap < taps; ++tap)
            every_other[tap] = 2 * tap;
        correlate(steering, every_other.data(), taps);
        // Running sums along the delays, for each sequence.
        sums_.resize((steering.periods * taps + 1) * size_);
        running_sums(powers_.data(), steering.periods, taps, steering.width, size_, sums_.data());

        const float per_chip = float(taps) / float(scanner_.format_.subbands);
        std::optional<Hit> best;
        float best_excess = 1;
        for (const WindowGate& gate : gates_.windows) {
            const Index width =
                std::clamp<Index>(std::lround(gate.chips * per_chip), 1, steering.periods * taps);
            const float score = gate.mean + std::min(gate.excess / float(std::sqrt(share)),
                                                     std::max(gate.excess, CLEAR_EXCESS));
            const float needed = score * live_ * per_chip * best_excess;
            if (gate.is_crowd) {
                if (const float sum = crowd_sum(width); sum >= needed) {
                    best_excess *= sum / needed;
                    best = strongest(0.999f * largest_);
                }
                continue;
            }
            const Index count = Index(sums_.size()) - width * size_;
            const Index k = largest_difference(&sums_[width * size_], sums_.data(), count, needed);
            if (k >= 0) {
                const float sum = sums_[k + width * size_] - sums_[k];
                best_excess *= sum / needed;
                const float beyond_noise = sum / per_chip - live_ * gate.mean;
                const double periods =
                    double(steering.first_period) + double(k / size_) / double(taps);
                best = hit_at(k % size_, periods, std::min(beyond_noise, live_));
            }
        }
        return best;
    }

private:
    // The scores of all sequences at one phase, summed over the antennas.
    float share(Index phase) const
    {
        return z_.size() == 1 ? float(size_) * factors_[0] * energies_[phase] : shares_[phase];
    }

    float crowd_sum(Index width) const
    {
        if (width == 1)
            return largest_;
        float sum = 0, most = 0;
        for (Index phase = 0; phase < 2 * width; ++phase)
            sum += share(phase % phases_);
        for (Index first = 0, end = 2 * width % phases_; first < phases_; ++first) {
            most = std::max(most, sum / 2);
            sum += share(end) - share(first);
            end = end + 1 == phases_ ? 0 : end + 1;
        }
        return most;
    }

    Hit hit_at(Index index, double periods, float sum) const
    {
        const float score = sum / live_;
        return {
            0, index, scanner_.burst_start(periods), half_bins_, score * energy_, score, false
        };
    }

    // The best path among the phases whose share is above `floor`.
    Hit strongest(float floor)
    {
        const Steering& steering = scanner_.paths_;
        float best = 0;
        Index best_phase = 0, candidate = 0, batch[PHASES_PER_BATCH], count = 0;
        for (Index phase = 0; phase < phases_; ++phase) {
            if (share(phase) > std::max(floor, best))
                batch[count++] = phase;
            if (count == PHASES_PER_BATCH || (count > 0 && phase + 1 == phases_)) {
                correlate(steering, batch, count);
                const Index k =
                    largest_difference(powers_.data(), zeros_.data(), count * steering.width, best);
                if (k >= 0) {
                    best = powers_[k];
                    best_phase = batch[k / steering.width];
                    candidate = k % steering.width;
                }
                count = 0;
            }
        }
        const double periods = double(steering.first_period + candidate / size_);
        return hit_at(candidate % size_, periods + double(best_phase) / double(phases_), best);
    }

    // Fills `powers_`, phases × width, with the scores of every period and sequence.
    void correlate(const Steering& steering, const Index* phases, Index count)
    {
        const Index values = count * steering.width;
        y_.resize(std::max(values, Index(y_.size())));
        zeros_.resize(y_.size());
        powers_.assign(values, 0);
        rows_.resize(size_);
        for (Index l = 0; l < size_; ++l)
            rows_[l] = &steering.by_period[l * steering.width];
        for (std::size_t m = 0; m < z_.size(); ++m) {
            for (Index p = 0; p < count; ++p)
                for (Index l = 0; l < size_; ++l) {
                    const Sample* z = &z_[m][from_ + l * phases_ + phases[p]];
                    weights_[p * size_ + l] =
                        times(less_ ? *z - z[less_] : *z, steering.by_phase[phases[p] * size_ + l]);
                }
            mix_rows(weights_.data(), rows_.data(), y_.data(), count, size_, steering.width);
            add_powers(y_.data(), factors_[m], powers_.data(), values);
        }
    }

    const Scanner& scanner_;
    const Gates& gates_;
    const std::vector<Buffer>& z_;
    const Index size_, phases_;
    Index half_bins_ = 0, from_ = 0, less_ = 0; // z is z_[from_ + k], less z_[from_ + k + less_]
    float live_ = 0, energy_ = 0, largest_ = 0, record_ = 0;
    std::vector<float> factors_; // for each antenna, from |y|² to a score
    std::vector<float> energies_, shares_, powers_, zeros_, sums_;
    Buffer weights_, y_;
    std::vector<const Sample*> rows_;
};

// One thread's scratch memory, and its walk over a run of windows.
class Scanner::Worker
{
public:
    Worker(const Scanner& scanner, const Gates& gates, Samples samples, Index position,
           bool is_glance)
        : scanner_(scanner),
          gates_(gates),
          samples_(samples),
          position_(position),
          is_glance_(is_glance),
          length_(scanner.dft().length()),
          offsets_(2 * scanner.max_half_bins_ + 1),
          ring_(Index(2) << std::ilogb(double(scanner.history()))),
          cursors_(samples.antennas, SparseDft::Cursor(scanner.dft())),
          spare_cursor_(scanner.dft()),
          powers_(samples.antennas,
                  WindowPowers(length_, scanner.dft().hop(), scanner.noise_.settings())),
          bins_(samples.antennas,
                Buffer(scanner.despreader_.shifts() * scanner.despreader_.stride())),
          z_(bins_),
          tone_powers_(scanner.despreader_.stride()),
          energies_(ring_ * (offsets_ + 1)),
          search_(scanner, gates, z_)
    {
    }

    // Scans the windows from `first` up to `end`, which lie after any that it has scanned.
    void run(Index first, Index end)
    {
        const FlushDenormals flush;
        first_ = first;
        if (window_ < first - scanner_.history()) {
            window_ = first - scanner_.history();
            examine_window(true);
            ++window_;
        }
        for (; window_ < end; ++window_)
            examine_window(false);
    }

    ScanResult& result() { return result_; }

private:
    void examine_window(bool is_first)
    {
        float& band_power = energies_of(window_)[offsets_] = 0;
        bool has_pulse = false, has_dc = false, is_coloured = false;
        for (Index m = 0; m < samples_.antennas; ++m) {
            const Sample* window = window_of(m);
            const Sample* spectrum = is_first ? cursors_[m].start(window) : cursors_[m].advance();
            WindowPowers::Summary power =
                is_first ? powers_[m].start(window) : powers_[m].advance();
            if (power.has_missing || !std::isfinite(std::norm(*spectrum))) {
                const Sample* present = present_samples(m);
                spectrum = spare_cursor_.start(present);
                power = WindowPowers(powers_[m]).start(present);
            }
            // A receiver's DC offset lies exactly on a bin, so it leaks onto no other.
            scanner_.despreader_.despread(spectrum, !power.has_dc, bins_[m], z_[m]);
            has_pulse |= power.has_pulse;
            has_dc |= power.has_dc;
            band_power += power.mean;
            is_coloured |= tones_are_coloured(bins_[m], power.mean);
        }
        if (!has_pulse && !is_coloured)
            return search(false);
        if (is_glance_ && finds_paths(energies_of(window_), true))
            return report_paths();

        for (Index m = 0; m < samples_.antennas; ++m)
            present_samples(m);
        const Samples window{ present_.data(), samples_.antennas, length_ };
        const NoiseShape shape = is_coloured || has_dc
                                     ? scanner_.noise_.estimate(window, 0, 0, length_, 0)
                                     : scanner_.noise_.estimate_pulses(window, 0, 0, length_);
        if (shape.is_white())
            return search(false);
        // What looks like coloured noise may be a burst in a channel with little spread.
        if (shape.order() > 0)
            search(false);
        Whitened matched = shape.whiten(window, 0);
        shape.match(matched);
        if (shape.order() == 0)
            band_power =
                float(energy(matched.row(0), samples_.antennas * length_)) / float(length_);
        for (Index m = 0; m < samples_.antennas; ++m)
            scanner_.despreader_.despread(spare_cursor_.start(matched.row(m)), true, bins_[m],
                                          z_[m]);
        search(shape.order() > 0);
    }

    const Sample* window_of(Index m) const
    {
        return samples_.row(m) + (window_ * scanner_.dft().hop() - position_);
    }

    const Sample* present_samples(Index m)
    {
        present_.resize(samples_.antennas * length_);
        copy_present(window_of(m), &present_[m * length_], length_);
        return &present_[m * length_];
    }

    bool tones_are_coloured(const Buffer& bins, float band_power)
    {
        const Despreader& despreader = scanner_.despreader_;
        const Index size = scanner_.format_.size(), subbands = scanner_.format_.subbands;
        const Index rows = despreader.shifts() * size, phases = despreader.phases();
        // With few subbands, the parts of the band are finer than they are.
        const Index per_subband = subbands < FEW_SUBBANDS ? size : 1;
        const float factor = float(per_subband) / float(rows * length_);
        if (per_subband == 1) {
            column_energies(bins.data(), nullptr, tone_powers_.data(), rows, phases);
            band_power /= factor;
        } else {
            std::fill(tone_powers_.begin(), tone_powers_.end(), 0.0f);
            for (Index row = 0; row < rows; ++row)
                for (Index i = 0; i < subbands; ++i)
                    tone_powers_[i * size + row % size] +=
                        factor * std::norm(bins[row * phases + i]);
        }
        return scanner_.noise_.is_coloured(tone_powers_.data(), subbands * per_subband, band_power);
    }

    // Takes each offset's energy and, if `with_paths`, its strongest path. Returns whether one is a
    // hit.
    bool finds_paths(float* energies, bool with_paths)
    {
        bool has_hit = false;
        paths_.resize(offsets_);
        for (Index k = 0; k < offsets_; ++k) {
            energies[k] = search_.select(k - scanner_.max_half_bins_);
            paths_[k] = with_paths ? search_.path(result_.best_score) : std::nullopt;
            if (paths_[k] && !passes_in_common_noise(*paths_[k], k))
                paths_[k].reset();
            has_hit |= paths_[k].has_value();
        }
        return has_hit;
    }

    void report_paths()
    {
        for (const std::optional<Hit>& hit : paths_)
            if (hit && window_ >= first_)
                report(*hit);
    }

    void report(Hit hit)
    {
        hit.window = window_;
        result_.hits.push_back(hit);
    }

    // A filter changes the energy from window to window, so with one, no rise is needed.
    void search(bool is_filtered)
    {
        const Index most = scanner_.max_half_bins_;
        filtered_energies_.resize(offsets_);
        float* energies = is_filtered ? filtered_energies_.data() : energies_of(window_);
        if (finds_paths(energies, window_ >= first_) && is_glance_)
            return report_paths();
        if (window_ < first_)
            return;
        const Index loudest = std::max_element(energies, energies + offsets_) - energies;
        const float likely = LIKELY_OFFSET * energies[loudest];
        for (Index k = 0; k < offsets_; ++k) {
            std::optional<Hit> hit = paths_[k];
            if (energies[k] > likely && (hit || is_filtered || has_risen(k))) {
                if (offsets_ > 1)
                    search_.select(k - most);
                if (const std::optional<Hit> window = search_.window(independent_share(k))) {
                    const float energy = std::max(window->energy, hit ? hit->energy : 0);
                    hit = hit ? hit : window;
                    hit->energy = energy;
                    hit->is_spread = true;
                }
            }
            if (hit && (paths_[k] || passes_in_common_noise(*hit, k)))
                report(*hit);
        }
        if (!is_filtered && has_appeared(loudest))
            report({ 0, NO_SEQUENCE, 0, loudest - most, 0, 0, false });
    }

    const Sample* bins_at(Index antenna, Index offset) const
    {
        const Despreader& despreader = scanner_.despreader_;
        const Index shift = (offset - scanner_.max_half_bins_ + despreader.shifts() - 1) / 2;
        return &bins_[antenna][shift * despreader.stride()];
    }

    double independent_share(Index offset) const
    {
        const Index stride = scanner_.despreader_.stride(), used = scanner_.format_.used();
        double share = 1;
        for (Index m = 0; m < samples_.antennas; ++m)
            share = std::min(share, even_share(bins_at(m, offset), stride, used));
        return share;
    }

    // Noise that the antennas share adds up as a burst does, so then a hit needs a higher score.
    bool passes_in_common_noise(const Hit& hit, Index offset) const
    {
        std::vector<const Sample*> rows;
        for (Index m = 0; m < samples_.antennas && samples_.antennas > 1; ++m)
            rows.push_back(bins_at(m, offset));
        const double gain =
            common_gain(rows, scanner_.despreader_.stride(), double(scanner_.format_.used()));
        return gain == 1 || hit.score >= 1 - std::pow(1 - gates_.score, gain);
    }

    float* energies_of(Index window) { return &energies_[(window & (ring_ - 1)) * (offsets_ + 1)]; }

    // The energy at an offset over that of earlier windows, or its share of the band's likewise.
    float rise_of(Index offset, bool as_share)
    {
        const auto of = [&](Index window) {
            const float* energies = energies_of(window);
            return as_share ? energies[offset] / (energies[offsets_] + SILENCE) : energies[offset];
        };
        float before = 0;
        for (Index back = scanner_.lag_; back <= scanner_.history(); ++back)
            before += of(window_ - back);
        return of(window_) * float(AVERAGED) / (before + SILENCE);
    }

    // Whether a signal has come on the interlace and not beside it. The band's power leaves out the
    // end of a window, so the one before must show it too.
    bool has_appeared(Index offset)
    {
        const auto stands_out = [&](const float* energies) {
            return energies[offset] >
                   CLEAR_RISE * float(scanner_.format_.used()) * energies[offsets_];
        };
        return stands_out(energies_of(window_)) && stands_out(energies_of(window_ - 1)) &&
               rise_of(offset, false) > CLEAR_RISE && independent_share(offset) > 0.5;
    }

    bool has_risen(Index offset)
    {
        // A burst on a sparse interlace adds little to the whole band, as a step in level does.
        const bool is_sparse = 3 * scanner_.format_.used() < scanner_.format_.fft_len;
        return rise_of(offset, false) >= gates_.rise &&
               (!is_sparse || rise_of(offset, true) >= gates_.rise);
    }

    const Scanner& scanner_;
    const Gates& gates_;
    const Samples samples_;
    const Index position_;
    const bool is_glance_;
    const Index length_, offsets_;
    const Index ring_; // a power of two above the history
    Index first_ = 0, window_ = std::numeric_limits<Index>::min();
    std::vector<SparseDft::Cursor> cursors_;
    SparseDft::Cursor spare_cursor_;
    std::vector<WindowPowers> powers_;
    Buffer present_;
    std::vector<Buffer> bins_, z_; // for each antenna
    std::vector<float> tone_powers_;
    std::vector<float> energies_; // a ring of windows × offsets, each with the whole band's last
    std::vector<float> filtered_energies_;
    std::vector<std::optional<Hit>> paths_;
    Search search_;
    ScanResult result_;
};

Scanner::Scanner(Format format, NoiseEstimator::Settings noise, Index max_half_bins, double spread)
    : format_(std::move(format)),
      max_half_bins_(max_half_bins),
      despreader_(format_, (max_half_bins + 1) / 2, hops_per_window(max_half_bins)),
      noise_(format_.fft_len, format_.bins(), noise),
      paths_(steering_for(format_, despreader_, 0)),
      windows_(steering_for(format_, despreader_, spread)),
      lag_((dft().length() + format_.cp_len / 2 + dft().hop() - 1) / dft().hop())
{
}

double Scanner::burst_start(double periods) const
{
    const double symbol = double(format_.fft_len), half_prefix = double(format_.cp_len) / 2;
    // The delay is cyclic: take the burst that the window overlaps the most.
    return std::remainder(periods * format_.period() - half_prefix, symbol) - half_prefix;
}

ScanResult Scanner::scan(Samples samples, Index position, const std::vector<Run>& runs,
                         const Gates& gates, bool is_glance, Index threads) const
{
    const Index hop = dft().hop();
    const auto window_from = [&](Index place) { return (place + modulo(-place, hop)) / hop; };
    std::vector<Run> windows;
    Index count = 0;
    for (const auto& [begin, end] : runs)
        if (const Index first = window_from(begin), last = window_from(end); first < last) {
            if ((first - history()) * hop < position ||
                (last - 1) * hop + dft().length() > position + samples.length)
                throw std::invalid_argument("the windows must lie within the samples");
            windows.push_back({ first, last });
            count += last - first;
        }
    const auto scan_share = [&](Index begin, Index end) {
        Worker worker(*this, gates, samples, position, is_glance);
        Index before = 0;
        for (const auto& [first, last] : windows) {
            const Index from = std::max(first, first + begin - before);
            if (const Index to = std::min(last, first + end - before); from < to)
                worker.run(from, to);
            before += last - first;
        }
        return std::move(worker.result());
    };
    ScanResult result;
    if (count > 0)
        for (const ScanResult& part :
             in_shares(count, MIN_WINDOWS_PER_THREAD, threads, scan_share)) {
            result.hits.insert(result.hits.end(), part.hits.begin(), part.hits.end());
            result.best_score = std::max(result.best_score, part.best_score);
        }
    return result;
}

} // namespace zczseq
