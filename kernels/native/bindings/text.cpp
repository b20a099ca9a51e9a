#include "bindings/text.hpp"

#include <nanobind/stl/string.h>
#include <nanobind/stl/variant.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <span>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "bindings/boundary.hpp"
#include "text/cells.hpp"
#include "text/distinct.hpp"
#include "text/integers.hpp"
#include "text/rows.hpp"

namespace hyperjax {
namespace {

nb::object integer_rows(const nb::bytes& text, std::size_t start, char delimiter, int threads) {
    require(start <= text.size(), "the start lies past the text");
    const std::string_view rest(text.c_str() + start, text.size() - start);
    IntegerRows rows;
    if (!released(threads, nb::none(), [&](Team& team) { return split_integers(rest, delimiter, team, rows); })) {
        return nb::none();
    }
    return as_arrays(rows.values, rows.bounds);
}

// The cells lie in a copy of the text, after some zero bytes.
nb::object text_cells(const nb::bytes& text, std::uint8_t zeros, char delimiter) {
    const nb::bytes copy(static_cast<const void*>(nullptr), zeros + text.size());
    const std::span<char> data(PyBytes_AsString(copy.ptr()), copy.size());
    const std::string_view source(text.c_str(), text.size());
    Cells cells;
    const bool is_regular = released(1, nb::none(), [&](Team& /*team*/) {
        std::ranges::fill(data.first(zeros), '\0');
        std::ranges::copy(source, data.subspan(zeros).begin());
        return split_cells(data, zeros, delimiter, cells);
    });
    if (!is_regular) return nb::none();
    return nb::make_tuple(copy, as_arrays(cells.starts, cells.ends, cells.bounds, cells.lines));
}

nb::tuple distinct_cells(const nb::bytes& text, const Input<std::int64_t>& from, const Input<std::int64_t>& to,
                         bool sorted, int threads) {
    const std::string_view whole(text.c_str(), text.size());
    const auto starts = view(from), ends = view(to);
    require(starts.size() == ends.size() && starts.size() < kNone,
            "there must be an end for each start, and fewer than 2^32 - 1");
    auto found = released(threads, nb::none(), [&](Team& team) {
        Buffer<std::string_view> cells(starts.size());
        team.in_order(cells.size(), [&](std::size_t cell) {
            const auto start = static_cast<std::size_t>(starts[cell]), end = static_cast<std::size_t>(ends[cell]);
            require(start <= end && end <= whole.size(), "a cell lies outside the text");
            cells[cell] = whole.substr(start, end - start);
        });
        return find_distinct(cells, sorted, team);
    });
    return as_arrays(found.firsts, found.codes);
}

nb::bytes joined_rows(const std::vector<nb::bytes>& between,
                      const std::vector<std::variant<Input<std::int64_t>, Input<double>>>& arrays) {
    require(!arrays.empty() && between.size() == arrays.size() + 1, "there must be a piece on each side of a column");
    const auto size_of = [](const auto& array) { return array.size(); };
    const std::size_t count = std::visit(size_of, arrays[0]);
    std::vector<NumberColumn> columns;
    for (const auto& array : arrays) {
        require(std::visit(size_of, array) == count, "the columns differ in length");
        columns.push_back(std::visit([](const auto& own) { return NumberColumn(view(own)); }, array));
    }
    std::vector<std::string> pieces;
    pieces.reserve(between.size());
    for (const nb::bytes& piece : between) pieces.emplace_back(piece.c_str(), piece.size());
    const auto text = released(1, nb::none(), [&](Team& team) { return join_rows(pieces, columns, count, team); });
    return nb::bytes(text.data(), text.size());
}

}  // namespace

void bind_text(nb::module_& module) {
    module.def("split_integers", integer_rows);
    module.def("split_cells", text_cells);
    module.def("distinct_cells", distinct_cells);
    module.def("join_rows", joined_rows, nb::arg(), nb::arg().noconvert());
}

}  // namespace hyperjax
