// SPDX-License-Identifier: GPL-3.0-or-later
// The bindings of the searches along a stream: the scan, the sieve, and those for slots.
#include "bindings.h"

#include "sieve.h"
#include "slot_screen.h"

namespace zczseq {
namespace {

// The sieve writes to its samples, so those are never converted.
using Store = py::array_t<Sample, py::array::c_style>;
using WindowGates = std::vector<std::tuple<double, bool, float, float>>;
using Stages = std::vector<std::tuple<const Scanner*, Gates, const ClearBursts*>>;

Scanner make_scanner(Index subband_size, std::vector<Index> offsets,
                     std::vector<Complex> long_sequence, std::vector<Complex> short_sequences,
                     Index fft_len, Index cp_len, Index repeats, Index first_bin,
                     const NoiseEstimator& noise, Index max_half_bins, double spread, Index tail)
{
    const std::size_t size = offsets.size();
    require(size > 0 && !long_sequence.empty() && long_sequence.size() % size == 0 &&
                short_sequences.size() == size * size,
            "the sequences do not match the offsets");
    require(subband_size > 0 && fft_len > 0 && cp_len >= 0 && repeats > 0 && max_half_bins >= 0 &&
                spread >= 0 && spread <= double(fft_len) && tail >= 0 && tail <= cp_len,
            "a length is out of range");
    const Index subbands = Index(long_sequence.size() / size);
    return Scanner({ subband_size, subbands, std::move(offsets), std::move(long_sequence),
                     std::move(short_sequences), fft_len, cp_len, repeats, first_bin, tail },
                   noise.settings(), max_half_bins, spread);
}

Gates make_gates(float score, float rest, float rise, const WindowGates& windows)
{
    Gates gates{ score, rest, rise, {} };
    for (const auto& [chips, is_crowd, mean, excess] : windows)
        gates.windows.push_back({ chips, is_crowd, mean, excess });
    return gates;
}

py::tuple scan(const Scanner& scanner, const Array& array, const Gates& gates, Index threads)
{
    const Samples samples = samples_of(array);
    const Run all{ scanner.history() * scanner.dft().hop(),
                   samples.length - scanner.dft().length() + 1 };
    const ScanResult result =
        without_gil([&] { return scanner.scan(samples, 0, { all }, gates, false, threads); });
    py::list hits;
    for (const Hit& hit : result.hits)
        hits.append(py::make_tuple(hit.window, hit.index, hit.start, hit.half_bins, hit.energy,
                                   hit.score, hit.is_spread));
    return py::make_tuple(hits, result.best_score);
}

std::unique_ptr<ClearBursts> make_shortcut(const Scanner& scanner, const ClearRule& rule,
                                           const NoiseEstimator& noise, const Array& waveforms,
                                           bool is_slotted)
{
    const Format& format = scanner.format();
    require((format.repeats == 1 || !is_slotted) && noise.size() == format.used(),
            "the format has no shortcut");
    require(waveforms.ndim() == 3 && waveforms.size() > 0 && waveforms.shape(0) == format.size(),
            "waveforms must be sequences × phases × samples");
    require(rule.spread >= 0 && rule.spread <= double(format.fft_len) && rule.zone >= 0 &&
                rule.zone <= double(format.fft_len) && rule.margin >= 0 && rule.guard >= 0,
            "a length is out of range");
    require(rule.ghost_delays.empty() || (!is_slotted && rule.ghost_delays[0] > 0),
            "only a stream has ghosts, of which the first is late");
    std::vector<FineWaveform> each;
    for (Index n = 0; n < format.size(); ++n)
        each.push_back({ waveforms.data(n), waveforms.shape(1), waveforms.shape(2) });
    return std::make_unique<ClearBursts>(format, rule, noise, std::move(each), is_slotted);
}

py::array read_only(const std::vector<Complex>& values, Index rows)
{
    py::array array = matrix_of(values, rows);
    array.attr("setflags")(false);
    return array;
}

py::tuple fields_of(const ClearBurst& burst, Index antennas)
{
    py::tuple echoes(burst.echoes.size());
    for (std::size_t p = 0; p < burst.echoes.size(); ++p)
        echoes[p] = py::make_tuple(burst.echoes[p].first, burst.echoes[p].second);
    return py::make_tuple(burst.sequence, burst.start, burst.cfo, burst.gain, echoes,
                          read_only(burst.frequency_response, antennas), burst.snr, burst.score);
}

py::list slots(const ClearBursts& shortcut, const Array& array, Index position,
               const std::vector<double>& starts)
{
    const Samples samples = samples_of(array);
    std::vector<std::optional<std::vector<ClearBurst>>> results;
    without_gil([&] {
        const FlushDenormals flush;
        ClearFit::Search search(shortcut.fit(), samples.antennas);
        for (double start : starts) {
            require(std::abs(start - double(position)) < 1e15, "a start is out of range");
            results.push_back(shortcut.slot(search, samples, position, start));
        }
    });
    py::list all;
    for (const auto& users : results) {
        py::list found;
        for (std::size_t k = 0; users && k < users->size(); ++k)
            found.append(py::make_tuple(fields_of((*users)[k], samples.antennas),
                                        read_only((*users)[k].taps, samples.antennas)));
        all.append(users ? py::object(found) : py::none());
    }
    return all;
}

std::unique_ptr<SlotScreen> make_screen(Index fft_len, Index cp_len, const std::vector<Index>& bins,
                                        const Array& roots, std::vector<std::vector<double>> lags,
                                        const NoiseEstimator& noise, const ScreenRule& rule)
{
    require(!bins.empty() && std::is_sorted(bins.begin(), bins.end()) &&
                bins.back() - bins.front() < fft_len && noise.size() == Index(bins.size()),
            "the bins must rise, and be those of the noise");
    require(roots.ndim() == 2 && roots.shape(0) == Index(lags.size()) &&
                roots.shape(1) == noise.size(),
            "roots must be as many as lags × bins");
    require(rule.begin < rule.end && rule.earliest <= rule.latest && rule.resolution > 0 &&
                rule.latest - rule.earliest < 1.5 * double(fft_len) && bins.size() > 3,
            "a length is out of range");
    return std::make_unique<SlotScreen>(fft_len, cp_len, bins, roots.data(), std::move(lags), noise,
                                        rule);
}

std::vector<bool> are_empty(const SlotScreen& screen, const Array& array, Index position,
                            const std::vector<double>& starts)
{
    const Samples samples = samples_of(array);
    return without_gil([&] {
        const FlushDenormals flush;
        SlotScreen::Search search(screen, samples.antennas);
        std::vector<bool> empty;
        for (double start : starts) {
            require(std::abs(start - double(position)) < 1e15, "a start is out of range");
            empty.push_back(search.is_empty(samples, start - double(position)));
        }
        return empty;
    });
}

// A sieve, with the objects that its stages point to.
class BoundSieve
{
public:
    BoundSieve(py::list stages, Index position)
        : sieve(stages_of(stages), position),
          stages_(stages)
    {
    }

    void restage(py::list stages, Index position)
    {
        sieve.restage(stages_of(stages), position);
        stages_ = stages;
    }

    py::tuple advance(Store& store, Index position, Index received, Index threads)
    {
        const Samples samples = samples_of(store);
        require(position <= sieve.scanned() - sieve.history() &&
                    received <= position + samples.length,
                "the samples must reach from the sieve's last front to the newest");
        Sample* const values = store.mutable_data();
        const Sifted sifted = without_gil(
            [&] { return sieve.advance(values, samples, position, received, threads); });
        py::list bursts;
        for (const auto& [stage, burst] : sifted.bursts)
            bursts.append(py::make_tuple(stage, fields_of(*burst, samples.antennas), burst));
        return py::make_tuple(bursts, list_of(sifted.hits));
    }

    py::list rescan(const Store& store, Index position, Index begin, Index end)
    {
        const Samples samples = samples_of(store);
        return list_of(without_gil([&] { return sieve.rescan(samples, position, begin, end); }));
    }

    Sieve sieve;

private:
    static std::vector<Stage> stages_of(const py::list& stages)
    {
        std::vector<Stage> all;
        for (const auto& [scanner, gates, shortcut] : stages.cast<Stages>()) {
            require(scanner != nullptr, "a stage needs a scanner");
            all.push_back({ scanner, gates, shortcut });
        }
        return all;
    }

    static py::list list_of(const std::vector<StageHit>& hits)
    {
        py::list all;
        for (const StageHit& hit : hits)
            all.append(py::make_tuple(hit.stage, hit.position, hit.index, hit.start, hit.half_bins,
                                      hit.energy, hit.score, hit.is_spread));
        return all;
    }

    py::list stages_;
};

} // namespace

void bind_searches(py::module_& module)
{
    module.attr("FIRST_PATH") = model::FIRST_PATH;
    module.attr("RINGING") = model::RINGING;
    module.attr("FILTER_WIDTHS") = model::FILTER_WIDTHS;
    module.attr("ONE_PEAK") = model::ONE_PEAK;
    module.attr("SEPARATION") = model::SEPARATION;
    module.attr("START_DECIMALS") = model::START_DECIMALS;
    module.attr("SEGMENTS") = model::SEGMENTS;
    module.attr("DRIFT") = model::DRIFT;
    module.attr("SAME_ROUND") = model::SAME_ROUND;
    module.attr("PASSBAND") = model::PASSBAND;
    module.attr("ERROR_PEAKS") = model::ERROR_PEAKS;

    py::class_<Gates>(module, "Gates")
        .def(py::init(&make_gates), "score"_a, "rest"_a = 0, "rise"_a = 0,
             "windows"_a = py::list());

    py::class_<Scanner>(module, "Scanner")
        .def(py::init(&make_scanner), "subband_size"_a, "offsets"_a, "long"_a, "short"_a,
             "fft_len"_a, "cp_len"_a, "repeats"_a, "first_bin"_a, "noise"_a, "max_half_bins"_a,
             "spread"_a, "tail"_a = 0)
        .def_property_readonly("window", [](const Scanner& s) { return s.dft().length(); })
        .def_property_readonly("hop", [](const Scanner& s) { return s.dft().hop(); })
        .def_property_readonly("rows", [](const Scanner& s) { return s.dft().rows(); })
        .def_property_readonly("phases", &Scanner::phases)
        .def_property_readonly("history", &Scanner::history)
        .def("scan", &scan, "samples"_a, "gates"_a, "threads"_a = 1);

    py::class_<ClearRule>(module, "ClearRule")
        .def(py::init<double, double, double, double, double, double, double, double, double,
                      double, Index, Index, double, std::vector<std::pair<double, double>>,
                      std::vector<double>, double>(),
             "threshold"_a, "path_penalty"_a, "echo_threshold"_a, "clear_lead"_a, "far_handicap"_a,
             "max_cfo"_a, "near_offset"_a, "dynamic_range"_a, "spread"_a, "zone"_a, "margin"_a,
             "guard"_a, "shared_tones"_a, "windows"_a, "ghost_delays"_a, "early_handicap"_a);

    py::class_<ClearBursts>(module, "Shortcut")
        .def(py::init(&make_shortcut), "scanner"_a, "rule"_a, "noise"_a, "waveforms"_a.noconvert(),
             "is_slotted"_a, py::keep_alive<1, 4>(), py::keep_alive<1, 5>())
        .def_readonly_static("drawn_repeats", &ClearFit::DRAWN_REPEATS)
        .def("slots", &slots, "samples"_a, "position"_a, "starts"_a);

    py::class_<ScreenRule>(module, "ScreenRule")
        .def(py::init<Index, Index, double, double, std::vector<double>, double, float,
                      std::vector<std::pair<double, float>>, double>(),
             "begin"_a, "end"_a, "earliest"_a, "latest"_a, "offsets"_a, "resolution"_a, "score"_a,
             "windows"_a, "passband"_a);

    py::class_<SlotScreen>(module, "SlotScreen")
        .def(py::init(&make_screen), "fft_len"_a, "cp_len"_a, "bins"_a, "roots"_a, "lags"_a,
             "noise"_a, "rule"_a, py::keep_alive<1, 7>())
        .def("are_empty", &are_empty, "samples"_a, "position"_a, "starts"_a);

    py::class_<ClearBurst, std::shared_ptr<ClearBurst>>(module, "ClearBurst")
        .def_readonly("energy", &ClearBurst::energy)
        .def_readonly("starts", &ClearBurst::starts)
        .def_readonly("origin", &ClearBurst::origin)
        .def(
            "model",
            [](const ClearBurst& b, Index antennas) {
                return matrix_of(b.model, std::max<Index>(antennas, 1));
            },
            "antennas"_a);

    py::class_<BoundSieve>(module, "Sieve")
        .def(py::init<py::list, Index>(), "stages"_a, "position"_a)
        .def("restage", &BoundSieve::restage, "stages"_a, "position"_a)
        .def("advance", &BoundSieve::advance, "store"_a.noconvert(), "position"_a, "received"_a,
             "threads"_a)
        .def("rescan", &BoundSieve::rescan, "store"_a.noconvert(), "position"_a, "begin"_a, "end"_a)
        .def("take_best_score", [](BoundSieve& s) { return s.sieve.take_best_score(); })
        .def_property_readonly("cleaned_lag", [](BoundSieve& s) { return s.sieve.cleaned_lag(); })
        .def_property_readonly("scanned_lag", [](BoundSieve& s) { return s.sieve.scanned_lag(); })
        .def_property_readonly("history", [](BoundSieve& s) { return s.sieve.history(); });
}

} // namespace zczseq
