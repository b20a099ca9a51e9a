// Small least-squares problems, by modified Gram-Schmidt on the matrix and its right sides together, which is as
// stable as Householder's method (Björck 1967).
#pragma once

#include <array>
#include <cstddef>
#include <span>

#include "support/buffer.hpp"

namespace hyperjax {

// A matrix by columns, whose last columns are right sides. It starts as zeros.
class LeastSquares {
public:
    LeastSquares(std::size_t rows, std::size_t columns)
        : height_((rows + kSums - 1) / kSums * kSums),
          columns_(columns),
          entries_(height_ * columns, 0.0),
          shares_(columns * columns, 0.0) {}

    std::span<double> column(std::size_t j) { return {&entries_[j * height_], height_}; }

    // Takes each of the columns begin:end out of all the later ones.
    void orthogonalise(std::size_t begin, std::size_t end) {
        for (std::size_t j = begin; j < end; ++j) {
            const double* const basis = &entries_[j * height_];
            const double square = shares_[j * columns_ + j] = dot(basis, basis);
            const double inverse = square > 0 ? 1 / square : 0;
            for (std::size_t later = j + 1; later < columns_; ++later) {
                double* const other = &entries_[later * height_];
                const double share = shares_[later * columns_ + j] = dot(basis, other) * inverse;
                for (std::size_t i = 0; i < height_; ++i) other[i] -= share * basis[i];
            }
        }
    }

    // Of the orthogonalised column j: its squared norm, and the multiple of it that a later column held.
    [[nodiscard]] double square(std::size_t j) const { return shares_[j * columns_ + j]; }
    [[nodiscard]] double share(std::size_t j, std::size_t later) const { return shares_[later * columns_ + j]; }

    // The multiples of the first `count` columns, once those are orthogonalised, that come nearest to a right side.
    [[nodiscard]] Buffer<double> solve(std::size_t count, std::size_t side) const {
        Buffer<double> solution(&shares_[side * columns_], &shares_[side * columns_] + count);
        for (std::size_t j = count; j-- > 0;) {
            for (std::size_t i = 0; i < j; ++i) solution[i] -= share(i, j) * solution[j];
        }
        return solution;
    }

private:
    static constexpr std::size_t kSums = 8;  // side by side in a dot product, so that it is vectorised

    [[nodiscard]] double dot(const double* a, const double* b) const {
        std::array<double, kSums> sums = {};
        for (std::size_t i = 0; i < height_; i += kSums) {
            for (std::size_t lane = 0; lane < kSums; ++lane) sums[lane] += a[i + lane] * b[i + lane];
        }
        double total = 0;
        for (const double sum : sums) total += sum;
        return total;
    }

    std::size_t height_, columns_;
    Buffer<double> entries_, shares_;
};

}  // namespace hyperjax
