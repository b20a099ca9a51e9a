// A vector of doubles, in the vector extension that GCC and Clang share.
//
// This folder's headers are compiled once for each instruction set. So they keep to an unnamed namespace and use no
// inline function of the standard library: the linker could hand its AVX-512 copy to code that runs on any CPU.
#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>

namespace hyperjax {
namespace {

constexpr std::size_t kWidth = HYPERJAX_WIDTH;
using Vector = double __attribute__((vector_size(8 * kWidth), may_alias));
using Bits = std::uint64_t __attribute__((vector_size(8 * kWidth)));

// A column with a smaller squared norm is left as it is, since the reflection's scale would overflow.
constexpr double kNegligibleSquare = 1e-200;

inline Vector* vectors(double* start) { return reinterpret_cast<Vector*>(start); }
inline const Vector* vectors(const double* start) { return reinterpret_cast<const Vector*>(start); }

inline Vector splat(double value) { return value - Vector{}; }
inline Vector larger(Vector a, Vector b) { return a > b ? a : b; }

inline double total(Vector x) {
    double sum = 0;
    for (std::size_t lane = 0; lane < kWidth; ++lane) sum += x[lane];
    return sum;
}

constexpr auto kLanes = std::make_index_sequence<kWidth>();

// The sums of neighbouring lanes, first of a and then of b. Written lane by lane, GCC spends ten times the
// instructions.
template <std::size_t... Lane>
inline Vector pair_sums(Vector a, Vector b, std::index_sequence<Lane...> /*lanes*/) {
#ifdef __clang__
    return __builtin_shufflevector(a, b, 2 * Lane...) + __builtin_shufflevector(a, b, 2 * Lane + 1 ...);
#else
    return __builtin_shuffle(a, b, Bits{2 * Lane...}) + __builtin_shuffle(a, b, Bits{2 * Lane + 1 ...});
#endif
}

inline Vector root(Vector x) {
    for (std::size_t lane = 0; lane < kWidth; ++lane) x[lane] = __builtin_sqrt(x[lane]);
    return x;
}

// x ln x to a few ulps, and 0 at 0. With x = 2^e m and s = (m - 1) / (m + 1), ln m = 2 (s + s³/3 + s⁵/5 + ...).
inline Vector x_log_x(Vector x) {
    constexpr std::uint64_t kHalfRoot = 0x3FE6A09E667F3BCD;  // 1 / √2, so that m lies within a factor √2 of 1
    constexpr std::uint64_t kOne = 0x3FF0000000000000;
    constexpr std::uint64_t kFraction = 0x000FFFFFFFFFFFFF;
    constexpr std::uint64_t kInteger = 0x4330000000000000;  // 2^52, whose last bits count ones
    const Bits bits = __builtin_bit_cast(Bits, larger(x, splat(0x1p-1000))) + (kOne - kHalfRoot);
    const Vector e = __builtin_bit_cast(Vector, (bits >> 52U) | kInteger) - (0x1p52 + 1023);
    const Vector m = __builtin_bit_cast(Vector, (bits & kFraction) + kHalfRoot);
    const Vector s = (m - 1) / (m + 1);
    Vector series = {};
#pragma GCC unroll 11
    for (int power = 21; power > 0; power -= 2) series = series * (s * s) + 2.0 / power;
    return x * (e * 0.693147180559945309 + s * series);
}

}  // namespace
}  // namespace hyperjax
