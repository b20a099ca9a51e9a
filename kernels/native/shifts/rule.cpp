#include "shifts/rule.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "dense/grid.hpp"
#include "shifts/fit.hpp"

namespace hyperjax {
namespace {

constexpr double kMaxRange = 90;   // of ln λ. Past it, a fit costs more than the plain trapezoid rule wastes.
constexpr double kLeastRange = 1;  // a narrower spectrum is widened, so that what is left of a fit stays smooth
constexpr double kLeastShift = 1e-305;
constexpr double kCutShare = 0.01;  // of the tolerance, for the eigenvalues that the fit leaves out
constexpr int kMaxCounts = 10;      // that are tried
constexpr int kMaxRefinements = 12;

// η is at most n λ, so eigenvalues below this could not use their share of the tolerance.
double negligible_eigenvalue(const Spectrum& spectrum, const Demand& demand) {
    if (demand.is_reciprocal) return 0;
    const double each = kCutShare * demand.tolerance / static_cast<double>(spectrum.rows);
    double cut = spectrum.is_squared ? std::pow(each / 50, 2) : each / 2;
    const auto reaches_gradient = [&] { return spectrum.gradient_share(cut) > kCutShare * demand.gradient_tolerance; };
    while (demand.gradient_tolerance > 0 && cut > std::max(spectrum.low, kLeastShift) && reaches_gradient()) cut /= 4;
    return cut;
}

// It holds down to 0, and its error is that of rounding.
Rule trapezoid_rule(const Spectrum& spectrum, double low, double tolerance) {
    const Grid<double> grid(
        spectrum.is_squared ? Integrand::kGramLogDeterminants : Integrand::kLaplacianLogDeterminants,
        std::log(std::max(low, kLeastShift)), std::log(spectrum.top), 1);
    Rule rule;
    for (int index = 0; index < grid.size(); ++index) {
        const Node<double> node = grid[index];
        if (node.t >= kLeastShift) rule.shifts.push_back({.t = node.t, .weights = {node.z_weight, node.t_weight}});
    }
    rule.errors = {.z = spectrum.is_squared ? kCutShare * tolerance : 0, .t = 10 * kCutShare * tolerance};
    rule.subtracts = spectrum.subtracts;
    return rule;
}

// So many steps of refinement cost less than the shifts that they save, which are one for the first and two for eight.
int worthwhile_refinements(const Fitter& fitter, std::size_t count, const Demand& demand) {
    const double step_seconds = 1e-5 + 2e-9 * static_cast<double>(fitter.points() * count * (count + 4));
    return static_cast<int>(std::min<double>(demand.shift_seconds / step_seconds / 2, kMaxRefinements));
}

// The fit with the fewest shifts that meets the demand, as far as a few trials show; or else one that does not.
Fit shortest_fit(Fitter& fitter, double range, const Demand& demand) {
    // The error falls by about e to this power with each further shift, as in Zolotarev's problem.
    const double gain_per_shift = 2 * std::numbers::pi * std::numbers::pi / (range + 5);
    std::size_t count = fitter.likely_count();
    const int steps = worthwhile_refinements(fitter, count, demand);
    const double expected_gain = steps == 0 ? 0 : std::log(3 * std::pow(steps, 0.75));
    if (steps == 0) count += 2;

    Fit best;
    best.excess = HUGE_VAL;
    std::size_t too_few = 0;
    for (int trial = 0; trial < kMaxCounts && 2 * count + 2 <= fitter.points(); ++trial) {
        Fit fit = fitter.place(count);
        const double missing_shifts = std::min((std::log(fit.excess) - expected_gain) / gain_per_shift, 16.0);
        if (missing_shifts < 0.5) fit = fitter.refine(std::move(fit), steps);
        if (fit.excess > 1) {
            if (best.excess <= 1) break;
            too_few = count;
            count += static_cast<std::size_t>(std::max(std::ceil(missing_shifts + (steps == 0 ? 0.5 : 0)), 1.0));
            continue;
        }
        best = std::move(fit);
        if (steps == 0 || missing_shifts > -0.5 || count == too_few + 1) break;
        --count;
    }
    return best;
}

// Below the second eigenvalue η(λ) is exactly λ, so the error there is known, and is put right.
double correction_for_zero(const Rule& rule, double low) {
    double correction = low - rule.mass_weights.t * low * low / 2;
    for (const Shift& shift : rule.shifts)
        correction += shift.weights.t * (std::log1p(low / shift.t) - low / (low + shift.t));
    return correction;
}

Rule rule_of(const Fit& fit, const Spectrum& spectrum, const Demand& demand) {
    const auto weights_of = [&](std::size_t term) -> Sums {
        const double first = fit.weights[0][term], z = fit.weights[1][term];
        if (demand.is_reciprocal) return {.z = first, .t = 0};
        return {.z = z, .t = first + demand.centre * z};
    };
    Rule rule;
    for (std::size_t j = 0; j < fit.shifts.size(); ++j)
        rule.shifts.push_back({.t = fit.shifts[j], .weights = weights_of(j)});
    if (const double mass = spectrum.total_mass.value_or(0); mass > 0) {
        rule.mass_weights = weights_of(fit.shifts.size()) * (1 / spectrum.top) * (1 / spectrum.top);
        rule.constant = rule.mass_weights * mass;
    }
    rule.errors = {.z = fit.errors[1], .t = fit.errors[0] + kCutShare * demand.tolerance};
    rule.subtracts = spectrum.subtracts;
    return rule;
}

}  // namespace

std::optional<Rule> fit_rule(const Spectrum& spectrum, const Demand& demand) {
    const double cut = negligible_eigenvalue(spectrum, demand);
    const double low = std::min(std::max({spectrum.low, cut, kLeastShift}), spectrum.top * std::exp(-kLeastRange));
    const double range = std::log(spectrum.top) - std::log(low);
    if (demand.is_reciprocal || range <= kMaxRange) {
        Fitter fitter(spectrum, demand, low);
        if (const Fit fit = shortest_fit(fitter, range, demand); fit.excess <= 1) {
            Rule rule = rule_of(fit, spectrum, demand);
            if (spectrum.has_zero && low <= spectrum.low) rule.constant.t += correction_for_zero(rule, low);
            return rule;
        }
    }
    if (demand.is_reciprocal) return std::nullopt;
    return trapezoid_rule(spectrum, spectrum.has_zero ? std::min(low, cut) : low, demand.tolerance);
}

}  // namespace hyperjax
