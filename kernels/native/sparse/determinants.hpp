// A block's sums from its factorisations at the shifts of a rule.
#pragma once

#include <cstddef>

#include "shifts/rule.hpp"
#include "sparse/analysis.hpp"
#include "support/team.hpp"

namespace hyperjax {

// What single precision may add to the errors of a Gram matrix's rule. With no tolerance, it is not used.
struct SingleBudget {
    double tolerance = 0;
    double centre = 0, centre_error = 0;  // as in a Demand
    bool is_proven = false;

    // The error of F, or of R, that one shift may have.
    [[nodiscard]] double allowed(const Rule& rule, const Shift& shift) const;
    // What those add up to.
    [[nodiscard]] Errors errors(const Rule& rule) const;
};

// What one thread allocates.
double factorisation_bytes(const Layout& layout);

// What the rule adds to the sums of the diagonal, or to the series. If it subtracts the series, the matrix must have no
// extra rows.
Sums rule_sums(const Rule& rule, const Analysis& analysis, SingleBudget budget, const Kernels& kernels, Team& team,
               Progress progress);

}  // namespace hyperjax
