#include "sparse/layout.hpp"

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <utility>

namespace hyperjax {
namespace {

constexpr double kMaxZeros = 0.2;      // the share of a panel that may be zeros, for the sake of its width
constexpr std::size_t kTinyPanel = 8;  // up to this height, zeros cost less than another panel

Buffer<Index> find_parents(const SparseMatrix& matrix, std::span<const Index> order, Team& team) {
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

// The same tree, with each column at its new place.
Tree moved(const Tree& tree, const Buffer<Index>& places) {
    Tree out = tree;
    for (std::size_t column = 0; column < places.size(); ++column) {
        const Index place = places[column], parent = tree.parents[column];
        out.order[place] = tree.order[column];
        out.parents[place] = parent == kNone ? kNone : places[parent];
        if (!tree.counts.empty()) out.counts[place] = tree.counts[column];
    }
    return out;
}

// For a tree in postorder, in time that is about linear in the matrix (Gilbert, Ng and Peyton 1994). A row of the
// factor is a subtree. It counts +1 at each of its leaves, and -1 where two leaves' paths meet and above its root, so a
// column's count is the sum over its own subtree.
Buffer<Index> column_counts(const SparseMatrix& matrix, const Tree& tree, Team& team) {
    const std::size_t n = tree.order.size();
    const Buffer<Index> places = inverse_of(tree.order);
    Buffer<std::int64_t> counts(n, 0);
    Buffer<Index> lowest(n), latest(n, kNone), leaves(n, kNone), sets(n);
    std::iota(lowest.begin(), lowest.end(), 0);
    sets = lowest;
    team.in_order(n, [&](std::size_t column) {
        if (lowest[column] == column) ++counts[column];
        for (const Index neighbour : matrix.neighbours(tree.order[column])) {
            const Index row = places[neighbour];
            const Index before = std::exchange(latest[row], static_cast<Index>(column));
            const bool descendant_has_row = before != kNone && before >= lowest[column];
            if ((static_cast<unsigned>(row < column) | static_cast<unsigned>(descendant_has_row)) != 0)
                continue;  // as one branch
            ++counts[column];
            Index meeting = std::exchange(leaves[row], static_cast<Index>(column));
            if (meeting == kNone) continue;
            while (sets[meeting] != meeting) meeting = sets[meeting] = sets[sets[meeting]];
            --counts[meeting];
        }
        if (const Index parent = tree.parents[column]; parent != kNone) {
            --counts[parent];
            sets[column] = parent;
            lowest[parent] = std::min(lowest[parent], lowest[column]);
        }
    });
    for (std::size_t column = 0; column < n; ++column) {
        if (tree.parents[column] != kNone) counts[tree.parents[column]] += counts[column];
    }
    return {counts.begin(), counts.end()};
}

// The columns from `first` on that are worth holding together.
std::size_t panel_width(const Tree& tree, std::size_t first) {
    auto filled = static_cast<double>(tree.counts[first]);
    std::size_t width = 1;
    for (; width < kMaxPanel && tree.parents[first + width - 1] == first + width; ++width) {
        const auto last = static_cast<double>(tree.counts[first + width]);
        const auto before = static_cast<double>(width);
        const double held = (before + 1) * (last + before / 2);
        if (before + last > kTinyPanel && filled + last < (1 - kMaxZeros) * held) break;
        filled += last;
    }
    return width;
}

void add_panel(std::size_t first, std::size_t width, std::size_t height, Layout& out) {
    out.panels.push_back({.first = static_cast<Index>(first),
                          .width = static_cast<Index>(width),
                          .height = static_cast<Index>(height),
                          .rows = out.rows,
                          .values = out.entries});
    out.rows += height;
    out.entries += height * width;
    double& flops = width < kLeastProductPanel ? out.loop_flops : out.product_flops;
    for (std::size_t i = height - width + 1; i <= height; ++i) flops += static_cast<double>(i * i);
    const bool is_full = first + height == out.order.size();
    if (!is_full && width >= kLeastProductPanel)
        out.scattered += static_cast<double>((height - width) * (height - width)) / 2;
}

}  // namespace

Buffer<Index> inverse_of(std::span<const Index> order) {
    Buffer<Index> places(order.size());
    for (Index place = 0; place < order.size(); ++place) places[order[place]] = place;
    return places;
}

Tree elimination_tree(const SparseMatrix& matrix, std::span<const Index> order, Team& team) {
    Tree tree = {.order = {order.begin(), order.end()}, .parents = find_parents(matrix, order, team), .counts = {}};
    tree = moved(tree, postorder(tree.parents));
    tree.counts = column_counts(matrix, tree, team);
    return tree;
}

Buffer<Index> greatest_counts(const Tree& tree) {
    Buffer<Index> greatest = tree.counts;
    for (std::size_t column = 0; column < greatest.size(); ++column) {
        if (const Index parent = tree.parents[column]; parent != kNone)
            greatest[parent] = std::max(greatest[parent], greatest[column]);
    }
    return greatest;
}

Layout lay_out(const Tree& tree, Cut cut) {
    const std::size_t n = tree.order.size();
    const Buffer<Index> greatest = greatest_counts(tree);
    const auto is_sparse = [&](Index count) { return count < cut.least_count; };
    Layout layout;
    layout.has_lanes = cut.least_count > 0;
    layout.sparse_columns = static_cast<std::size_t>(std::ranges::count_if(greatest, is_sparse));

    Buffer<Index> places(n);
    std::size_t next_sparse = 0, next_core = layout.sparse_columns;
    for (std::size_t column = 0; column < n; ++column)
        places[column] = static_cast<Index>(is_sparse(greatest[column]) ? next_sparse++ : next_core++);
    static_cast<Tree&>(layout) = moved(tree, places);

    for (const Index count : std::span(layout.counts).first(layout.sparse_columns)) {
        layout.sparse_entries += count - 1;
        layout.sparse_flops += static_cast<double>(count) * count;
    }
    for (std::size_t first = layout.sparse_columns; first < n;) {
        const std::size_t width = cut.is_dense ? std::min(kMaxPanel, n - first) : panel_width(layout, first);
        add_panel(first, width, cut.is_dense ? n - first : width - 1 + layout.counts[first + width - 1], layout);
        first += width;
    }
    return layout;
}

}  // namespace hyperjax
