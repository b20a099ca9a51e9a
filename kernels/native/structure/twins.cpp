#include "structure/twins.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <span>

namespace hyperjax {
namespace {

constexpr std::size_t kAhead = 16;  // entries between a prefetch and its use

// A merged row stands for the normalised sum of its twins.
void rescale(Coupled& matrix, Team& team) {
    Index kept = 0;
    Index begin = 0;
    std::size_t columns = 0;
    team.in_order(matrix.columns(), [&](std::size_t column) {
        const Index end = matrix.bounds[column + 1];
        // Each twin at one end of a graph's edge is joined to each at the other.
        const double copies =
            matrix.is_graph() ? matrix.mass[matrix.rows[begin]] * matrix.mass[matrix.rows[begin + 1]] : 0;
        for (Index i = begin; i < end; ++i) {
            const double mass = matrix.mass[matrix.rows[i]];
            if ((matrix.is_graph() ? copies : mass) == 0) continue;
            matrix.rows[kept] = matrix.rows[i];
            matrix.values[kept++] = matrix.values[i] * std::sqrt(matrix.is_graph() ? copies / mass : mass);
        }
        begin = end;
        if (kept > matrix.bounds[columns]) matrix.bounds[++columns] = kept;
    });
    matrix.rows.resize(kept);
    matrix.values.resize(kept);
    matrix.bounds.resize(columns + 1);
}

}  // namespace

void TwinMerger::merge(Coupled& matrix, Grouper& grouper, Team& team, Buffer<double>& known) {
    list_links(matrix, team);
    const auto links_of = [&](std::size_t row) {
        return std::span<Link>(links_.data() + (row == 0 ? 0 : ends_[row - 1]), links_.data() + ends_[row]);
    };
    const auto hashes = [&](std::size_t row, const auto& sink) {
        std::uint64_t hash = scramble(std::bit_cast<std::uint64_t>(matrix.base[row]));
        for (const Link& link : links_of(row)) hash += scramble(std::bit_cast<std::uint64_t>(link.value) + link.key);
        sink(hash);
    };
    const auto equal = [&](std::size_t a, std::size_t b) {
        return matrix.base[a] == matrix.base[b] && std::ranges::equal(links_of(a), links_of(b));
    };
    if (matrix.is_graph()) {
        team.each_strip(matrix.base.size(), [&](std::size_t begin, std::size_t end) {
            for (std::size_t row = begin; row < end; ++row) std::ranges::sort(links_of(row), {}, &Link::key);
        });
    }
    const Groups& twins = grouper.find(matrix.base.size(), 1, hashes, equal, team);
    if (twins.size() == 0) return;

    team.in_order(twins.size(), [&](std::size_t group) {
        const Index first = twins[group][0];
        double degree = 0;
        for (const Link& link : links_of(first)) degree += link.value * link.value;
        const double value = matrix.is_graph() ? degree : matrix.base[first];
        known.insert(known.end(), twins[group].size() - 1, matrix.kind == Kind::kGram ? std::sqrt(value) : value);
        for (const Index twin : twins[group]) matrix.mass[twin] = 0;
        matrix.mass[first] = static_cast<double>(twins[group].size());
    });
    rescale(matrix, team);
}

void TwinMerger::list_links(const Coupled& matrix, Team& team) {
    ends_.assign(matrix.base.size(), 0);
    team.in_order(matrix.rows.size(), [&](std::size_t i) { ++ends_[matrix.rows[i]]; });
    links_.resize(counts_to_starts(ends_));
    team.in_order(matrix.columns(), [&](std::size_t column) {
        for (Index i = matrix.bounds[column]; i < matrix.bounds[column + 1]; ++i) {
            if (i + kAhead < matrix.rows.size()) __builtin_prefetch(&links_[ends_[matrix.rows[i + kAhead]]], 1);
            const Index key = matrix.is_graph() ? matrix.rows[i ^ 1U] : static_cast<Index>(column);
            links_[ends_[matrix.rows[i]]++] = {.key = key, .value = std::abs(matrix.values[i])};
        }
    });
}

}  // namespace hyperjax
