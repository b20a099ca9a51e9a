#include "sparse/determinants.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <vector>

#ifdef __SSE2__
#include <xmmintrin.h>
#endif

#include "sparse/cholesky.hpp"

namespace hyperjax {
namespace {

// At a large shift the fill decays below the least normal double, where x86 is a hundred times slower. Such entries
// count for nothing, so this thread flushes them to zero for as long as the object lives.
class FlushToZero {
public:
#ifdef __SSE2__
    FlushToZero() { _MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON); }
    ~FlushToZero() { _MM_SET_FLUSH_ZERO_MODE(before_); }
    FlushToZero(const FlushToZero&) = delete;
    FlushToZero& operator=(const FlushToZero&) = delete;

private:
    unsigned before_ = _MM_GET_FLUSH_ZERO_MODE();
#endif
};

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

}  // namespace

void log_determinants(const Analysis& analysis, std::span<const double> shifts, const Blas& blas, Team& team,
                      std::span<double> out) {
    const Structure structure = find_structure(analysis, team);
    std::vector<std::optional<Cholesky<double>>> workspaces(team.size());
    team.run(shifts.size(), [&](std::size_t shift, std::size_t worker) {
        auto& own = workspaces[worker];
        out[shift] =
            log_determinant(analysis, shifts[shift], own ? *own : own.emplace(analysis, structure, blas, team));
    });
}

double reciprocal_sum(const Analysis& analysis, double step, const Blas& blas, Team& team) {
    const Structure structure = find_structure(analysis, team);
    Buffer<Complex> leaks;
    for (const double mass : analysis.upper.mass) leaks.emplace_back(0, step * mass);
    long double sum = 0;
    Cholesky<Complex>(analysis, structure, blas, team)
        .factorise([&](std::size_t column, Complex /*change*/, std::span<const Index> rows, const Complex* values) {
            const Complex pivot = pivot_from_leaks(leaks, column, rows, values);
            // The last pivot is a t + b t², and the others are a + b t. Each adds b / a.
            sum += (rows.empty() ? -pivot.real() / pivot.imag() : pivot.imag() / pivot.real()) / step;
            return pivot;
        });
    return static_cast<double>(sum);
}

}  // namespace hyperjax
