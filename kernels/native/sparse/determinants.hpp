// What the pivots of shifted factorisations give. Each adds about Analysis::entries steps to the team's progress.
#pragma once

#include <span>

#include "sparse/analysis.hpp"
#include "sparse/blas.hpp"
#include "support/team.hpp"

namespace hyperjax {

// out[j] = ln det(G + t) - ln det(diag G + t) for t = shifts[j]. Each thread takes one shift at a time.
void log_determinants(const Analysis& analysis, std::span<const double> shifts, const Blas& blas, Team& team,
                      std::span<double> out);

// Σ 1/λ over the non-zero eigenvalues of a connected graph's Laplacian. That is the derivative at 0 of
// ln (det(L + t) / t), which one factorisation at t = i step gives with no cancellation, if step is far below them.
double reciprocal_sum(const Analysis& analysis, double step, const Blas& blas, Team& team);

}  // namespace hyperjax
