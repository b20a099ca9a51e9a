// Steps 1 to 3 together: from raw rows to blocks.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <vector>

#include "structure/blocks.hpp"
#include "structure/edges.hpp"
#include "structure/faces.hpp"

namespace hyperjax {

struct FoundStructure {
    bool is_valid = false;
    bool is_trivial = false;               // whether the entropy is 0, and nothing was appended
    std::int64_t vertices = 0, edges = 0;  // that are in edges, and that are distinct; counted for uniform edges only
};

// It keeps its memory between calls, so a small hypergraph allocates nothing.
class StructureFinder {
public:
    // Appends a hypergraph's blocks, and sets out.known to its known values.
    FoundStructure find(const RawEdges& raw, Team& team, Blocks& out) {
        out.known.clear();
        if (!edge_finder_.find(raw, grouper_, team, edges_)) return {};
        const auto edges = static_cast<std::int64_t>(edges_.size());
        if (edges_.is_trivial())
            return {.is_valid = true, .is_trivial = true, .vertices = std::ssize(edges_.vertices), .edges = edges};
        face_finder_.find(edges_, grouper_, team, matrix_, out.known);
        const std::int64_t vertices =
            std::ssize(matrix_.base) + std::ssize(out.known) - std::ranges::count(out.known, 0.0);
        block_finder_.find(matrix_, grouper_, team, out);
        return {.is_valid = true, .is_trivial = false, .vertices = vertices, .edges = edges};
    }

private:
    Grouper grouper_;
    EdgeFinder edge_finder_;
    FaceFinder face_finder_;
    BlockFinder block_finder_;
    Edges edges_;
    Coupled matrix_;
};

}  // namespace hyperjax
