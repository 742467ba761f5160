// SPDX-License-Identifier: GPL-3.0-or-later
// Solves the fit's normal equations, which have a hundred or so unknowns at the most.
#pragma once

#include "vector_math.h"

#include <cmath>
#include <vector>

namespace zczseq {

class Cholesky
{
public:
    // `matrix` is Hermitian, size × size. Only its lower triangle is read.
    Cholesky(std::vector<Complex> matrix, Index size) : lower_(std::move(matrix)), size_(size)
    {
        for (Index j = 0; j < size_; ++j) {
            const double diagonal = at(j, j).real();
            for (Index i = j; i < size_; ++i)
                at(i, j) -= dot(&at(i, 0), &at(j, 0), j, -1);
            // An unknown that the others already explain is left at zero. The diagonal holds
            // 1/L_jj.
            const double pivot = at(j, j).real();
            const double inverse =
                pivot > DEPENDENT * diagonal && pivot > 0 ? 1 / std::sqrt(pivot) : 0;
            at(j, j) = inverse;
            for (Index i = j + 1; i < size_; ++i)
                at(i, j) *= inverse;
        }
    }

    // L⁻¹x, where x is zero before `first`.
    std::vector<Complex> whiten(std::vector<Complex> x, Index first = 0) const
    {
        for (Index i = first; i < size_; ++i)
            x[i] = (x[i] - dot(&at(i, first), &x[first], i - first, 1)) * at(i, i).real();
        return x;
    }

    std::vector<Complex> solve(std::vector<Complex> x) const
    {
        x = whiten(std::move(x));
        for (Index i = size_ - 1; i >= 0; --i) {
            for (Index k = i + 1; k < size_; ++k)
                x[i] -= std::conj(at(k, i)) * x[k];
            x[i] *= at(i, i).real();
        }
        return x;
    }

    // Element (i, i) of the matrix's inverse.
    double inverse_diagonal(Index i) const
    {
        std::vector<Complex> unit(size_);
        unit[i] = 1;
        unit = whiten(std::move(unit), i);
        return dot(&unit[i], &unit[i], size_ - i, -1).real();
    }

private:
    static constexpr double DEPENDENT = 1e-5; // the entries are sums of floats

    // Σ a[k] · b[k], with b conjugated if `sign` is −1.
    static Complex dot(const Complex* a, const Complex* b, Index count, double sign)
    {
        double re = 0, im = 0;
#pragma omp simd reduction(+ : re, im)
        for (Index k = 0; k < count; ++k) {
            re += a[k].real() * b[k].real() - sign * a[k].imag() * b[k].imag();
            im += a[k].imag() * b[k].real() + sign * a[k].real() * b[k].imag();
        }
        return { re, im };
    }

    Complex& at(Index i, Index j) { return lower_[i * size_ + j]; }
    const Complex& at(Index i, Index j) const { return lower_[i * size_ + j]; }

    std::vector<Complex> lower_;
    Index size_;
};

} // namespace zczseq
