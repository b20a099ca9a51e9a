#include "mixed/pullback.hpp"

#include <cstddef>

#include "mixed/small.hpp"

namespace hyperjax {
namespace {

// With the edge's column of F as √w u, this is u_i Σ W_ij u_j over the other vertices j of the edge.
double coupling_of(const MixedMatrix& matrix, MatrixGradient w, std::size_t entry, double inverse_root) {
    return (matrix.values[entry] * inverse_root) * (w.pulls[entry] * inverse_root);
}

}  // namespace

std::span<const double> MixedPullback::edge_gradient(const MixedEdges& edges, const MixedMatrix& matrix,
                                                     Measure measure, MatrixGradient w) {
    gradient_.assign(edges.size(), 0.0);
    if (measure == Measure::kTensor) {
        of_tensor(edges, matrix, w);
    } else if (matrix.is_transposed) {
        of_transposed_incidence(edges, matrix, w);
    } else if (measure == Measure::kZhou) {
        of_zhou(edges, matrix, w);
    } else {
        of_edge_columns(edges, matrix, measure, w);
    }
    return gradient_;
}

// G = U Uᵀ for the unfolding U, which is linear in the weights. So dS = 2 Σ (W U) dU over its entries.
void MixedPullback::of_tensor(const MixedEdges& edges, const MixedMatrix& matrix, MatrixGradient w) {
    by_degree_.assign(edges.n, 0.0);
    for (std::size_t i = 0; i < matrix.terms.size(); ++i) {
        const UnfoldingTerm& term = matrix.terms[i];
        const double pull = i < w.pulls.size() ? w.pulls[i] : 0;
        const double by_entry = 2 * (w.diagonal[term.vertex] * term.value(edges.weights, matrix.degrees) + pull);
        if (term.edge == kNone) {
            by_degree_[term.vertex] = by_entry;
        } else {
            gradient_[term.edge] += term.coefficient * by_entry;
        }
    }
    for (std::size_t edge = 0; edge < edges.size(); ++edge) {
        for (const Index vertex : edges[edge]) gradient_[edge] += by_degree_[vertex];
    }
}

// The root of an edge's weight scales its row and its column of G, so the derivative is (W G)_ee / w.
void MixedPullback::of_transposed_incidence(const MixedEdges& edges, const MixedMatrix& matrix, MatrixGradient w) {
    for (std::size_t edge = 0; edge < edges.size(); ++edge)
        gradient_[edge] = w.diagonal[edge] * static_cast<double>(edges[edge].size());
    for (std::size_t i = 0; i < matrix.rows.size(); ++i) gradient_[matrix.rows[i]] += w.pulls[i] / matrix.values[i];
}

// The matrix is linear in the weights.
void MixedPullback::of_edge_columns(const MixedEdges& edges, const MixedMatrix& matrix, Measure measure,
                                    MatrixGradient w) {
    for (std::size_t edge = 0; edge < edges.size(); ++edge) {
        const double inverse_root = 1 / root_of_weight(edges.weights[edge]);
        double on_diagonal = 0, off_diagonal = 0;
        for (Index i = edges.bounds[edge]; i < edges.bounds[edge + 1]; ++i) {
            on_diagonal += w.diagonal[edges.vertices[i]];
            off_diagonal += coupling_of(matrix, w, i, inverse_root);
        }
        const auto size = static_cast<double>(edges[edge].size());
        gradient_[edge] = edge_entries(measure, size).diagonal * on_diagonal + sign_of(matrix.kind) * off_diagonal;
    }
}

// More weight on an edge strengthens its own column, and through the degrees it weakens every column at its vertices.
// So at each vertex the derivative is a mean over the vertex's edges, less the edge's own term. Both are of the order
// of 1 / degree, and they nearly cancel for an edge that has most of the degree. So each is taken relative to the
// heaviest edge.
void MixedPullback::of_zhou(const MixedEdges& edges, const MixedMatrix& matrix, MatrixGradient w) {
    const auto each_member = [&](const auto& visit) {
        for (std::size_t edge = 0; edge < edges.size(); ++edge) {
            const double inverse_size = 1 / static_cast<double>(edges[edge].size());
            for (Index i = edges.bounds[edge]; i < edges.bounds[edge + 1]; ++i)
                visit(edge, inverse_size, i, means_[edges.vertices[i]]);
        }
    };
    means_.assign(edges.n, VertexMeans{});
    couplings_.resize(edges.vertices.size());
    each_member([&](std::size_t edge, double inverse_size, Index i, VertexMeans& means) {
        couplings_[i] = coupling_of(matrix, w, i, 1 / root_of_weight(edges.weights[edge]));
        if (edges.weights[edge] <= means.heaviest_weight) return;
        means.heaviest_weight = edges.weights[edge];
        means.heaviest_inverse_size = inverse_size;
        means.heaviest_coupling = couplings_[i];
    });
    each_member([&](std::size_t edge, double inverse_size, Index i, VertexMeans& means) {
        const double share = edges.weights[edge] / matrix.degrees[edges.vertices[i]];
        means.inverse_size += share * (inverse_size - means.heaviest_inverse_size);
        means.coupling += share * (couplings_[i] - means.heaviest_coupling);
    });
    each_member([&](std::size_t edge, double inverse_size, Index i, const VertexMeans& means) {
        const Index vertex = edges.vertices[i];
        const double size_gap = means.inverse_size + (means.heaviest_inverse_size - inverse_size);
        const double coupling_gap = means.coupling + (means.heaviest_coupling - couplings_[i]);
        gradient_[edge] += w.diagonal[vertex] / matrix.degrees[vertex] * size_gap + coupling_gap;
    });
}

}  // namespace hyperjax
