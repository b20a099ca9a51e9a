// Householder reflections take each block to tridiagonal form, and take a function of that form back.
//
// Each thread sums over its own block. That costs no more than a reduction across the team, and serves all blocks at
// once.
#pragma once

#include <cmath>

#include "fused/arithmetic.cuh"
#include "fused/workspace.cuh"

namespace hyperjax::gpu {

// A column with a smaller squared norm counts as zero, since the reflection's scale would overflow.
template <class Real>
inline constexpr Real kNegligibleSquare = static_cast<Real>(sizeof(Real) == sizeof(float) ? 1e-30 : 1e-200);

// One thread's part of the reflection I - tau u uᵀ. With tau = 0 the thread has none.
template <class Real>
struct Reflection {
    Real tau, u, product;  // the last is this row of the block, times u
};

// A row times a vector, and the vector's squared norm, over the columns from `first` on.
template <class Real>
__device__ Pair<Real> multiply(const Real* row, const Real* vector, int vector_stride, int first, int size) {
    Real product = 0, square = 0;
#pragma unroll 4
    for (int column = first; column < size; ++column) {
        const int index = column * vector_stride;
        const Real x = vector[index];
        product += row[column] * x;
        square += x * x;
    }
    return {product, square};
}

// The pairs hold u and q = tau A u. Then H A H = A - u qᵀ - (q - tau (u·q) u) uᵀ.
template <class Real>
__device__ void update_row(Real* __restrict__ row, const Pair<Real>* __restrict__ pairs, Reflection<Real> reflection,
                           int first, int size) {
    Real along = 0;
#pragma unroll 4
    for (int column = first; column < size; ++column) {
        const Pair<Real> pair = pairs[column];
        along += pair.first * pair.second;
    }
    const Real w = reflection.tau * (reflection.product - along * reflection.u);
#pragma unroll 4
    for (int column = first; column < size; ++column) {
        const Pair<Real> pair = pairs[column];
        row[column] = row[column] - reflection.u * pair.second - w * pair.first;
    }
}

// Reflects each block from both sides, in the columns from `first` on.
template <class Real, int Size>
__device__ void reflect(Team<Size> team, const Workspace<Real, Size>& space, Place place, Reflection<Real> reflection,
                        int first) {
    space.pairs(place)[place.row] = {reflection.u, reflection.tau * reflection.product};
    team.sync();
    if (reflection.tau != 0)
        update_row(space.matrix_row(place, place.row), space.pairs(place), reflection, first, place.size);
    team.sync();
}

// Each pair gets a diagonal entry of the tridiagonal form, and the entry that ties it to the row before.
// The vector of reflection j is left below the diagonal, in column j.
template <class Real, int Size>
__device__ void reduce(Team<Size> team, const Workspace<Real, Size>& space, const Blocks& blocks) {
    const Place place = blocks.place;
    Real* const row = space.matrix_row(place, place.row);
    Real tie = 0;
    for (int j = 0; j + 2 < blocks.largest; ++j) {
        Reflection<Real> reflection = {0, 0, 0};
        if (place.row > j && j + 2 < place.size) {
            const Real* const x = space.matrix_row(place, j);
            const auto [product, square] = multiply(row, x, 1, j + 1, place.size);
            if (square > kNegligibleSquare<Real>) {
                const Real shift = std::copysign(std::sqrt(square), x[j + 1]);
                reflection = {reciprocal(square + shift * x[j + 1]), x[place.row], product + shift * row[j + 1]};
                if (place.row == j + 1) {
                    reflection.u += shift;
                    tie = -shift;
                }
            }
            row[j] = reflection.u;
        }
        reflect(team, space, place, reflection, j + 1);
    }
    if (place.row > 0 && place.row + 1 == place.size) tie = row[place.row - 1];
    space.pairs(place)[place.row] = {std::fmax(row[place.row], Real{0}), tie};
    team.sync();
}

// On and above the diagonal lies a function of the tridiagonal form. It becomes that function of the whole block.
// Reflection j touches only the columns past j, so the vectors of the earlier ones can stay where they are.
template <class Real, int Size>
__device__ void undo_reduction(Team<Size> team, const Workspace<Real, Size>& space, const Blocks& blocks) {
    const Place place = blocks.place;
    Real* const row = space.matrix_row(place, place.row);
    for (int j = blocks.largest - 2; j >= 0; --j) {
        Reflection<Real> reflection = {0, 0, 0};
        if (j + 2 < place.size) {
            const Real* const u = space.matrix_row(place, 0) + j;
            const auto [product, square] = multiply(row, u, stride_of(place.size), j + 1, place.size);
            if (square > 0) reflection = {2 * reciprocal(square), place.row > j ? row[j] : 0, product};
        }
        reflect(team, space, place, reflection, j + 1);
        if (place.row > j) row[j] = space.matrix_row(place, j)[place.row];
    }
    team.sync();
}

}  // namespace hyperjax::gpu
