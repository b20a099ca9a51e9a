// The matrix of a small hypergraph, straight from its rows. Finding its blocks would take longer than solving it.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "dense/solver.hpp"
#include "mixed/edges.hpp"
#include "support/buffer.hpp"

namespace hyperjax {

// One thread's workspace.
class SmallMatrices {
public:
    // The labels must lie so close together that a set of them is the bits of one word.
    static constexpr std::size_t kMaxSpan = 64;

    // Appends the matrix. False for a tensor, and for rows that are not small, are not valid or have entropy 0.
    bool add(const MixedRows& raw);
    // The matrices since the last clear(), in order. They last until the next add().
    std::span<const Triangle> triangles();
    void clear();

private:
    using VertexSet = std::uint64_t;

    // What the rows have put into pairs_, diagonal_ and degrees_.
    struct Tally {
        VertexSet vertices = 0, repeated_vertices = 0;
        std::size_t edges = 0;
    };

    Tally accumulate(const MixedRows& raw, std::int64_t least_label, double largest_weight);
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
