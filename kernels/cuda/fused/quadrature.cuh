// The quick route to Z and T: a Householder reduction, and then each thread integrates at its own nodes.
#pragma once

#include "dense/grid.hpp"
#include "fused/workspace.cuh"

namespace hyperjax::gpu {

// Leaves the tridiagonal form's diagonal in `first`, and in `second` the square that ties each row to the one before.
template <class Real, int Size>
__device__ void reduce(Team<Real, Size> team, Workspace<Real, Size>& space, int n) {
    // A column with a smaller squared norm is left as it is, since the reflection's scale would overflow.
    constexpr Real kNegligibleSquare = static_cast<Real>(sizeof(Real) == sizeof(float) ? 1e-30 : 1e-200);
    const int row = team.rank();
    Real tie = 0;
    for (int j = 0; j + 1 < n; ++j) {
        const bool is_active = row > j && row < n;
        Real u = is_active ? space.at(row, j) : 0;
        const Real square = team.sum(u * u);
        if (row == j + 1) tie = square;
        if (j + 2 == n || square <= kNegligibleSquare) continue;
        if (row == j + 1) u += u < 0 ? -std::sqrt(square) : std::sqrt(square);
        space.first[row] = u;
        team.sync();
        const Real tau = 1 / (std::sqrt(square) * std::fabs(space.first[j + 1]));
        Real p = 0;
        for (int column = j + 1; is_active && column < n; ++column) p += space.at(row, column) * space.first[column];
        const Real w = tau * (p - tau / 2 * team.sum(u * p) * u);
        space.second[row] = w;
        team.sync();
        for (int column = j + 1; is_active && column < n; ++column) {
            space.at(row, column) -= u * space.second[column] + w * space.first[column];
        }
        team.sync();
    }
    space.first[row] = row < n ? std::fmax(space.at(row, row), Real{0}) : 0;
    space.second[row] = tie;
    team.sync();
}

// tr (T + t)^-1 - tr (diag T + t)^-1, by the derivative of the LDL recurrence. It is a sum of positive terms.
template <class Real>
__device__ Real trace_gap(const Real* diagonal, const Real* squares, int n, Real t) {
    Real inverse_pivot = 0, slope = 0, gap = 0;
    for (int i = 0; i < n; ++i) {
        const Real shifted = diagonal[i] + t;
        const Real pull = squares[i] * inverse_pivot;
        inverse_pivot = 1 / std::fmax(shifted - pull, t);
        gap += pull * inverse_pivot * (slope + 1 / shifted);
        slope = (1 + pull * slope) * inverse_pivot;
    }
    // Rounding can leave a zero eigenvalue slightly negative; the true gap is below n / t.
    return gap < static_cast<Real>(n) / t ? gap : static_cast<Real>(n) / t;
}

// No γ is below least_degree, unless k = 2.
template <class Real, int Size>
__device__ Sums<Real> sums_by_quadrature(Team<Real, Size> team, Workspace<Real, Size>& space, const Item<Real>& item,
                                         Real least_degree) {
    reduce(team, space, item.n);
    const bool is_graph = item.k == 2;
    const Real diagonal = space.first[team.rank()];
    const Real top = team.max(diagonal) + 2 * std::sqrt(team.max(space.second[team.rank()]));  // Gershgorin's bound
    const Real least = is_graph ? static_cast<Real>(kLeastLaplacian) : least_degree * least_degree;
    const Grid<Real> grid(is_graph ? Integrand::kLaplacianTraces : Integrand::kGramTraces, std::log(least),
                          std::log(top), 1);
    Real z = is_graph ? diagonal : std::sqrt(diagonal);
    Real t = x_log_x(z);
    for (int index = team.rank(); index < grid.size(); index += Size) {
        const Node<Real> node = grid[index];
        const Real gap = trace_gap(space.first, space.second, item.n, node.t);
        z += node.z_weight * gap;
        t += node.t_weight * gap;
    }
    return {team.sum(z), team.sum(t)};
}

}  // namespace hyperjax::gpu
