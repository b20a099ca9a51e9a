// The few shifts at which a block is factorised, and their weights.
//
// -F(t) = ∫ η(λ) / (λ + t)² dλ for some η >= 0, and tr f(G) - tr f(Δ) = ∫ f''(λ) η(λ) dλ (Koplienko 1984). So weights
// are fitted to f'', and the survey's bound on -F, which bounds η, turns what is left of the fit into an error.
#pragma once

#include <cstdint>
#include <vector>

#include "series/survey.hpp"

namespace hyperjax {

enum class Precision : std::uint8_t { kDouble, kSingle };

struct Shift {
    double t = 0, z_weight = 0, t_weight = 0;
    Precision precision = Precision::kDouble;
};

struct Demand {
    double tolerance = 0;    // for the sum of the two Errors
    bool is_proven = false;  // otherwise the errors are a model, which counts on R being of third order
    bool subtracts = false;  // whether the weights are for R, and add to the series; or for F, and add to Δ's sums
    double slope_floor = 0;  // for a gradient: the least weight of a graph's edge, or else any positive number
};

struct Rule {
    std::vector<Shift> shifts;  // those in double precision come first
    Errors errors;
    bool subtracts = false;
};

// The modelled error of S that an exact entropy is held to. The worst true error in the tests is twice this.
inline constexpr double kExactTolerance = 2.5e-11;

// The shortest rule that meets the demand, or else the best that rounding allows.
Rule fit_rule(const Survey& survey, const Demand& demand);

}  // namespace hyperjax
