// The fit of f'' by the second derivatives of ln(λ + t), for a given number of shifts.
#pragma once

#include <array>
#include <cstddef>
#include <span>

#include "shifts/least_squares.hpp"
#include "shifts/rule.hpp"
#include "support/buffer.hpp"

namespace hyperjax {

// Two functions are fitted on the same shifts: U = T - centre Z, which decides the error of the entropy, and Z.
inline constexpr std::size_t kFunctions = 2;

struct Fit {
    Buffer<double> shifts;
    // For each function: the weights of the shifts, and then that of the total mass.
    std::array<Buffer<double>, kFunctions> weights;
    std::array<double, kFunctions> errors = {};
    double excess = 0;    // the error over what the demand allows
    double residual = 0;  // the norm that least squares makes small
};

class Fitter {
public:
    // The fit holds from low up to the spectrum's top.
    Fitter(const Spectrum& spectrum, const Demand& demand, double low);

    [[nodiscard]] std::size_t points() const { return lambdas_.size(); }
    // A guess, which is usually a little low.
    [[nodiscard]] std::size_t likely_count();
    // With shifts placed in closed form.
    [[nodiscard]] Fit place(std::size_t count);
    // With better shifts, by so many steps of Levenberg and Marquardt's method, or until the demand is met.
    [[nodiscard]] Fit refine(Fit fit, int steps) const;

private:
    void sample(double low);
    void add_leja_point();
    [[nodiscard]] Fit fit_weights(Buffer<double> shifts) const;
    [[nodiscard]] Buffer<double> moved_shifts(const Fit& fit, double damping) const;
    void fill_basis(std::span<const double> shifts, LeastSquares& system, std::span<double> norms) const;
    void measure(Fit& fit, std::span<const double> norms) const;

    const Spectrum* spectrum_;
    const Demand* demand_;
    std::size_t functions_;
    std::array<double, kFunctions> shares_;  // of each function's error in the whole
    // At each point: λ, its cell's width in ln λ, and λ² f'' for each function.
    Buffer<double> lambdas_, widths_;
    std::array<Buffer<double>, kFunctions> wanted_;
    // Times what is left of λ² f'' there: the spectrum's weight, the gradient's, and the larger over its tolerance.
    Buffer<double> value_weights_, gradient_weights_, weights_;
    Buffer<double> leja_points_, leja_errors_;
};

}  // namespace hyperjax
