#include "structure/edges.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <functional>
#include <numeric>
#include <stdexcept>

namespace hyperjax {
namespace {

constexpr double kWeightFloor =
    HYPERJAX_WEIGHT_FLOOR;  // relative weights are raised to this, so their squares stay normal
constexpr std::size_t kWord = 64;
constexpr double kBitsPerEdge = 512,
                 kMaxBits = 1 << 25;  // clearing them costs less than hashing, and they stay in the cache

// False if a row repeats a vertex.
template <class Size>
bool sort_rows(Edges& edges, Size k, Team& team) {
    std::atomic<bool> valid = true;
    team.each_strip(edges.vertices.size() / k, [&](std::size_t begin, std::size_t end) {
        bool repeats = false;
        for (std::size_t edge = begin; edge < end; ++edge) {
            Index* row = &edges.vertices[edge * k];
            sort_row(row, k);
            for (std::size_t i = 1; i < k; ++i) repeats |= row[i - 1] == row[i];
        }
        if (repeats) valid = false;
    });
    return valid;
}

template <class Size>
void compact(Edges& edges, Size k, Team& team) {
    Index* rows = edges.vertices.data();
    const bool weighted = !edges.weights.empty();
    Buffer<Index> places(edges.tracks_rows ? edges.size() : 0);
    std::size_t kept = 0;
    team.in_order(edges.size(), [&](std::size_t edge) {
        const bool stays = rows[edge * k] != kNone;
        for (std::size_t i = 0; i < k; ++i) rows[kept * k + i] = rows[edge * k + i];
        if (weighted) edges.weights[kept] = edges.weights[edge];
        if (edges.tracks_rows) places[edge] = stays ? static_cast<Index>(kept) : kNone;
        kept += stays ? 1 : 0;
    });
    edges.vertices.resize(kept * k);
    if (weighted) edges.weights.resize(kept);
    for (Index& origin : edges.origins) origin = origin == kNone ? kNone : places[origin];
}

template <class Size>
void merge_duplicates(Edges& edges, Size k, Grouper& grouper, Team& team) {
    Index* rows = edges.vertices.data();
    const std::size_t m = edges.vertices.size() / k;
    const auto hashes = [=](std::size_t edge, const auto& sink) {
        std::uint64_t hash = 0;
        for (std::size_t i = 0; i < k; ++i) hash += scramble(rows[edge * k + i]);
        sink(hash);
    };
    const auto equal = [=](std::size_t a, std::size_t b) {
        Index differs = 0;
        for (std::size_t i = 0; i < k; ++i) differs |= rows[a * k + i] ^ rows[b * k + i];
        return differs == 0;
    };
    const Groups& groups = grouper.find(m, 1, hashes, equal, team);
    if (groups.size() == 0) return;

    const bool weighted = !edges.weights.empty();
    Buffer<Index> firsts(edges.tracks_rows ? m : 0, kNone);
    team.in_order(groups.size(), [&](std::size_t group) {
        for (const Index repeat : groups[group].subspan(1)) {
            rows[repeat * k] = kNone;
            if (weighted) edges.weights[groups[group][0]] += edges.weights[repeat];
            if (edges.tracks_rows) firsts[repeat] = groups[group][0];
        }
    });
    for (Index& origin : edges.origins) origin = origin == kNone || firsts[origin] == kNone ? origin : firsts[origin];
    compact(edges, k, team);
}

// Among few vertices, one bit for each possible edge is quicker than a hash table. It cannot say which edge a repeat is
// of, so where that matters it only shows that there are none. False if there may be repeats left.
template <class Size>
bool drop_duplicates_by_bits(Edges& edges, Size k, Buffer<std::uint64_t>& seen, Team& team) {
    const std::size_t m = edges.vertices.size() / k;
    const double bits = std::pow(static_cast<double>(edges.n), static_cast<double>(k));
    if (bits > std::min(kBitsPerEdge * static_cast<double>(m), kMaxBits)) return false;
    seen.assign(static_cast<std::size_t>(bits) / kWord + 1, 0);
    Index* rows = edges.vertices.data();
    const auto is_new = [=, n = edges.n, words = seen.data()](std::size_t edge) {
        std::size_t key = 0;
        for (std::size_t i = 0; i < k; ++i) key = key * n + rows[edge * k + i];
        const std::uint64_t before =
            std::exchange(words[key / kWord], words[key / kWord] | std::uint64_t{1} << (key % kWord));
        return ~before >> (key % kWord) & 1U;
    };
    std::size_t kept = 0;
    if (!edges.weights.empty() || edges.tracks_rows) {
        while (kept < m && is_new(kept) != 0) ++kept;
        return kept == m;
    }
    team.in_order(m, [&](std::size_t edge) {
        const std::size_t gain = is_new(edge);
        for (std::size_t i = 0; i < k; ++i) rows[kept * k + i] = rows[edge * k + i];
        kept += gain;
    });
    edges.vertices.resize(kept * k);
    return true;
}

bool scale_weights(Edges& edges) {
    const auto& weights = edges.weights;
    const bool are_equal = std::ranges::adjacent_find(weights, std::not_equal_to()) == weights.end();
    edges.scale = weights.empty() ? 1.0 : std::ranges::max(weights);
    if (are_equal && !edges.tracks_rows) edges.weights.clear();  // the later steps are quicker with none
    for (double& weight : edges.weights) weight = weight == 0 ? 0 : std::max(weight / edges.scale, kWeightFloor);
    return std::isfinite(edges.scale);
}

}  // namespace

void remove_marked(Edges& edges, Team& team) { compact(edges, edges.k, team); }

bool EdgeFinder::find(RawEdges raw, Grouper& grouper, Team& team, Edges& out) {
    if (raw.labels.size() >= kNone) throw std::length_error("a hypergraph may have at most 2^32 - 2 vertex entries");
    out.k = raw.k;
    if (!drop_padding(raw, out)) return false;
    out.vertices.resize(raw.labels.size());
    if (raw.k > 2) grouper.reserve(raw.labels.size());  // for the faces
    out.n = numberer_.number(raw.labels, team, out.vertices);
    return with_edge_size(raw.k, [&](auto k) {
        if (!sort_rows(out, k, team)) return false;
        if (!drop_duplicates_by_bits(out, k, seen_, team)) merge_duplicates(out, k, grouper, team);
        return scale_weights(out);
    });
}

bool EdgeFinder::drop_padding(RawEdges& raw, Edges& out) {
    out.weights.assign(raw.weights.begin(), raw.weights.end());
    if (!std::ranges::all_of(out.weights, [](double weight) { return weight >= 0; })) return false;
    out.origins.resize(out.tracks_rows ? raw.size() : 0);
    std::iota(out.origins.begin(), out.origins.end(), 0);
    if (raw.keeps_zeros || std::ranges::find(out.weights, 0.0) == out.weights.end()) return true;
    kept_.clear();
    for (std::size_t edge = 0; edge < out.weights.size(); ++edge) {
        const auto row = raw.labels.subspan(edge * raw.k, raw.k);
        if (out.tracks_rows)
            out.origins[edge] = out.weights[edge] > 0 ? static_cast<Index>(kept_.size() / raw.k) : kNone;
        if (out.weights[edge] > 0) kept_.insert(kept_.end(), row.begin(), row.end());
    }
    std::erase(out.weights, 0.0);
    raw.labels = kept_;
    return true;
}

}  // namespace hyperjax
