// Householder reduction of one matrix, with vectors along its columns. The steps are those of reduce_lanes.
#pragma once

#include "simd/vector.hpp"

namespace hyperjax {
namespace {

struct Reflectors {
    double* v;
    double* w;
    double* u;
    double* p;
};

// Applies the pending update to the panel of tiles from the diagonal tile `first` down, and adds its share of A u to p.
// Rows that are finished are zero in v, w and u, so a tile needs no mask.
inline void update_panel(Vector* __restrict tile, std::size_t first, std::size_t tiles, const Reflectors r) {
    // Copies, or else GCC keeps the address of each entry in a register of its own.
    double v[kWidth], w[kWidth], u[kWidth];
#pragma GCC unroll 8
    for (std::size_t c = 0; c < kWidth; ++c) {
        v[c] = r.v[first * kWidth + c];
        w[c] = r.w[first * kWidth + c];
        u[c] = r.u[first * kWidth + c];
    }
    Vector dots[kWidth] = {};
    for (std::size_t i = first; i < tiles; ++i, tile += kWidth) {
        const Vector vi = vectors(r.v)[i], wi = vectors(r.w)[i];
        const Vector ui = i == first ? Vector{} : vectors(r.u)[i];  // the diagonal tile holds both of its halves
        Vector sums[2] = {vectors(r.p)[i], {}};
#pragma GCC unroll 8
        for (std::size_t c = 0; c < kWidth; ++c) {
            const Vector a = tile[c] - vi * w[c] - wi * v[c];
            tile[c] = a;
            sums[c % 2] += a * u[c];
            dots[c] += a * ui;
        }
        vectors(r.p)[i] = sums[0] + sums[1];
    }
    // Add neighbouring lanes of two vectors into one, until one vector holds all the dot products.
#pragma GCC unroll 3
    for (std::size_t count = kWidth / 2; count > 0; count /= 2) {
#pragma GCC unroll 4
        for (std::size_t c = 0; c < count; ++c) dots[c] = pair_sums(dots[2 * c], dots[2 * c + 1], kLanes);
    }
    vectors(r.p)[first] += dots[0];
}

inline void reduce_rows(double* matrix, std::size_t n, double* diagonal, double* squares, double* work) {
    const Reflectors r = {.v = work, .w = work + n, .u = work + 2 * n, .p = work + 3 * n};
    Vector *v = vectors(r.v), *w = vectors(r.w), *u = vectors(r.u), *p = vectors(r.p);
    const std::size_t tiles = n / kWidth;
    for (std::size_t i = 0; i < 2 * tiles; ++i) v[i] = Vector{};
    squares[0] = 0;
    Vector* panel = vectors(matrix);
    Vector lanes = {};
    for (std::size_t lane = 0; lane < kWidth; ++lane) lanes[lane] = static_cast<double>(lane);

    for (std::size_t j = 0; j < n; ++j) {
        const std::size_t first = j / kWidth, lane = j % kWidth;
        for (std::size_t i = first; i < tiles; ++i) {
            u[i] = panel[(i - first) * kWidth + lane] - v[i] * r.w[j] - w[i] * r.v[j];
            p[i] = Vector{};
        }
        diagonal[j] = r.u[j] > 0 ? r.u[j] : 0;
        if (j + 1 == n) break;
        const auto is_open = lanes > static_cast<double>(lane);
        u[first] = is_open ? u[first] : Vector{};
        Vector sum = {};
        for (std::size_t i = first; i < tiles; ++i) sum += u[i] * u[i];
        const double square = squares[j + 1] = total(sum);
        const double norm = __builtin_copysign(__builtin_sqrt(square), r.u[j + 1]);
        r.u[j + 1] += norm;
        const double tau = square > kNegligibleSquare ? 1 / (norm * r.u[j + 1]) : 0;

        if (lane + 1 == kWidth) panel += (tiles - first) * kWidth;
        Vector* tile = panel;
        for (std::size_t c = (j + 1) / kWidth; c < tiles; tile += (tiles - c++) * kWidth)
            update_panel(tile, c, tiles, r);

        p[first] = is_open ? p[first] : Vector{};
        sum = Vector{};
        for (std::size_t i = first; i < tiles; ++i) sum += u[i] * p[i];
        const double shift = 0.5 * tau * total(sum);
        for (std::size_t i = first; i < tiles; ++i) {
            w[i] = tau * (p[i] - shift * u[i]);
            v[i] = u[i];
        }
    }
}

}  // namespace
}  // namespace hyperjax
