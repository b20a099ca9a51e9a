#include "series/rule.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <numeric>

#include "dense/grid.hpp"
#include "series/least_squares.hpp"

namespace hyperjax {
namespace {

constexpr std::size_t kCellPoints = 8;  // in a cell of width 1 in ln λ; what is left of a fit has a period above 1
constexpr std::size_t kLeastCells = 4;
constexpr double kBetweenPoints = 1.15;   // by which what is left may peak between two points
constexpr double kMaxRange = 90;          // of ln λ. Past it, a fit costs more than the plain trapezoid rule wastes.
constexpr double kFade = 2.5;             // for each unit of ln t, the decay of a shift's use outside the spectrum
constexpr double kNoise = 1e-15;          // the relative error of F in double precision
constexpr double kSingleNoise = 1e-8;     // and in single precision
constexpr double kRidge = 0.1;            // the share of the tolerance that a weight of the usual size costs in a fit
constexpr double kSlopeTolerance = 1e-8;  // over all the cells; a slope's relative error is a few times smaller
constexpr double kFitShare = 0.6, kSkipShare = 0.2, kSingleShare = 0.2;  // of the tolerance
constexpr double kFirstShare = 0.6;  // of the shifts that the density asks for, with which the first fit is tried
constexpr int kMaxFits = 14;

// Everything is multiplied by λ², so that no power leaves the range of a double.
struct Point {
    double lambda, log;
    std::array<double, 2> wanted;  // λ² f'' for Z, and for T - centre Z
    double mass;                   // times what is left of that, it bounds the error that the point's cell causes
    double weight;                 // the same over the tolerance, or more for a gradient
};

class Fitter {
public:
    Fitter(const Survey& survey, const Demand& demand)
        : survey_(&survey),
          demand_(demand),
          is_squared_(survey.kind == Kind::kGram),
          high_(std::log(survey.top) + 0.01) {
        // η is at most n λ, so eigenvalues below the cut could not use a hundredth of the tolerance.
        const double share = demand.tolerance / static_cast<double>(survey.n);
        double cut = is_squared_ ? std::pow(share / 5000, 2) : share / 200;
        if (demand.slope_floor > 0) cut = is_squared_ ? 0 : std::min(cut, demand.slope_floor * kSlopeTolerance / 10);
        is_cut_ = survey.least < cut;
        low_ = std::min(std::log(std::max({survey.least, cut, 1e-305})) - 0.01, high_ - 0.5);
    }

    Rule fit() {
        if (high_ - low_ > kMaxRange) return trapezoid();
        place_points();
        place_density();
        Rule rule;
        double count = std::max(kFirstShare * density_.back(), 1.0), least_excess = HUGE_VAL;
        for (int attempt = 0; attempt < kMaxFits; ++attempt) {
            Rule trial = solve(static_cast<std::size_t>(std::lround(count)));
            const double excess = measure(trial) / (demand_.subtracts ? kFitShare : 1);
            if (excess < least_excess) rule = trial;
            least_excess = std::min(least_excess, excess);
            if (excess <= 1 || !std::isfinite(excess)) break;
            count += std::max(1.0, count * std::min(std::log(excess), 8.0) / 25);
        }
        if (least_excess > 1) {  // the plain rule may do better
            Rule plain = trapezoid();
            if (!(measure(plain) > least_excess)) rule = std::move(plain);
        }
        return rule;
    }

private:
    void place_points() {
        const std::size_t cells = std::max(static_cast<std::size_t>(high_ - low_) + 1, kLeastCells);
        const double width = (high_ - low_) / static_cast<double>(cells);
        for (std::size_t cell = 0; cell < cells; ++cell) {
            const double t = std::exp(low_ + width * (static_cast<double>(cell) + 0.5));
            const double order = std::min(3 * survey_->radius(t), 1.0);  // of each further term of the series
            double bound = survey_->magnitude(t);
            if (demand_.subtracts && !demand_.is_proven) bound *= order / 3;
            for (std::size_t i = 0; i < kCellPoints; ++i) {
                const double log =
                    low_ + width * (static_cast<double>(cell) + static_cast<double>(i) / (kCellPoints - 1));
                const double lambda = std::exp(log), gamma = is_squared_ ? std::sqrt(lambda) : lambda;
                Point point = {lambda, log, {0, lambda}, bound * std::pow(1 + t / lambda, 2), 0};
                if (is_squared_) point.wanted = {-gamma / 4, -gamma / 4 * (log / 2 - survey_->centre)};
                // η and that of the series are both positive, so their difference is at most the sum.
                point.mass *= kBetweenPoints * (demand_.subtracts && demand_.is_proven ? 2 : 1);
                point.weight = point.mass / demand_.tolerance;
                if (demand_.slope_floor > 0)
                    point.weight = std::max(point.weight, felt_by_slopes(lambda, order) / (gamma * kSlopeTolerance));
                points_.push_back(point);
            }
        }
    }

    // The share of a slope that an error of the fit at λ reaches.
    [[nodiscard]] double felt_by_slopes(double lambda, double order) const {
        // At most λ / w of an edge's vector lies below the eigenvalue λ of a graph.
        if (!is_squared_) return std::min(lambda / demand_.slope_floor, 1.0);
        return demand_.subtracts ? order * order / 3 : order;
    }

    // A trapezoid rule of spacing h is off by exp(-2π² / h), so shifts lie as densely as digits are needed.
    void place_density() {
        constexpr double kReach = 12, kStep = 0.25, kSpareDigits = 9;
        Buffer<double> digits(static_cast<std::size_t>((high_ - low_ + 2 * kReach) / kStep) + 1, -HUGE_VAL);
        for (std::size_t i = 0; i < points_.size(); i += 2) {
            const Point& point = points_[i];
            double& own = digits[static_cast<std::size_t>((point.log - low_ + kReach) / kStep)];
            own = std::max(own, std::log((std::abs(point.wanted[0]) + std::abs(point.wanted[1])) * point.weight));
        }
        const double peak = std::ranges::max(digits);
        for (std::size_t i = 1; i < digits.size(); ++i) digits[i] = std::max(digits[i], digits[i - 1] - kFade * kStep);
        for (std::size_t i = digits.size() - 1; i-- > 0;)
            digits[i] = std::max(digits[i], digits[i + 1] - kFade * kStep);
        density_.assign(1, 0.0);
        for (const double own : digits) {
            const double needed = std::max(own + std::max(kSpareDigits, 1 - peak), 1e-9);
            density_.push_back(density_.back() + needed * kStep / (2 * std::numbers::pi * std::numbers::pi));
        }
        first_place_ = low_ - kReach;
        place_step_ = kStep;
    }

    [[nodiscard]] double shift_at(double share) const {
        const double wanted = share * density_.back();
        const auto after =
            std::clamp(std::ranges::upper_bound(density_, wanted), density_.begin() + 1, density_.end() - 1);
        const double cell =
            static_cast<double>(after - density_.begin() - 1) + (wanted - after[-1]) / (*after - after[-1]);
        return std::exp(first_place_ + place_step_ * cell);
    }

    static double basis(const Point& point, double t) {
        const double ratio = point.lambda / (point.lambda + t);
        return -ratio * ratio;
    }

    // It keeps weights from growing large with opposite signs, which would amplify rounding errors and rule out single
    // precision. A weight is measured against that of the trapezoid rule. Where R is tiny any weight will do,
    // but a slope, or the F of a matrix with extra rows, keeps an absolute error.
    [[nodiscard]] double ridge(double t, double norm) const {
        const double own = kRidge / (norm * (is_squared_ ? std::sqrt(t) : t));
        if (demand_.slope_floor > 0 || !demand_.subtracts) return std::min(own, 1.0);
        return std::min(own, is_squared_ ? kSingleNoise : 100 * kNoise);
    }

    // The weights of T are for T - centre Z until `finish`.
    [[nodiscard]] Rule solve(std::size_t count) const {
        const std::size_t fitted = points_.size(), rows = (fitted + count + 3) / 4 * 4;
        Buffer<double> system(rows * (count + 2), 0.0);
        Rule rule;
        Buffer<double> norms(count);
        for (std::size_t j = 0; j < count; ++j) {
            const double t = shift_at((static_cast<double>(j) + 0.5) / static_cast<double>(count));
            double* column = &system[j * rows];
            for (std::size_t i = 0; i < fitted; ++i) column[i] = -basis(points_[i], t) * points_[i].weight;
            norms[j] = *std::max_element(column, column + fitted);
            for (std::size_t i = 0; i < fitted; ++i) column[i] /= -norms[j];
            column[fitted + j] = ridge(t, norms[j]);
            rule.shifts.push_back({.t = t, .z_weight = 0, .t_weight = 0});
        }
        for (std::size_t i = 0; i < fitted; ++i) {
            for (std::size_t side = 0; side < 2; ++side)
                system[(count + side) * rows + i] = points_[i].wanted[side] * points_[i].weight;
        }
        const Buffer<double> weights = least_squares(system, rows, count);
        for (std::size_t j = 0; j < count; ++j) {
            rule.shifts[j].z_weight = weights[j] / norms[j];
            rule.shifts[j].t_weight = weights[count + j] / norms[j];
        }
        return rule;
    }

    // Sets the rule's errors. Returns how many times it exceeds the demand. A proof adds up the cells' errors, and the
    // model takes their signs as unrelated.
    double measure(Rule& rule) const {
        const auto joined = [&](double a, double b) { return demand_.is_proven ? a + b : std::sqrt(a * a + b * b); };
        rule.errors = {};
        double excess = 0;
        for (std::size_t first = 0; first < points_.size(); first += kCellPoints) {
            Errors cell;
            double worst = 0;
            for (const Point& point : std::span(points_).subspan(first, kCellPoints)) {
                std::array<double, 2> left = point.wanted;
                for (const Shift& shift : rule.shifts) {
                    left[0] -= shift.z_weight * basis(point, shift.t);
                    left[1] -= shift.t_weight * basis(point, shift.t);
                }
                cell = {std::max(cell.z, std::abs(left[0]) * point.mass),
                        std::max(cell.t, std::abs(left[1]) * point.mass)};
                worst = std::max(worst, (std::abs(left[0]) + std::abs(left[1])) * point.weight);
            }
            rule.errors = {joined(rule.errors.z, cell.z), joined(rule.errors.t, cell.t)};
            excess = joined(excess, worst);
        }
        if (is_cut_) rule.errors.t += demand_.tolerance / 100;
        return excess;
    }

    [[nodiscard]] Rule trapezoid() const {
        const bool is_for_slopes = demand_.slope_floor > 0 && !is_squared_;
        const Grid<double> grid(is_squared_ ? Integrand::kGramLogDeterminants : Integrand::kLaplacianLogDeterminants,
                                is_for_slopes ? std::min(low_, std::log(demand_.slope_floor)) : low_, high_, 1);
        Rule rule;
        for (int index = 0; index < grid.size(); ++index) {
            const Node<double> node = grid[index];
            if (node.t < 1e-305) continue;
            rule.shifts.push_back(
                {.t = node.t, .z_weight = node.z_weight, .t_weight = node.t_weight - survey_->centre * node.z_weight});
        }
        rule.errors = {1e-13 * survey_->diagonal.z, 1e-12 * survey_->diagonal.z};
        return rule;
    }

    const Survey* survey_;
    Demand demand_;
    bool is_squared_, is_cut_ = false;
    double high_, low_ = 0, first_place_ = 0, place_step_ = 0;
    std::vector<Point> points_;
    Buffer<double> density_;  // how many shifts belong below each place
};

// The error of F in single precision. Rows are scaled at random, so their roundings are independent, and add up as the
// root of the number of entries that matter. The small constant is for the terms that a long sum absorbs.
double single_error(const Survey& survey, double t, bool is_proven) {
    constexpr double kAllowance = 4e-6, kEach = 2e-7, kAbsorbed = 4e-9;
    constexpr double kLeastPivot = 0.1;  // over its start
    const double squared = survey.square(t), pivot = 1 - survey.reach(t);
    if (pivot < kLeastPivot) return HUGE_VAL;
    if (is_proven) return squared / pivot * kAllowance;
    return squared / pivot * (kAbsorbed + kEach * std::min(survey.reach(t) / std::sqrt(squared), 1.0));
}

// Makes the cheapest changes, each of which costs error(shift) times its weights, while the budget lasts.
template <class Error, class Change>
void spend(Rule& rule, double budget, const Error& error, const Change& change) {
    std::vector<std::pair<double, std::size_t>> costs;
    for (std::size_t j = 0; j < rule.shifts.size(); ++j) {
        const Shift& shift = rule.shifts[j];
        const double cost = error(shift.t) * (std::abs(shift.z_weight) + std::abs(shift.t_weight));
        if (cost <= budget) costs.emplace_back(cost, j);
    }
    std::ranges::sort(costs);
    for (const auto& [cost, j] : costs) {
        budget -= cost;
        if (budget < 0) break;
        Shift& shift = rule.shifts[j];
        rule.errors.z += error(shift.t) * std::abs(shift.z_weight);
        rule.errors.t += error(shift.t) * std::abs(shift.t_weight);
        change(shift);
    }
}

}  // namespace

Rule fit_rule(const Survey& survey, const Demand& demand) {
    const bool can_skip = demand.subtracts && demand.slope_floor == 0;  // the bounds on R say nothing of its slopes
    if (const Errors errors = survey.series_errors(); can_skip && errors.total() <= demand.tolerance) {
        return {.shifts = {}, .errors = errors, .subtracts = true};
    }
    Rule rule = Fitter(survey, demand).fit();
    rule.subtracts = demand.subtracts;
    const auto left = [&] { return demand.tolerance - rule.errors.total(); };
    if (can_skip) {
        spend(
            rule, left() * kSkipShare / (kSkipShare + kSingleShare), [&](double t) { return survey.remainder(t); },
            [](Shift& shift) { shift.t = 0; });
        std::erase_if(rule.shifts, [](const Shift& shift) { return shift.t == 0; });
    }
    if (survey.kind == Kind::kGram && demand.subtracts) {
        spend(
            rule, left(), [&](double t) { return single_error(survey, t, demand.is_proven); },
            [](Shift& shift) { shift.precision = Precision::kSingle; });
    }
    for (Shift& shift : rule.shifts) {
        const double noise = 100 * kNoise * (demand.is_proven ? survey.magnitude(shift.t) : 0);
        rule.errors = {rule.errors.z + noise * std::abs(shift.z_weight),
                       rule.errors.t + noise * std::abs(shift.t_weight)};
        shift.t_weight += survey.centre * shift.z_weight;
    }
    std::ranges::stable_sort(rule.shifts, {}, &Shift::precision);
    return rule;
}

}  // namespace hyperjax
