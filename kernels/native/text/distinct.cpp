#include "text/distinct.hpp"

#include <algorithm>
#include <array>
#include <cstddef>
#include <functional>
#include <numeric>

#include "structure/grouping.hpp"

namespace hyperjax {
namespace {

// The first bytes of a text as big-endian words. They settle most comparisons without a cache miss.
using Prefix = std::array<std::uint64_t, 2>;

Prefix prefix_of(std::string_view text) {
    Prefix words{};
    for (std::size_t i = 0; i < std::min(text.size(), sizeof(Prefix)); ++i) {
        words[i / 8] |= std::uint64_t{static_cast<unsigned char>(text[i])} << (56 - 8 * (i % 8));
    }
    return words;
}

void sort_by_text(std::span<const std::string_view> cells, Team& team, DistinctCells& found) {
    struct Entry {
        Prefix prefix;
        Index first, code;
    };
    Buffer<Entry> entries(found.firsts.size());
    team.in_order(entries.size(), [&](std::size_t code) {
        const auto first = static_cast<Index>(found.firsts[code]);
        entries[code] = {.prefix = prefix_of(cells[first]), .first = first, .code = static_cast<Index>(code)};
    });
    std::ranges::sort(entries, [cells](const Entry& a, const Entry& b) {
        const auto order = a.prefix <=> b.prefix;
        return order == 0 ? cells[a.first] < cells[b.first] : order < 0;
    });
    Buffer<Index> ranks(entries.size());
    team.in_order(entries.size(), [&](std::size_t rank) {
        ranks[entries[rank].code] = static_cast<Index>(rank);
        found.firsts[rank] = entries[rank].first;
    });
    team.each_strip(cells.size(), [&](std::size_t begin, std::size_t end) {
        for (std::size_t cell = begin; cell < end; ++cell) found.codes[cell] = ranks[found.codes[cell]];
    });
}

}  // namespace

DistinctCells find_distinct(std::span<const std::string_view> cells, bool sorted, Team& team) {
    const auto hashes = [cells](std::size_t cell, const auto& sink) {
        sink(scramble(std::hash<std::string_view>()(cells[cell])));
    };
    const auto equal = [cells](Index one, Index other) { return cells[one] == cells[other]; };
    Grouper grouper;
    const Groups& groups = grouper.find(cells.size(), 1, hashes, equal, team);

    DistinctCells out;
    out.codes.resize(cells.size());
    std::iota(out.codes.begin(), out.codes.end(), std::int64_t{0});
    team.each_strip(groups.size(), [&](std::size_t begin, std::size_t end) {
        for (std::size_t group = begin; group < end; ++group) {
            for (const Index cell : groups[group]) out.codes[cell] = groups[group][0];
        }
    });
    // Each cell now names the first with its text, whose code is set by the time that it is needed.
    team.in_order(cells.size(), [&](std::size_t cell) {
        const auto first = static_cast<std::size_t>(out.codes[cell]);
        out.codes[cell] = first == cell ? std::ssize(out.firsts) : out.codes[first];
        if (first == cell) out.firsts.push_back(static_cast<std::int64_t>(cell));
    });
    if (sorted) sort_by_text(cells, team, out);
    return out;
}

}  // namespace hyperjax
