// A block as a sparse symmetric matrix, ready for its shifted determinants.
#pragma once

#include <cstddef>
#include <span>

#include "structure/blocks.hpp"
#include "support/buffer.hpp"
#include "support/team.hpp"

namespace hyperjax {

// A face of t vertices would be a clique of t² entries. Past this size it stays one extra row f, as in
// [[G - f fᵀ, f], [fᵀ, -1]], whose Schur complement is G. That matrix is quasi-definite, so any order factorises it.
// Where the block has -f fᵀ, the corner is +1 and the matrix is semidefinite.
inline constexpr std::size_t kMaxClique = HYPERJAX_MAX_CLIQUE;

struct SparseMatrix {
    std::size_t vertices = 0;  // the rows after these are faces, which take no shift
    Buffer<double> diagonal;
    Buffer<double> excess;  // for each vertex: what the faces add to its diagonal entry in the block
    // For a graph Laplacian: each row's twins. The rows are scaled to add up to 0, so the shift is t times this.
    Buffer<double> mass;
    Buffer<Index> face_rows;        // for each column of F: its extra row, or kNone
    Buffer<std::size_t> bounds{0};  // both halves, less the diagonal, by rows
    Buffer<Index> columns;
    Buffer<double> values;

    [[nodiscard]] std::size_t size() const { return diagonal.size(); }
    [[nodiscard]] std::span<const Index> neighbours(std::size_t row) const {
        return {columns.data() + bounds[row], columns.data() + bounds[row + 1]};
    }
};

// A block's F by rows.
class FactorRows {
public:
    struct Link {
        Index column, entry;  // within the block
    };

    FactorRows(const Block& block, Team& team);

    [[nodiscard]] std::size_t size() const { return links_.size(); }
    std::span<const Link> operator[](std::size_t row) const {
        return {links_.data() + bounds_[row], links_.data() + bounds_[row + 1]};
    }

    // Each column's entries in the order of their rows, so that a product can stop at the diagonal.
    struct Entry {
        Index row;
        double value;
    };
    [[nodiscard]] const Entry* column(const Block& block, std::size_t index) const {
        return &sorted_[block.begin(index) - block.begin(0)];
    }

private:
    Buffer<std::size_t> bounds_;
    Buffer<Link> links_;
    Buffer<Entry> sorted_;
};

// One row of F Fᵀ at a time, left of its diagonal.
class RowOfProduct {
public:
    explicit RowOfProduct(std::size_t n) : sums_(n, 0.0), seen_(n, 0), columns_(n + 1) {}

    // Sums the terms of the columns of F with at most max_clique entries. Returns how many there were.
    std::size_t gather(const Block& block, const FactorRows& factor, std::size_t row, std::size_t max_clique);

    // Calls take(column, entry) for each entry, and returns how many there were.
    template <class Take>
    std::size_t drain(const Take& take) {
        for (const Index column : std::span(columns_).first(count_)) {
            seen_[column] = 0;
            take(column, std::exchange(sums_[column], 0.0));
        }
        return std::exchange(count_, 0);
    }

private:
    Buffer<double> sums_;
    Buffer<Index> seen_, columns_;
    std::size_t count_ = 0;
};

// mass is empty unless the block is a graph Laplacian. A face past max_clique gets an extra row.
SparseMatrix assemble(const Block& block, std::span<const double> mass, std::size_t max_clique, Team& team);

}  // namespace hyperjax
