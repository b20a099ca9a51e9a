// Delimited text, cut into cells.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "support/buffer.hpp"

namespace hyperjax {

// Cell i is text[starts[i]:ends[i]]. Row r has the cells bounds[r]:bounds[r + 1], and starts on the line lines[r].
struct Cells {
    Buffer<std::int64_t> starts, ends, bounds, lines;
};

// Cuts text[start:], which ends in a newline. Cells are trimmed of blanks and of their quotes, and blank rows are left
// out. A space as the delimiter stands for any run of blanks. A doubled quote is made single in place.
// False if a quote is stray or unclosed. Such text is left to the general reader, which words the error.
bool split_cells(std::span<char> text, std::size_t start, char delimiter, Cells& out);

}  // namespace hyperjax
