#include "sparse/products.hpp"

#include <algorithm>
#include <bit>
#include <utility>

namespace hyperjax {
namespace {

// Each column's entries in the order of their rows, so that a product can stop at the diagonal.
class SortedColumns {
public:
    struct Entry {
        Index row;
        double value;
    };

    SortedColumns(const Block& block, const FactorRows& factor, Team& team)
        : block_(&block), entries_(block.entries()) {
        const std::size_t first = block.begin(0);
        Buffer<Index> filled(block.columns(), 0);
        team.in_order(block.size(), [&](std::size_t row) {
            for (const FactorRows::Link& link : factor[row]) {
                const std::size_t place = block.begin(link.column) - first + filled[link.column]++;
                entries_[place] = {.row = static_cast<Index>(row), .value = block.values[first + link.entry]};
            }
        });
    }

    const Entry* operator[](std::size_t column) const { return &entries_[block_->begin(column) - block_->begin(0)]; }

private:
    const Block* block_;
    Buffer<Entry> entries_;
};

// One thread's workspace.
class RowGatherer {
public:
    explicit RowGatherer(std::size_t n) : sums_(n, 0.0), seen_(n, 0), found_(n + 1) {}

    // Appends a row's entries. Returns the terms that it took.
    std::size_t append(const Block& block, std::span<const FactorRows::Link> links, const SortedColumns& sorted,
                       std::size_t row, std::size_t max_clique, Buffer<Index>& columns, Buffer<double>& values) {
        std::size_t terms = 0, count = 0;
        for (const FactorRows::Link& link : links) {
            if (block.end(link.column) - block.begin(link.column) > max_clique) continue;
            const double own = sign_of(block.kind) * block.values[block.begin(0) + link.entry];
            const SortedColumns::Entry* entry = sorted[link.column];
            for (; entry->row < row; ++entry) {  // the row's own entry ends this
                sums_[entry->row] += own * entry->value;
                found_[count] = entry->row;
                count += 1 - std::exchange(seen_[entry->row], 1);
            }
            terms += static_cast<std::size_t>(entry - sorted[link.column]);
        }
        const std::size_t start = columns.size();
        columns.resize(start + count);
        values.resize(start + count);
        for (std::size_t i = 0; i < count; ++i) {
            const Index column = columns[start + i] = found_[i];
            values[start + i] = std::exchange(sums_[column], 0.0);
            seen_[column] = 0;
        }
        return terms;
    }

private:
    Buffer<double> sums_;
    Buffer<Index> seen_, found_;
};

}  // namespace

FactorRows::FactorRows(const Block& block, Team& team) : bounds_(block.size() + 1, 0), links_(block.entries()) {
    const std::size_t first = block.begin(0);
    team.in_order(block.entries(), [&](std::size_t entry) { ++bounds_[block.row(first + entry)]; });
    counts_to_starts(bounds_);
    Buffer<Index> ends = bounds_;
    team.in_order(block.columns(), [&](std::size_t column) {
        for (std::size_t i = block.begin(column); i < block.end(column); ++i) {
            links_[ends[block.row(i)]++] = {.column = static_cast<Index>(column),
                                            .entry = static_cast<Index>(i - first)};
        }
    });
}

std::size_t LowerTriangle::parts_for(const Block& block) {
    constexpr std::size_t kEntriesPerPart = 4096, kMaxParts = 16;
    return std::min(std::bit_floor(block.entries() / kEntriesPerPart + 1), kMaxParts);
}

LowerTriangle::LowerTriangle(const Block& block, std::size_t max_clique, bool keeps_entries, Team& team,
                             const Visit& visit)
    : parts_(parts_for(block)) {
    const FactorRows factor(block, team);
    const SortedColumns sorted(block, factor, team);
    team.run(parts_.size(), [&](std::size_t index, std::size_t /*worker*/) {
        Part& part = parts_[index];
        RowGatherer gatherer(block.size());
        for (std::size_t row = index; row < block.size(); row += parts_.size()) {
            const std::size_t start = part.columns.size();
            const std::size_t terms =
                gatherer.append(block, factor[row], sorted, row, max_clique, part.columns, part.values);
            if (terms > Team::kStrip) team.check();
            if (visit)
                visit(index, row, {std::span(part.columns).subspan(start), std::span(part.values).subspan(start)});
            if (keeps_entries) {
                part.bounds.push_back(part.columns.size());
            } else {
                part.columns.clear();
                part.values.clear();
            }
        }
    });
    if (!keeps_entries) parts_.clear();
}

LowerTriangle::Row LowerTriangle::operator[](std::size_t row) const {
    const Part& part = parts_[row % parts_.size()];
    const std::size_t begin = part.bounds[row / parts_.size()], count = part.bounds[row / parts_.size() + 1] - begin;
    return {.columns = std::span(part.columns).subspan(begin, count),
            .values = std::span(part.values).subspan(begin, count)};
}

}  // namespace hyperjax
