// The quick route to the gradient, for k >= 3: W = dS/dG of the tridiagonal form, as a weighted sum of its resolvents.
//
// Above its diagonal, an entry of (T + t)^-1 is the one below it times a ratio of the LDL recurrence. So a few threads
// run the recurrences, one for each node, and then each thread walks up its own column.
#pragma once

#include <cmath>

#include "dense/grid.hpp"
#include "fused/arithmetic.cuh"
#include "fused/quadrature.cuh"
#include "fused/workspace.cuh"

// NOLINTBEGIN(modernize-avoid-c-arrays): std::array's members are not device functions
namespace hyperjax::gpu {

// Fills one node's ratios, and the diagonal of its resolvent times `weight`.
template <class Real>
__device__ void run_recurrence(const Pair<Real>* __restrict__ form, int n, Real t, Real weight, int node,
                               ResolventRow<Real>* __restrict__ rows) {
    Real inverse_pivot = 0;
#pragma unroll 2
    for (int i = 0; i < n; ++i) {
        const auto [diagonal, tie] = form[i];
        const Real ratio = -tie * inverse_pivot;
        inverse_pivot = reciprocal(diagonal + t + tie * ratio);
        rows[i].ratios[node] = ratio;
        rows[i].diagonals[node] = weight * inverse_pivot;
    }
    Real from_below = 0;
#pragma unroll 2
    for (int i = n - 1; i >= 0; --i) {
        const Real diagonal = rows[i].diagonals[node] + from_below;
        rows[i].diagonals[node] = diagonal;
        from_below = rows[i].ratios[node] * rows[i].ratios[node] * diagonal;
    }
}

// Adds the resolvents to this thread's column, above the diagonal. Returns their sum on the diagonal.
template <class Real, int Size>
__device__ Real add_to_column(const Workspace<Real, Size>& space, Place place, const ResolventRow<Real>* rows) {
    Real entries[kNodesAtOnce];
    Real on_diagonal = 0;
    for (int node = 0; node < kNodesAtOnce; ++node) {
        entries[node] = rows[place.row].diagonals[node];
        on_diagonal += entries[node];
    }
#pragma unroll 1
    for (int j = place.size - 1; j > 0; --j) {
        if (j > place.row) continue;  // all threads of a block read the same ratios, which is one broadcast
        Real sum = space.matrix_row(place, j - 1)[place.row];
        for (int node = 0; node < kNodesAtOnce; ++node) {
            entries[node] *= rows[j].ratios[node];
            sum += entries[node];
        }
        space.matrix_row(place, j - 1)[place.row] = sum;
    }
    return on_diagonal;
}

// Leaves W on and above the diagonal: that of diag T, plus Σ weight ((T + t)^-1 - (diag T + t)^-1).
template <class Real, int Size>
__device__ void sum_resolvents(Team<Size> team, const Workspace<Real, Size>& space, const Blocks& blocks,
                               Range<Real> range, Sums<Real> sums) {
    const Place place = blocks.place;
    const Real diagonal = space.pairs(place)[place.row].first;
    Real derivative = eigenvalue_derivative(std::sqrt(diagonal), sums, false);
    for (int j = 0; j < place.row; ++j) space.matrix_row(place, j)[place.row] = 0;

    ResolventRow<Real>* const rows = space.resolvents(blocks.entries);
    Real* const shifts = rows[blocks.linked].ratios;
    Real* const weights = rows[blocks.linked].diagonals;
    if (blocks.linked > 0) {
        const Grid<Real> grid(Integrand::kGramLogDeterminants, range.low, range.high, kNodesAtOnce);
        for (int first = 0; first < grid.size(); first += kNodesAtOnce) {
            if (const int rank = team.rank(); rank < kNodesAtOnce) {
                const Node<Real> node = grid[first + rank];
                shifts[rank] = node.t;
                weights[rank] = ((1 + sums.t / sums.z) * node.z_weight - node.t_weight) / sums.z;
                run_recurrence(space.vertices().pairs, blocks.linked, node.t, weights[rank], rank, rows);
            }
            team.sync();
            if (place.size > 1) {
                Real gap = add_to_column(space, place, rows + place.start);
                for (int node = 0; node < kNodesAtOnce; ++node)
                    gap -= weights[node] * reciprocal(diagonal + shifts[node]);
                derivative += gap;
            }
            team.sync();
        }
    }
    space.matrix_row(place, place.row)[place.row] = derivative;
    team.sync();
}

}  // namespace hyperjax::gpu
// NOLINTEND(modernize-avoid-c-arrays)
