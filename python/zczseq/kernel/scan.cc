#include "scan.h"

#include <algorithm>
#include <cmath>
#include <future>
#include <optional>
#include <stdexcept>

namespace zczseq {
namespace {

constexpr Index MAX_TABLE_VALUES = Index(1) << 25;
constexpr Index MIN_WINDOWS_PER_THREAD = 32;
constexpr Index PHASES_PER_BATCH = 2;
constexpr double PHASES_PER_CHIP = 1.8;

// Fewer windows need a lower gate, whose extra hits are cheap only while there is one offset.
Index plain_hops(Index max_half_bins) { return max_half_bins == 0 ? 3 : 4; }

void check_table(Index values)
{
    if (values > MAX_TABLE_VALUES)
        throw std::invalid_argument("this search needs a table above the limit of 256 MiB; use a "
                                    "smaller max_cfo, or a preamble with fewer sequences");
}

} // namespace

// One thread's scratch memory, and its walk over a run of windows.
class Scanner::Worker
{
public:
    Worker(const Scanner& scanner, Gate gate)
        : scanner_(scanner),
          gate_(gate),
          size_(scanner.size()),
          phases_(scanner.phases_),
          cursor_(scanner.dft_),
          bins_(scanner.shifts() * size_ * phases_),
          z_(bins_.size()),
          weights_(PHASES_PER_BATCH * size_),
          y_(PHASES_PER_BATCH * scanner.candidates_),
          energies_(phases_)
    {
        for (Index l = 0; l < size_; ++l)
            steering_rows_.push_back(&scanner.period_steering_[l * scanner.candidates_]);
    }

    ScanResult run(const Sample* samples, Index first, Index end)
    {
        const FlushDenormals flush;
        for (window_ = first; window_ < end; ++window_) {
            const Sample* window = samples + window_ * scanner_.dft_.hop();
            if (!search(window_ == first ? cursor_.start(window) : cursor_.advance()))
                search_present(window);
        }
        return std::move(result_);
    }

private:
    // z at one carrier offset, A × phases. Between two bins it is the difference of theirs.
    struct Despread {
        const Sample *values, *less;
        Sample operator[](Index k) const { return less ? values[k] - less[k] : values[k]; }
    };

    // False if the window turns out to hold missing samples.
    bool search(const Sample* spectrum)
    {
        despread(spectrum);
        const Index z_size = size_ * phases_, most = scanner_.max_half_bins_;
        const std::size_t earlier_hits = result_.hits.size();
        for (Index half_bins = -most; half_bins <= most; ++half_bins) {
            const Sample* z = &z_[(half_bins + 2 * scanner_.max_shift_) / 2 * z_size];
            if (!search_offset({ z, half_bins % 2 ? z + z_size : nullptr }, half_bins)) {
                result_.hits.resize(earlier_hits);
                return false;
            }
        }
        return true;
    }

    void search_present(const Sample* window)
    {
        const SparseDft& dft = scanner_.dft_;
        if (!spare_cursor_) {
            spare_cursor_.emplace(dft);
            present_.resize(dft.length());
        }
        if (copy_present(window, present_.data(), dft.length()) < dft.length())
            search(spare_cursor_->start(present_.data()));
    }

    // Fills z for every whole-bin shift.
    void despread(const Sample* spectrum)
    {
        const Index subbands = scanner_.format_.subbands, z_size = size_ * phases_;
        const int* place = scanner_.places_.data();
        for (Index shift = 0; shift < scanner_.shifts(); ++shift) {
            Sample* bins = &bins_[shift * z_size];
            for (Index l = 0; l < size_; ++l)
                for (Index i = 0; i < subbands; ++i)
                    bins[l * phases_ + i] = spectrum[*place++];
            multiply(bins, scanner_.long_conjugate_.data(), bins, z_size);
        }
        scanner_.inverse_fft_(bins_.data(), z_);
    }

    bool search_offset(Despread z, Index half_bins)
    {
        const float used = float(size_ * scanner_.format_.subbands);
        const Energies energies =
            column_energies(z.values, z.less, energies_.data(), size_, phases_);
        const float full_score = used * energies.total / float(phases_);
        if (!std::isfinite(full_score))
            return false;
        const float per_energy = used * float(scanner_.dft_.length()) * (z.less ? 2 : 1);
        const float needed = std::max(gate_.score * full_score, gate_.energy * per_energy);
        const float floor = (needed + gate_.rest * (full_score - needed)) / float(size_);
        if (energies.largest <= floor) {
            sample_best_score(z, energies, full_score);
            return true;
        }
        const Best peak = strongest(z, floor);
        if (peak.power == 0)
            return true;
        const float score = peak.power / full_score;
        result_.best_score = std::max(result_.best_score, score);
        if (peak.power >= needed)
            result_.hits.push_back({ window_, peak.candidate % size_,
                                     scanner_.burst_start(peak.candidate / size_, peak.phase),
                                     half_bins, peak.power / per_energy, score });
        return true;
    }

    // So that there is a best score to show while nothing passes, each record delay is worked out.
    void sample_best_score(Despread z, Energies energies, float full_score)
    {
        if (energies.largest <= record_share_ * energies.total)
            return;
        record_share_ = energies.largest / energies.total;
        const Best best = strongest(z, std::nextafter(energies.largest, 0.0f));
        result_.best_score = std::max(result_.best_score, best.power / full_score);
    }

    struct Best {
        float power = 0;
        Index phase = 0, candidate = 0;
    };

    // The largest |y|² over the phases whose energy is above `floor`.
    Best strongest(Despread z, float floor)
    {
        Best peak;
        Index batch[PHASES_PER_BATCH], count = 0;
        for (Index phase = 0; phase < phases_; ++phase) {
            if (energies_[phase] > floor)
                batch[count++] = phase;
            if (count == PHASES_PER_BATCH || (count > 0 && phase + 1 == phases_)) {
                correlate(z, batch, count, peak);
                floor = std::max(floor, peak.power / float(size_));
                count = 0;
            }
        }
        return peak;
    }

    // Works out y for every sequence and period at `count` phases, and raises `peak` to the best.
    void correlate(Despread z, const Index* phases, Index count, Best& peak)
    {
        const Index width = scanner_.candidates_;
        for (Index p = 0; p < count; ++p)
            for (Index l = 0; l < size_; ++l)
                weights_[p * size_ + l] = times(z[l * phases_ + phases[p]],
                                                scanner_.phase_steering_[phases[p] * size_ + l]);
        mix_rows(weights_.data(), steering_rows_.data(), y_.data(), count, size_, width);
        for (Index p = 0; p < count; ++p) {
            const Sample* y = &y_[p * width];
            if (const float power = peak_power(y, width); power > peak.power) {
                const auto weaker = [](Sample a, Sample b) { return std::norm(a) < std::norm(b); };
                peak = { power, phases[p], std::max_element(y, y + width, weaker) - y };
            }
        }
    }

    const Scanner& scanner_;
    const Gate gate_;
    const Index size_, phases_;
    Index window_ = 0;
    float record_share_ = 0;
    SparseDft::Cursor cursor_;
    std::optional<SparseDft::Cursor> spare_cursor_;
    Buffer bins_, z_, weights_, y_, present_;
    std::vector<float> energies_;
    std::vector<const Sample*> steering_rows_;
    ScanResult result_;
};

Scanner::Scanner(Format format, Index max_half_bins)
    : format_(std::move(format)),
      max_half_bins_(max_half_bins),
      max_shift_((max_half_bins + 1) / 2),
      phases_(quick_fft_size(PHASES_PER_CHIP * double(format_.subbands))),
      dft_(format_.repeats * format_.fft_len, shifted_bins(), plain_hops(max_half_bins)),
      inverse_fft_(phases_, shifts() * size(), FFTW_BACKWARD),
      long_conjugate_(size() * phases_)
{
    for (Index bin : shifted_bins())
        places_.push_back(int(dft_.place_of(bin)));
    for (Index l = 0; l < size(); ++l)
        for (Index i = 0; i < format_.subbands; ++i)
            long_conjugate_[l * phases_ + i] =
                Sample(std::conj(format_.long_sequence[size() * i + l]));
    tabulate_steering();
}

std::vector<Index> Scanner::shifted_bins() const
{
    check_table(shifts() * size() * phases_);
    std::vector<Index> bins;
    for (Index shift = -max_shift_; shift <= max_shift_; ++shift)
        for (Index offset : format_.offsets)
            for (Index i = 0; i < format_.subbands; ++i) {
                const Index subcarrier = format_.first_bin + format_.subband_size * i + offset;
                bins.push_back(format_.repeats * subcarrier + shift);
            }
    return bins;
}

void Scanner::tabulate_steering()
{
    // A window answers for the bursts in whose middle it lies, give or take half a hop.
    const Index delta = format_.subband_size;
    const double period_len = double(format_.fft_len) / double(delta);
    const auto period_at = [&](Index twice) {
        return Index(std::floor(double(twice) / 2 / period_len));
    };
    first_period_ = period_at(format_.cp_len - dft_.hop());
    periods_ = std::min(delta, period_at(format_.cp_len + dft_.hop()) - first_period_ + 1);
    candidates_ =
        (periods_ * size() + SAMPLES_PER_VECTOR - 1) / SAMPLES_PER_VECTOR * SAMPLES_PER_VECTOR;
    check_table(size() * candidates_);

    for (Index phase = 0; phase < phases_; ++phase)
        for (Index offset : format_.offsets)
            phase_steering_.push_back(twiddle(delta * phases_, -offset * phase));
    period_steering_.resize(size() * candidates_);
    for (Index l = 0; l < size(); ++l)
        for (Index period = 0; period < periods_; ++period) {
            const Sample turn = twiddle(delta, -format_.offsets[l] * (first_period_ + period));
            for (Index n = 0; n < size(); ++n)
                period_steering_[l * candidates_ + period * size() + n] =
                    turn * Sample(std::conj(format_.short_sequences[n * size() + l]));
        }
}

double Scanner::burst_start(Index period, Index phase) const
{
    const double symbol = double(format_.fft_len), half_prefix = double(format_.cp_len) / 2;
    const double periods = double(first_period_ + period) + double(phase) / double(phases_);
    const double delay = periods * symbol / double(format_.subband_size);
    // The delay is cyclic: take the burst that the window overlaps the most.
    return std::remainder(delay - half_prefix, symbol) - half_prefix;
}

ScanResult Scanner::scan(const Sample* samples, Index count, Gate gate, Index threads) const
{
    const Index windows = count < dft_.length() ? 0 : (count - dft_.length()) / dft_.hop() + 1;
    const Index shares =
        std::clamp<Index>(windows / MIN_WINDOWS_PER_THREAD, 1, std::max<Index>(threads, 1));
    const auto scan_share = [&](Index share) {
        return Worker(*this, gate)
            .run(samples, windows * share / shares, windows * (share + 1) / shares);
    };
    std::vector<std::future<ScanResult>> others;
    for (Index share = 1; share < shares; ++share)
        others.push_back(std::async(std::launch::async, scan_share, share));
    ScanResult result = scan_share(0);
    for (auto& other : others) {
        const ScanResult part = other.get();
        result.hits.insert(result.hits.end(), part.hits.begin(), part.hits.end());
        result.best_score = std::max(result.best_score, part.best_score);
    }
    return result;
}

} // namespace zczseq
