// Small least-squares problems, by modified Gram-Schmidt on the matrix and its right sides together, which is as
// stable as Householder's method (Björck 1967).
#pragma once

#include <array>
#include <cstddef>

#include "support/buffer.hpp"

namespace hyperjax {

// rows is a multiple of four.
inline double dot(const double* a, const double* b, std::size_t rows) {
    std::array<double, 4> sums = {};
    for (std::size_t i = 0; i < rows; i += 4) {
        for (std::size_t lane = 0; lane < 4; ++lane) sums[lane] += a[i + lane] * b[i + lane];
    }
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

// system is by columns: `count` of full rank, and then two right sides. Returns a solution for each of those.
inline Buffer<double> least_squares(Buffer<double>& system, std::size_t rows, std::size_t count) {
    const std::size_t columns = count + 2;
    Buffer<double> shares(columns * count);
    for (std::size_t j = 0; j < count; ++j) {
        const double* own = &system[j * rows];
        const double inverse = 1 / dot(own, own, rows);
        for (std::size_t later = j + 1; later < columns; ++later) {
            double* other = &system[later * rows];
            const double share = shares[later * count + j] = dot(own, other, rows) * inverse;
            for (std::size_t i = 0; i < rows; ++i) other[i] -= share * own[i];
        }
    }
    for (std::size_t side = count; side < columns; ++side) {
        double* solution = &shares[side * count];
        for (std::size_t j = count; j-- > 0;) {
            for (std::size_t i = 0; i < j; ++i) solution[i] -= shares[j * count + i] * solution[j];
        }
    }
    return {shares.begin() + static_cast<std::ptrdiff_t>(count * count), shares.end()};
}

}  // namespace hyperjax
