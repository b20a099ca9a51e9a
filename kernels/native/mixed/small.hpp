// The matrix of a small hypergraph, straight from its rows. Finding its blocks would take longer than solving it.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "dense/solver.hpp"
#include "mixed/edges.hpp"
#include "support/buffer.hpp"

namespace hyperjax {

// What an edge of weight 1 adds to a matrix between two of its vertices, and on the diagonal. Zhou's matrix is Bolla's
// until it is scaled by the degrees.
struct EdgeEntries {
    double pair, diagonal;
};

inline EdgeEntries edge_entries(Measure measure, double size) {
    if (measure == Measure::kIncidence) return {.pair = 1, .diagonal = 1};
    if (measure == Measure::kRodriguez) return {.pair = -1, .diagonal = size - 1};
    return {.pair = -1 / size, .diagonal = 1 - 1 / size};
}

// One thread's workspace.
class SmallMatrices {
public:
    // The labels must lie so close together that a set of them is the bits of one word.
    static constexpr std::size_t kMaxSpan = 64;

    using VertexSet = std::uint64_t;

    // How a matrix came from its rows.
    struct Outline {
        std::int64_t least_label = 0;
        double largest_weight = 1;  // which the weights were divided by
        VertexSet vertices = 0;     // the rows of the matrix, in order

        // The remainder matters only if another thread writes to the caller's array meanwhile.
        [[nodiscard]] std::size_t vertex_of(std::int64_t label) const {
            return (static_cast<std::uint64_t>(label) - static_cast<std::uint64_t>(least_label)) % kMaxSpan;
        }
    };

    // Appends the matrix; but not for a tensor, or for rows that are not small, are not valid or have one edge.
    std::optional<Outline> add(const MixedRows& raw);
    // The matrices since the last clear(), in order. They last until the next add().
    std::span<const Triangle> triangles();
    [[nodiscard]] std::size_t entries() const { return entries_.size(); }
    void clear();

private:
    // What the rows have put into pairs_, diagonal_ and degrees_.
    struct Tally {
        VertexSet vertices = 0, repeated_vertices = 0;
        std::size_t edges = 0;
    };

    Tally accumulate(const MixedRows& raw, Outline outline);
    bool is_new(VertexSet edge);
    void move_to_triangle(VertexSet vertices, Measure measure);

    // These three are all zeros between calls. Entry (i, j) of pairs_ is used for i < j.
    Buffer<double> pairs_;
    std::array<double, kMaxSpan> diagonal_ = {}, degrees_ = {};
    Buffer<VertexSet> seen_;  // a hash table of edges
    Buffer<double> entries_;
    std::vector<Triangle> triangles_;
};

}  // namespace hyperjax
