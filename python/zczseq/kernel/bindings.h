// SPDX-License-Identifier: GPL-3.0-or-later
// What the two files of bindings share.
#pragma once

#include "fit.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace zczseq {

namespace py = pybind11;
using namespace pybind11::literals;

using Array = py::array_t<Sample, py::array::c_style | py::array::forcecast>;

inline void require(bool condition, const char* rule)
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

inline Samples samples_of(const Array& samples)
{
    require(samples.ndim() == 2 && samples.size() > 0, "samples must be antennas × samples");
    return { samples.data(), samples.shape(0), samples.shape(1) };
}

inline Samples samples_of(const Array& samples, const NoiseShape& noise)
{
    const Samples checked = samples_of(samples);
    require(checked.antennas == Index(noise.scales.size()), "the noise is that of other antennas");
    return checked;
}

template <class Values>
auto matrix_of(const Values& values, Index rows)
{
    return py::array_t<typename Values::value_type>({ rows, Index(values.size()) / rows },
                                                    values.data());
}

inline FineWaveform fine_of(const Array& waveform)
{
    require(waveform.ndim() == 2 && waveform.size() > 0, "waveform must be phases × samples");
    return { waveform.data(), waveform.shape(0), waveform.shape(1) };
}

void bind_searches(py::module_& module);

} // namespace zczseq
