// Step 3: split the matrix into connected blocks.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "structure/faces.hpp"
#include "structure/grouping.hpp"
#include "structure/twins.hpp"
#include "support/buffer.hpp"
#include "support/team.hpp"

namespace hyperjax {

// One block: its diagonal, and off it ±F Fᵀ. No eigenvalue is below the least base. Its rows are in order of falling
// diagonal, which keeps small eigenvalues accurate.
struct Block {
    Kind kind = Kind::kGram;
    std::span<const double> base, diagonal;
    std::span<const double> mass;          // how many twins each row stands for
    std::span<const std::int64_t> bounds;  // of its columns, in rows and values
    std::span<const std::int64_t> rows;    // of all the blocks
    std::span<const double> values;
    std::int64_t first_row = 0;

    [[nodiscard]] bool is_squared() const { return kind == Kind::kGram; }
    [[nodiscard]] std::size_t size() const { return base.size(); }
    [[nodiscard]] std::size_t columns() const { return bounds.size() - 1; }
    [[nodiscard]] std::size_t begin(std::size_t column) const { return static_cast<std::size_t>(bounds[column]); }
    [[nodiscard]] std::size_t end(std::size_t column) const { return begin(column + 1); }
    [[nodiscard]] std::size_t row(std::size_t entry) const { return static_cast<std::size_t>(rows[entry] - first_row); }

    [[nodiscard]] std::size_t entries() const { return begin(columns()) - begin(0); }

    // The pairs of entries in the columns of F, each of which is a term of the matrix.
    [[nodiscard]] double pairs() const {
        if (kind == Kind::kGraph) return static_cast<double>(columns());
        double total = 0;
        for (std::size_t column = 0; column < columns(); ++column) {
            const auto count = static_cast<double>(end(column) - begin(column));
            total += count * (count - 1) / 2;
        }
        return total;
    }

    // The least square of an entry of F, where the eigenvalues are γ. An edge of weight 0 counts as the weakest path
    // between its ends could: a path's Laplacian has a resistance of n, and its incidence matrix an eigenvalue of 1 /
    // n².
    [[nodiscard]] double least_weight() const {
        double least = HUGE_VAL;
        bool has_zero = false;
        for (const double value : values.subspan(begin(0), entries())) {
            const double square = value * value;
            has_zero |= square == 0;
            least = std::min(least, square == 0 ? HUGE_VAL : square);
        }
        if (!has_zero) return least;
        const auto n = static_cast<double>(size());
        return least / (kind == Kind::kPlus ? n * n : n);
    }

    // Calls add(row, column, value) for what one column of F adds below the diagonal.
    template <class Add>
    void each_pair(std::size_t column, const Add& add) const {
        for (std::size_t i = begin(column) + 1; i < end(column); ++i) {
            const std::size_t one = row(i);
            const double value = sign_of(kind) * values[i];
            for (std::size_t j = begin(column); j < i; ++j) {
                add(std::max(one, row(j)), std::min(one, row(j)), value * values[j]);
            }
        }
    }
};

// The spectrum of some hypergraphs is `known` together with that of their blocks, which lie one after another.
struct Blocks {
    Kind kind = Kind::kGram;
    Buffer<double> known, base, diagonal, mass, values;
    Buffer<std::int64_t> rows, bounds{0};
    Buffer<std::int64_t> row_bounds{0}, column_bounds{0};  // of the blocks

    void clear();
    [[nodiscard]] std::size_t size() const { return row_bounds.size() - 1; }
    Block operator[](std::size_t block) const {
        const std::int64_t top = row_bounds[block];
        const std::int64_t bottom = row_bounds[block + 1];
        return {.kind = kind,
                .base = {base.data() + top, base.data() + bottom},
                .diagonal = {diagonal.data() + top, diagonal.data() + bottom},
                .mass = {mass.data() + top, mass.data() + bottom},
                .bounds = {bounds.data() + column_bounds[block], bounds.data() + column_bounds[block + 1] + 1},
                .rows = rows,
                .values = values,
                .first_row = top};
    }
    [[nodiscard]] std::vector<Block> views(std::size_t begin, std::size_t end) const {
        std::vector<Block> blocks(end - begin);
        for (std::size_t i = begin; i < end; ++i) blocks[i - begin] = (*this)[i];
        return blocks;
    }
};

enum class Twins : std::uint8_t { kMerge, kKeep };

// Of a forest of disjoint sets, whose paths it shortens.
inline Index root_of(Buffer<Index>& parents, Index row) {
    while (parents[row] != row) row = parents[row] = parents[parents[row]];
    return row;
}

// Like each step, it keeps its memory between calls, so a small hypergraph allocates nothing.
class BlockFinder {
public:
    // Appends the blocks of a matrix in which every row has an entry, and the values that its twins give.
    // The twins are merged in place.
    void find(Coupled& matrix, Grouper& grouper, Team& team, Blocks& out, Twins twins = Twins::kMerge);

    // The matrix's columns, in the order in which they were appended.
    [[nodiscard]] std::span<const Index> column_order() const { return order_; }

private:
    // Sets block_ for each row, and returns the size of the largest block.
    std::size_t connect(const Coupled& matrix, Team& team);
    void append_rows(const Coupled& matrix, Team& team, Blocks& out);
    void append_columns(const Coupled& matrix, Team& team, Blocks& out);

    TwinMerger twin_merger_;
    std::size_t count_ = 0;
    Buffer<Index> block_, places_, order_;
    Buffer<std::uint64_t> keys_;
    Buffer<std::int64_t> renumbered_;
    Buffer<double> diagonal_;
};

}  // namespace hyperjax
