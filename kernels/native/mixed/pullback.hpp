// From dS = tr(W dG) to the derivative in each edge's weight. docs/mixed.md has the formulas.
#pragma once

#include <span>

#include "mixed/edges.hpp"
#include "mixed/matrix.hpp"
#include "support/buffer.hpp"

namespace hyperjax {

// W where the matrix has entries: its diagonal for each row, and for each entry of F its pull, as in Derivatives.
struct MatrixGradient {
    std::span<const double> diagonal, pulls;
};

// It keeps its memory between calls.
class MixedPullback {
public:
    // The derivative in each edge's relative weight. It lasts until the next call.
    std::span<const double> edge_gradient(const MixedEdges& edges, const MixedMatrix& matrix, Measure measure,
                                          MatrixGradient w);

private:
    void of_tensor(const MixedEdges& edges, const MixedMatrix& matrix, MatrixGradient w);
    void of_transposed_incidence(const MixedEdges& edges, const MixedMatrix& matrix, MatrixGradient w);
    void of_edge_columns(const MixedEdges& edges, const MixedMatrix& matrix, Measure measure, MatrixGradient w);
    void of_zhou(const MixedEdges& edges, const MixedMatrix& matrix, MatrixGradient w);

    // For one vertex: the terms of its heaviest edge, and the weighted means over its edges less those.
    struct VertexMeans {
        double heaviest_weight = 0, heaviest_inverse_size = 0, heaviest_coupling = 0;
        double inverse_size = 0, coupling = 0;
    };

    Buffer<double> gradient_, by_degree_, couplings_;
    Buffer<VertexMeans> means_;
};

}  // namespace hyperjax
