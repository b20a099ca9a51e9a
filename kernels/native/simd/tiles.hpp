// The arithmetic of the reduction to a band. A tile fits the first-level cache, so its products need no packing.
#pragma once

#include "simd/kernels.hpp"
#include "simd/vector.hpp"

namespace hyperjax {
namespace {

constexpr std::size_t kRowVectors = kTile / kWidth;

// A few rows of a product by three vectors, held in registers.
struct Patch {
    static constexpr std::size_t kRows = kWidth == 8 ? 8 : 4, kVectors = 3, kColumns = kVectors * kWidth;
    static_assert(kTile % kRows == 0 && kTile % kColumns == 0);

    Vector sums[kRows][kVectors] = {};

    template <bool TransposesA>
    [[gnu::always_inline]] void add_product(const double* a, const double* b, std::size_t top, std::size_t left) {
        a += TransposesA ? top : top * kTile;
        b += left;
#pragma GCC unroll 4
        for (std::size_t step = 0; step < kTile; ++step, a += TransposesA ? kTile : 1, b += kTile) {
            const Vector first = vectors(b)[0], second = vectors(b)[1], third = vectors(b)[2];
#pragma GCC unroll 8
            for (std::size_t row = 0; row < kRows; ++row) {
                const double factor = a[TransposesA ? row : row * kTile];
                sums[row][0] += first * factor;
                sums[row][1] += second * factor;
                sums[row][2] += third * factor;
            }
        }
    }

    [[gnu::always_inline]] void add_to(double* c, double sign, std::size_t top, std::size_t left) const {
#pragma GCC unroll 8
        for (std::size_t row = 0; row < kRows; ++row) {
#pragma GCC unroll 3
            for (std::size_t i = 0; i < kVectors; ++i)
                vectors(c + (top + row) * kTile + left)[i] += sign * sums[row][i];
        }
    }
};

constexpr std::size_t kPatchEntries = Patch::kRows * Patch::kColumns;

// Each patch prefetches its share of a tile that is needed soon.
[[gnu::always_inline]] inline void prefetch_share(const double*& tile) {
    constexpr std::size_t kLine = 8;
#pragma GCC unroll 24
    for (std::size_t entry = 0; entry < kPatchEntries; entry += kLine) __builtin_prefetch(tile + entry, 0, 2);
    tile += kPatchEntries;
}

template <bool TransposesA>
[[gnu::noinline]] void add_tile_product(const double* a, const double* b, double* c, const double* soon,
                                        const double* also_soon) {
    for (std::size_t left = 0; left < kTile; left += Patch::kColumns) {
        for (std::size_t top = 0; top < kTile; top += Patch::kRows) {
            prefetch_share(soon);
            prefetch_share(also_soon);
            Patch patch;
            patch.add_product<TransposesA>(a, b, top, left);
            patch.add_to(c, 1, top, left);
        }
    }
}

inline void multiply_tiles(const double* a, bool transposes_a, const double* b, double* c) {
    transposes_a ? add_tile_product<true>(a, b, c, a, b) : add_tile_product<false>(a, b, c, a, b);
}

// The tiles of the next row follow those of this one. A prefetch past the end of an array does no harm.
inline void update_tile(const TileUpdate& update) {
    const double* next_a = update.a + kTileEntries;
    for (std::size_t left = 0; left < kTile; left += Patch::kColumns) {
        for (std::size_t top = 0; top < kTile; top += Patch::kRows) {
            prefetch_share(next_a);
            Patch patch;
            patch.add_product<false>(update.v_row, update.w_column_transposed, top, left);
            patch.add_product<false>(update.w_row, update.v_column_transposed, top, left);
            patch.add_to(update.a, -1, top, left);
        }
    }
    if (update.u_row == nullptr) return;
    add_tile_product<false>(update.a, update.u_column, update.x_row, update.v_row + kTileEntries,
                            update.w_row + kTileEntries);
    if (update.x_column == update.x_row) return;
    add_tile_product<true>(update.a, update.u_row, update.x_column, update.u_row + kTileEntries,
                           update.x_row + kTileEntries);
}

// In the rows begin:end, subtracts `steps` times the entry in column `used`. Returns in `dots` the products of the
// column `next` with all the columns, so that one pass serves each reflection.
inline void reflect_rows(double* panel, std::size_t begin, std::size_t end, std::size_t used, const double* steps,
                         std::size_t next, double* dots) {
    Vector step[kRowVectors], sums[kRowVectors] = {};
#pragma GCC unroll 12
    for (std::size_t i = 0; i < kRowVectors; ++i) step[i] = vectors(steps)[i];
    for (double* row = panel + begin * kTile; row < panel + end * kTile; row += kTile) {
        const double factor = row[used];
#pragma GCC unroll 12
        for (std::size_t i = 0; i < kRowVectors; ++i) vectors(row)[i] -= step[i] * factor;
        const double entry = row[next];
#pragma GCC unroll 12
        for (std::size_t i = 0; i < kRowVectors; ++i) sums[i] += vectors(row)[i] * entry;
    }
#pragma GCC unroll 12
    for (std::size_t i = 0; i < kRowVectors; ++i) vectors(dots)[i] = sums[i];
}

// Sets column j of T. `dots` has τ times the products of reflector j with the earlier ones.
inline void add_reflection(std::size_t j, double tau, const double* dots, double* t) {
    t[j * kTile + j] = tau;
    for (std::size_t row = 0; row < j; ++row) {
        double sum = 0;
        for (std::size_t column = row; column < j; ++column) sum += t[row * kTile + column] * dots[column];
        t[row * kTile + j] = -sum;
    }
}

// A reflector is its column as it stands, with a new first entry, so nothing is scaled.
inline void reflect_panel(double* panel, std::size_t rows, double* u, double* t) {
    alignas(64) double steps[kTile] = {}, dots[kTile] = {}, heads[kTile] = {};
    for (std::size_t i = 0; i < kTileEntries; ++i) t[i] = 0;
    reflect_rows(panel, 1, rows, 0, steps, 0, dots);
    for (std::size_t j = 0; j < kTile; ++j) {
        double* const row = panel + j * kTile;
        const bool reflects = dots[j] > kNegligibleSquare;
        const double norm = __builtin_copysign(__builtin_sqrt(dots[j] + row[j] * row[j]), row[j]);
        heads[j] = row[j] + norm;
        const double tau = reflects ? 1 / (norm * heads[j]) : 0;
        for (std::size_t c = 0; c < kTile; ++c) dots[c] = tau * (dots[c] + heads[j] * row[c]);

        add_reflection(j, tau, dots, t);

        for (std::size_t c = 0; c < kTile; ++c) steps[c] = c > j ? dots[c] : 0;
        for (std::size_t c = j + 1; c < kTile; ++c) row[c] -= heads[j] * steps[c];
        if (reflects) row[j] = -norm;
        if (j + 1 == kTile) break;
        reflect_rows(panel, j + 1, j + 2, j, steps, j + 1, dots);  // the next diagonal row is left out of the dots
        reflect_rows(panel, j + 2, rows, j, steps, j + 1, dots);
    }
    __builtin_memcpy(u, panel, rows * kTile * sizeof(double));
    for (std::size_t r = 0; r < kTile; ++r) {
        for (std::size_t c = r; c < kTile; ++c) u[r * kTile + c] = c == r ? heads[r] : 0;
    }
}

}  // namespace
}  // namespace hyperjax
