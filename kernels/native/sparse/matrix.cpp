#include "sparse/matrix.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace hyperjax {
namespace {

// The whole matrix, from its entries left of the diagonal.
void mirror(const SparseMatrix& lower, SparseMatrix& out, Team& team) {
    const std::size_t n = out.size();
    out.bounds.assign(n + 1, 0);
    for (std::size_t row = 0; row < n; ++row) out.bounds[row] = lower.neighbours(row).size();
    for (const Index column : lower.columns) ++out.bounds[column];
    out.columns.resize(counts_to_starts(out.bounds));
    out.values.resize(out.columns.size());
    Buffer<std::size_t> ends = out.bounds;
    team.in_order(n, [&](std::size_t row) {
        for (std::size_t i = lower.bounds[row]; i < lower.bounds[row + 1]; ++i) {
            const std::size_t own = ends[row]++, other = ends[lower.columns[i]]++;
            out.columns[own] = lower.columns[i];
            out.columns[other] = static_cast<Index>(row);
            out.values[own] = out.values[other] = lower.values[i];
        }
    });
}

void scale_to_zero_sums(SparseMatrix& matrix, Team& team) {
    team.in_order(matrix.size(), [&](std::size_t row) {
        matrix.diagonal[row] *= matrix.mass[row];
        for (std::size_t i = matrix.bounds[row]; i < matrix.bounds[row + 1]; ++i) {
            matrix.values[i] *= std::sqrt(matrix.mass[row] * matrix.mass[matrix.columns[i]]);
        }
    });
}

}  // namespace

FactorRows::FactorRows(const Block& block, Team& team)
    : bounds_(block.size() + 1, 0), links_(block.entries()), sorted_(block.entries()) {
    const std::size_t first = block.begin(0);
    team.in_order(block.entries(), [&](std::size_t entry) { ++bounds_[block.row(first + entry)]; });
    counts_to_starts(bounds_);
    Buffer<std::size_t> ends = bounds_;
    team.in_order(block.columns(), [&](std::size_t column) {
        for (std::size_t i = block.begin(column); i < block.end(column); ++i) {
            links_[ends[block.row(i)]++] = {.column = static_cast<Index>(column),
                                            .entry = static_cast<Index>(i - first)};
        }
    });
    Buffer<Index> filled(block.columns(), 0);
    team.in_order(block.size(), [&](std::size_t row) {
        for (const Link& link : (*this)[row]) {
            sorted_[block.begin(link.column) - first + filled[link.column]++] = {
                .row = static_cast<Index>(row), .value = block.values[first + link.entry]};
        }
    });
}

std::size_t RowOfProduct::gather(const Block& block, const FactorRows& factor, std::size_t row,
                                 std::size_t max_clique) {
    std::size_t terms = 0, count = count_;
    for (const FactorRows::Link& link : factor[row]) {
        if (block.end(link.column) - block.begin(link.column) > max_clique) continue;
        const double own = block.values[block.begin(0) + link.entry];
        const FactorRows::Entry* const first = factor.column(block, link.column);
        const FactorRows::Entry* entry = first;
        for (; entry->row < row; ++entry) {  // the row's own entry ends this
            sums_[entry->row] += own * entry->value;
            columns_[count] = entry->row;
            count += 1 - std::exchange(seen_[entry->row], 1);
        }
        terms += static_cast<std::size_t>(entry - first);
    }
    count_ = count;
    return terms;
}

SparseMatrix assemble(const Block& block, std::span<const double> mass, std::size_t max_clique, Team& team) {
    const std::size_t n = block.size();
    const double sign = sign_of(block.kind);
    SparseMatrix matrix, lower;
    matrix.vertices = n;
    matrix.diagonal.assign(block.diagonal.begin(), block.diagonal.end());
    matrix.excess.assign(n, 0.0);
    matrix.face_rows.assign(block.columns(), kNone);
    if (!mass.empty()) max_clique = std::numeric_limits<std::size_t>::max();
    const auto append = [&](std::size_t column, double value) {
        lower.columns.push_back(static_cast<Index>(column));
        lower.values.push_back(value);
    };

    const FactorRows factor(block, team);
    RowOfProduct product(n);
    team.in_order(n, [&](std::size_t row) {
        if (product.gather(block, factor, row, max_clique) > Team::kStrip) team.check();
        product.drain([&](std::size_t column, double value) { append(column, sign * value); });
        lower.bounds.push_back(lower.values.size());
    });
    team.in_order(block.columns(), [&](std::size_t column) {
        if (block.end(column) - block.begin(column) <= max_clique) return;
        matrix.face_rows[column] = static_cast<Index>(matrix.size());
        matrix.diagonal.push_back(-sign);
        for (std::size_t i = block.begin(column); i < block.end(column); ++i) {
            append(block.row(i), block.values[i]);
            matrix.excess[block.row(i)] += sign * block.values[i] * block.values[i];
        }
        lower.bounds.push_back(lower.values.size());
    });
    for (std::size_t row = 0; row < n; ++row)
        matrix.diagonal[row] = std::max(matrix.diagonal[row] - matrix.excess[row], 0.0);
    mirror(lower, matrix, team);
    matrix.mass.assign(mass.begin(), mass.end());
    if (!mass.empty()) scale_to_zero_sums(matrix, team);
    return matrix;
}

}  // namespace hyperjax
