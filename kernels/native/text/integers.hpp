// Text that holds nothing but integers, which is what most large files are.
#pragma once

#include <cstdint>
#include <string_view>

#include "support/buffer.hpp"
#include "support/team.hpp"

namespace hyperjax {

// Line i holds values[bounds[i]:bounds[i + 1]].
struct IntegerRows {
    Buffer<std::int64_t> values, bounds;
};

// True if every line is integers below 10^18, with no sign and no leading zero, and one delimiter between each two.
// Any other text is left to the general reader, which also words the errors.
bool split_integers(std::string_view text, char delimiter, Team& team, IntegerRows& out);

}  // namespace hyperjax
