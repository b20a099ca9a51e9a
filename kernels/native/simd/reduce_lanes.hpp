// Householder reduction of one matrix in each lane.
#pragma once

#include "simd/vector.hpp"

namespace hyperjax {
namespace {

// Step j leaves the update A -= v wᵀ + w vᵀ pending. The next step applies it while it multiplies by its own
// reflector u, so each step reads the matrix once.
//
// ties[j + 1] is the square of the entry between the rows j and j + 1. But if Keeps, ties[j] is that entry itself, and
// column j is left with its reflector, under the scale tau.
template <bool Keeps>
// NOLINTNEXTLINE(readability-function-cognitive-complexity): the fused loops share their registers
inline void reduce(Vector* column, std::size_t n, Vector* diagonal, Vector* ties, Vector* v) {
    Vector* w = v + n;
    Vector* u = w + n;
    Vector* p = u + n;
    for (std::size_t i = 0; i < 2 * n; ++i) v[i] = Vector{};
    ties[Keeps ? n - 1 : 0] = Vector{};

    for (std::size_t j = 0; j < n; column += n - ++j) {
        diagonal[j] = larger(column[j] - 2 * v[j] * w[j], Vector{});
        if (j + 1 == n) break;
        Vector square = {};
        for (std::size_t i = j + 1; i < n; ++i) {
            u[i] = column[i] - v[i] * w[j] - w[i] * v[j];
            square += u[i] * u[i];
            p[i] = Vector{};
        }
        const Vector norm = u[j + 1] < 0 ? -root(square) : root(square);
        u[j + 1] += norm;
        const Vector tau = square > kNegligibleSquare ? 1 / (norm * u[j + 1]) : Vector{};
        if constexpr (Keeps) {
            ties[j] = -norm;
            column[j] = tau;
            for (std::size_t i = j + 1; i < n; ++i) column[i] = u[i];
        } else {
            ties[j + 1] = square;
        }

        Vector* left = column + (n - j - 1);
        std::size_t c = j + 1;
        for (; c + 1 < n; c += 2) {  // two columns at a time share their loads
            Vector* right = left + (n - c - 1);
            const Vector v0 = v[c], w0 = w[c], u0 = u[c], v1 = v[c + 1], w1 = w[c + 1], u1 = u[c + 1];
            const Vector corner = left[c + 1] -= v1 * w0 + w1 * v0;
            Vector p0 = (left[c] -= 2 * v0 * w0) * u0 + corner * u1;
            Vector p1 = (right[c + 1] -= 2 * v1 * w1) * u1 + corner * u0;
            for (std::size_t i = c + 2; i < n; ++i) {
                const Vector vi = v[i], wi = w[i], ui = u[i];
                const Vector a0 = left[i] - vi * w0 - wi * v0;
                const Vector a1 = right[i] - vi * w1 - wi * v1;
                p[i] = p[i] + a0 * u0 + a1 * u1;
                left[i] = a0;
                right[i] = a1;
                p0 += a0 * ui;
                p1 += a1 * ui;
            }
            p[c] += p0;
            p[c + 1] += p1;
            left = right + (n - c - 2);
        }
        if (c < n) p[c] += (left[c] -= 2 * v[c] * w[c]) * u[c];

        Vector shift = {};
        for (std::size_t i = j + 1; i < n; ++i) shift += u[i] * p[i];
        shift *= 0.5 * tau;
        for (std::size_t i = j + 1; i < n; ++i) {
            w[i] = tau * (p[i] - shift * u[i]);
            v[i] = u[i];
        }
    }
}

inline void reduce_lanes(double* matrices, std::size_t n, double* diagonal, double* squares, double* work) {
    reduce<false>(vectors(matrices), n, vectors(diagonal), vectors(squares), vectors(work));
}

}  // namespace
}  // namespace hyperjax
