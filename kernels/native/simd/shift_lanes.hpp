// A left-looking L D Lᵀ factorisation of sparse columns, at several shifts side by side. All the shifts share one
// pattern, so each index is read once for a whole vector.
#pragma once

#include "simd/kernels.hpp"
#include "simd/vector.hpp"

namespace hyperjax {
namespace {

// A rule has 3 to 25 shifts, and several threads share them, so wider vectors would be part empty.
constexpr std::size_t kShiftLanes = kWidth < kMaxShiftLanes ? kWidth : kMaxShiftLanes;
using Shifted = double __attribute__((vector_size(8 * kShiftLanes), may_alias));

inline Shifted* shifted(double* start) { return reinterpret_cast<Shifted*>(start); }
inline const Shifted* shifted(const double* start) { return reinterpret_cast<const Shifted*>(start); }

// A sum of logarithms, as the logarithm of a product. Its distance from 1 is kept too, with all its digits.
struct LogOfProduct {
    Shifted product = Shifted{} + 1, excess = {};

    void multiply(Shifted ratio, Shifted ratio_less_one) {
        excess += product * ratio_less_one;
        product *= ratio;
    }

    // A tiny product could underflow, and a large one would leave its rounding error in the excess.
    [[nodiscard]] bool is_far_from_one() const {
        bool is_far = false;
        for (std::size_t lane = 0; lane < kShiftLanes; ++lane) is_far |= product[lane] < 1e-8 || product[lane] > 2;
        return is_far;
    }

    void move_to(double* sums) {
        for (std::size_t lane = 0; lane < kShiftLanes; ++lane) {
            const bool is_near_one = __builtin_fabs(excess[lane]) < 0.5;
            sums[lane] += is_near_one ? __builtin_log1p(excess[lane]) : __builtin_log(product[lane]);
        }
        *this = {};
    }
};

inline void gather_column(const SparseColumns& pattern, const ShiftLanes& lanes, std::size_t column) {
    Shifted* const sums = shifted(lanes.column);
    const Shifted* const inverse_starts = shifted(lanes.inverse_starts);
    Shifted square = {};
    for (std::size_t i = pattern.matrix_bounds[column]; i < pattern.matrix_bounds[column + 1]; ++i) {
        const double value = pattern.matrix_values[i];
        const std::size_t row = pattern.matrix_rows[i];
        sums[row] = value - Shifted{};
        square += value * inverse_starts[column] * (value * inverse_starts[row]);
    }
    *shifted(lanes.half_squares) += square;

    const Shifted* const factor = shifted(lanes.factor);
    const std::uint32_t* const rows = pattern.rows;
    const SparseColumns::Use* const last = pattern.uses + pattern.use_bounds[column + 1];
    Shifted change = {};
    for (const SparseColumns::Use* use = pattern.uses + pattern.use_bounds[column]; use < last; ++use) {
        if (use + 2 < last) {
            const std::size_t soon = pattern.bounds[use[2].column] + use[2].offset;
            __builtin_prefetch(rows + soon);
            __builtin_prefetch(factor + soon);
            __builtin_prefetch(factor + soon + 2);
        }
        const std::size_t first = pattern.bounds[use->column] + use->offset;
        const std::size_t end = pattern.bounds[use->column + 1];
        const Shifted multiplier = factor[first] * shifted(lanes.inverse_pivots)[use->column];
        change -= factor[first] * multiplier;
#pragma GCC unroll 2
        for (std::size_t i = first + 1; i < end; ++i) sums[rows[i]] -= factor[i] * multiplier;
    }
    sums[column] = change;
}

// A pivot is at least its shift. Rounding has swamped one that is far below that, and such a column must not touch the
// others. All are over the pivot's start. Returns the inverse.
inline Shifted guard_pivot(Shifted shift, Shifted& pivot, Shifted& pivot_less_one) {
    const Shifted least = shift > kLeastPivot ? shift : kLeastPivot - Shifted{};
    const auto is_sound = pivot > least / 2;
    pivot = is_sound ? pivot : least;
    pivot_less_one = is_sound ? pivot_less_one : least - 1;
    return is_sound ? 1 / pivot : Shifted{};
}

// A Laplacian's pivot is the conductances that are left, plus the row's leak to the ground, which the shift began.
inline void eliminate_columns(const SparseColumns& pattern, const ShiftLanes& lanes, std::size_t begin,
                              std::size_t end) {
    constexpr std::size_t kColumnsPerLogarithm = 64;
    Shifted* const sums = shifted(lanes.column);
    Shifted* const factor = shifted(lanes.factor);
    Shifted* const leaks = shifted(lanes.leaks);
    LogOfProduct ratios;
    for (std::size_t column = begin; column < end; ++column) {
        gather_column(pattern, lanes, column);
        const std::size_t first = pattern.bounds[column], last = pattern.bounds[column + 1];
        Shifted below = {};
        for (std::size_t i = first; i < last; ++i) {
            below += factor[i] = sums[pattern.rows[i]];
            sums[pattern.rows[i]] = Shifted{};
        }
        const Shifted inverse_start = shifted(lanes.inverse_starts)[column];
        Shifted change = sums[column] * inverse_start, ratio = 1 + change;
        sums[column] = Shifted{};

        Shifted& inverse_pivot = shifted(lanes.inverse_pivots)[column];
        if (pattern.is_laplacian) {
            const Shifted pivot = leaks[column] - below;
            inverse_pivot = 1 / pivot;
            ratio = change > -0.5 ? ratio : pivot * inverse_start;
            const Shifted share = leaks[column] * inverse_pivot;
            for (std::size_t i = first; i < last; ++i) leaks[pattern.rows[i]] -= factor[i] * share;
        } else {
            const Shifted shift = *shifted(lanes.shifts) * pattern.shift_scales[column];
            inverse_pivot = inverse_start * guard_pivot(shift * inverse_start, ratio, change);
        }
        ratios.multiply(ratio, change);
        if (column % kColumnsPerLogarithm == 0 || ratios.is_far_from_one()) ratios.move_to(lanes.log_determinants);
    }
    ratios.move_to(lanes.log_determinants);
}

}  // namespace
}  // namespace hyperjax
