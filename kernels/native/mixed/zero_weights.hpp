// The edges of weight 0 at which the entropy has no finite derivative.
#pragma once

#include <cstdint>

#include "mixed/edges.hpp"
#include "support/buffer.hpp"
#include "support/team.hpp"

namespace hyperjax {

// It keeps its memory between calls.
class ZeroWeightFilter {
public:
    // Removes each edge of weight 0 that would give a new non-zero eigenvalue, or would raise the tensor's order.
    void remove_infinite(MixedEdges& edges, Measure measure, Team& team);

private:
    void count_edges(const MixedEdges& edges);
    void mark_outside_tensor(const MixedEdges& edges);
    void mark_between_components(const MixedEdges& edges, Team& team);
    void mark_outside_span(const MixedEdges& edges, Team& team);
    void find_orthogonal_vector(const MixedEdges& edges, std::uint64_t seed, Team& team);

    Buffer<char> is_marked_;
    Buffer<Index> counts_, parents_;  // for each vertex: its edges of positive weight, and its parent in a forest
    Buffer<double> orthogonal_, image_, sums_, direction_;
};

}  // namespace hyperjax
