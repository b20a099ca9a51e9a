// From raw rows of any sizes to canonical edges.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>

#include "structure/grouping.hpp"
#include "structure/numbering.hpp"
#include "support/buffer.hpp"
#include "support/team.hpp"

namespace hyperjax {

// The tensor of `mixed_entropy`, and the matrices of `matrix_entropy`.
enum class Measure : std::uint8_t { kTensor, kBolla, kRodriguez, kZhou, kIncidence };

// Rows of labels, with the measure that is asked of them. A row of fewer than two labels is no edge.
struct MixedRows {
    Measure measure = Measure::kBolla;
    std::span<const std::int64_t> labels;
    std::span<const std::int64_t> bounds;  // of the rows in the labels, which start at bounds[0]
    std::span<const double> weights;       // or empty. A row of weight 0 is padding, whatever it holds,
    bool keeps_zeros = false;              // unless this makes it an edge.

    [[nodiscard]] std::size_t size() const { return bounds.size() - 1; }
    [[nodiscard]] std::size_t begin(std::size_t row) const { return static_cast<std::size_t>(bounds[row] - bounds[0]); }
    [[nodiscard]] std::size_t size_of(std::size_t row) const {
        return static_cast<std::size_t>(bounds[row + 1] - bounds[row]);
    }
    [[nodiscard]] MixedRows rows(std::size_t first, std::size_t end) const {
        return {.measure = measure,
                .labels = labels.subspan(begin(first), begin(end) - begin(first)),
                .bounds = bounds.subspan(first, end - first + 1),
                .weights = weights.empty() ? weights : weights.subspan(first, end - first),
                .keeps_zeros = keeps_zeros};
    }

    // The largest weight of an edge; 1 if there are no weights, and NaN if one is negative or not finite.
    [[nodiscard]] double largest_weight() const;
    // A row's weight over that one. A positive weight stays large enough to be squared.
    [[nodiscard]] double relative_weight(std::size_t row, double largest) const {
        if (weights.empty()) return 1;
        const double weight = weights[row];
        return weight == 0 ? 0 : std::max(weight / largest, HYPERJAX_WEIGHT_FLOOR);
    }
};

// Distinct edges in order of first appearance, each ascending, on vertices below n. Some may be isolated.
struct MixedEdges {
    std::size_t n = 0;
    Buffer<Index> vertices, bounds{0};
    Buffer<double> weights;  // over `scale`
    double scale = 1;        // the largest weight of a row
    Buffer<Index> origins;   // each raw row's edge, or kNone

    [[nodiscard]] std::size_t size() const { return weights.size(); }
    std::span<const Index> operator[](std::size_t edge) const {
        return {vertices.data() + bounds[edge], vertices.data() + bounds[edge + 1]};
    }

    // The largest size of an edge of positive weight, which is the order of the tensor.
    [[nodiscard]] std::size_t order() const;
    // Whether the matrix has at most one non-zero eigenvalue. The entropy is then 0, and not rounding noise.
    [[nodiscard]] bool is_trivial(Measure measure) const {
        return size() == 0 || (size() == 1 && (vertices.size() == 2 || measure == Measure::kIncidence));
    }
    // Removes the edges that are marked. Their rows are left with no edge.
    void remove(std::span<const char> is_marked);
};

// It keeps its memory between calls, so a small hypergraph allocates nothing.
class MixedEdgeFinder {
public:
    // False if an edge repeats a vertex, or a weight is negative or not finite. The engine words those errors.
    bool find(const MixedRows& raw, Grouper& grouper, Team& team, MixedEdges& out);

private:
    bool copy_sorted(const MixedRows& raw, Team& team, MixedEdges& out);
    void merge_duplicates(bool adds_weights, Grouper& grouper, Team& team, MixedEdges& edges);

    VertexNumberer numberer_;
    Buffer<std::uint64_t> hashes_;
    Buffer<Index> firsts_;
    Buffer<char> is_repeat_;
};

}  // namespace hyperjax
