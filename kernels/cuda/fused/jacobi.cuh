// The careful route: a Cholesky factor, and one-sided Jacobi rotations of its rows (Demmel and Veselić 1992).
//
// It works in place, gives the eigenvectors, and keeps each eigenvalue's relative accuracy however the weights are
// graded. So it serves graded hypergraphs, and the gradients of graphs.
#pragma once

#include <cfloat>
#include <cmath>

#include "fused/workspace.cuh"

namespace hyperjax::gpu {

// Each block becomes its upper factor. A Laplacian's pivot is the sum of the conductances that are left, so nothing
// cancels, and the last vertex of each component gives a row of exact zeros.
template <class Real, int Size>
__device__ void factorise(Team<Size> team, const Workspace<Real, Size>& space, const Blocks& blocks, bool is_graph) {
    const Place place = blocks.place;
    const int column = place.row;
    for (int j = 0; j < blocks.largest; ++j) {
        Real* const pivot_row = space.matrix_row(place, j < place.size ? j : 0);
        Real entry = 0;
        if (j <= column) {
            Real pivot = is_graph ? 0 : std::fabs(pivot_row[j]);
            for (int other = j + 1; is_graph && other < place.size; ++other) pivot += std::fabs(pivot_row[other]);
            const Real root = std::sqrt(pivot);
            if (root > 0) entry = j == column ? root : pivot_row[column] / root;
        }
        team.sync();
        if (j < place.size) pivot_row[column] = entry;
        team.sync();
        for (int row = j + 1; row <= column; ++row) space.matrix_row(place, row)[column] -= entry * pivot_row[row];
        team.sync();
    }
}

// Makes two rows orthogonal. False if they already are.
template <class Real>
__device__ bool rotate(Real* __restrict__ left, Real* __restrict__ right, int n) {
    constexpr Real kEpsilon = static_cast<Real>(sizeof(Real) == sizeof(float) ? FLT_EPSILON : DBL_EPSILON);
    Real a = 0, b = 0, product = 0;
#pragma unroll 4
    for (int i = 0; i < n; ++i) {
        a += left[i] * left[i];
        b += right[i] * right[i];
        product += left[i] * right[i];
    }
    if (std::fabs(product) <= kEpsilon * std::sqrt(static_cast<Real>(n)) * std::sqrt(a) * std::sqrt(b)) return false;
    const Real half = (b - a) / 2;
    const Real tangent = product / (half + std::copysign(std::hypot(half, product), half));
    const Real cosine = 1 / std::sqrt(1 + tangent * tangent);
#pragma unroll 4
    for (int i = 0; i < n; ++i) {
        const Real x = left[i], y = right[i];
        left[i] = cosine * (x - tangent * y);
        right[i] = cosine * (y + tangent * x);
    }
    return true;
}

// The rounds of a tournament in which each two of `size` rows meet once.
__device__ inline int rounds_of(int size) { return size % 2 == 1 ? size : size - 1; }

// The rows of each block become its eigenvectors, with the roots of the eigenvalues as their lengths. False if the
// rotations do not converge.
template <class Real, int Size>
__device__ bool orthogonalise(Team<Size> team, const Workspace<Real, Size>& space, const Blocks& blocks) {
    constexpr int kMaxSweeps = 40;
    const Place place = blocks.place;
    const int seat = place.row, rounds = rounds_of(place.size);
    for (int sweep = 0; sweep < kMaxSweeps; ++sweep) {
        bool has_rotated = false;
        for (int round = 0; round < rounds_of(blocks.largest); ++round) {
            const int left = (round + seat) % rounds;
            const int right = seat == 0 ? rounds : (round + rounds - seat) % rounds;
            if (round < rounds && seat <= rounds / 2 && right < place.size)
                has_rotated |= rotate(space.matrix_row(place, left), space.matrix_row(place, right), place.size);
            team.sync();
        }
        if (!team.any(has_rotated)) return true;
    }
    return false;
}

// Scales this thread's eigenvector to length 1, and returns its eigenvalue. A null vector is left zero.
template <class Real, int Size>
__device__ Real normalise(const Workspace<Real, Size>& space, Place place) {
    Real* const vector = space.matrix_row(place, place.row);
    Real square = 0;
    for (int i = 0; i < place.size; ++i) square += vector[i] * vector[i];
    const Real length = std::sqrt(square);
#pragma unroll 1
    for (int i = 0; square > 0 && i < place.size; ++i) vector[i] /= length;
    return square;
}

}  // namespace hyperjax::gpu
