#include "mixed/edges.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "structure/edges.hpp"

namespace hyperjax {

double MixedRows::largest_weight() const {
    if (weights.empty()) return 1;
    double largest = 0;
    bool are_valid = true;
    for (std::size_t row = 0; row < size(); ++row) {
        are_valid &= weights[row] >= 0 && weights[row] < HUGE_VAL;
        largest = std::max(largest, size_of(row) >= 2 ? weights[row] : 0);
    }
    return are_valid ? largest : std::numeric_limits<double>::quiet_NaN();
}

std::size_t MixedEdges::order() const {
    std::size_t largest = 0;
    for (std::size_t edge = 0; edge < size(); ++edge) {
        if (weights[edge] > 0) largest = std::max(largest, (*this)[edge].size());
    }
    return largest;
}

void MixedEdges::remove(std::span<const char> is_marked) {
    Buffer<Index> places(size(), kNone);
    Index kept = 0, filled = 0;
    for (std::size_t edge = 0; edge < places.size(); ++edge) {
        if (is_marked[edge] != 0) continue;
        const std::span<const Index> members = (*this)[edge];
        bounds[kept] = filled;
        for (const Index vertex : members) vertices[filled++] = vertex;
        weights[kept] = weights[edge];
        places[edge] = kept++;
    }
    bounds[kept] = filled;
    bounds.resize(kept + std::size_t{1});
    vertices.resize(filled);
    weights.resize(kept);
    for (Index& origin : origins) origin = origin == kNone ? kNone : places[origin];
}

bool MixedEdgeFinder::find(const MixedRows& raw, Grouper& grouper, Team& team, MixedEdges& out) {
    out.scale = raw.largest_weight();
    if (std::isnan(out.scale)) return false;
    out.vertices.resize(raw.labels.size());
    out.n = numberer_.number(raw.labels, team, out.vertices);
    if (!copy_sorted(raw, team, out)) return false;
    merge_duplicates(!raw.weights.empty(), grouper, team, out);
    return true;
}

// Moves the rows that are edges to the front of out.vertices, and hashes them.
bool MixedEdgeFinder::copy_sorted(const MixedRows& raw, Team& team, MixedEdges& out) {
    out.bounds.assign(1, 0);
    out.weights.clear();
    out.origins.assign(raw.size(), kNone);
    hashes_.clear();
    bool repeats_vertex = false;
    team.in_order(raw.size(), [&](std::size_t row) {
        const double weight = raw.relative_weight(row, out.scale);
        if (raw.size_of(row) < 2 || (weight == 0 && !raw.keeps_zeros)) return;
        const Index* const source = &out.vertices[raw.begin(row)];
        Index* const edge = &out.vertices[out.bounds.back()];
        std::uint64_t hash = 0;
        with_edge_size(raw.size_of(row), [&](auto size) {
            for (std::size_t i = 0; i < size; ++i) {
                edge[i] = source[i];
                hash += scramble(edge[i]);
            }
            sort_row(edge, size);
            for (std::size_t i = 1; i < size; ++i) repeats_vertex |= edge[i - 1] == edge[i];
        });
        out.origins[row] = static_cast<Index>(out.size());
        out.bounds.push_back(static_cast<Index>(out.bounds.back() + raw.size_of(row)));
        out.weights.push_back(weight);
        hashes_.push_back(hash);
    });
    out.vertices.resize(out.bounds.back());
    return !repeats_vertex;
}

void MixedEdgeFinder::merge_duplicates(bool adds_weights, Grouper& grouper, Team& team, MixedEdges& edges) {
    const auto hashes = [&](std::size_t edge, const auto& sink) { sink(hashes_[edge]); };
    const auto equal = [&](std::size_t one, std::size_t other) { return std::ranges::equal(edges[one], edges[other]); };
    const Groups& groups = grouper.find(edges.size(), 1, hashes, equal, team);
    if (groups.size() == 0) return;

    firsts_.resize(edges.size());
    std::iota(firsts_.begin(), firsts_.end(), 0);
    is_repeat_.assign(edges.size(), 0);
    team.in_order(groups.size(), [&](std::size_t group) {
        const Index first = groups[group][0];
        for (const Index repeat : groups[group].subspan(1)) {
            if (adds_weights) edges.weights[first] += edges.weights[repeat];
            firsts_[repeat] = first;
            is_repeat_[repeat] = 1;
        }
    });
    for (Index& origin : edges.origins) origin = origin == kNone ? kNone : firsts_[origin];
    edges.remove(is_repeat_);
}

}  // namespace hyperjax
