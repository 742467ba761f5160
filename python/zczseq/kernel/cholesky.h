// Solves the fit's normal equations, which have a few dozen unknowns at the most.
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
                for (Index k = 0; k < j; ++k)
                    at(i, j) -= at(i, k) * std::conj(at(j, k));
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

    std::vector<Complex> solve(std::vector<Complex> x) const
    {
        for (Index i = 0; i < size_; ++i) {
            for (Index k = 0; k < i; ++k)
                x[i] -= at(i, k) * x[k];
            x[i] *= at(i, i).real();
        }
        for (Index i = size_ - 1; i >= 0; --i) {
            for (Index k = i + 1; k < size_; ++k)
                x[i] -= std::conj(at(k, i)) * x[k];
            x[i] *= at(i, i).real();
        }
        return x;
    }

private:
    static constexpr double DEPENDENT = 1e-5; // the entries are sums of floats

    Complex& at(Index i, Index j) { return lower_[i * size_ + j]; }
    Complex at(Index i, Index j) const { return lower_[i * size_ + j]; }

    std::vector<Complex> lower_;
    Index size_;
};

} // namespace zczseq
