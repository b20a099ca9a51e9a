#include "structure/blocks.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <limits>
#include <numeric>

namespace hyperjax {
namespace {

constexpr std::size_t kTwinBlock = 48;  // a smaller block is solved sooner than its twins are found
constexpr std::size_t kRankedBlock = 32;
constexpr std::size_t kAhead = 8;  // columns between a prefetch and its use

// Sorts keys, at least by their leading 26 bits. For a few, counting the smaller ones beats a sort's mispredicted
// branches.
void sort_keys(std::span<std::uint64_t> keys) {
    if (keys.size() > kRankedBlock) {
        std::ranges::sort(keys);
        return;
    }
    // The leading bits and the place make a short key, of which even the oldest vector instructions compare four.
    std::array<std::int32_t, kRankedBlock> shorts;   // NOLINT(*-member-init): what is read is set first
    std::array<std::uint64_t, kRankedBlock> sorted;  // NOLINT(*-member-init): the ranks cover what is read
    shorts.fill(std::numeric_limits<std::int32_t>::max());
    for (std::size_t i = 0; i < keys.size(); ++i) {
        shorts[i] = static_cast<std::int32_t>((keys[i] >> 33U) / kRankedBlock * kRankedBlock + i);
    }
    for (std::size_t i = 0; i < keys.size(); ++i) {
        Index rank = 0;
        for (const std::int32_t other : shorts) rank += other < shorts[i] ? 1 : 0;
        sorted[rank] = keys[i];
    }
    std::copy_n(sorted.begin(), keys.size(), keys.begin());
}

}  // namespace

void Blocks::clear() {
    for (auto* array : {&known, &base, &diagonal, &mass, &values}) array->clear();
    for (auto* array : {&bounds, &row_bounds, &column_bounds}) array->assign(1, 0);
    rows.clear();
}

void BlockFinder::find(Coupled& matrix, Grouper& grouper, Team& team, Blocks& out, Twins twins) {
    out.kind = matrix.kind;
    if (matrix.rows.empty()) return;
    if (connect(matrix, team) > kTwinBlock && twins == Twins::kMerge)
        twin_merger_.merge(matrix, grouper, team, out.known);
    append_rows(matrix, team, out);
    append_columns(matrix, team, out);
}

std::size_t BlockFinder::connect(const Coupled& matrix, Team& team) {
    block_.resize(matrix.base.size());
    std::iota(block_.begin(), block_.end(), 0);
    team.in_order(matrix.columns(), [&](std::size_t column) {
        Index root = root_of(block_, matrix.rows[matrix.bounds[column]]);
        for (Index i = matrix.bounds[column] + 1; i < matrix.bounds[column + 1]; ++i) {
            const Index other = root_of(block_, matrix.rows[i]);
            block_[std::max(root, other)] = std::min(root, other);
            root = std::min(root, other);
        }
    });
    // A parent comes before its children, so one pass turns parents into the numbers of blocks.
    places_.clear();
    for (std::size_t row = 0; row < block_.size(); ++row) {
        if (block_[row] == row) {
            block_[row] = static_cast<Index>(places_.size());
            places_.push_back(0);
        } else {
            block_[row] = block_[block_[row]];
        }
        ++places_[block_[row]];
    }
    count_ = places_.size();
    return std::ranges::max(places_);
}

void BlockFinder::append_rows(const Coupled& matrix, Team& team, Blocks& out) {
    const std::size_t n = matrix.base.size();
    diagonal_ = matrix.base;
    team.in_order(matrix.rows.size(), [&](std::size_t i) {
        diagonal_[matrix.rows[i]] += sign_of(matrix.kind) * matrix.values[i] * matrix.values[i];
    });
    for (double& entry : diagonal_) entry = std::max(entry, 0.0);
    places_.assign(count_, 0);
    for (std::size_t row = 0; row < n; ++row) places_[block_[row]] += matrix.mass[row] > 0 ? 1 : 0;
    keys_.resize(counts_to_starts(places_));
    team.in_order(n, [&](std::size_t row) {
        const std::uint64_t falling = ~std::bit_cast<std::uint64_t>(diagonal_[row]) >> 32U << 32U;
        if (matrix.mass[row] > 0) keys_[places_[block_[row]]++] = falling | row;
    });

    const std::size_t first = out.base.size();
    team.in_order(count_, [&](std::size_t block) {
        sort_keys({keys_.data() + (block == 0 ? 0 : places_[block - 1]), keys_.data() + places_[block]});
        out.row_bounds.push_back(static_cast<std::int64_t>(first + places_[block]));
    });
    for (auto* array : {&out.base, &out.diagonal, &out.mass}) array->resize(first + keys_.size());
    renumbered_.resize(n);
    team.in_order(keys_.size(), [&](std::size_t place) {
        const auto row = static_cast<Index>(keys_[place]);
        renumbered_[row] = static_cast<std::int64_t>(first + place);
        out.base[first + place] = matrix.kind == Kind::kMinus ? 0 : matrix.base[row];
        out.diagonal[first + place] = diagonal_[row];
        out.mass[first + place] = matrix.mass[row];
    });
}

void BlockFinder::append_columns(const Coupled& matrix, Team& team, Blocks& out) {
    const std::size_t columns = matrix.columns();
    // Columns go in the order of their first rows, and so of their blocks.
    const std::size_t top = out.base.size() - keys_.size();
    const auto key = [&](std::size_t column) {
        return static_cast<std::size_t>(renumbered_[matrix.rows[matrix.bounds[column]]]) - top;
    };
    places_.assign(keys_.size(), 0);
    team.in_order(columns, [&](std::size_t column) { ++places_[key(column)]; });
    order_.resize(counts_to_starts(places_));
    team.in_order(columns, [&](std::size_t column) { order_[places_[key(column)]++] = static_cast<Index>(column); });

    const std::size_t first = out.bounds.size() - 1;
    for (const std::int64_t end : std::span(out.row_bounds).last(count_)) {
        out.column_bounds.push_back(
            static_cast<std::int64_t>(first + places_[static_cast<std::size_t>(end) - top - 1]));
    }
    std::size_t entry = out.rows.size();
    out.rows.resize(entry + matrix.rows.size());
    out.values.resize(entry + matrix.rows.size());
    out.bounds.resize(first + 1 + columns);
    team.in_order(columns, [&](std::size_t place) {
        if (place + 2 * kAhead < columns) {
            __builtin_prefetch(&matrix.bounds[order_[place + 2 * kAhead]]);
            __builtin_prefetch(&matrix.rows[matrix.bounds[order_[place + kAhead]]]);
            __builtin_prefetch(&matrix.values[matrix.bounds[order_[place + kAhead]]]);
        }
        for (Index i = matrix.bounds[order_[place]]; i < matrix.bounds[order_[place] + 1]; ++i) {
            out.rows[entry] = renumbered_[matrix.rows[i]];
            out.values[entry++] = matrix.values[i];
        }
        out.bounds[first + 1 + place] = static_cast<std::int64_t>(entry);
    });
}

}  // namespace hyperjax
