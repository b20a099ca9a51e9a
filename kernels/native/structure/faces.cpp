#include "structure/faces.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>

namespace hyperjax {
namespace {

// Shared faces move each eigenvalue by at most m / (k-1)!, relatively. Below this, a double cannot tell.
constexpr double kNegligibleCoupling = 0x1p-60;
constexpr std::size_t kAhead = 32;  // entries between the prefetch of a counter and its use

// Item e * k + p is edge e less its vertex at place p.
template <class Size>
const Groups& equal_faces(const Edges& edges, Size k, Grouper& grouper, Team& team) {
    const Index* rows = edges.vertices.data();
    const auto hashes = [=](std::size_t edge, const auto& sink) {
        const Index* row = rows + edge * k;
        std::uint64_t total = 0;
        for (std::size_t place = 0; place < k; ++place) total += scramble(row[place]);
        for (std::size_t place = 0; place < k; ++place) sink(total - scramble(row[place]));
    };
    const auto equal = [=](std::size_t a, std::size_t b) {
        const std::size_t skip_a = a % k;
        const std::size_t skip_b = b % k;
        Index differs = 0;
        for (std::size_t i = 0; i + 1 < k; ++i) {
            differs |= rows[a - skip_a + i + (i >= skip_a ? 1 : 0)] ^ rows[b - skip_b + i + (i >= skip_b ? 1 : 0)];
        }
        return differs == 0;
    };
    return grouper.find(edges.vertices.size() / k, k, hashes, equal, team);
}

void incidence(const Edges& edges, Coupled& out) {
    out.rows = edges.vertices;
    out.values.resize(out.rows.size());
    out.bounds.resize(edges.size() + 1);
    for (std::size_t edge = 0; edge < out.columns(); ++edge) {
        out.values[2 * edge] = std::sqrt(edges.weight(edge));
        out.values[2 * edge + 1] = -out.values[2 * edge];
        out.bounds[edge + 1] = static_cast<Index>(2 * edge + 2);
    }
}

const Groups& shared_faces(const Edges& edges, double coupling, Grouper& grouper, Team& team, Coupled& out) {
    const Groups& faces = *with_edge_size(edges.k, [&](auto k) { return &equal_faces(edges, k, grouper, team); });
    grouper.trim();
    out.bounds = faces.bounds;
    out.rows.resize(faces.members.size());
    out.values.resize(faces.members.size());
    const double root = std::sqrt(coupling);
    team.each_strip(faces.members.size(), [&](std::size_t begin, std::size_t end) {
        for (std::size_t i = begin; i < end; ++i) {
            out.rows[i] = edges.vertices[faces.members[i]];
            out.values[i] = edges.weights.empty() ? root : root * edges.weights[faces.members[i] / edges.k];
        }
    });
    return faces;
}

}  // namespace

double inverse_factorial(std::size_t count) {
    double product = 1;
    for (std::size_t factor = 2; factor <= count && std::isfinite(product); ++factor) {
        product *= static_cast<double>(factor);
    }
    return 1 / product;
}

void FaceFinder::find(const Edges& edges, Grouper& grouper, Team& team, Coupled& out, Buffer<double>& known) {
    out.kind = edges.k == 2 ? Kind::kGraph : Kind::kGram;
    out.rows.clear();
    out.values.clear();
    out.bounds.assign(1, 0);
    const double coupling = inverse_factorial(edges.k - 1);
    if (out.is_graph()) {
        incidence(edges, out);
    } else if (coupling * static_cast<double>(edges.size()) > kNegligibleCoupling) {
        corners_ = shared_faces(edges, coupling, grouper, team, out).members;
    }

    known.resize(known.size() + edges.n);
    double* diagonal = known.data() + (known.size() - edges.n);
    if (out.is_graph()) {
        std::fill_n(diagonal, edges.n, 0.0);
    } else {
        gram_diagonal(edges, coupling, team, diagonal);
    }
    number_rows(edges, team, out, diagonal);
    if (out.is_graph()) return;
    // A base is at least d², and what is taken from it at most d² / 2, so no digits cancel.
    team.in_order(out.rows.size(), [&](std::size_t i) { out.base[out.rows[i]] -= out.values[i] * out.values[i]; });
    team.each_strip(edges.n, [&](std::size_t begin, std::size_t end) {
        for (std::size_t vertex = begin; vertex < end; ++vertex) diagonal[vertex] = std::sqrt(diagonal[vertex]);
    });
}

// d² + Σ w² / (k-1)! for each vertex.
void FaceFinder::gram_diagonal(const Edges& edges, double coupling, Team& team, double* diagonal) {
    const Buffer<Index>& vertices = edges.vertices;
    if (!edges.weights.empty()) {
        degrees_.assign(edges.n, 0.0);
        std::fill_n(diagonal, edges.n, 0.0);
        team.in_order(edges.weights.size(), [&](std::size_t edge) {
            const double weight = edges.weights[edge];
            for (std::size_t i = edge * edges.k; i < (edge + 1) * edges.k; ++i) {
                degrees_[vertices[i]] += weight;
                diagonal[vertices[i]] += coupling * weight * weight;
            }
        });
        for (std::size_t vertex = 0; vertex < edges.n; ++vertex)
            diagonal[vertex] += degrees_[vertex] * degrees_[vertex];
        return;
    }
    count_degrees(edges, team, diagonal);
    team.each_strip(edges.n, [&](std::size_t begin, std::size_t end) {
        for (std::size_t vertex = begin; vertex < end; ++vertex) diagonal[vertex] *= diagonal[vertex] + coupling;
    });
}

// Cache misses set the pace. So counters are bytes, and a few threads each count a share of the edges in their own.
void FaceFinder::count_degrees(const Edges& edges, Team& team, double* degrees) {
    constexpr std::size_t kMaxTallies = 4;
    constexpr std::size_t kLeastShare = 8 * Team::kStrip;
    constexpr double kWrap = 256;
    const std::size_t total = edges.vertices.size();
    tallies_.resize(std::min({total / kLeastShare + 1, team.size(), kMaxTallies}));
    team.run(tallies_.size(), [&](std::size_t share, std::size_t /*worker*/) {
        Tally& tally = tallies_[share];
        tally.counts.assign(edges.n, 0);
        tally.wrapped.clear();
        const Index* vertices = edges.vertices.data() + total * share / tallies_.size();
        const std::size_t count = total * (share + 1) / tallies_.size() - total * share / tallies_.size();
        team.in_order(count, [&tally, vertices, count, counts = tally.counts.data()](std::size_t i) {
            if (i + kAhead < count) __builtin_prefetch(&counts[vertices[i + kAhead]], 1);
            if (++counts[vertices[i]] == 0) tally.wrapped.push_back(vertices[i]);
        });
    });
    team.each_strip(edges.n, [&](std::size_t begin, std::size_t end) {
        std::fill(degrees + begin, degrees + end, 0.0);
        for (const Tally& tally : tallies_) {
            for (std::size_t vertex = begin; vertex < end; ++vertex) degrees[vertex] += tally.counts[vertex];
        }
    });
    for (const Tally& tally : tallies_) {
        for (const Index vertex : tally.wrapped) degrees[vertex] += kWrap;
    }
}

// Renumbers the rows of F from 0, and moves their diagonal entries into base.
void FaceFinder::number_rows(const Edges& edges, Team& team, Coupled& out, double* diagonal) {
    constexpr Index kOutside = kNone - 1;  // a vertex with no row; kNone is one whose row has no number yet
    // Files often list neighbours together. Numbering a large matrix in the order of the edges keeps that locality.
    const bool by_edges = out.rows.size() > std::max(Team::kStrip, edges.vertices.size() / 4);
    by_edges ? by_vertex_.assign(edges.n, kOutside) : by_vertex_.resize(edges.n);
    team.in_order(out.rows.size(), [&](std::size_t i) { by_vertex_[out.rows[i]] = kNone; });
    out.base.resize(std::min(edges.n, out.rows.size()) + 1);
    const Buffer<Index>& vertices = by_edges ? edges.vertices : out.rows;
    Index count = 0;
    team.in_order(vertices.size(), [&](std::size_t i) {
        const Index vertex = vertices[i];
        if (by_edges && i + kAhead < vertices.size()) {
            __builtin_prefetch(&by_vertex_[vertices[i + kAhead]]);
            __builtin_prefetch(&diagonal[vertices[i + kAhead]]);
        }
        if (by_vertex_[vertex] == kOutside) return;
        const bool is_new = by_vertex_[vertex] == kNone;
        out.base[count] = std::exchange(diagonal[vertex], 0.0);  // kept only if the vertex is new
        by_vertex_[vertex] = std::min(by_vertex_[vertex], count);
        count += is_new ? 1 : 0;
    });
    team.each_strip(out.rows.size(), [&](std::size_t begin, std::size_t end) {
        for (std::size_t i = begin; i < end; ++i) out.rows[i] = by_vertex_[out.rows[i]];
    });
    out.base.resize(count);
    out.mass.assign(count, 1.0);
}

}  // namespace hyperjax
