// Finds the k-sets of variables whose multi-correlation passes a threshold, for k >= 3.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "support/buffer.hpp"
#include "support/team.hpp"

namespace hyperjax {

// What a set's k × k correlation matrix R is judged by. Python numbers them alike.
enum class Criterion : std::uint8_t {
    kDeterminant,  // det R is below the limit
    kIndefinite,   // R is not positive definite; there is no limit, and the set's value means nothing
    kSquares,      // the sum of the squares above R's diagonal is above the limit
};

struct Screen {
    std::size_t n = 0;  // variables
    std::size_t k = 0;
    Criterion criterion = Criterion::kDeterminant;
    double limit = 0;
    std::size_t max_sets = 0;  // the search stops once it has found more
};

struct ScreenedSets {
    Buffer<std::int64_t> members;  // k for each set; the sets of a matrix are in lexicographic order
    Buffer<double> values;         // each set's determinant, or its sum of squares
    Buffer<std::int64_t> offsets;  // each matrix's range of sets
};

// Screens n × n correlation matrices that lie one after another. A variable whose row and column are NaN is in no set.
// Returns false, and leaves `found` empty, if there are more than max_sets sets.
bool screen_sets(std::span<const double> matrices, const Screen& screen, Team& team, ScreenedSets& found);

}  // namespace hyperjax
