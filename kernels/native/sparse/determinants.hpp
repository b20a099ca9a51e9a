// What the pivots of shifted factorisations give. Each adds about Analysis::entries steps to the team's progress.
#pragma once

#include <span>

#include "series/rule.hpp"
#include "sparse/analysis.hpp"
#include "sparse/cholesky.hpp"
#include "support/team.hpp"

namespace hyperjax {

// F(t) = ln det(G + t) - ln det(diag G + t). The factor stays in the workspace.
double log_determinant(const Analysis& analysis, double t, Cholesky<double>& cholesky);

// How a factorisation in single precision scaled each row, the diagonal that this gave, and what elimination added.
struct Scaling {
    Buffer<double> scales, starts, changes;
};

// The same in single precision, for a matrix with no extra rows and no pivot far from its start.
double log_determinant(const Analysis& analysis, double t, Cholesky<float>& cholesky, Scaling& scaling);

// ½ ‖K‖², for a matrix with no extra rows.
double half_square(const SparseMatrix& upper, double t);

// Z and T by a rule. If it subtracts the series, the matrix must have no extra rows.
Sums rule_sums(const Survey& survey, const Rule& rule, const Analysis& analysis, const Kernels& kernels, Team& team);

// out[j] = F(shifts[j]). Each thread takes one shift at a time.
void log_determinants(const Analysis& analysis, std::span<const double> shifts, const Kernels& kernels, Team& team,
                      std::span<double> out);

// Σ 1/λ over the non-zero eigenvalues of a connected graph's Laplacian. That is the derivative at 0 of
// ln (det(L + t) / t), which one factorisation at t = i step gives with no cancellation, if step is far below them.
double reciprocal_sum(const Analysis& analysis, double step, const Kernels& kernels, Team& team);

}  // namespace hyperjax
