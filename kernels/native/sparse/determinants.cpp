#include "sparse/determinants.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <vector>

#include "structure/grouping.hpp"
#include "support/flush.hpp"

namespace hyperjax {
namespace {

// A Laplacian's pivot without a subtraction: the conductances that are left, plus the row's leak to the ground,
// which the shift began. The leak then passes on to the neighbours.
template <class T>
T pivot_from_leaks(Buffer<T>& leaks, std::size_t column, std::span<const Index> rows, const T* values) {
    T pivot = leaks[column];
    for (std::size_t i = 0; i < rows.size(); ++i) pivot -= values[i];
    const T share = leaks[column] / pivot;
    for (std::size_t i = 0; i < rows.size(); ++i) leaks[rows[i]] -= values[i] * share;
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

double log_determinant(const Analysis& analysis, double t, Cholesky<double>& cholesky) {
    // Rounding can take a singular matrix's pivot below its true bound, t. This keeps the multipliers small.
    constexpr double kLeastPivot = 16 * std::numeric_limits<double>::epsilon();
    const SparseMatrix& matrix = analysis.upper;
    Buffer<double> leaks = matrix.mass;
    for (double& leak : leaks) leak *= t;
    LogSum sum;
    [[maybe_unused]] const FlushToZero flushing;
    cholesky.factorise([&](std::size_t column, double change, std::span<const Index> rows, const double* values) {
        const bool is_face = analysis.is_face[column] != 0;
        const double shift = leaks.empty() ? t : t * matrix.mass[column];
        const double start = matrix.diagonal[column] + (is_face ? 0 : shift);
        const double inverse = 1 / start;
        if (const double excess = matrix.excess[column]; excess != 0) {
            const double whole = std::max(start + excess, t);
            excess > start ? sum.add_ratio(start / whole) : sum.add(-excess / whole);
        }
        const double exact = leaks.empty() ? 0 : pivot_from_leaks(leaks, column, rows, values);
        if (change * inverse > -0.5) {
            sum.add(change * inverse);
            return start + change;
        }
        const double least = std::max(kLeastPivot, is_face ? 0 : t * inverse);
        const double ratio = leaks.empty() ? std::max(1 + change * inverse, least) : exact * inverse;
        sum.add_ratio(ratio);
        return ratio * start;
    });
    return sum.total();
}

// The rows are scaled to a diagonal near 1, each by a little at random, so that equal entries do not all round the same
// way.
double log_determinant(const Analysis& analysis, double t, Cholesky<float>& cholesky, Scaling& scaling) {
    const SparseMatrix& matrix = analysis.upper;
    for (auto* array : {&scaling.scales, &scaling.starts, &scaling.changes}) array->resize(matrix.size());
    for (std::size_t row = 0; row < matrix.size(); ++row) {
        scaling.starts[row] = 1 + static_cast<double>(scramble(row) >> 40U) * 0x1p-24;
        scaling.scales[row] = std::sqrt(scaling.starts[row] / (matrix.diagonal[row] + t));
    }
    LogSum sum;
    [[maybe_unused]] const FlushToZero flushing;
    const auto pivot = [&](std::size_t column, float change, std::span<const Index> /*rows*/, const float* /*values*/) {
        scaling.changes[column] = change;
        sum.add(change / scaling.starts[column]);
        return static_cast<float>(scaling.starts[column] + change);
    };
    cholesky.factorise(pivot, scaling.scales);
    return sum.total();
}

Sums rule_sums(const Survey& survey, const Rule& rule, const Analysis& analysis, const Kernels& kernels, Team& team) {
    struct Workspace {
        std::optional<Cholesky<double>> doubles;
        std::optional<Cholesky<float>> singles;
        Scaling scaling;
    };
    const Structure structure = find_structure(analysis, team);
    std::vector<Workspace> workspaces(team.size());
    Buffer<double> values(rule.shifts.size());
    team.run(values.size(), [&](std::size_t index, std::size_t worker) {
        auto& [doubles, singles, scaling] = workspaces[worker];
        const Shift& shift = rule.shifts[index];
        if (shift.precision == Precision::kDouble) {
            values[index] = log_determinant(analysis, shift.t,
                                            doubles ? *doubles : doubles.emplace(analysis, structure, kernels, team));
        } else {
            doubles.reset();  // those shifts came first
            values[index] = log_determinant(
                analysis, shift.t, singles ? *singles : singles.emplace(analysis, structure, kernels, team), scaling);
        }
        if (rule.subtracts) values[index] += half_square(analysis.upper, shift.t);
    });
    Sums sums;
    for (std::size_t i = 0; i < values.size(); ++i)
        sums += {.z = rule.shifts[i].z_weight * values[i], .t = rule.shifts[i].t_weight * values[i]};
    return sums += rule.subtracts ? survey.series : survey.diagonal;
}

void log_determinants(const Analysis& analysis, std::span<const double> shifts, const Kernels& kernels, Team& team,
                      std::span<double> out) {
    const Structure structure = find_structure(analysis, team);
    std::vector<std::optional<Cholesky<double>>> workspaces(team.size());
    team.run(shifts.size(), [&](std::size_t shift, std::size_t worker) {
        auto& own = workspaces[worker];
        out[shift] =
            log_determinant(analysis, shifts[shift], own ? *own : own.emplace(analysis, structure, kernels, team));
    });
}

double reciprocal_sum(const Analysis& analysis, double step, const Kernels& kernels, Team& team) {
    const Structure structure = find_structure(analysis, team);
    Buffer<Complex> leaks;
    for (const double mass : analysis.upper.mass) leaks.emplace_back(0, step * mass);
    long double sum = 0;
    Cholesky<Complex>(analysis, structure, kernels, team)
        .factorise([&](std::size_t column, Complex /*change*/, std::span<const Index> rows, const Complex* values) {
            const Complex pivot = pivot_from_leaks(leaks, column, rows, values);
            // The last pivot is a t + b t², and the others are a + b t. Each adds b / a.
            sum += (rows.empty() ? -pivot.real() / pivot.imag() : pivot.imag() / pivot.real()) / step;
            return pivot;
        });
    return static_cast<double>(sum);
}

}  // namespace hyperjax
