// SPDX-License-Identifier: GPL-3.0-or-later
// The kernel as the Python module `_kernel`. Arrays of another type or stride are converted.
#include "bindings.h"

#include "projection.h"
#include "pursuit.h"
#include "window_sums.h"

#include <cmath>

using namespace zczseq;

namespace {

using Range = std::pair<double, double>;
using Settings = NoiseEstimator::Settings;
using Powers = py::array_t<float, py::array::c_style | py::array::forcecast>;

constexpr int MOST_STEPS = 15;

NoiseEstimator make_estimator(Index fft_len, std::vector<Index> bins, Index block, Index order,
                              float pulse)
{
    require(fft_len > 0 && !bins.empty(), "a transform needs a length and bins");
    require(block > 0 && order >= 0 && pulse > 1, "a setting is out of range");
    return { fft_len, std::move(bins), Settings{ block, order, pulse } };
}

NoiseShape estimate(const NoiseEstimator& estimator, const Array& array, Index position,
                    Index begin, Index end, double cfo)
{
    const Samples samples = samples_of(array);
    require(position <= begin && begin < end && end <= position + samples.length,
            "the burst must lie within the samples");
    return estimator.estimate(samples, position, begin - position, end - position, cfo);
}

py::tuple bins(const NoiseEstimator& estimator, const NoiseShape& noise, const Array& array,
               Index position, double cfo)
{
    const Samples samples = samples_of(array, noise);
    const ToneBins bins = estimator.bins(noise, samples, position, cfo);
    std::vector<double> energies;
    for (Index m = 0; m < samples.antennas; ++m)
        energies.push_back(energy(&bins.values[m * estimator.size()], estimator.size()));
    return py::make_tuple(matrix_of(bins.values, samples.antennas), energies, bins.band_levels,
                          bins.share, bins.coverage, bins.common_gain);
}

py::tuple band_power(const NoiseShape& noise, const Array& array, Index position)
{
    const Whitened e = noise.whiten(samples_of(array, noise), position);
    return py::make_tuple(energy(e.row(0), e.antennas * e.length), e.present(0, e.length));
}

py::array_t<float> shifted_energies(const NoiseEstimator& estimator, const NoiseShape& noise,
                                    const Array& samples, Index position, double cfo, float ceiling)
{
    return matrix_of(
        estimator.shifted_energies(noise, samples_of(samples, noise), position, cfo, ceiling), 2);
}

py::tuple equations(const NoiseShape& noise, const Array& shapes, const Array& array,
                    Index position)
{
    const Samples samples = samples_of(array, noise), basis = samples_of(shapes);
    require(basis.length == samples.length, "shapes must be as long as the samples");
    const NormalEquations found = normal_equations(noise, basis, samples, position);
    return py::make_tuple(matrix_of(found.gram, basis.antennas),
                          matrix_of(found.products, basis.antennas));
}

py::tuple segments(const NoiseShape& noise, const Array& model, const Array& array, Index position,
                   const std::vector<Index>& edges)
{
    const Samples samples = samples_of(array, noise), shape = samples_of(model, noise);
    require(shape.length == samples.length && edges.size() > 1 && edges.front() >= 0 &&
                edges.back() <= samples.length && std::is_sorted(edges.begin(), edges.end()),
            "edges must rise within the model, which is as long as the samples");
    const Segments found = segment_products(noise, shape, samples, position, edges);
    return py::make_tuple(found.products, found.energies);
}

std::unique_ptr<Bank> make_bank(Index length, Index first_bin, const Array& filters,
                                Index burst_len, double oversampling)
{
    require(filters.ndim() == 2 && filters.size() > 0 && filters.shape(1) <= length,
            "filters must be sequences × bins, with no more bins than the length");
    require(burst_len > 0 && oversampling >= 1, "a length is out of range");
    return std::make_unique<Bank>(length, first_bin, filters.shape(1),
                                  Buffer(filters.data(), filters.data() + filters.size()),
                                  burst_len, oversampling);
}

py::array_t<float> profile(const Bank& bank, const NoiseShape& noise, const Array& array,
                           Index position, double cfo, Index count)
{
    const Samples samples = samples_of(array, noise);
    require(samples.length <= bank.length() && count > 0 && count <= bank.outputs(),
            "samples and outputs must be no longer than the transform");
    return matrix_of(
        without_gil([&] { return bank.profile(noise, samples, position, cfo, count); }),
        bank.size());
}

py::array_t<float> tops(const Powers& powers)
{
    require(powers.ndim() == 2 && powers.size() > 0, "powers must be sequences × delays");
    const std::vector<float> found = peak_tops(powers.data(), powers.shape(0), powers.shape(1));
    return py::array_t<float>(Index(found.size()), found.data());
}

WindowSums make_sums(const Powers& powers)
{
    require(powers.ndim() == 2 && powers.size() > 0, "powers must be sequences × delays");
    return { powers.data(), powers.shape(0), powers.shape(1) };
}

py::list largest_windows(const WindowSums& sums, Index begin, Index end, Index width, bool is_crowd,
                         Index apart, Index most)
{
    require(begin >= 0 && end <= sums.count() && width > 0 && width <= end - begin && apart >= 0,
            "the windows must lie within the columns");
    py::list found;
    for (const auto& [row, first, sum] : sums.largest(begin, end, width, is_crowd, apart, most))
        found.append(py::make_tuple(row, first, sum));
    return found;
}

Array draw_paths(const Array& waveform, const std::vector<double>& delays, double cfo, Index length)
{
    require(length > 0, "a length is out of range");
    Array paths({ Index(delays.size()), length });
    for (Index p = 0; p < paths.shape(0); ++p) {
        require(std::abs(delays[p]) < 1e9, "a delay is out of range");
        draw_path(fine_of(waveform), delays[p], paths.mutable_data(p), length, 1);
        rotate(paths.data(p), paths.mutable_data(p), length, cfo);
    }
    return paths;
}

// A fitter, with the arrays that it reads.
class Fit
{
public:
    Fit(const NoiseShape& noise, const Array& samples, Index position, const Array& waveform,
        std::vector<double> delays, double cfo, Range delay_range, Range cfo_range,
        double resolution, double separation, double level, bool refine)
        : waveform_(waveform),
          fitter_(noise, samples_of(samples, noise), position, fine_of(waveform_), cfo,
                  { delay_range.first, delay_range.second, cfo_range.first, cfo_range.second,
                    resolution, separation, level })
    {
        require(!delays.empty() && std::isfinite(cfo), "a fit needs a path and a finite offset");
        require(delay_range.first <= delay_range.second && cfo_range.first <= cfo_range.second,
                "a range must rise");
        require(delay_range.first > -1e9 && delay_range.second < 1e9, "a delay is out of range");
        for (double delay : delays)
            require(std::isfinite(delay), "a delay is out of range");
        run([&] {
            fitter_.solve({ std::move(delays), cfo });
            if (fitter_.guess().delays.size() > 1)
                fitter_.limit_gains();
            fitter_.refine(refine ? MOST_STEPS : 0);
        });
    }

    void pursue(const Bank& bank, Index sequence, double penalty, double least_path,
                Index most_paths, double lead, std::vector<double> ghosts, double early_handicap)
    {
        require(fitter_.residual().length <= bank.length() && sequence >= 0 &&
                    sequence < bank.size(),
                "the bank does not match the fit");
        run([&] {
            fitter_.limit_gains();
            prune_paths(fitter_, penalty);
            pursue_paths(
                fitter_, bank, sequence,
                { penalty, least_path, most_paths, lead, std::move(ghosts), early_handicap });
        });
    }

    void prune(double penalty)
    {
        run([&] {
            const std::size_t before = fitter_.guess().delays.size();
            prune_paths(fitter_, penalty);
            if (fitter_.guess().delays.size() < before)
                fitter_.refine(MOST_STEPS);
        });
    }

    py::tuple result() const
    {
        const Whitened& shape = fitter_.residual();
        Array model({ shape.antennas, shape.length });
        fitter_.synthesize(model.mutable_data());
        return py::make_tuple(fitter_.guess().delays, fitter_.guess().cfo,
                              matrix_of(fitter_.gains(), shape.antennas), fitter_.strongest_delay(),
                              fitter_.unique_energies(), fitter_.energies(), model);
    }

private:
    template <class Work>
    static void run(Work work)
    {
        const py::gil_scoped_release released;
        const FlushDenormals flush;
        work();
    }

    const Array waveform_;
    Fitter fitter_;
};

py::tuple present_energy(const Array& samples)
{
    Buffer present(samples.size());
    const Index missing = copy_present(samples.data(), present.data(), samples.size());
    return py::make_tuple(energy(present.data(), samples.size()), samples.size() - missing);
}

} // namespace

PYBIND11_MODULE(_kernel, module)
{
    module.doc() = "The receiver's hot loops. _kernel.pyi describes them.";

    py::class_<NoiseShape>(module, "NoiseShape")
        .def_readonly("scales", &NoiseShape::scales)
        .def_readonly("taps", &NoiseShape::taps)
        .def_readonly("weights", &NoiseShape::weights)
        .def_property_readonly("order", &NoiseShape::order)
        .def_property_readonly("is_white", &NoiseShape::is_white)
        .def("without_filter",
             [](const NoiseShape& s) {
                 return NoiseShape{ s.scales, { 1 }, s.weights, s.origin };
             })
        .def("energy", &band_power, "samples"_a, "position"_a)
        .def("normal_equations", &equations, "shapes"_a, "samples"_a, "position"_a)
        .def("segment_products", &segments, "model"_a, "samples"_a, "position"_a, "edges"_a);

    py::class_<NoiseEstimator>(module, "NoiseEstimator")
        .def(py::init(&make_estimator), "fft_len"_a, "bins"_a, "block"_a, "order"_a, "pulse"_a)
        .def("estimate", &estimate, "samples"_a, "position"_a, "begin"_a, "end"_a, "cfo"_a)
        .def("shifted_energies", &shifted_energies, "noise"_a, "samples"_a, "position"_a, "cfo"_a,
             "ceiling"_a)
        .def("bins", &bins, "noise"_a, "samples"_a, "position"_a, "cfo"_a);

    py::class_<Bank>(module, "Bank")
        .def(py::init(&make_bank), "length"_a, "first_bin"_a, "filters"_a, "burst_len"_a,
             "oversampling"_a)
        .def_property_readonly("step", &Bank::step)
        .def("profile", &profile, "noise"_a, "samples"_a, "position"_a, "cfo"_a, "count"_a);

    py::class_<WindowSums>(module, "WindowSums")
        .def(py::init(&make_sums), "powers"_a)
        .def("largest", &largest_windows, "begin"_a, "end"_a, "width"_a, "is_crowd"_a, "apart"_a,
             "most"_a);

    py::class_<Fit>(module, "Fit")
        .def(py::init<const NoiseShape&, const Array&, Index, const Array&, std::vector<double>,
                      double, Range, Range, double, double, double, bool>(),
             "noise"_a, "samples"_a, "position"_a, "waveform"_a, "delays"_a, "cfo"_a,
             "delay_range"_a, "cfo_range"_a, "resolution"_a, "separation"_a, "level"_a, "refine"_a,
             py::keep_alive<1, 2>())
        .def("pursue", &Fit::pursue, "bank"_a, "sequence"_a, "penalty"_a, "least_path"_a,
             "most_paths"_a, "lead"_a, "ghosts"_a, "early_handicap"_a)
        .def("prune", &Fit::prune, "penalty"_a)
        .def("result", &Fit::result);

    bind_searches(module);
    module.def("draw_paths", &draw_paths, "waveform"_a, "delays"_a, "cfo"_a, "length"_a);
    module.def("peak_tops", &tops, "powers"_a);
    module.def(
        "quick_fft_size", [](int wanted) { return quick_fft_size(wanted); }, "wanted"_a);
    module.def("present_energy", &present_energy, "samples"_a);
}
