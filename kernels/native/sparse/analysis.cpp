#include "sparse/analysis.hpp"

#include <algorithm>
#include <span>
#include <utility>

namespace hyperjax {

Analysis::Analysis(const SparseMatrix& matrix, Layout layout, Team& team)
    : Layout(std::move(layout)), places(inverse_of(order)) {
    Team crew(&team, matrix.columns.size() > Team::kStrip ? team.size() : 1);
    crew.run(2, [&](std::size_t task, std::size_t /*worker*/) {
        task == 0 ? find_sparse_rows(matrix, team) : permute(matrix, team);
    });
    find_panel_rows(team);
}

SparseColumns Analysis::sparse_pattern() const {
    return {.diagonal = upper.diagonal.data(),
            .shift_scales = shift_scales.data(),
            .is_laplacian = !upper.mass.empty(),
            .matrix_bounds = upper.bounds.data(),
            .matrix_rows = upper.columns.data(),
            .matrix_values = upper.values.data(),
            .bounds = sparse_bounds.data(),
            .rows = sparse_rows.data(),
            .use_bounds = use_bounds.data(),
            .uses = uses.data()};
}

void Analysis::permute(const SparseMatrix& matrix, Team& team) {
    upper.vertices = matrix.vertices;
    upper.columns.resize(matrix.columns.size() / 2 + 1);  // an entry is written before it is known to stay
    upper.values.resize(upper.columns.size());
    for (auto* array : {&upper.diagonal, &upper.excess, &shift_scales}) array->reserve(order.size());
    upper.bounds.reserve(order.size() + 1);
    std::size_t kept = 0;
    team.in_order(order.size(), [&](std::size_t place) {
        const Index row = order[place];
        const bool is_vertex = row < matrix.vertices;
        upper.diagonal.push_back(matrix.diagonal[row]);
        upper.excess.push_back(is_vertex ? matrix.excess[row] : 0);
        shift_scales.push_back(matrix.mass.empty() ? static_cast<double>(is_vertex) : matrix.mass[row]);
        for (std::size_t i = matrix.bounds[row]; i < matrix.bounds[row + 1]; ++i) {
            const Index other = upper.columns[kept] = places[matrix.columns[i]];
            upper.values[kept] = matrix.values[i];
            kept += other > place ? 1 : 0;
        }
        upper.bounds.push_back(kept);
    });
    upper.columns.resize(kept);
    upper.values.resize(kept);
    if (!matrix.mass.empty()) upper.mass = shift_scales;
}

// A row of the factor has the columns on the paths up the tree from those of the matrix's row.
void Analysis::find_sparse_rows(const SparseMatrix& matrix, Team& team) {
    use_bounds.assign(order.size() + 1, 0);
    if (sparse_columns == 0) return;
    sparse_bounds.assign(sparse_columns + 1, 0);
    for (std::size_t column = 0; column < sparse_columns; ++column) sparse_bounds[column] = counts[column] - 1;
    sparse_rows.resize(counts_to_starts(sparse_bounds));
    uses.resize(sparse_rows.size());

    Buffer<Index> filled(sparse_columns, 0), last_rows(sparse_columns, kNone);
    std::size_t used = 0;
    team.in_order(order.size(), [&](std::size_t row) {
        const std::size_t limit = std::min(row, sparse_columns);
        for (const Index neighbour : matrix.neighbours(order[row])) {
            for (Index column = places[neighbour]; column < limit && last_rows[column] != row;
                 column = parents[column]) {
                last_rows[column] = sparse_rows[sparse_bounds[column] + filled[column]] = static_cast<Index>(row);
                uses[used++] = {.column = column, .offset = filled[column]++};
            }
        }
        use_bounds[row + 1] = used;
    });
}

std::span<const Index> Analysis::rows_left_by(Index column) const {
    if (column < sparse_columns)
        return {sparse_rows.data() + sparse_bounds[column], sparse_rows.data() + sparse_bounds[column + 1]};
    const Panel& panel = panels[panel_of[column]];
    return std::span(panel_rows).subspan(panel.rows + panel.width, panel.height - panel.width);
}

// A panel has the rows of its own columns in the matrix, and those that its children have left.
void Analysis::find_panel_rows(Team& team) {
    const std::size_t n = order.size();
    panel_rows.reserve(rows);  // so that a child's rows stay in place while they are taken
    panel_of.assign(sparse_columns, kNone);
    for (Index index = 0; index < panels.size(); ++index) panel_of.insert(panel_of.end(), panels[index].width, index);

    // The children of each panel, as linked lists. A child is a sparse column, or the first column of a panel.
    Buffer<Index> first_children(panels.size(), kNone), siblings(n);
    const auto adopt = [&](Index parent, std::size_t child) {
        siblings[child] = std::exchange(first_children[panel_of[parent]], static_cast<Index>(child));
    };
    for (std::size_t column = 0; column < sparse_columns; ++column) {
        if (parents[column] != kNone && parents[column] >= sparse_columns) adopt(parents[column], column);
    }

    Buffer<Index> seen(n, kNone);
    team.in_order(panels.size(), [&](std::size_t index) {
        const Panel& panel = panels[index];
        const auto take = [&](Index row) {
            if (std::exchange(seen[row], static_cast<Index>(index)) != index) panel_rows.push_back(row);
        };
        const bool is_full = panel.first + panel.height == n;
        for (Index i = 0; i < (is_full ? panel.height : panel.width); ++i) take(panel.first + i);
        if (!is_full) {
            for (Index i = 0; i < panel.width; ++i) std::ranges::for_each(upper.neighbours(panel.first + i), take);
            for (Index child = first_children[index]; child != kNone; child = siblings[child])
                std::ranges::for_each(rows_left_by(child), take);
            std::ranges::sort(std::span(panel_rows).subspan(panel.rows + panel.width));
        }
        if (panel.height > panel.width) adopt(panel_rows[panel.rows + panel.width], panel.first);
    });
}

}  // namespace hyperjax
