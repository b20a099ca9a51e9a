// Step 1: from raw rows of labels to canonical edges.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <type_traits>

#include "structure/grouping.hpp"
#include "structure/numbering.hpp"
#include "support/buffer.hpp"
#include "support/team.hpp"

namespace hyperjax {

struct RawEdges {
    std::size_t k = 2;
    std::span<const std::int64_t> labels;  // (m, k)
    std::span<const double> weights;       // (m,) or empty. A row of weight 0 is padding, whatever it holds,
    bool keeps_zeros = false;              // unless this makes it an edge.

    [[nodiscard]] std::size_t size() const { return labels.size() / k; }
    [[nodiscard]] RawEdges rows(std::size_t begin, std::size_t end) const {
        return {.k = k,
                .labels = labels.subspan(begin * k, (end - begin) * k),
                .weights = weights.empty() ? weights : weights.subspan(begin, end - begin),
                .keeps_zeros = keeps_zeros};
    }
};

// Distinct edges in order of first appearance, each ascending, on vertices below n. Some may be isolated.
struct Edges {
    std::size_t k = 2;
    std::size_t n = 0;
    Buffer<Index> vertices;  // (m, k)
    Buffer<double> weights;  // over the largest, or empty
    double scale = 1;        // that largest
    bool tracks_rows = false;
    Buffer<Index> origins;  // if so, each raw row's edge, or kNone

    // No edge, or a lone pair. The entropy is then 0, and not rounding noise.
    [[nodiscard]] bool is_trivial() const { return vertices.size() <= HYPERJAX_MAX_TRIVIAL; }
    [[nodiscard]] std::size_t size() const { return vertices.size() / k; }
    std::span<const Index> operator[](std::size_t edge) const { return {&vertices[edge * k], k}; }
    [[nodiscard]] double weight(std::size_t edge) const { return weights.empty() ? 1.0 : weights[edge]; }
};

// Calls work(k), with k as a compile-time constant for the usual sizes, whose loops then unroll.
template <class Work>
decltype(auto) with_edge_size(std::size_t k, const Work& work) {
    switch (k) {
        case 2: return work(std::integral_constant<std::size_t, 2>());
        case 3: return work(std::integral_constant<std::size_t, 3>());
        case 4: return work(std::integral_constant<std::size_t, 4>());
        case 5: return work(std::integral_constant<std::size_t, 5>());
        default: return work(k);
    }
}

// No branch depends on the data. With a constant size, the row stays in registers.
template <class Size>
void sort_row(Index* row, Size k) {
    constexpr std::size_t kNetworkWidth = 8;
    if (k > kNetworkWidth) {
        std::sort(row, row + k);
        return;
    }
    for (std::size_t round = 0; round < k; ++round) {
        for (std::size_t i = round % 2; i + 1 < k; i += 2) {
            const Index one = row[i], other = row[i + 1];
            const Index least = one < other ? one : other;
            row[i] = least;
            row[i + 1] = one ^ other ^ least;
        }
    }
}

// Removes the edges whose first vertex is kNone. Their rows are left with no edge.
void remove_marked(Edges& edges, Team& team);

class EdgeFinder {
public:
    // False if an edge repeats a vertex, or a weight or a sum of weights is negative or not finite.
    // The engine words those errors, so that both backends give the same.
    bool find(RawEdges raw, Grouper& grouper, Team& team, Edges& out);

private:
    bool drop_padding(RawEdges& raw, Edges& out);

    VertexNumberer numberer_;
    Buffer<std::int64_t> kept_;
    Buffer<std::uint64_t> seen_;
};

}  // namespace hyperjax
