#include "series/survey.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <vector>

#include "dense/solver.hpp"
#include "sparse/matrix.hpp"

namespace hyperjax {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kTiny = 1e-300;        // for an entry of Δ that has rounded to zero
constexpr double kLeastBinWidth = 0.3;  // in ln Δ
constexpr std::size_t kMaxTasks = 16;   // fixed, so that the order of the sums does not depend on the threads
constexpr double kTaskPairs = 1 << 16;

struct Row {
    double gamma, log;  // of its entry of Δ
    double inverse_floor;
    std::size_t bin;
};

// ln(a / b) / (a - b)
double log_slope(const Row& a, const Row& b) {
    const double x = (a.gamma - b.gamma) / (a.gamma + b.gamma), square = x * x;
    if (square > 1e-4) return (a.log - b.log) / (a.gamma - b.gamma);
    return 2 * (1 + square * (1.0 / 3 + square * (1.0 / 5 + square / 7))) / (a.gamma + b.gamma);
}

// A pair adds C² times the divided difference of f' at its two entries of Δ.
void add_pair(bool is_squared, const Row& a, const Row& b, double entry, Sums& sums) {
    if (!is_squared) {
        sums.t += entry * entry * log_slope(a, b);
        return;
    }
    const double term = entry / (a.gamma * b.gamma) * entry / (2 * (a.gamma + b.gamma));
    const Row& smaller = a.gamma < b.gamma ? a : b;
    sums.z -= term;
    sums.t -= term * (1 + smaller.log - smaller.gamma * log_slope(a, b));
}

}  // namespace

Sums pair_curvature(double one, double other) {
    const auto row = [](double entry) {
        return Row{.gamma = std::sqrt(entry), .log = std::log(entry) / 2, .inverse_floor = 0, .bin = 0};
    };
    Sums sums;
    add_pair(true, row(one), row(other), 1, sums);
    return sums;
}

Survey::Survey(const Block& block, double max_pairs, const Kernels& kernels, Team& team)
    : kind(block.kind),
      n(block.size()),
      least(std::max(std::ranges::min(block.base), 0.0)),
      low_(std::max(std::ranges::min(block.diagonal), kTiny)),
      high_(std::max(std::ranges::max(block.diagonal), kTiny)),
      bin_width_(std::max(std::log(high_ / low_) / (kBins - 1), kLeastBinWidth)),
      log_low_(std::log(low_)),
      bins_(bin_of(std::log(high_)) + 1) {
    Buffer<double> gammas(block.diagonal.begin(), block.diagonal.end());
    for (std::size_t row = 0; row < n; ++row) {
        if (block.is_squared()) gammas[row] = std::sqrt(gammas[row]);
        least_z += block.is_squared() ? std::sqrt(std::max(block.base[row], 0.0)) : gammas[row];
    }
    series = diagonal = known_sums(gammas, kernels, team);
    centre = diagonal.t / diagonal.z;
    least_z = std::max(least_z, diagonal.z / 4);
    for (std::size_t bin = 0; bin < bins_; ++bin)
        floors_[bin] = std::exp(log_low_ + static_cast<double>(bin) * bin_width_);
    bound_radii(block, team);

    double pairs = 0;
    for (std::size_t column = 0; column < block.columns(); ++column) {
        const auto count = static_cast<double>(block.end(column) - block.begin(column));
        pairs += count * (count - 1) / 2;
    }
    has_series = pairs <= max_pairs;
    if (has_series) sum_pairs(block, team);
}

std::size_t Survey::bin_of(double log) const {
    return static_cast<std::size_t>(std::fmin(std::fmax((log - log_low_) / bin_width_, 0.0), kBins - 1));
}

// The row sums of |K| bound its radius. They take two passes over F, for all the samples side by side.
void Survey::bound_radii(const Block& block, Team& team) {
    using Lanes = std::array<double, kSamples + 1>;  // the last is for C itself
    for (std::size_t i = 0; i < kSamples; ++i) {
        samples_[i] = i == 0 ? 0 : low_ * std::pow(4 * high_ / low_, static_cast<double>(i) / (kSamples - 1));
    }
    std::vector<Lanes> scales(n), sums(n, Lanes{});
    Buffer<double> parts(n, 0.0);
    team.in_order(n, [&](std::size_t row) {
        const double entry = std::max(block.diagonal[row], kTiny);
        for (std::size_t i = 0; i < kSamples; ++i) scales[row][i] = 1 / std::sqrt(entry + samples_[i]);
        scales[row][kSamples] = 1;
    });
    team.in_order(block.columns(), [&](std::size_t column) {
        // Those before an entry and those after it are summed apart, since a subtraction could cancel.
        const auto sweep = [&](std::size_t entry, Lanes& others) {
            const std::size_t row = block.row(entry);
            const double size = std::abs(block.values[entry]);
            for (std::size_t i = 0; i <= kSamples; ++i) {
                sums[row][i] += size * others[i];
                others[i] += size * scales[row][i];
            }
        };
        Lanes before = {}, after = {};
        for (std::size_t entry = block.begin(column); entry < block.end(column); ++entry) {
            sweep(entry, before);
            sweep(block.end(column) - 1 - (entry - block.begin(column)), after);
            parts[block.row(entry)] += block.values[entry] * block.values[entry];
        }
    });
    team.in_order(n, [&](std::size_t row) {
        const double entry = std::max(block.diagonal[row], kTiny);
        for (std::size_t i = 0; i < kSamples; ++i) radii_[i] = std::max(radii_[i], sums[row][i] * scales[row][i]);
        top = std::max(top, entry + (kind == Kind::kMinus ? parts[row] : sums[row][kSamples]));
        const std::size_t bin = bin_of(std::log(entry));
        shares_[bin] = std::max(shares_[bin], kind == Kind::kMinus ? 1 : std::min(parts[row] / entry, 1.0));
        parts_[bin] += parts[row];
    });
}

// Streams over the rows of C, of which each thread holds one at a time.
void Survey::sum_pairs(const Block& block, Team& team) {
    const FactorRows factor(block, team);
    std::vector<Row> rows(n);
    team.in_order(n, [&](std::size_t row) {
        const double entry = std::max(block.diagonal[row], kTiny), log = std::log(entry);
        const std::size_t bin = bin_of(log);
        rows[row] = {block.is_squared() ? std::sqrt(entry) : entry, block.is_squared() ? log / 2 : log,
                     1 / floors_[bin], bin};
    });
    struct Part {
        long double z = 0, t = 0;
        std::size_t entries = 0;
        Buffer<double> squares;
    };
    std::vector<Part> parts(
        std::min(static_cast<std::size_t>(static_cast<double>(factor.size()) / kTaskPairs * 8) + 1, kMaxTasks));
    team.run(parts.size(), [&](std::size_t task, std::size_t /*worker*/) {
        Part& part = parts[task];
        part.squares.assign(bins_ * bins_, 0.0);
        RowOfProduct product(n);
        for (std::size_t row = task; row < n; row += parts.size()) {
            if (product.gather(block, factor, row, n) > Team::kStrip) team.check();
            Sums sums;
            double* squares = &part.squares[rows[row].bin * bins_];
            part.entries += product.drain([&](std::size_t other, double entry) {
                add_pair(block.is_squared(), rows[row], rows[other], entry, sums);
                squares[rows[other].bin] += entry * rows[row].inverse_floor * (entry * rows[other].inverse_floor);
            });
            part.z += sums.z;
            part.t += sums.t;
        }
    });
    squares_.assign(bins_ * bins_, 0.0);
    for (const Part& part : parts) {
        series.z += static_cast<double>(part.z);
        series.t += static_cast<double>(part.t);
        entries += part.entries;
        for (std::size_t i = 0; i < squares_.size(); ++i) squares_[i] += part.squares[i];
    }
}

double Survey::radius(double t) const {
    double bound = kInfinity;
    for (std::size_t i = 0; i < kSamples; ++i) {
        const double extreme = t < samples_[i] ? low_ : high_;
        bound = std::min(bound, radii_[i] * ((extreme + samples_[i]) / (extreme + t)));
    }
    return bound;
}

double Survey::reach(double t) const {
    double bound = 0;
    for (std::size_t bin = 0; bin < bins_; ++bin) {
        const double ceiling = bin + 1 < bins_ ? floors_[bin + 1] : high_;
        bound = std::max(bound, shares_[bin] * ceiling / (ceiling + t));
    }
    return std::min(radius(t), bound);
}

double Survey::square(double t) const {
    std::array<double, kBins> fades = {};
    double sum = 0;
    for (std::size_t bin = 0; bin < bins_; ++bin) fades[bin] = floors_[bin] / (floors_[bin] + t);
    if (!has_series) {  // K is a difference of two semidefinite matrices with this trace
        for (std::size_t bin = 0; bin < bins_; ++bin) sum += parts_[bin] / floors_[bin] * fades[bin];
        return 2 * sum * radius(t);
    }
    for (std::size_t bin = 0; bin < bins_; ++bin) {
        double row = 0;
        for (std::size_t other = 0; other < bins_; ++other) row += squares_[bin * bins_ + other] * fades[other];
        sum += row * fades[bin];
    }
    return 2 * sum;
}

// The largest of (x - ln(1 + x)) / x² - ½ over the eigenvalues x of K, which is at the least one.
double Survey::curvature(double t) const {
    const double x = reach(t);
    if (x < 0.25) return x / (3 * (1 - x));
    return (-std::log(std::max(1 - x, t / (high_ + t))) - x) / (x * x) - 0.5;
}

double Survey::magnitude(double t) const { return square(t) * (0.5 + curvature(t)); }

double Survey::remainder(double t) const {
    const double squared = square(t);
    const double largest = std::min(radius(t), std::sqrt(squared));
    const double below = largest < 0.25 ? std::min(curvature(t), largest / (3 * (1 - largest))) : curvature(t);
    return squared * std::max(std::min(largest / 3, 0.5), below);
}

// The bound on |R| falls, so its value at the left of each cell bounds the integral.
Errors Survey::series_errors() const {
    constexpr double kStep = 0.4, kBelow = 2, kAbove = 12;  // in ln t. Above, the integrand falls as t^-2.5.
    // A relative entropy is at least 0, and at most twice its second order (Gao and Rouzé 2022).
    if (has_series && kind != Kind::kGram) return {0, series.t - diagonal.t};
    if (!has_series || !(reach(0) < 1)) return {kInfinity, kInfinity};
    const double first = std::max(log_low_ - kBelow, std::log(high_) - 100);
    const auto lever = [&](double log) { return std::abs(1 + log / 2 - centre); };
    const double start = remainder(0) * std::exp(first / 2) * std::numbers::inv_pi;
    Errors errors = {start, start * (lever(first) + 1)};
    const auto cells = static_cast<int>((std::log(high_) + kAbove - first) / kStep) + 1;
    for (int cell = 0; cell < cells; ++cell) {
        const double log = first + cell * kStep;
        const double part = remainder(std::exp(log)) * std::exp(log / 2) * std::expm1(kStep / 2) * std::numbers::inv_pi;
        errors.z += part;
        errors.t += part * std::max(lever(log), lever(log + kStep));
    }
    return {errors.z * 1.001, errors.t * 1.001};
}

}  // namespace hyperjax
