#include "structure/twins.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <span>

namespace hyperjax {
namespace {

// Calls visit(row, key, value) for each entry of F. The key is its face, or for a graph the other end of its edge.
template <class Visit>
void each_link(const Coupled& matrix, Team& team, const Visit& visit) {
    if (matrix.is_graph()) {
        team.in_order(matrix.rows.size(),
                      [&](std::size_t i) { visit(matrix.rows[i], matrix.rows[i ^ 1U], std::abs(matrix.values[i])); });
        return;
    }
    team.in_order(matrix.columns(), [&](std::size_t column) {
        for (Index i = matrix.bounds[column]; i < matrix.bounds[column + 1]; ++i)
            visit(matrix.rows[i], static_cast<Index>(column), std::abs(matrix.values[i]));
    });
}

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
    find_suspects(matrix, grouper, team);
    if (suspects_.empty()) return;
    list_links(matrix, team);
    const auto links_of = [&](std::size_t suspect) {
        return std::span<Link>(links_.data() + (suspect == 0 ? 0 : ends_[suspect - 1]), links_.data() + ends_[suspect]);
    };
    if (matrix.is_graph()) {
        team.each_strip(suspects_.size(), [&](std::size_t begin, std::size_t end) {
            for (std::size_t suspect = begin; suspect < end; ++suspect)
                std::ranges::sort(links_of(suspect), {}, &Link::key);
        });
    }
    const auto hashes = [&](std::size_t suspect, const auto& sink) { sink(hashes_[suspects_[suspect]]); };
    const auto equal = [&](std::size_t a, std::size_t b) {
        return matrix.base[suspects_[a]] == matrix.base[suspects_[b]] && std::ranges::equal(links_of(a), links_of(b));
    };
    const Groups& twins = grouper.find(suspects_.size(), 1, hashes, equal, team);
    if (twins.size() == 0) return;

    team.in_order(twins.size(), [&](std::size_t group) {
        const Index first = suspects_[twins[group][0]];
        double degree = 0;
        for (const Link& link : links_of(twins[group][0])) degree += link.value * link.value;
        const double value = matrix.is_graph() ? degree : matrix.base[first];
        known.insert(known.end(), twins[group].size() - 1, matrix.kind == Kind::kGram ? std::sqrt(value) : value);
        for (const Index twin : twins[group]) matrix.mass[suspects_[twin]] = 0;
        matrix.mass[first] = static_cast<double>(twins[group].size());
    });
    rescale(matrix, team);
}

void TwinMerger::find_suspects(const Coupled& matrix, Grouper& grouper, Team& team) {
    hashes_.resize(matrix.base.size());
    std::ranges::transform(matrix.base, hashes_.begin(),
                           [](double base) { return scramble(std::bit_cast<std::uint64_t>(base)); });
    each_link(matrix, team, [hashes = hashes_.data()](Index row, Index key, double value) {
        hashes[row] += scramble(std::bit_cast<std::uint64_t>(value) + key);
    });
    const auto hashes = [&](std::size_t row, const auto& sink) { sink(hashes_[row]); };
    const auto equal = [&](std::size_t a, std::size_t b) { return hashes_[a] == hashes_[b]; };
    suspects_ = grouper.find(hashes_.size(), 1, hashes, equal, team).members;
}

void TwinMerger::list_links(const Coupled& matrix, Team& team) {
    places_.assign(matrix.base.size(), kNone);
    for (Index place = 0; place < suspects_.size(); ++place) places_[suspects_[place]] = place;
    ends_.assign(suspects_.size(), 0);
    team.in_order(matrix.rows.size(), [&](std::size_t i) {
        if (const Index place = places_[matrix.rows[i]]; place != kNone) ++ends_[place];
    });
    links_.resize(counts_to_starts(ends_));
    each_link(matrix, team, [&](Index row, Index key, double value) {
        if (const Index place = places_[row]; place != kNone) links_[ends_[place]++] = {.key = key, .value = value};
    });
}

}  // namespace hyperjax
