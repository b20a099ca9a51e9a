// From labels to the numbers of vertices.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "support/buffer.hpp"
#include "support/team.hpp"

namespace hyperjax {

// It keeps its memory between calls, so a small hypergraph allocates nothing.
class VertexNumberer {
public:
    // Sets one vertex for each label, and returns a bound n on them. Some numbers below n may be unused.
    std::size_t number(std::span<const std::int64_t> labels, Team& team, std::span<Index> vertices);

private:
    using Labels = std::span<const std::int64_t>;
    // The least label, and the distance from it to the greatest.
    struct Span {
        std::uint64_t low, last;
    };

    Span span_of(Labels labels, Team& team);
    static std::size_t number_by_offset(Labels labels, Span span, Team& team, std::span<Index> vertices);
    std::size_t number_by_marks(Labels labels, Span span, Team& team, std::span<Index> vertices);
    std::size_t number_by_table(Labels labels, Team& team, std::span<Index> vertices);

    Buffer<std::int64_t> extremes_, labels_;
    Buffer<Index> slots_;
    Buffer<std::uint64_t> seen_;
};

}  // namespace hyperjax
