// The entries of a block's F Fᵀ, row by row.
#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include "structure/blocks.hpp"
#include "support/buffer.hpp"
#include "support/team.hpp"

namespace hyperjax {

// A block's F by rows.
class FactorRows {
public:
    struct Link {
        Index column, entry;  // within the block
    };

    FactorRows(const Block& block, Team& team);

    std::span<const Link> operator[](std::size_t row) const {
        return {links_.data() + bounds_[row], links_.data() + bounds_[row + 1]};
    }

private:
    Buffer<Index> bounds_;
    Buffer<Link> links_;
};

// The entries left of the diagonal. Threads find them in parts, which depend on the block alone.
class LowerTriangle {
public:
    struct Row {
        std::span<const Index> columns;
        std::span<const double> values;
    };
    using Visit = std::function<void(std::size_t part, std::size_t row, Row)>;

    static std::size_t parts_for(const Block& block);

    LowerTriangle() = default;
    // From the columns of F with at most max_clique entries. Unless it keeps the entries, it holds one row at a time.
    LowerTriangle(const Block& block, std::size_t max_clique, bool keeps_entries, Team& team, const Visit& visit = {});

    // Only if it keeps them.
    Row operator[](std::size_t row) const;
    [[nodiscard]] bool has_entries() const { return !parts_.empty(); }

private:
    struct alignas(64) Part {
        Buffer<std::size_t> bounds{0};
        Buffer<Index> columns;
        Buffer<double> values;
    };

    std::vector<Part> parts_;  // row r is in the part r modulo their number
};

}  // namespace hyperjax
