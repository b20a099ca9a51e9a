#include "shifts/fit.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <tuple>
#include <utility>

namespace hyperjax {
namespace {

constexpr double kPointStep = 0.1;  // in ln λ; the zeros of what is left of a fit are at least twice as far apart
constexpr std::size_t kLeastPoints = 33;
constexpr std::size_t kKnotStep = 4;     // points between two evaluations of the spectrum's weights
constexpr std::size_t kCellPoints = 8;   // share one bound on the mass of η
constexpr double kEndPoints = 3;         // over about so many, the points crowd towards an end, as those zeros do
constexpr double kBetweenPoints = 1.15;  // by which what is left may be larger than the points show
// The relative error of F. That of R is larger, since R is a difference. It keeps the weights from growing large with
// opposite signs.
constexpr double kNoise = 2e-15, kRemainderNoise = 1e-10;

// The second derivative of ln(λ + t), times -λ².
double basis(double lambda, double t) {
    const double ratio = lambda / (lambda + t);
    return ratio * ratio;
}

// The phase of the Chebyshev-Markov rational function with these zeros, in quarter turns, and its derivative in ln t.
std::pair<double, double> phase_at(double log_t, std::span<const double> inverse_roots) {
    const double root = std::exp(log_t / 2);
    double phase = 0, derivative = 0;
    for (const double inverse_root : inverse_roots) {
        const double tangent = root * inverse_root;
        phase += std::atan(tangent);
        derivative += tangent / (1 + tangent * tangent);
    }
    return {phase * 2 * std::numbers::inv_pi, derivative * std::numbers::inv_pi};
}

}  // namespace

Fitter::Fitter(const Spectrum& spectrum, const Demand& demand, double low)
    : spectrum_(&spectrum),
      demand_(&demand),
      functions_(spectrum.is_squared && !demand.is_reciprocal ? 2 : 1),  // a trace is exact, and needs no fit
      shares_({1, demand.centre_error}) {
    sample(low);
    leja_errors_.resize(points());
    for (std::size_t i = 0; i < points(); ++i) {
        // U'' changes its sign at one point, near which a fit is no easier than elsewhere.
        const double size = functions_ == 1 ? std::abs(wanted_[0][i]) : std::hypot(wanted_[0][i], 2 * wanted_[1][i]);
        leja_errors_[i] = size * weights_[i];
    }
}

void Fitter::sample(double low) {
    const double first = std::log(low), range = std::log(spectrum_->top) - first;
    const std::size_t steps = std::max(static_cast<std::size_t>(range / kPointStep + 2 * kEndPoints), kLeastPoints - 1);
    const std::size_t last = (steps + kKnotStep - 1) / kKnotStep * kKnotStep;
    const auto from_end = [](std::size_t i) { return std::hypot(static_cast<double>(i), kEndPoints) - kEndPoints; };
    const double half = from_end(last / 2);
    Buffer<double> logs(last + 1);
    for (std::size_t i = 0; i <= last; ++i) {
        const double distance = i <= last / 2 ? from_end(i) : 2 * half - from_end(last - i);
        logs[i] = first + range * distance / (2 * half);
    }
    for (std::size_t i = 0; i <= last; ++i) {
        const double lambda = std::exp(logs[i]), root = std::sqrt(lambda);
        lambdas_.push_back(lambda);
        widths_.push_back((logs[std::min(i + 1, last)] - logs[i == 0 ? 0 : i - 1]) / 2);
        if (demand_->is_reciprocal) {
            wanted_[0].push_back(0.75 / root);
        } else if (spectrum_->is_squared) {
            wanted_[0].push_back(-root / 4 * (logs[i] / 2 - demand_->centre));
            wanted_[1].push_back(-root / 4);
        } else {
            wanted_[0].push_back(lambda);
        }
    }

    const auto interpolated = [&](const auto& function) {
        constexpr double kTiny = 1e-300;
        Buffer<double> values(last + 1);
        for (std::size_t i = 0; i <= last; i += kKnotStep) values[i] = std::max(function(lambdas_[i]), kTiny);
        static_assert(kKnotStep == 4);
        for (const std::size_t gap : {std::size_t{2}, std::size_t{1}}) {
            for (std::size_t i = gap; i < last; i += 2 * gap)
                values[i] = std::sqrt(values[i - gap]) * std::sqrt(values[i + gap]);
        }
        return values;
    };
    value_weights_ = interpolated(spectrum_->weight);
    gradient_weights_.assign(last + 1, 0.0);
    if (demand_->gradient_tolerance > 0) {
        gradient_weights_ = interpolated([&](double lambda) {
            const double gamma = spectrum_->is_squared ? std::sqrt(lambda) : lambda;
            return spectrum_->gradient_share(lambda) / gamma / demand_->gradient_tolerance;
        });
    }
    for (std::size_t i = 0; i <= last; ++i) {
        const double weight = std::max(value_weights_[i] / demand_->tolerance, gradient_weights_[i]);
        weights_.push_back(weight * std::sqrt(widths_[i] * kPointStep));
    }
}

// A rational function that matches f at the points x has an error in proportion to Π (λ - x) / (λ + x). Each new point
// goes where that error, with its weight, is largest (Leja 1957).
void Fitter::add_leja_point() {
    constexpr double kLeastFactor = 0.02;  // a point stands for its cell, over which the error does not vanish
    const auto worst = static_cast<std::size_t>(std::ranges::max_element(leja_errors_) - leja_errors_.begin());
    const double point = leja_points_.emplace_back(lambdas_[worst]);
    for (std::size_t i = 0; i < points(); ++i)
        leja_errors_[i] *= std::max(std::abs(lambdas_[i] - point) / (lambdas_[i] + point), kLeastFactor);
}

std::size_t Fitter::likely_count() {
    const double enough = functions_ == 1 ? 8 : 0.5;  // measured on real and random blocks
    while (std::ranges::max(leja_errors_) > enough && leja_points_.size() < points()) add_leja_point();
    return std::max<std::size_t>(leja_points_.size() / 2, 2) - 1;
}

// The best poles for the square root are where the phase of the interpolation points is an odd number. Zolotarev's are
// the case of equal weights. For our functions the phases have the same spacing, and other distances from the ends.
Fit Fitter::place(std::size_t count) {
    constexpr int kMaxNewtonSteps = 50;
    const std::size_t used = 2 * count + 2;
    while (leja_points_.size() < used) add_leja_point();
    Buffer<double> inverse_roots(used);
    for (std::size_t i = 0; i < used; ++i) inverse_roots[i] = 1 / std::sqrt(leja_points_[i]);

    const double first_phase = functions_ == 1 ? 0.5 : 0.85;
    const double last_gap =
        (functions_ == 1 ? 0.5 : 1) + (spectrum_->total_mass ? 1 : 0) + (spectrum_->subtracts ? 1 : 0);
    const double scale = static_cast<double>(used) / (first_phase + 2 * static_cast<double>(count - 1) + last_gap);
    Buffer<double> shifts(count);
    double log_t = -2 * std::log(std::ranges::max(inverse_roots));
    auto [phase, derivative] = phase_at(log_t, inverse_roots);
    for (std::size_t j = 0; j < count; ++j) {
        const double goal = scale * (first_phase + 2 * static_cast<double>(j));
        for (int step = 0; step < kMaxNewtonSteps; ++step) {
            const double move = std::clamp((goal - phase) / derivative, -2.0, 2.0);
            if (std::abs(move) < 3e-3) {  // the next would be about its square
                shifts[j] = std::exp(log_t + move);
                break;
            }
            log_t += move;
            shifts[j] = std::exp(log_t);
            std::tie(phase, derivative) = phase_at(log_t, inverse_roots);
        }
    }
    return fit_weights(std::move(shifts));
}

// The first columns of the system: one for each shift, and one for the total mass. Each gets a sum of 1.
void Fitter::fill_basis(std::span<const double> shifts, LeastSquares& system, std::span<double> norms) const {
    const double noise = spectrum_->subtracts && demand_->gradient_tolerance == 0 ? kRemainderNoise : kNoise;
    for (std::size_t j = 0; j < norms.size(); ++j) {
        const std::span<double> column = system.column(j);
        if (j < shifts.size()) {
            for (std::size_t i = 0; i < points(); ++i) column[i] = -basis(lambdas_[i], shifts[j]) * weights_[i];
        } else if (spectrum_->total_mass) {
            for (std::size_t i = 0; i < points(); ++i) {
                const double ratio = lambdas_[i] / spectrum_->top;
                column[i] = ratio * ratio * weights_[i];
            }
        }
        norms[j] = 1e-300;
        for (std::size_t i = 0; i < points(); ++i) norms[j] += std::abs(column[i]);
        const double inverse = 1 / norms[j];
        for (std::size_t i = 0; i < points(); ++i) column[i] *= inverse;
        column[points() + j] = noise;
    }
}

Fit Fitter::fit_weights(Buffer<double> shifts) const {
    const std::size_t terms = shifts.size() + 1;
    LeastSquares system(points() + terms, terms + functions_);
    Buffer<double> norms(terms);
    fill_basis(shifts, system, norms);
    for (std::size_t f = 0; f < functions_; ++f) {
        for (std::size_t i = 0; i < points(); ++i) system.column(terms + f)[i] = wanted_[f][i] * weights_[i];
    }
    system.orthogonalise(0, terms);

    Fit fit;
    fit.shifts = std::move(shifts);
    fit.weights[1].assign(terms, 0.0);
    for (std::size_t f = 0; f < functions_; ++f) {
        fit.weights[f] = system.solve(terms, terms + f);
        for (std::size_t j = 0; j < terms; ++j) fit.weights[f][j] /= norms[j];
        for (const double left : system.column(terms + f)) fit.residual += left * shares_[f] * left * shares_[f];
    }
    fit.residual = std::sqrt(fit.residual);
    measure(fit, norms);
    return fit;
}

void Fitter::measure(Fit& fit, std::span<const double> norms) const {
    double gradient_excess = 0, noise = 0;
    Buffer<double> left(points());
    for (std::size_t f = 0; f < functions_; ++f) {
        const Buffer<double>& weights = fit.weights[f];
        for (std::size_t i = 0; i < points(); ++i) {
            const double ratio = lambdas_[i] / spectrum_->top;
            left[i] = wanted_[f][i] - weights.back() * ratio * ratio;
        }
        for (std::size_t j = 0; j < fit.shifts.size(); ++j) {
            for (std::size_t i = 0; i < points(); ++i) left[i] += weights[j] * basis(lambdas_[i], fit.shifts[j]);
            noise += shares_[f] * kNoise * std::abs(weights[j]) * norms[j];
        }
        double error = 0;
        for (std::size_t i = 0; i < points(); ++i) {
            left[i] = std::abs(left[i]) * kBetweenPoints;
            gradient_excess += shares_[f] * left[i] * gradient_weights_[i] * widths_[i];
            if (spectrum_->kind == Spectrum::Weight::kDensity) error += left[i] * value_weights_[i] * widths_[i];
        }
        for (std::size_t i = 0; spectrum_->kind == Spectrum::Weight::kMass && i + 1 < points(); i += kCellPoints) {
            const auto cell = std::span(left).subspan(i, std::min(kCellPoints + 1, points() - i));
            error += std::ranges::max(cell) * value_weights_[i];
        }
        fit.errors[f] = error;
    }
    const double value_excess = (fit.errors[0] + shares_[1] * fit.errors[1]) / demand_->tolerance;
    fit.excess = std::max(value_excess, gradient_excess) + noise;
    if (!std::isfinite(fit.excess)) fit.excess = HUGE_VAL;
}

// One step on the logarithms of the shifts, with the weights projected out (Kaufman 1975).
Buffer<double> Fitter::moved_shifts(const Fit& fit, double damping) const {
    const std::size_t count = fit.shifts.size(), terms = count + 1, sides = terms + count;
    LeastSquares system(points() + terms, sides + functions_);
    Buffer<double> norms(terms);
    fill_basis(fit.shifts, system, norms);
    for (std::size_t j = 0; j < count; ++j) {
        const double t = fit.shifts[j];
        const std::span<const double> values = system.column(j);
        const std::span<double> derivatives = system.column(terms + j);
        for (std::size_t i = 0; i < points(); ++i) derivatives[i] = -2 * t / (lambdas_[i] + t) * values[i];
    }
    for (std::size_t f = 0; f < functions_; ++f) {
        for (std::size_t i = 0; i < points(); ++i) system.column(sides + f)[i] = wanted_[f][i] * weights_[i];
    }
    system.orthogonalise(0, sides);

    // A function's Jacobian is the triangle that the derivatives left, with each column times its shift's weight.
    LeastSquares steps((functions_ + 1) * count, count + 1);
    for (std::size_t f = 0; f < functions_; ++f) {
        for (std::size_t i = 0; i < count; ++i) {
            const double size = shares_[f] * std::sqrt(system.square(terms + i));
            for (std::size_t j = i; j < count; ++j) {
                const double entry = j == i ? 1 : system.share(terms + i, terms + j);
                steps.column(j)[f * count + i] = size * entry * fit.weights[f][j] * norms[j];
            }
            steps.column(count)[f * count + i] = size * system.share(terms + i, sides + f);
        }
    }
    for (std::size_t j = 0; j < count; ++j) steps.column(j)[functions_ * count + j] = damping * fit.residual;
    steps.orthogonalise(0, count);
    Buffer<double> shifts = steps.solve(count, count);
    for (std::size_t j = 0; j < count; ++j) shifts[j] = fit.shifts[j] * std::exp(std::clamp(shifts[j], -1.5, 1.5));
    return shifts;
}

Fit Fitter::refine(Fit fit, int steps) const {
    double damping = 0.4;
    for (int step = 0; step < steps && fit.excess > 1; ++step) {
        Fit trial = fit_weights(moved_shifts(fit, damping));
        const bool is_better = trial.residual < fit.residual || trial.excess <= 1;
        if (is_better) fit = std::move(trial);
        damping *= is_better ? 0.5 : 4;
    }
    return fit;
}

}  // namespace hyperjax
