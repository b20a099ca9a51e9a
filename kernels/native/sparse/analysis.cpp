#include "sparse/analysis.hpp"

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <utility>

namespace hyperjax {
namespace {

constexpr double kMaxZeros = 0.2;      // the share of a panel that may be zeros, for the sake of its width
constexpr std::size_t kTinyPanel = 8;  // up to this height, zeros cost less than another panel

Buffer<Index> inverse_of(std::span<const Index> order) {
    Buffer<Index> places(order.size());
    for (Index place = 0; place < order.size(); ++place) places[order[place]] = place;
    return places;
}

// A column's parent is the first row below the diagonal in the factor.
Buffer<Index> elimination_tree(const SparseMatrix& matrix, std::span<const Index> order, Team& team) {
    const Buffer<Index> places = inverse_of(order);
    Buffer<Index> parents(order.size(), kNone), ancestors(order.size(), kNone);
    team.in_order(order.size(), [&](std::size_t row) {
        for (const Index neighbour : matrix.neighbours(order[row])) {
            for (Index column = places[neighbour]; column < row;) {
                const Index above = std::exchange(ancestors[column], static_cast<Index>(row));
                if (above == kNone) parents[column] = static_cast<Index>(row);
                column = above;
            }
        }
    });
    return parents;
}

// Each column's place when every subtree is consecutive, with its root last.
Buffer<Index> postorder(const Buffer<Index>& parents) {
    const std::size_t n = parents.size();
    Buffer<Index> sizes(n, 1), places(n), ends(n);
    for (std::size_t column = 0; column < n; ++column) {
        if (parents[column] != kNone) sizes[parents[column]] += sizes[column];
    }
    auto roots_end = static_cast<Index>(n);
    for (std::size_t column = n; column-- > 0;) {
        Index& end = parents[column] == kNone ? roots_end : ends[parents[column]];
        ends[column] = places[column] = end - 1;
        end -= sizes[column];
    }
    return places;
}

void permute(const SparseMatrix& matrix, std::span<const Index> order, Team& team, Analysis& out) {
    const Buffer<Index>& places = out.places = inverse_of(order);
    SparseMatrix& upper = out.upper;
    upper.vertices = matrix.vertices;
    upper.columns.reserve(matrix.columns.size() / 2);
    upper.values.reserve(matrix.columns.size() / 2);
    team.in_order(order.size(), [&](std::size_t place) {
        const Index row = order[place];
        out.is_face.push_back(row >= matrix.vertices ? 1 : 0);
        upper.diagonal.push_back(matrix.diagonal[row]);
        upper.excess.push_back(row < matrix.vertices ? matrix.excess[row] : 0);
        if (!matrix.mass.empty()) upper.mass.push_back(matrix.mass[row]);
        for (std::size_t i = matrix.bounds[row]; i < matrix.bounds[row + 1]; ++i) {
            if (places[matrix.columns[i]] < place) continue;
            upper.columns.push_back(places[matrix.columns[i]]);
            upper.values.push_back(matrix.values[i]);
        }
        upper.bounds.push_back(upper.columns.size());
    });
}

// The entries in each column of the factor, in time that is about linear in the matrix (Gilbert, Ng and Peyton 1994).
// A row of the factor is a subtree. It counts +1 at each of its leaves, and -1 where two leaves' paths meet and above
// its root, so a column's count is the sum over its own subtree.
Buffer<std::int64_t> column_counts(const SparseMatrix& upper, const Buffer<Index>& parents, Team& team) {
    const std::size_t n = parents.size();
    Buffer<std::int64_t> counts(n, 0);
    Buffer<Index> lowest(n), latest(n, kNone), leaves(n, kNone), sets(n);
    std::iota(lowest.begin(), lowest.end(), 0);
    sets = lowest;
    team.in_order(n, [&](std::size_t column) {
        if (lowest[column] == column) ++counts[column];
        for (const Index row : upper.neighbours(column)) {
            const Index before = std::exchange(latest[row], static_cast<Index>(column));
            if (before != kNone && before >= lowest[column]) continue;  // a descendant has this row too
            ++counts[column];
            Index meeting = std::exchange(leaves[row], static_cast<Index>(column));
            if (meeting == kNone) continue;
            while (sets[meeting] != meeting) meeting = sets[meeting] = sets[sets[meeting]];
            --counts[meeting];
        }
        if (const Index parent = parents[column]; parent != kNone) {
            --counts[parent];
            sets[column] = parent;
            lowest[parent] = std::min(lowest[parent], lowest[column]);
        }
    });
    for (std::size_t column = 0; column < n; ++column) {
        if (parents[column] != kNone) counts[parents[column]] += counts[column];
    }
    return counts;
}

void form_panels(const Buffer<Index>& parents, const Buffer<std::int64_t>& counts, Analysis& out) {
    for (std::size_t first = 0, width = 1; first < parents.size(); first += std::exchange(width, 1)) {
        auto filled = static_cast<double>(counts[first]);
        for (; width < kMaxPanel && parents[first + width - 1] == first + width; ++width) {
            const auto last = static_cast<double>(counts[first + width]);
            const auto before = static_cast<double>(width);
            const double held = (before + 1) * (last + before / 2);
            if (before + last > kTinyPanel && filled + last < (1 - kMaxZeros) * held) break;
            filled += last;
        }
        const std::size_t height = width - 1 + static_cast<std::size_t>(counts[first + width - 1]);
        out.panels.push_back({.first = static_cast<Index>(first),
                              .width = static_cast<Index>(width),
                              .height = static_cast<Index>(height),
                              .rows = out.rows,
                              .values = out.entries});
        out.rows += height;
        out.entries += height * width;
        for (std::size_t i = height - width + 1; i <= height; ++i) {
            (width < kLeastProductPanel ? out.loop_flops : out.product_flops) += static_cast<double>(i * i);
        }
    }
}

}  // namespace

Analysis analyse(const SparseMatrix& matrix, std::span<const Index> order, Team& team) {
    const Buffer<Index> tree = elimination_tree(matrix, order, team);
    const Buffer<Index> places = postorder(tree);
    Buffer<Index> sorted(order.size()), parents(order.size());
    for (std::size_t column = 0; column < order.size(); ++column) {
        sorted[places[column]] = order[column];
        parents[places[column]] = tree[column] == kNone ? kNone : places[tree[column]];
    }
    Analysis analysis;
    permute(matrix, sorted, team, analysis);
    form_panels(parents, column_counts(analysis.upper, parents, team), analysis);
    return analysis;
}

// A panel has the rows of its own columns in the matrix, and those that its children have left.
Structure find_structure(const Analysis& analysis, Team& team) {
    const Buffer<Panel>& panels = analysis.panels;
    Structure out;
    out.rows.reserve(analysis.rows);
    for (Index index = 0; index < panels.size(); ++index)
        out.panel_of.insert(out.panel_of.end(), panels[index].width, index);
    Buffer<Index> seen(out.panel_of.size(), kNone), children(panels.size(), kNone), siblings(panels.size());
    team.in_order(panels.size(), [&](std::size_t index) {
        const Panel& panel = panels[index];
        const auto take = [&](Index row) {
            if (std::exchange(seen[row], static_cast<Index>(index)) != index) out.rows.push_back(row);
        };
        for (Index i = 0; i < panel.width; ++i) take(panel.first + i);
        for (Index i = 0; i < panel.width; ++i) std::ranges::for_each(analysis.upper.neighbours(panel.first + i), take);
        for (Index child = children[index]; child != kNone; child = siblings[child]) {
            for (Index i = panels[child].width; i < panels[child].height; ++i) take(out.rows[panels[child].rows + i]);
        }
        std::ranges::sort(std::span(out.rows).subspan(panel.rows + panel.width));
        if (panel.height == panel.width) return;
        siblings[index] =
            std::exchange(children[out.panel_of[out.rows[panel.rows + panel.width]]], static_cast<Index>(index));
    });
    return out;
}

}  // namespace hyperjax
