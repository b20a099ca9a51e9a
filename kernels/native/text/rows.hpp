// Rows of numbers as text, for a results file of millions of rows.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <variant>

#include "support/team.hpp"

namespace hyperjax {

using NumberColumn = std::variant<std::span<const std::int64_t>, std::span<const double>>;

// Each of the `count` rows is pieces[0], its number in columns[0], pieces[1], and so on, and then the last piece.
// A number is spelled as Python spells it.
std::string join_rows(std::span<const std::string> pieces, std::span<const NumberColumn> columns, std::size_t count,
                      Team& team);

}  // namespace hyperjax
