#include "series/survey.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <numbers>
#include <vector>

#include "dense/solver.hpp"

namespace hyperjax {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kTiny = 1e-300;  // for an entry of Δ that has rounded to zero

struct Row {
    double gamma, inverse_gamma, log;  // of its entry of Δ
    double inverse_floor;
    std::size_t bin;
};

// ln(a / b) / (a - b)
double log_divided_difference(const Row& a, const Row& b) {
    const double x = (a.gamma - b.gamma) / (a.gamma + b.gamma), square = x * x;
    if (square > 1e-4) return (a.log - b.log) / (a.gamma - b.gamma);
    return 2 * (1 + square * (1.0 / 3 + square * (1.0 / 5 + square / 7))) / (a.gamma + b.gamma);
}

// A pair adds C² times the divided difference of f' at its two entries of Δ.
void add_pair(bool is_squared, const Row& a, const Row& b, double entry, Sums& sums) {
    if (!is_squared) {
        sums.t += entry * entry * log_divided_difference(a, b);
        return;
    }
    const double term = entry * a.inverse_gamma * b.inverse_gamma * entry / (2 * (a.gamma + b.gamma));
    const Row& smaller = a.gamma < b.gamma ? a : b;
    sums.z -= term;
    sums.t -= term * (1 + smaller.log - smaller.gamma * log_divided_difference(a, b));
}

}  // namespace

Sums pair_curvature(double one, double other, double entry) {
    const auto row = [](double diagonal) {
        const double gamma = std::sqrt(diagonal);
        return Row{
            .gamma = gamma, .inverse_gamma = 1 / gamma, .log = std::log(diagonal) / 2, .inverse_floor = 0, .bin = 0};
    };
    Sums sums;
    add_pair(true, row(one), row(other), std::sqrt(std::abs(entry)), sums);
    return sums * std::copysign(1.0, entry);
}

Survey::Survey(const Block& block, const Kernels& kernels, Team& team)
    : kind(block.kind),
      n(block.size()),
      least(std::max(std::ranges::min(block.base), 0.0)),
      diagonal(diagonal_sums(block, block.diagonal, kernels)),
      series(diagonal),
      low_(std::max(std::ranges::min(block.diagonal), kTiny)),
      high_(std::max(std::ranges::max(block.diagonal), kTiny)) {
    sort_into_bins(block);
    bound_radii(block, team);
}

// The bits of a positive double rise with its logarithm. Empty bins are left out.
void Survey::sort_into_bins(const Block& block) {
    constexpr std::uint64_t kHalfOctave = std::uint64_t{1} << 51U;
    const auto bits = [this](double entry) {
        return std::bit_cast<std::uint64_t>(std::max(entry, kTiny)) - std::bit_cast<std::uint64_t>(low_);
    };
    const auto shift = static_cast<unsigned>(std::bit_width(std::max(bits(high_) / kBins, kHalfOctave - 1)));
    std::array<std::uint8_t, kBins> numbers = {};
    for (const double entry : block.diagonal) numbers[bits(entry) >> shift] = 1;
    bins_ = counts_to_starts(numbers);
    floors_.fill(kInfinity);
    for (const double entry : block.diagonal) {
        const std::uint8_t bin = row_bins_.emplace_back(numbers[bits(entry) >> shift]);
        floors_[bin] = std::min(floors_[bin], std::max(entry, kTiny));
        ceilings_[bin] = std::max({ceilings_[bin], entry, kTiny});
    }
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
        const std::size_t bin = row_bins_[row];
        shares_[bin] = std::max(shares_[bin], kind == Kind::kMinus ? 1 : std::min(parts[row] / entry, 1.0));
        parts_[bin] += parts[row];
    });
}

LowerTriangle Survey::add_series(const Block& block, bool keeps_entries, Team& team) {
    std::vector<Row> rows(n);
    team.in_order(n, [&](std::size_t row) {
        const double entry = std::max(block.diagonal[row], kTiny);
        const double gamma = block.is_squared() ? std::sqrt(entry) : entry;
        rows[row] = {.gamma = gamma,
                     .inverse_gamma = 1 / gamma,
                     .log = std::log(gamma),
                     .inverse_floor = 1 / floors_[row_bins_[row]],
                     .bin = row_bins_[row]};
    });
    struct alignas(64) Part {
        long double z = 0, t = 0;
        std::size_t entries = 0;
        Buffer<double> squares;
    };
    std::vector<Part> parts(LowerTriangle::parts_for(block), Part{.squares = Buffer<double>(bins_ * bins_, 0.0)});
    LowerTriangle lower(block, n, keeps_entries, team,
                        [&](std::size_t index, std::size_t row, LowerTriangle::Row found) {
                            Part& part = parts[index];
                            const Row own = rows[row];
                            double* const squares = &part.squares[own.bin * bins_];
                            Sums sums;
                            for (std::size_t i = 0; i < found.columns.size(); ++i) {
                                const Row& other = rows[found.columns[i]];
                                const double entry = found.values[i];
                                add_pair(block.is_squared(), own, other, entry, sums);
                                squares[other.bin] += entry * own.inverse_floor * (entry * other.inverse_floor);
                            }
                            part.z += sums.z;
                            part.t += sums.t;
                            part.entries += found.columns.size();
                        });
    squares_.assign(bins_ * bins_, 0.0);
    for (const Part& part : parts) {
        series += {.z = static_cast<double>(part.z), .t = static_cast<double>(part.t)};
        entries += part.entries;
        for (std::size_t i = 0; i < squares_.size(); ++i) squares_[i] += part.squares[i];
    }
    has_series = true;
    return lower;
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
        bound = std::max(bound, shares_[bin] * ceilings_[bin] / (ceilings_[bin] + t));
    }
    return std::min(radius(t), bound);
}

// From the pairs of rows that are both in the bins begin:end.
double Survey::square_among(std::size_t begin, std::size_t end, double t) const {
    std::array<double, kBins> fades = {};
    for (std::size_t bin = begin; bin < end; ++bin) fades[bin] = floors_[bin] / (floors_[bin] + t);
    std::array<double, kBins> columns = {};
    for (std::size_t bin = begin; bin < end; ++bin) {
        for (std::size_t other = begin; other < end; ++other)
            columns[other] += squares_[bin * bins_ + other] * fades[bin];
    }
    double sum = 0;
    for (std::size_t bin = begin; bin < end; ++bin) sum += columns[bin] * fades[bin];
    return 2 * sum;
}

double Survey::square(double t) const {
    if (has_series) return square_among(0, bins_, t);
    double trace = 0;  // K is a difference of two semidefinite matrices with this trace
    for (std::size_t bin = 0; bin < bins_; ++bin) trace += parts_[bin] / (floors_[bin] + t);
    return 2 * trace * radius(t);
}

double Survey::share_near(double t) const {
    constexpr double kNear = 3;
    std::size_t begin = 0, end = bins_;
    while (begin < end && ceilings_[begin] < t / kNear) ++begin;
    while (begin < end && floors_[end - 1] > t * kNear) --end;
    const double near = square_among(begin, end, t);
    return near > 0 ? near / square(t) : 0;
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
Errors Survey::series_errors(double centre, double enough) const {
    constexpr double kStep = 0.4, kBelow = 2, kAbove = 12;  // in ln t. Above, the integrand falls as t^-2.5.
    // A relative entropy is at least 0, and at most twice its second order (Gao and Rouzé 2022).
    if (has_series && kind != Kind::kGram) return {0, series.t - diagonal.t};
    if (!has_series || !(reach(0) < 1)) return {kInfinity, kInfinity};
    const double first = std::max(std::log(low_) - kBelow, std::log(high_) - 100);
    const auto lever = [&](double log) { return std::abs(1 + log / 2 - centre); };
    const double start = remainder(0) * std::exp(first / 2) * std::numbers::inv_pi;
    Errors errors = {start, start * (lever(first) + 1)};
    const auto cells = static_cast<int>((std::log(high_) + kAbove - first) / kStep) + 1;
    for (int cell = 0; cell < cells && errors.t <= enough; ++cell) {
        const double log = first + cell * kStep;
        const double part = remainder(std::exp(log)) * std::exp(log / 2) * std::expm1(kStep / 2) * std::numbers::inv_pi;
        errors.z += part;
        errors.t += part * std::max(lever(log), lever(log + kStep));
    }
    return {errors.z * 1.001, errors.t * 1.001};
}

}  // namespace hyperjax
