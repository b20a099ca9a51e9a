// The few shifts at which a block is factorised, and their weights. docs/mathematics.md has the steps.
//
// Let F(t) = ln det(G + t) - ln det(Δ + t), with Δ the diagonal of G. There is a function η >= 0 with
// tr f(G) - tr f(Δ) = ∫ f''(λ) η(λ) dλ for every f (Koplienko 1984). So if Σ w ln(λ + t) has nearly the second
// derivative of f, then Σ w F(t) is nearly that difference, and a bound on η turns what is left into a bound on the
// error.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "series/survey.hpp"

namespace hyperjax {

// What is known of a block's eigenvalues before it is factorised.
struct Spectrum {
    enum class Weight : std::uint8_t {
        kDensity,  // weight(λ) bounds η(λ) / λ
        kMass,     // weight(λ) bounds the integral of η(x) / x² from λ up to any point
    };

    bool is_squared = false;  // whether the eigenvalues are γ², or γ
    std::size_t rows = 0;
    double low = 0, top = 0;  // they lie between these
    bool has_zero = false;    // apart from one, which is exactly 0
    bool subtracts = false;   // whether the rule is for R and adds to the series, or is for F and adds to Δ's sums
    std::optional<double> total_mass;  // ∫ η, which is half the sum of the squares off the diagonal
    Weight kind = Weight::kDensity;
    std::function<double(double)> weight;
    // For a gradient: the share of it, at most 1, that an error of the fit at λ can reach.
    std::function<double(double)> gradient_share;
};

struct Demand {
    bool is_reciprocal = false;  // whether Z stands for Σ 1/γ, and T for nothing
    double tolerance = 0;        // for the error of T - centre Z, plus centre_error times that of Z
    double centre = 0, centre_error = 0;
    double gradient_tolerance = 0;  // if it is not 0: for the error of Z times a derivative of S
    double shift_seconds = 0;       // what one shift costs, which says how much effort is worth saving one
};

struct Shift {
    double t = 0;
    Sums weights;
    bool is_single = false;  // whether its whole factor may be in single precision
};

struct Rule {
    std::vector<Shift> shifts;
    Sums mass_weights;  // for Spectrum::total_mass
    Sums constant;      // what the sums gain besides
    Errors errors;
    bool subtracts = false;
};

// The shortest rule that was found to meet the demand. Only for Σ 1/γ may there be none.
std::optional<Rule> fit_rule(const Spectrum& spectrum, const Demand& demand);

}  // namespace hyperjax
