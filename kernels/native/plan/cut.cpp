#include "plan/cut.hpp"

#include <algorithm>
#include <utility>

#include "plan/costs.hpp"

namespace hyperjax {
namespace {

constexpr std::size_t kLeastPanelCount = 96;  // a mesh's columns go into panels from about this height

struct Columns {
    double count = 0, entries = 0, flops = 0;
};

struct DenseCut {
    std::size_t least_count = 0;
    double seconds = HUGE_VAL;
};

// Tries every count at which a dense core could begin.
DenseCut quickest_dense_cut(const Tree& tree, bool is_single) {
    const Buffer<Index> greatest = greatest_counts(tree);
    Buffer<Columns> by_count(std::ranges::max(greatest) + 2, Columns{});
    for (std::size_t column = 0; column < greatest.size(); ++column) {
        const double count = tree.counts[column];
        Columns& columns = by_count[greatest[column]];
        columns = {
            .count = columns.count + 1, .entries = columns.entries + count, .flops = columns.flops + count * count};
    }
    DenseCut best;
    Columns sparse;
    for (std::size_t least = 1; least < by_count.size(); ++least) {
        const double side = static_cast<double>(greatest.size()) - sparse.count;
        const double flops = side * side * (side + kMaxPanel) / 3;
        const double seconds = costs::sparse_columns(sparse.flops, sparse.entries) +
                               costs::core(flops, side * (side + kMaxPanel) / 2, is_single);
        if (seconds < best.seconds) best = {.least_count = least, .seconds = seconds};
        const Columns& next = by_count[least];
        sparse = {.count = sparse.count + next.count,
                  .entries = sparse.entries + next.entries,
                  .flops = sparse.flops + next.flops};
    }
    return best;
}

}  // namespace

Layout quickest_layout(const Tree& tree, bool is_single) {
    const DenseCut cut = quickest_dense_cut(tree, is_single);
    Layout dense = lay_out(tree, {.least_count = cut.least_count, .is_dense = true});
    if (cut.least_count <= kLeastPanelCount) return dense;
    Layout panelled = lay_out(tree, {.least_count = kLeastPanelCount, .is_dense = false});
    return costs::shift(dense, is_single) <= costs::shift(panelled, is_single) ? std::move(dense) : std::move(panelled);
}

}  // namespace hyperjax
