// The native routes, and a count of the blocks that each has solved.
#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace hyperjax {

enum class Route : std::uint8_t {
    kTridiagonal,  // a small block: one reduction in the cache, and a quadrature of the tridiagonal form
    kGraded,       // a small graded block: a dense factorisation at each node of a quadrature
    kSeries,       // the second-order series about the diagonal, and no factorisation
    kSparse,       // a sparse Cholesky factorisation at each of a few shifts
    kBand,         // one reduction to a band, whose shifts cost little
};
inline constexpr std::array<std::string_view, 5> kRouteNames = {"tridiagonal", "graded", "series", "sparse", "band"};

inline std::string_view name_of(Route route) { return kRouteNames[static_cast<std::size_t>(route)]; }

// Over the life of the process. A route counts where it does its work, so a test can see what ran.
inline std::atomic<std::size_t>& blocks_solved_by(Route route) {
    static std::array<std::atomic<std::size_t>, kRouteNames.size()> counts = {};
    return counts[static_cast<std::size_t>(route)];
}

}  // namespace hyperjax
