#include "sparse/pivots.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "structure/grouping.hpp"
#include "support/flush.hpp"

namespace hyperjax {
namespace {

// The relative error of a row's change in single precision. The rows' roundings are independent, apart from the terms
// that a long sum absorbs.
constexpr double kIndependentRounding = 4e-7, kCommonRounding = 8e-9, kAllowedRounding = 8e-6;

// A Laplacian's pivot without a subtraction: the conductances that are left, plus the row's leak to the ground,
// which the shift began. The leak then passes on to the neighbours.
template <class T>
T pivot_from_leaks(std::span<T> leaks, std::size_t column, std::span<const Index> rows, const T* values) {
    const T pivot = leaks[column] - std::reduce(values, values + rows.size());
    const T share = leaks[column] / pivot;
    if (!rows.empty() && rows.back() - rows.front() + 1 == rows.size()) {  // a run of rows, which is vectorised
        T* const run = &leaks[rows.front()];
        for (std::size_t i = 0; i < rows.size(); ++i) run[i] -= values[i] * share;
    } else {
        for (std::size_t i = 0; i < rows.size(); ++i) leaks[rows[i]] -= values[i] * share;
    }
    return pivot;
}

// Σ ln (1 + x). Runs of terms are multiplied first, which spares most of the logarithms.
class LogSum {
public:
    void add(double x) {
        if (std::abs(x) > kSmall || std::abs(run_) > kSmall) {
            total_ += std::log1p(run_);
            run_ = x;
        } else {
            run_ += x + run_ * x;
        }
    }
    void add_ratio(double ratio) { total_ += std::log(ratio); }
    [[nodiscard]] double total() const { return static_cast<double>(total_ + std::log1p(run_)); }

private:
    static constexpr double kSmall = 0.25;
    long double total_ = 0;
    double run_ = 0;
};

}  // namespace

double half_square(const SparseMatrix& upper, double t) {
    Buffer<double> inverses(upper.size());
    for (std::size_t row = 0; row < upper.size(); ++row)
        inverses[row] = 1 / (upper.diagonal[row] + t * (upper.mass.empty() ? 1 : upper.mass[row]));
    long double total = 0;
    for (std::size_t row = 0; row < upper.size(); ++row) {
        double sum = 0;
        for (std::size_t i = upper.bounds[row]; i < upper.bounds[row + 1]; ++i) {
            sum += upper.values[i] * inverses[row] * (upper.values[i] * inverses[upper.columns[i]]);
        }
        total += sum;
    }
    return static_cast<double>(total);
}

double factorise_core(const Analysis& analysis, double t, std::span<double> leaks, std::span<double> panels,
                      Cholesky<double>& cholesky) {
    LogSum sum;
    const auto pivot = [&](std::size_t column, double change, std::span<const Index> rows, const double* values) {
        const double shift = t * analysis.shift_scales[column];
        const double start = analysis.upper.diagonal[column] + shift;
        const double inverse = 1 / start;
        const double exact = leaks.empty() ? 0 : pivot_from_leaks(leaks, column, rows, values);
        if (change * inverse > -0.5) {
            sum.add(change * inverse);
            return start + change;
        }
        if (!leaks.empty()) {
            sum.add_ratio(exact * inverse);
            return exact;
        }
        // Rounding has swamped a pivot that is far below its bound, and such a column must not touch the others.
        const double ratio = 1 + change * inverse, least = std::max(kLeastPivot, shift * inverse);
        const bool is_sound = ratio > least / 2;
        sum.add_ratio(is_sound ? ratio : least);
        return is_sound ? ratio * start : HUGE_VAL;
    };
    [[maybe_unused]] const FlushToZero flushing;
    cholesky.factorise(panels, pivot);
    return sum.total();
}

double share_of_faces(const Analysis& analysis, double t) {
    const SparseMatrix& matrix = analysis.upper;
    LogSum sum;
    for (std::size_t row = 0; matrix.vertices < matrix.size() && row < matrix.size(); ++row) {
        const double excess = matrix.excess[row];
        if (excess == 0) continue;
        const double start = matrix.diagonal[row] + t, whole = std::max(start + excess, t);
        excess > start ? sum.add_ratio(start / whole) : sum.add(-excess / whole);
    }
    return sum.total();
}

template <>
double WholeFactor<double>::factorise(double t) {
    Buffer<double> leaks = analysis->upper.mass;
    for (double& leak : leaks) leak *= t;
    load_panels(*analysis, {}, panels);
    return factorise_core(*analysis, t, leaks, panels, cholesky) + share_of_faces(*analysis, t);
}

template <>
double WholeFactor<float>::factorise(double t) {
    Buffer<double> diagonal = analysis->upper.diagonal;
    for (double& entry : diagonal) entry += t;
    single.choose_scales(*analysis, diagonal);
    load_panels(*analysis, single.scales, panels);
    return single.factorise(panels, cholesky);
}

void SinglePrecision::choose_scales(const Analysis& analysis, std::span<const double> diagonal) {
    first = analysis.sparse_columns;
    for (auto* array : {&scales, &starts, &changes}) array->resize(analysis.upper.size());
    for (std::size_t row = first; row < scales.size(); ++row) {
        starts[row] = 1 + static_cast<double>(scramble(row) >> 40U) * 0x1p-24;
        scales[row] = std::sqrt(starts[row] / diagonal[row - first]);
    }
}

double SinglePrecision::factorise(std::span<float> panels, Cholesky<float>& cholesky) {
    LogSum sum;
    const auto pivot = [&](std::size_t column, float change, std::span<const Index> /*rows*/, const float* /*values*/) {
        changes[column] = change;
        sum.add(change / starts[column]);
        return static_cast<float>(starts[column] + change);
    };
    [[maybe_unused]] const FlushToZero flushing;
    cholesky.factorise(panels, pivot);
    return sum.total();
}

double SinglePrecision::error(bool is_proven) const {
    double sum = 0, largest = 0;
    for (std::size_t row = first; row < changes.size(); ++row) {
        const double share = std::abs(changes[row] / starts[row]);
        sum += share;
        largest = std::max(largest, share);
    }
    return single_precision_error(2 * sum, largest, is_proven);
}

double single_precision_error(double square, double largest_share, bool is_proven) {
    constexpr double kMaxShare = 0.9;
    if (!(largest_share < kMaxShare)) return HUGE_VAL;
    const double sum = square / 2;
    const double modelled =
        kCommonRounding * sum + kIndependentRounding * std::sqrt(sum * std::min(largest_share, sum));
    return (is_proven ? kAllowedRounding * sum : modelled) / (1 - largest_share);
}

double reciprocal_sum(const Analysis& analysis, double step, const Kernels& kernels, Team& team) {
    Buffer<Complex> leaks, panels;
    load_panels(analysis, {}, panels);
    for (const double mass : analysis.upper.mass) leaks.emplace_back(0, step * mass);
    long double sum = 0;
    Cholesky<Complex>(analysis, kernels, team)
        .factorise(panels,
                   [&](std::size_t column, Complex /*change*/, std::span<const Index> rows, const Complex* values) {
                       const auto pivot = pivot_from_leaks<Complex>(leaks, column, rows, values);
                       // The last pivot is a t + b t², and the others are a + b t. Each adds b / a.
                       sum += (rows.empty() ? -pivot.real() / pivot.imag() : pivot.imag() / pivot.real()) / step;
                       return pivot;
                   });
    return static_cast<double>(sum);
}

}  // namespace hyperjax
