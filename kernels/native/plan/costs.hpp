// The cost model: the seconds of each step on two cores with AVX2. No choice of a route depends on the machine or on
// its threads, so no result does.
#pragma once

#include <algorithm>
#include <cstddef>

#include "sparse/layout.hpp"

namespace hyperjax::costs {

// Work that takes less than this stays on one thread.
inline constexpr double kLeastShared = 1.5e-4;

inline double tridiagonal(double rows) {
    return 4.0 / 3 * rows * rows * rows / 3.2e10 + 1.5e-9 * rows * rows + 1e-7 * rows;
}

inline double graded(double rows) { return 2e-9 * rows * rows * rows + 1e-6 * rows; }

// The products of tiles; the panels, which one thread reflects; and the shifts of the band.
inline double band(double rows) {
    return 4.0 / 3 * rows * rows * rows / 7e10 + 4e-9 * rows * rows + 2.5e-6 * rows + 5e-4;
}

// The dense matrix that a reduction starts from.
inline double dense_matrix(double factor_entries, double pairs) { return 3e-9 * (factor_entries + pairs); }

// The bounds and the series, from the entries of F and the pairs in its columns.
inline double series(double factor_entries, double pairs) { return 1.5e-5 + 2e-8 * factor_entries + 5e-9 * pairs; }

// The matrix, its order, its pattern and a rule, from its entries in both halves. Longer rows fill more.
inline double planning(double rows, double matrix_entries) {
    return 4e-5 + 3e-7 * rows + 6e-9 * matrix_entries * std::min(matrix_entries / rows, 16.0);
}

// The least of that, once the entries have been found.
inline double ordering(double matrix_entries) { return 2e-8 * matrix_entries; }

inline double dissection(double rows) { return 2e-5 * rows; }

// Each of these is for one shift, while the other core takes another.
inline double sparse_columns(double flops, double entries) { return (flops / 8e9 + 1.2e-9 * entries) / 2; }

inline double core(double product_flops, double entries, bool is_single) {
    return (product_flops / (is_single ? 6e10 : 3.2e10) + 4e-9 * entries) / 2;
}

inline double shift(const Layout& layout, bool is_single) {
    const double irregular =
        layout.loop_flops / 1.3e9 + 1.2e-9 * layout.scattered + 5e-8 * static_cast<double>(layout.rows) / 8;
    const double rows = static_cast<double>(layout.sparse_columns) * 1e-8 +
                        static_cast<double>(layout.order.size() - layout.sparse_columns) * 5e-8;
    return sparse_columns(layout.sparse_flops, static_cast<double>(layout.sparse_entries)) +
           core(layout.product_flops, static_cast<double>(layout.entries), is_single) + (irregular + rows) / 2;
}

// In shifts: a selected inversion with its factorisation, and one complex factorisation on one core.
inline constexpr double kInversion = 3, kComplexShift = 8;

}  // namespace hyperjax::costs
