#include "bindings/boundary.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace hyperjax {
namespace {

template <class T>
Buffer<T> copy_of_item(const nb::tuple& arrays, std::size_t place) {
    Input<T> array;
    if (!nb::try_cast(arrays[place], array)) throw nb::type_error("blocks hold flat float64 and int64 arrays");
    return copy_of(array);
}

Kind checked_kind(int kind) {
    require(kind >= 0 && kind <= static_cast<int>(Kind::kMinus), "a kind of matrix is from 0 to 3");
    return static_cast<Kind>(kind);
}

void require_sound_numbers(const Blocks& blocks) {
    const auto are_within = [](const Buffer<double>& values, double low, double high) {
        return std::ranges::all_of(values, [=](double value) { return value >= low && value <= high; });
    };
    require(are_within(blocks.diagonal, 0, 1e100) && are_within(blocks.base, 0, 1e100) &&
                are_within(blocks.values, -1e50, 1e50) && are_within(blocks.mass, 1, 1e50),
            "a block's entries must be finite, its diagonal not negative, and each mass at least 1");
}

// A sparse matrix is built on there being no second entry in one place.
void require_distinct_entries(const Blocks& blocks) {
    Buffer<std::size_t> last_columns(blocks.base.size(), blocks.bounds.size());
    Buffer<std::uint64_t> edges;
    for (std::size_t column = 0; column + 1 < blocks.bounds.size(); ++column) {
        const std::span<const std::int64_t> rows(blocks.rows.data() + blocks.bounds[column],
                                                 blocks.rows.data() + blocks.bounds[column + 1]);
        for (const std::int64_t row : rows)
            require(std::exchange(last_columns[static_cast<std::size_t>(row)], column) != column,
                    "a column has a row twice");
        if (blocks.kind != Kind::kGraph) continue;
        require(rows.size() == 2, "each column of a graph has two entries");
        edges.push_back(static_cast<std::uint64_t>(std::min(rows[0], rows[1])) << 32U |
                        static_cast<std::uint64_t>(std::max(rows[0], rows[1])));
    }
    const auto hashes = [&](std::size_t edge, const auto& sink) { sink(scramble(edges[edge])); };
    const auto equal = [&](std::size_t a, std::size_t b) { return edges[a] == edges[b]; };
    Team team(1);
    require(Grouper().find(edges.size(), 1, hashes, equal, team).size() == 0, "a graph has an edge twice");
}

}  // namespace

void require(bool condition, const char* message) {
    if (!condition) throw std::invalid_argument(message);
}

void require_bounds(std::span<const std::int64_t> bounds, std::size_t total, std::int64_t least, const char* message) {
    require(!bounds.empty() && bounds.front() == 0 && std::cmp_equal(bounds.back(), total), message);
    const auto is_short = [=](std::int64_t a, std::int64_t b) { return b < a || b - a < least; };
    require(std::ranges::adjacent_find(bounds, is_short) == bounds.end(), message);
}

RawEdges raw_edges(const Input<std::int64_t, 2>& edges, const Input<double>& weights) {
    require(edges.shape(1) >= 2, "an edge has at least two vertices");
    require(weights.size() == 0 || weights.size() == edges.shape(0), "there must be one weight for each edge");
    return {.k = edges.shape(1), .labels = view(edges), .weights = view(weights)};
}

Coupled checked_matrix(int kind, const Input<double>& base, const Input<std::int64_t>& rows,
                       const Input<double>& values, const Input<std::int64_t>& bounds) {
    const bool graph = checked_kind(kind) == Kind::kGraph;
    require(rows.size() == values.size(), "rows and values differ in length");
    require(base.size() + rows.size() < kNone, "a matrix may have at most 2^32 - 2 rows and entries");
    const Buffer<std::int64_t> starts = copy_of(bounds);
    require_bounds(starts, rows.size(), graph ? 2 : 1, "the bounds of the columns do not cover the entries");
    require(!graph || rows.size() == 2 * (starts.size() - 1), "each column of a graph has two entries");
    Coupled matrix = {.kind = checked_kind(kind),
                      .base = copy_of(base),
                      .mass = Buffer<double>(base.size(), 0.0),
                      .rows = Buffer<Index>(rows.size()),
                      .values = copy_of(values),
                      .bounds = {starts.begin(), starts.end()}};
    std::ranges::transform(view(rows), matrix.rows.begin(), [&](std::int64_t row) {
        require(row >= 0 && std::cmp_less(row, base.size()), "an entry's row is out of range");
        matrix.mass[static_cast<std::size_t>(row)] = 1;
        return static_cast<Index>(row);
    });
    require(std::ranges::count(matrix.mass, 0.0) == 0, "every row must have an entry");
    return matrix;
}

Blocks checked_blocks(const nb::tuple& arrays) {
    require(arrays.size() == 9, "blocks are a kind and eight arrays");
    Blocks blocks;
    int kind = -1;
    blocks.kind = checked_kind(nb::try_cast(arrays[0], kind) ? kind : -1);
    blocks.base = copy_of_item<double>(arrays, 1);
    blocks.diagonal = copy_of_item<double>(arrays, 2);
    blocks.mass = copy_of_item<double>(arrays, 3);
    blocks.rows = copy_of_item<std::int64_t>(arrays, 4);
    blocks.values = copy_of_item<double>(arrays, 5);
    blocks.bounds = copy_of_item<std::int64_t>(arrays, 6);
    blocks.row_bounds = copy_of_item<std::int64_t>(arrays, 7);
    blocks.column_bounds = copy_of_item<std::int64_t>(arrays, 8);

    require(blocks.base.size() == blocks.diagonal.size() && blocks.base.size() == blocks.mass.size(),
            "base, diagonal and mass differ in length");
    require(blocks.rows.size() == blocks.values.size(), "rows and values differ in length");
    require(blocks.row_bounds.size() == blocks.column_bounds.size(), "the bounds of the blocks differ in length");
    require(blocks.base.size() + blocks.rows.size() < kNone, "blocks may have at most 2^32 - 2 rows and entries");
    require_bounds(blocks.bounds, blocks.rows.size(), 0, "the bounds of the columns do not cover the entries");
    require_bounds(blocks.row_bounds, blocks.base.size(), 1, "the bounds of the blocks do not cover the rows");
    require_bounds(blocks.column_bounds, blocks.bounds.size() - 1, 0, "the blocks do not cover the columns");
    for (std::size_t i = 0; i < blocks.size(); ++i) {
        const Block block = blocks[i];
        const auto is_inside = [&](std::int64_t row) {
            return row >= block.first_row && row < blocks.row_bounds[i + 1];
        };
        const auto rows = block.rows.subspan(block.begin(0), block.begin(block.columns()) - block.begin(0));
        require(std::ranges::all_of(rows, is_inside), "an entry's row lies outside its block");
        require(block.size() == 1 || std::ranges::max(block.diagonal) > 0, "a block's diagonal must not be zero");
    }
    require_sound_numbers(blocks);
    require_distinct_entries(blocks);
    return blocks;
}

}  // namespace hyperjax
