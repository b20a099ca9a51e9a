// The quick route to Z and T: each thread integrates over the tridiagonal form at its own nodes.
#pragma once

#include <cmath>

#include "dense/grid.hpp"
#include "fused/arithmetic.cuh"
#include "fused/workspace.cuh"

namespace hyperjax::gpu {

// The logarithms of bounds on the eigenvalues of the blocks of two or more vertices.
template <class Real>
struct Range {
    Real low, high;
};

// No γ of those blocks is below least_degree, unless k = 2.
template <class Real, int Size>
__device__ Range<Real> range_of(Team<Size> team, const Workspace<Real, Size>& space, const Blocks& blocks,
                                bool is_graph, Real least_degree) {
    const Pair<Real> form = team.rank() < blocks.linked ? space.vertices().pairs[team.rank()] : Pair<Real>{0, 0};
    const Real top = team.max(form.first) + 2 * team.max(std::fabs(form.second));  // Gershgorin's bound
    const Real least = is_graph ? static_cast<Real>(kLeastLaplacian) : least_degree * least_degree;
    return {std::log(least), std::log(top)};
}

// tr (T + t)^-1 - tr (diag T + t)^-1, by the derivative of the LDL recurrence. It is a sum of positive terms.
template <class Real>
__device__ Real trace_gap(const Pair<Real>* form, int n, Real t) {
    Real inverse_pivot = 0, derivative = 0, gap = 0;
#pragma unroll 2
    for (int i = 0; i < n; ++i) {
        const auto [diagonal, tie] = form[i];
        const Real shifted = diagonal + t;
        const Real pull = tie * tie * inverse_pivot;
        const Real pivot = shifted - pull;
        inverse_pivot = reciprocal(pivot > t ? pivot : t);
        gap += pull * inverse_pivot * (derivative + reciprocal(shifted));
        derivative = (1 + pull * derivative) * inverse_pivot;
    }
    // Rounding can leave a zero eigenvalue slightly negative; the true gap is below n / t.
    const Real bound = static_cast<Real>(n) * reciprocal(t);
    return gap < bound ? gap : bound;
}

template <class Real, int Size>
__device__ Sums<Real> sums_by_quadrature(Team<Size> team, const Workspace<Real, Size>& space, const Blocks& blocks,
                                         bool is_graph, Range<Real> range) {
    const Pair<Real>* const form = space.vertices().pairs;
    Real z = is_graph ? form[team.rank()].first : std::sqrt(form[team.rank()].first);
    Real t = x_log_x(z);
    if (blocks.linked > 0) {
        const Grid<Real> grid(is_graph ? Integrand::kLaplacianTraces : Integrand::kGramTraces, range.low, range.high,
                              1);
        for (int index = team.rank(); index < grid.size(); index += Size) {
            const Node<Real> node = grid[index];
            const Real gap = trace_gap(form, blocks.linked, node.t);
            z += node.z_weight * gap;
            t += node.t_weight * gap;
        }
    }
    return {team.sum(z), team.sum(t)};
}

}  // namespace hyperjax::gpu
