// The compact unfolding of the one tensor for edges of mixed sizes (Banerjee, Char and Mondal 2017).
//
// It has a row for each vertex and a column for each set of vertices. A vertex of an edge has an entry in the column of
// the edge less that vertex, and another in that of the whole edge, unless the edge is of the largest size. Its degree
// is in the column of the vertex alone.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <span>
#include <vector>

#include "mixed/edges.hpp"
#include "structure/grouping.hpp"
#include "support/buffer.hpp"
#include "support/team.hpp"

namespace hyperjax {

// An entry of the unfolding: a coefficient times an edge's weight, or the vertex's degree.
struct UnfoldingTerm {
    Index vertex;
    Index edge;  // kNone for the degree
    double coefficient;

    [[nodiscard]] double value(std::span<const double> weights, std::span<const double> degrees) const {
        return edge == kNone ? degrees[vertex] : coefficient * weights[edge];
    }
};

// It keeps its memory between calls, so a small hypergraph allocates nothing.
class Unfolder {
public:
    // Lists first the columns with several entries, within `bounds`, and then the entries that are alone in theirs.
    // No edge may be larger than the tensor's order.
    void unfold(const MixedEdges& edges, std::span<const double> degrees, Grouper& grouper, Team& team,
                Buffer<UnfoldingTerm>& terms, Buffer<Index>& bounds);

private:
    // For an edge of some size and of weight 1. Both are 0 if float64 could not tell that the edge has such entries.
    struct Coefficients {
        double face = 0, whole = 0;
    };

    // What one edge or one degree puts into the column of a set. The set is `size` of the members_ from `begin` on,
    // passing over the one at `skipped`.
    struct Part {
        std::uint64_t hash;
        Index edge, begin, size, skipped;
    };

    static std::vector<Coefficients> coefficients_of(std::size_t order);
    void list_parts(const MixedEdges& edges, std::span<const double> degrees, Team& team);
    [[nodiscard]] bool have_same_set(const Part& one, const Part& other) const;
    void append_terms(const Part& part, Buffer<UnfoldingTerm>& terms) const;

    std::map<std::size_t, std::vector<Coefficients>> by_order_;
    std::span<const Coefficients> coefficients_;  // by the size of an edge, for the order at hand
    Buffer<Index> members_;                       // the edges' vertices, and then each vertex alone
    Buffer<Part> parts_;
    Buffer<char> is_listed_;
};

}  // namespace hyperjax
