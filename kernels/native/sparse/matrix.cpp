#include "sparse/matrix.hpp"

#include <algorithm>
#include <cmath>

namespace hyperjax {
namespace {

struct Link {
    Index column;
    double value;
};

// Sums the terms of one row at a time.
class RowBuilder {
public:
    explicit RowBuilder(SparseMatrix& matrix) : matrix_(&matrix), places_(matrix.size(), 0) {}

    void add(std::size_t column, double value) {
        if (places_[column] > matrix_->bounds.back()) {
            matrix_->values[places_[column] - 1] += value;
            return;
        }
        matrix_->columns.push_back(static_cast<Index>(column));
        matrix_->values.push_back(value);
        places_[column] = matrix_->values.size();
    }
    void end_row() { matrix_->bounds.push_back(matrix_->values.size()); }

private:
    SparseMatrix* matrix_;
    Buffer<std::size_t> places_;  // one past each column's latest entry
};

void scale_to_zero_sums(SparseMatrix& matrix, Team& team) {
    team.in_order(matrix.size(), [&](std::size_t row) {
        matrix.diagonal[row] *= matrix.mass[row];
        for (std::size_t i = matrix.bounds[row]; i < matrix.bounds[row + 1]; ++i) {
            matrix.values[i] *= std::sqrt(matrix.mass[row] * matrix.mass[matrix.columns[i]]);
        }
    });
}

}  // namespace

SparseMatrix assemble(const Block& block, std::span<const double> mass, Team& team) {
    const std::size_t n = block.size();
    SparseMatrix matrix;
    matrix.vertices = n;
    matrix.diagonal.assign(block.diagonal.begin(), block.diagonal.end());
    const double sign = sign_of(block.kind);
    matrix.excess.assign(n, 0.0);

    // F by rows, and the extra row of each large face.
    Buffer<Index> face_rows(block.columns(), kNone);
    Buffer<std::size_t> ends(n, 0);
    team.in_order(block.columns(), [&](std::size_t column) {
        for (std::size_t i = block.begin(column); i < block.end(column); ++i) ++ends[block.row(i)];
        if (!mass.empty() || block.end(column) - block.begin(column) <= kMaxClique) return;
        face_rows[column] = static_cast<Index>(matrix.size());
        matrix.diagonal.push_back(-sign);
    });
    Buffer<Link> links(counts_to_starts(ends));
    team.in_order(block.columns(), [&](std::size_t column) {
        for (std::size_t i = block.begin(column); i < block.end(column); ++i) {
            links[ends[block.row(i)]++] = {.column = static_cast<Index>(column), .value = block.values[i]};
        }
    });

    RowBuilder builder(matrix);
    const auto add_column = [&](std::size_t row, const Link& link) {
        for (std::size_t i = block.begin(link.column); i < block.end(link.column); ++i) {
            if (block.row(i) != row) builder.add(block.row(i), sign * link.value * block.values[i]);
        }
    };
    team.in_order(n, [&](std::size_t row) {
        for (std::size_t place = row == 0 ? 0 : ends[row - 1]; place < ends[row]; ++place) {
            const Link& link = links[place];
            if (face_rows[link.column] == kNone) {
                add_column(row, link);
            } else {
                builder.add(face_rows[link.column], link.value);
                matrix.excess[row] += sign * link.value * link.value;
            }
        }
        matrix.diagonal[row] = std::max(matrix.diagonal[row] - matrix.excess[row], 0.0);
        builder.end_row();
    });
    team.in_order(block.columns(), [&](std::size_t column) {
        if (face_rows[column] == kNone) return;
        add_column(face_rows[column], {.column = static_cast<Index>(column), .value = sign});
        builder.end_row();
    });
    matrix.mass.assign(mass.begin(), mass.end());
    if (!mass.empty()) scale_to_zero_sums(matrix, team);
    return matrix;
}

}  // namespace hyperjax
