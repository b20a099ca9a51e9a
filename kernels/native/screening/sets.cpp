// A set is a prefix of k - 2 variables and a pair after it. The search walks the prefixes depth first, and extends a
// Cholesky factor by one column at each step. Then det R = det R_prefix · det (the pair's 2 × 2 Schur complement).
#include "screening/sets.hpp"

#include <algorithm>
#include <atomic>
#include <bit>
#include <cmath>
#include <limits>
#include <vector>

namespace hyperjax {
namespace {

constexpr double kDependent = 1e-14;  // a variable with less variance left lies in the span of those before it
constexpr double kTiny = 1e-300;
constexpr std::size_t kRun = 64;           // sets that are tested together, before any is looked at alone
constexpr std::size_t kFewVariables = 48;  // up to here a whole matrix is one task, and beyond it a first variable

// Calls keep(i) for each i in [begin, end) with margin(i) < 0. Few pass, and the compiler vectorises an OR of sign
// bits.
template <class Margin, class Keep>
void each_negative(std::size_t begin, std::size_t end, const Margin& margin, const Keep& keep) {
    for (; begin < end; begin += kRun) {
        const std::size_t stop = std::min(end, begin + kRun);
        std::uint64_t signs = 0;
        for (std::size_t i = begin; i < stop; ++i) signs |= std::bit_cast<std::uint64_t>(margin(i));
        if (signs >> 63U == 0) continue;
        for (std::size_t i = begin; i < stop; ++i) {
            if (margin(i) < 0) keep(i);
        }
    }
}

// The sets that one task found.
struct Piece {
    std::vector<Index> members;
    std::vector<double> values;
};

// One task's search of one matrix. Level d describes the first d variables of the prefix.
class Search {
public:
    Search(std::span<const double> matrix, const Screen& screen, Team& team, std::atomic<std::size_t>& count)
        : matrix_(matrix),
          screen_(screen),
          team_(team),
          count_(count),
          prefix_(screen.k - 2),
          prefix_values_(screen.k - 1, screen.criterion == Criterion::kSquares ? 0.0 : 1.0),
          variable_values_((screen.k - 1) * screen.n, prefix_values_[0]),
          factor_((screen.k - 2) * screen.n),
          covariances_(screen.n) {}

    // The sets whose first variable is in [begin, end).
    Piece run(std::size_t begin, std::size_t end) {
        std::size_t level = 0;
        std::size_t variable = begin;
        while (count_ <= screen_.max_sets) {
            const bool has_room = variable + screen_.k - level <= screen_.n;
            if (!has_room || (level == 0 && variable >= end)) {
                if (level == 0) break;
                variable = prefix_[--level] + 1;
                continue;
            }
            if (!std::isnan(row(variable)[variable])) {
                extend(level, variable);
                if (level + 1 == prefix_.size()) {
                    screen_pairs();
                } else {
                    ++level;
                }
            }
            ++variable;
        }
        return std::move(piece_);
    }

private:
    [[nodiscard]] const double* row(std::size_t variable) const { return &matrix_[variable * screen_.n]; }
    double* values_at(std::size_t level) { return &variable_values_[level * screen_.n]; }
    double* factor_column(std::size_t level) { return &factor_[level * screen_.n]; }

    // The covariances of a variable with those after it, given the first `level` variables of the prefix.
    const double* covariances(std::size_t level, std::size_t variable) {
        const double* source = row(variable);
        for (std::size_t earlier = 0; earlier < level; ++earlier) {
            const double* column = factor_column(earlier);
            const double coordinate = column[variable];
            for (std::size_t i = variable + 1; i < screen_.n; ++i) covariances_[i] = source[i] - coordinate * column[i];
            source = covariances_.data();
        }
        return source;
    }

    // Puts a variable into the prefix, and fills the next level.
    void extend(std::size_t level, std::size_t variable) {
        prefix_[level] = static_cast<Index>(variable);
        const double* before = values_at(level);
        double* after = values_at(level + 1);
        if (screen_.criterion == Criterion::kSquares) {
            prefix_values_[level + 1] = prefix_values_[level] + before[variable];
            const double* r = row(variable);
            for (std::size_t i = variable + 1; i < screen_.n; ++i) after[i] = before[i] + r[i] * r[i];
            return;
        }
        const double pivot = before[variable] > kDependent ? before[variable] : 0.0;
        const double scale = pivot > 0 ? 1 / std::sqrt(pivot) : 0.0;
        prefix_values_[level + 1] = prefix_values_[level] * pivot;
        const double* covariance = covariances(level, variable);
        double* column = factor_column(level);
        for (std::size_t i = variable + 1; i < screen_.n; ++i) {
            column[i] = covariance[i] * scale;
            after[i] = before[i] - column[i] * column[i];
        }
    }

    // Tests each pair after a complete prefix.
    void screen_pairs() {
        team_.check();
        const std::size_t known = piece_.values.size();
        for (std::size_t first = prefix_.back() + 1; first + 1 < screen_.n; ++first) {
            if (std::isnan(row(first)[first])) continue;
            if (screen_.criterion == Criterion::kSquares) {
                screen_by_squares(first);
            } else {
                screen_by_determinant(first);
            }
        }
        if (piece_.values.size() > known) count_ += piece_.values.size() - known;
    }

    void screen_by_squares(std::size_t first) {
        const double* sums = values_at(prefix_.size());
        const double* r = row(first);
        const double without_second = prefix_values_.back() + sums[first];
        const double limit = screen_.limit;
        const auto total = [=](std::size_t second) { return without_second + sums[second] + r[second] * r[second]; };
        const auto margin = [=](std::size_t second) { return limit - total(second); };
        each_negative(first + 1, screen_.n, margin, [&](std::size_t second) { keep(first, second, total(second)); });
    }

    void screen_by_determinant(std::size_t first) {
        const std::size_t last = prefix_.size() - 1;
        const double* variances = values_at(last + 1);
        const double* column = factor_column(last);
        const double* covariance = covariances(last, first);
        const double coordinate = column[first];
        const double variance = variances[first];
        const double of_prefix = prefix_values_.back();

        double limit = screen_.limit / std::max(of_prefix, kTiny);
        if (screen_.criterion == Criterion::kIndefinite) {
            // A set is indefinite if a part of it is, although two negative variances have a positive product.
            limit = of_prefix > 0 && variance > 0 ? kTiny : std::numeric_limits<double>::infinity();
        }
        const auto of_pair = [=](std::size_t second) {
            const double remainder = covariance[second] - coordinate * column[second];
            return variance * variances[second] - remainder * remainder;
        };
        const auto margin = [=](std::size_t second) { return of_pair(second) - limit; };
        each_negative(first + 1, screen_.n, margin,
                      [&](std::size_t second) { keep(first, second, of_prefix * of_pair(second)); });
    }

    void keep(std::size_t first, std::size_t second, double value) {
        for (const Index variable : prefix_) piece_.members.push_back(variable);
        piece_.members.push_back(static_cast<Index>(first));
        piece_.members.push_back(static_cast<Index>(second));
        piece_.values.push_back(value);
    }

    std::span<const double> matrix_;
    const Screen& screen_;
    Team& team_;
    std::atomic<std::size_t>& count_;  // of the sets that all tasks have found
    std::vector<Index> prefix_;
    std::vector<double> prefix_values_;    // by level: the prefix's determinant, or its sum of squares
    std::vector<double> variable_values_;  // by level: each variable's variance left, or its squares with the prefix
    std::vector<double> factor_;
    std::vector<double> covariances_;
    Piece piece_;
};

}  // namespace

bool screen_sets(std::span<const double> matrices, const Screen& screen, Team& team, ScreenedSets& found) {
    const std::size_t entries = screen.n * screen.n;
    const std::size_t firsts_in_task = screen.n <= kFewVariables ? screen.n : 1;
    const std::size_t tasks_in_matrix = screen.n / firsts_in_task;
    std::vector<Piece> pieces(matrices.size() / entries * tasks_in_matrix);
    std::atomic<std::size_t> count = 0;
    team.run(pieces.size(), [&](std::size_t task, std::size_t /*worker*/) {
        const auto matrix = matrices.subspan(task / tasks_in_matrix * entries, entries);
        const std::size_t begin = task % tasks_in_matrix;
        pieces[task] = Search(matrix, screen, team, count).run(begin, begin + firsts_in_task);
    });
    if (count > screen.max_sets) return false;

    found.members.reserve(count * screen.k);
    found.values.reserve(count);
    found.offsets.push_back(0);
    for (std::size_t task = 0; task < pieces.size(); ++task) {
        const Piece piece = std::move(pieces[task]);
        found.members.insert(found.members.end(), piece.members.begin(), piece.members.end());
        found.values.insert(found.values.end(), piece.values.begin(), piece.values.end());
        if ((task + 1) % tasks_in_matrix == 0) found.offsets.push_back(static_cast<std::int64_t>(found.values.size()));
    }
    return true;
}

}  // namespace hyperjax
