// The kernel as the Python module `_kernel`. Arrays of another type or stride are converted.
#include "bank.h"
#include "delay_profile.h"
#include "fit.h"
#include "scan.h"
#include "symbol_dft.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <cmath>

namespace py = pybind11;
using namespace pybind11::literals;
using namespace zczseq;

namespace {

using Array = py::array_t<Sample, py::array::c_style | py::array::forcecast>;
using Range = std::pair<double, double>;

void require(bool condition, const char* rule)
{
    if (!condition)
        throw py::value_error(rule);
}

template <class Work>
auto without_gil(Work work)
{
    const py::gil_scoped_release released;
    return work();
}

Scanner make_scanner(Index subband_size, std::vector<Index> offsets,
                     std::vector<Complex> long_sequence, std::vector<Complex> short_sequences,
                     Index fft_len, Index cp_len, Index repeats, Index first_bin,
                     Index max_half_bins)
{
    const std::size_t size = offsets.size();
    require(size > 0 && !long_sequence.empty() && long_sequence.size() % size == 0 &&
                short_sequences.size() == size * size,
            "the sequences do not match the offsets");
    require(subband_size > 0 && fft_len > 0 && cp_len >= 0 && repeats > 0 && max_half_bins >= 0,
            "a length is out of range");
    const Index subbands = Index(long_sequence.size() / size);
    return Scanner({ subband_size, subbands, std::move(offsets), std::move(long_sequence),
                     std::move(short_sequences), fft_len, cp_len, repeats, first_bin },
                   max_half_bins);
}

py::tuple scan(const Scanner& scanner, const Array& samples, float score, float energy, float rest,
               Index threads)
{
    require(samples.ndim() == 1, "samples must have one axis");
    const ScanResult result = without_gil([&] {
        return scanner.scan(samples.data(), samples.size(), { score, energy, rest }, threads);
    });
    py::list hits;
    for (const Hit& hit : result.hits)
        hits.append(
            py::make_tuple(hit.window, hit.index, hit.start, hit.half_bins, hit.energy, hit.score));
    return py::make_tuple(hits, result.best_score);
}

Bank make_bank(Index length, Index first_bin, const Array& filters)
{
    require(filters.ndim() == 2 && filters.size() > 0 && filters.shape(1) <= length,
            "filters must be sequences × bins, with no more bins than the length");
    return Bank(length, first_bin, filters.shape(1),
                Buffer(filters.data(), filters.data() + filters.size()));
}

py::list peaks(const Bank& bank, const Array& samples, double cfo, Index starts, float min_energy)
{
    require(samples.ndim() == 1 && samples.size() <= bank.length(),
            "samples must have one axis, no longer than the transform");
    py::list found;
    for (const Peak& peak : without_gil(
             [&] { return bank.peaks(samples.data(), samples.size(), cfo, starts, min_energy); }))
        found.append(py::make_tuple(peak.index, peak.start, peak.energy));
    return found;
}

template <class Transform>
Transform make_on_bins(Index fft_len, const std::vector<Index>& bins)
{
    require(fft_len > 0 && !bins.empty(), "a transform needs a length and bins");
    return Transform(fft_len, bins);
}

py::tuple transform(const SymbolDft& dft, const Array& samples, double cfo)
{
    require(samples.ndim() == 2, "samples must be antennas × samples");
    const Index antennas = samples.shape(0), length = samples.shape(1);
    Array bins({ antennas, dft.size() });
    Index present = 0;
    for (Index a = 0; a < antennas; ++a)
        present += dft.transform(samples.data() + a * length, length, cfo, bins.mutable_data(a));
    return py::make_tuple(bins, present);
}

auto delays_above(const DelayProfile& profile, const Array& bins, const Array& modulation,
                  float floor)
{
    require(bins.size() == profile.size() && modulation.size() == profile.size(),
            "bins and modulation must have a value for each subcarrier");
    return profile.above(bins.data(), modulation.data(), floor);
}

py::tuple fit(const Array& samples, const Array& waveform, std::vector<double> delays, double cfo,
              Range delay_range, Range cfo_range, double resolution, int steps)
{
    require(samples.ndim() == 2 && samples.size() > 0, "samples must be antennas × samples");
    require(waveform.ndim() == 2 && waveform.size() > 0, "waveform must be phases × samples");
    require(!delays.empty() && std::isfinite(cfo), "a fit needs a path and a finite offset");
    for (double delay : delays)
        require(std::abs(delay) < 1e12, "a delay is out of range");
    require(delay_range.first <= delay_range.second && cfo_range.first <= cfo_range.second,
            "a range must rise");
    Array model({ samples.shape(0), samples.shape(1) });
    Sample* const model_values = model.mutable_data();
    const Fit result = without_gil([&] {
        return fit_burst({ samples.data(), samples.shape(0), samples.shape(1) },
                         { waveform.data(), waveform.shape(0), waveform.shape(1) },
                         { std::move(delays), cfo },
                         { delay_range.first, delay_range.second, cfo_range.first, cfo_range.second,
                           resolution, steps },
                         model_values);
    });
    return py::make_tuple(result.delays, result.cfo, result.gains, result.worths, result.energy,
                          model);
}

py::tuple present_energy(const Array& samples)
{
    Buffer present(samples.size());
    const Index missing = copy_present(samples.data(), present.data(), samples.size());
    return py::make_tuple(energy(present.data(), samples.size()), samples.size() - missing);
}

py::tuple segment_gains(const Array& model, const Array& samples, const std::vector<Index>& edges)
{
    require(model.size() == samples.size() && !edges.empty() && edges.front() >= 0 &&
                edges.back() <= model.size() && std::is_sorted(edges.begin(), edges.end()),
            "edges must rise within the model, which is as long as the samples");
    Buffer present(samples.size());
    copy_present(samples.data(), present.data(), samples.size());
    std::vector<Complex> gains;
    double explained = 0;
    for (std::size_t k = 0; k + 1 < edges.size(); ++k) {
        const Sample* shape = model.data() + edges[k];
        const Index length = edges[k + 1] - edges[k];
        const double weight = energy(shape, length);
        gains.push_back(weight > 0 ? inner(shape, present.data() + edges[k], length) / weight : 0);
        explained += std::norm(gains.back()) * weight;
    }
    return py::make_tuple(gains, explained);
}

} // namespace

PYBIND11_MODULE(_kernel, module)
{
    module.doc() = "The detector's hot loops. _kernel.pyi describes them.";

    py::class_<Scanner>(module, "Scanner")
        .def(py::init(&make_scanner), "subband_size"_a, "offsets"_a, "long"_a, "short"_a,
             "fft_len"_a, "cp_len"_a, "repeats"_a, "first_bin"_a, "max_half_bins"_a)
        .def_property_readonly("window", [](const Scanner& s) { return s.dft().length(); })
        .def_property_readonly("hop", [](const Scanner& s) { return s.dft().hop(); })
        .def_property_readonly("rows", [](const Scanner& s) { return s.dft().rows(); })
        .def_property_readonly("phases", &Scanner::phases)
        .def("scan", &scan, "samples"_a, "score"_a, "energy"_a = 0, "rest"_a = 0, "threads"_a = 1);

    py::class_<Bank>(module, "Bank")
        .def(py::init(&make_bank), "length"_a, "first_bin"_a, "filters"_a)
        .def("peaks", &peaks, "samples"_a, "cfo"_a, "starts"_a, "min_energy"_a);

    py::class_<SymbolDft>(module, "SymbolDft")
        .def(py::init(&make_on_bins<SymbolDft>), "fft_len"_a, "bins"_a)
        .def("transform", &transform, "samples"_a, "cfo"_a);

    py::class_<DelayProfile>(module, "DelayProfile")
        .def(py::init(&make_on_bins<DelayProfile>), "fft_len"_a, "bins"_a)
        .def("above", &delays_above, "bins"_a, "modulation"_a, "floor"_a);

    module.def("fit", &fit, "samples"_a, "waveform"_a, "delays"_a, "cfo"_a, "delay_range"_a,
               "cfo_range"_a, "resolution"_a, "steps"_a);
    module.def("segment_gains", &segment_gains, "model"_a, "samples"_a, "edges"_a);
    module.def("quick_fft_size", [](int wanted) { return quick_fft_size(wanted); }, "wanted"_a);
    module.def("present_energy", &present_energy, "samples"_a);
}
