// Numbers the distinct texts among a table's cells.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>

#include "support/buffer.hpp"
#include "support/team.hpp"

namespace hyperjax {

struct DistinctCells {
    Buffer<std::int64_t> firsts;  // the first cell with each text
    Buffer<std::int64_t> codes;   // for each cell, its text's place in `firsts`
};

// The texts come in order of appearance, or else sorted by their bytes. There must be fewer than kNone cells.
DistinctCells find_distinct(std::span<const std::string_view> cells, bool sorted, Team& team);

}  // namespace hyperjax
