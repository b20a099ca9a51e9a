#include "sparse/matrix.hpp"

#include <algorithm>
#include <cmath>

namespace hyperjax {
namespace {

// Fills in both halves of the matrix. each_entry(take) calls take(row, column, value) for the entries of one half.
template <class EachEntry>
void fill_symmetric(SparseMatrix& matrix, const EachEntry& each_entry) {
    matrix.bounds.assign(matrix.size() + 1, 0);
    each_entry([&](std::size_t row, std::size_t column, double /*value*/) {
        ++matrix.bounds[row];
        ++matrix.bounds[column];
    });
    matrix.columns.resize(counts_to_starts(matrix.bounds));
    matrix.values.resize(matrix.columns.size());
    Buffer<std::size_t> ends = matrix.bounds;
    each_entry([&](std::size_t row, std::size_t column, double value) {
        const std::size_t in_row = ends[row]++, in_column = ends[column]++;
        matrix.columns[in_row] = static_cast<Index>(column);
        matrix.columns[in_column] = static_cast<Index>(row);
        matrix.values[in_row] = matrix.values[in_column] = value;
    });
}

SparseMatrix diagonal_of(const Block& block) {
    SparseMatrix matrix;
    matrix.vertices = block.size();
    matrix.diagonal.assign(block.diagonal.begin(), block.diagonal.end());
    matrix.excess.assign(block.size(), 0.0);
    matrix.face_rows.assign(block.columns(), kNone);
    return matrix;
}

// Each column of F is one edge, and no two are the same.
SparseMatrix laplacian(const Block& block, Team& team) {
    SparseMatrix matrix = diagonal_of(block);
    matrix.mass.assign(block.mass.begin(), block.mass.end());
    for (std::size_t row = 0; row < block.size(); ++row) matrix.diagonal[row] *= block.mass[row];
    fill_symmetric(matrix, [&](const auto& take) {
        team.in_order(block.columns(), [&](std::size_t edge) {
            const std::size_t entry = block.begin(edge), row = block.row(entry);
            take(row, block.row(entry + 1), -block.values[entry] * block.values[entry] * block.mass[row]);
        });
    });
    return matrix;
}

}  // namespace

double matrix_entries(const Block& block, std::size_t max_clique) {
    if (block.kind == Kind::kGraph) return static_cast<double>(block.entries());
    double entries = 0, face_entries = 0;
    for (std::size_t column = 0; column < block.columns(); ++column) {
        const auto count = static_cast<double>(block.end(column) - block.begin(column));
        count > static_cast<double>(max_clique) ? face_entries += 2 * count : entries += count * (count - 1);
    }
    const auto n = static_cast<double>(block.size());
    return std::min(entries, n * n) + face_entries;
}

SparseMatrix assemble(const Block& block, std::size_t max_clique, Team& team) {
    if (block.kind == Kind::kGraph) return laplacian(block, team);
    return assemble(block, max_clique, LowerTriangle(block, max_clique, true, team), team);
}

SparseMatrix assemble(const Block& block, std::size_t max_clique, const LowerTriangle& lower, Team& team) {
    const double sign = sign_of(block.kind);
    SparseMatrix matrix = diagonal_of(block);
    Buffer<Index> large_faces;
    team.in_order(block.columns(), [&](std::size_t face) {
        if (block.end(face) - block.begin(face) <= max_clique) return;
        large_faces.push_back(static_cast<Index>(face));
        matrix.face_rows[face] = static_cast<Index>(matrix.size());
        matrix.diagonal.push_back(-sign);
        for (std::size_t i = block.begin(face); i < block.end(face); ++i)
            matrix.excess[block.row(i)] += sign * block.values[i] * block.values[i];
    });
    for (std::size_t row = 0; row < block.size(); ++row)
        matrix.diagonal[row] = std::max(matrix.diagonal[row] - matrix.excess[row], 0.0);

    fill_symmetric(matrix, [&](const auto& take) {
        team.in_order(block.size(), [&](std::size_t row) {
            const LowerTriangle::Row entries = lower[row];
            for (std::size_t i = 0; i < entries.columns.size(); ++i) take(row, entries.columns[i], entries.values[i]);
        });
        for (const Index face : large_faces) {
            for (std::size_t i = block.begin(face); i < block.end(face); ++i)
                take(matrix.face_rows[face], block.row(i), block.values[i]);
        }
    });
    return matrix;
}

}  // namespace hyperjax
