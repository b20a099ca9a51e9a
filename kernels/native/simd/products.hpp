// A sparse matrix times a few dense columns.
#pragma once

#include "simd/kernels.hpp"
#include "simd/vector.hpp"

namespace hyperjax {
namespace {

inline void multiply(const SparseRows& rows, const double* dense, double* out) {
    constexpr std::int32_t kAhead = 8;  // entries between the prefetch of a dense row and its use
    const auto dense_row = [&](std::int32_t i) {
        return dense + kProbes * (rows.columns[i] < rows.last ? rows.columns[i] : rows.last);
    };
    const std::int32_t stop = rows.bounds[rows.end] - kAhead;
    for (std::size_t row = rows.begin; row < rows.end; ++row) {
        Vector sums[kProbes / kWidth] = {};
        for (std::int32_t i = rows.bounds[row]; i < rows.bounds[row + 1]; ++i) {
            if (i < stop) {
                __builtin_prefetch(dense_row(i + kAhead));
                __builtin_prefetch(dense_row(i + kAhead) + kProbes / 2);
            }
#pragma GCC unroll 8
            for (std::size_t part = 0; part < kProbes / kWidth; ++part) {
                Vector x;
                __builtin_memcpy(&x, dense_row(i) + part * kWidth, sizeof x);
                sums[part] += rows.values[i] * x;
            }
        }
        __builtin_memcpy(out + row * kProbes, sums, sizeof sums);
    }
}

}  // namespace
}  // namespace hyperjax
