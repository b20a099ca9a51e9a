// The careful route: a Cholesky factor, and one-sided Jacobi rotations of its columns (Demmel and Veselić 1992).
//
// It works in place, gives the eigenvectors, and keeps each eigenvalue's relative accuracy however the weights are
// graded. So it serves graded hypergraphs, and every gradient.
#pragma once

#include <cfloat>

#include "fused/workspace.cuh"

namespace hyperjax::gpu {

// The matrix becomes its lower factor. A Laplacian's pivot is the sum of the conductances that are left, so nothing
// cancels, and the last vertex of each component gives a column of exact zeros.
template <class Real, int Size>
__device__ void factorise(Team<Real, Size> team, Workspace<Real, Size>& space, const Item<Real>& item) {
    const int row = team.rank();
    for (int j = 0; j < item.n; ++j) {
        const Real entry = row >= j && row < item.n ? space.at(row, j) : 0;
        const bool is_in_pivot = item.k == 2 ? row > j : row == j;
        const Real root = std::sqrt(team.sum(is_in_pivot ? std::fabs(entry) : 0));
        Real own = root > 0 ? entry / root : 0;
        if (row == j) own = root;
        space.at(row, j) = own;
        team.sync();
        for (int column = j + 1; column <= row && row < item.n; ++column)
            space.at(row, column) -= own * space.at(column, j);
    }
    team.sync();
}

// Makes two columns orthogonal. False if they already are.
template <class Real>
__device__ bool rotate(Real* left, Real* right, int n) {
    constexpr Real kEpsilon = static_cast<Real>(sizeof(Real) == sizeof(float) ? FLT_EPSILON : DBL_EPSILON);
    Real a = 0, b = 0, product = 0;
    for (int i = 0; i < n; ++i) {
        a += left[i] * left[i];
        b += right[i] * right[i];
        product += left[i] * right[i];
    }
    if (std::fabs(product) <= kEpsilon * std::sqrt(static_cast<Real>(n)) * std::sqrt(a) * std::sqrt(b)) return false;
    const Real half = (b - a) / 2;
    const Real tangent = product / (half + std::copysign(std::hypot(half, product), half));
    const Real cosine = 1 / std::sqrt(1 + tangent * tangent);
    for (int i = 0; i < n; ++i) {
        const Real x = left[i], y = right[i];
        left[i] = cosine * (x - tangent * y);
        right[i] = cosine * (y + tangent * x);
    }
    return true;
}

// The columns become the unit eigenvectors, and `first` has their γ. A null vector is left zero. False if the
// rotations do not converge.
template <class Real, int Size>
__device__ bool decompose(Team<Real, Size> team, Workspace<Real, Size>& space, const Item<Real>& item) {
    constexpr int kMaxSweeps = 40;
    factorise(team, space, item);
    const int rank = team.rank();
    const int rounds = item.n % 2 == 1 ? item.n : item.n - 1;  // of a tournament, in which each two columns meet once
    bool is_moving = true;
    for (int sweep = 0; sweep < kMaxSweeps && is_moving; ++sweep) {
        bool has_rotated = false;
        for (int round = 0; round < rounds; ++round) {
            const int left = (round + rank) % rounds;
            const int right = rank == 0 ? rounds : (round + rounds - rank) % rounds;
            if (rank <= rounds / 2 && right < item.n)
                has_rotated |= rotate(&space.at(0, left), &space.at(0, right), item.n);
            team.sync();
        }
        is_moving = team.any(has_rotated);
    }
    Real square = 0;
    for (int i = 0; rank < item.n && i < item.n; ++i) square += space.at(i, rank) * space.at(i, rank);
    for (int i = 0; square > 0 && i < item.n; ++i) space.at(i, rank) /= std::sqrt(square);
    space.first[rank] = item.k == 2 ? square : std::sqrt(square);
    team.sync();
    return !is_moving;
}

}  // namespace hyperjax::gpu
