#include "mixed/matrix.hpp"

#include <algorithm>
#include <cmath>

namespace hyperjax {
namespace {

void set_degrees(const MixedEdges& edges, Team& team, MixedMatrix& matrix) {
    matrix.degrees.assign(edges.n, 0.0);
    team.in_order(edges.size(), [&](std::size_t edge) {
        for (const Index vertex : edges[edge]) matrix.degrees[vertex] += edges.weights[edge];
    });
}

// An edge of weight 0 would be a row of zeros, which says nothing of its derivative.
bool suits_transposing(const MixedEdges& edges, const MixedMatrix& matrix) {
    const auto isolated = static_cast<std::size_t>(std::ranges::count(matrix.degrees, 0.0));
    return edges.size() < edges.n - isolated && std::ranges::count(edges.weights, 0.0) == 0;
}

// Each edge is one column of F.
void set_edge_columns(const MixedEdges& edges, Measure measure, Team& team, MixedMatrix& matrix) {
    matrix.kind = measure == Measure::kIncidence ? Kind::kPlus : Kind::kMinus;
    matrix.rows = edges.vertices;
    matrix.bounds = edges.bounds;
    matrix.values.resize(edges.vertices.size());
    matrix.base.assign(edges.n, 0.0);
    const bool divides_by_size = measure == Measure::kBolla || measure == Measure::kZhou;
    team.in_order(edges.size(), [&](std::size_t edge) {
        const auto size = static_cast<double>(edges[edge].size());
        const double root = root_of_weight(edges.weights[edge]);
        const double value = divides_by_size ? root / std::sqrt(size) : root;
        for (Index i = edges.bounds[edge]; i < edges.bounds[edge + 1]; ++i) {
            matrix.values[i] = value;
            if (measure == Measure::kRodriguez) matrix.base[matrix.rows[i]] += size * edges.weights[edge];
        }
    });
    if (measure == Measure::kBolla) matrix.base = matrix.degrees;
    if (measure != Measure::kZhou) return;
    for (std::size_t i = 0; i < matrix.rows.size(); ++i) {
        matrix.values[i] /= std::sqrt(matrix.degrees[matrix.rows[i]]);
        matrix.base[matrix.rows[i]] = 1;
    }
}

// A pair shares the column of its vertices' degrees, so the base lacks d², and is no longer a useful bound on the
// eigenvalues. But those columns are D - a A with a <= 1/3, so the i-th eigenvalue is at least 4/9 of the i-th d²; and
// a diagonal entry is at most 1.5 d².
void bound_by_diagonal(Blocks& blocks, std::size_t first_row) {
    constexpr double kLeastShare = 0.29;
    for (std::size_t row = first_row; row < blocks.base.size(); ++row)
        blocks.base[row] = kLeastShare * blocks.diagonal[row] / blocks.mass[row];
}

bool has_pair(const MixedEdges& edges) {
    return std::ranges::adjacent_find(edges.bounds, [](Index begin, Index end) { return end - begin == 2; }) !=
           edges.bounds.end();
}

}  // namespace

void MixedBlockFinder::find(const MixedEdges& edges, Measure measure, Twins twins, Grouper& grouper, Team& team,
                            MixedMatrix& matrix, Blocks& out) {
    set_degrees(edges, team, matrix);
    matrix.is_transposed = measure == Measure::kIncidence && suits_transposing(edges, matrix);
    if (measure == Measure::kTensor) {
        set_tensor(edges, grouper, team, matrix);
    } else if (matrix.is_transposed) {
        set_transposed_incidence(edges, matrix);
    } else {
        set_edge_columns(edges, measure, team, matrix);
    }
    couple(matrix, out.known);
    const std::size_t first_row = out.base.size();
    block_finder_.find(coupled_, grouper, team, out, twins);
    if (measure == Measure::kTensor && has_pair(edges)) bound_by_diagonal(out, first_row);
}

void MixedBlockFinder::set_tensor(const MixedEdges& edges, Grouper& grouper, Team& team, MixedMatrix& matrix) {
    matrix.kind = Kind::kGram;
    unfolder_.unfold(edges, matrix.degrees, grouper, team, matrix.terms, matrix.bounds);
    const std::size_t entries = matrix.bounds.back();
    matrix.rows.resize(entries);
    matrix.values.resize(entries);
    matrix.base.assign(edges.n, 0.0);
    team.in_order(matrix.terms.size(), [&](std::size_t i) {
        const UnfoldingTerm& term = matrix.terms[i];
        const double value = term.value(edges.weights, matrix.degrees);
        if (i < entries) {
            matrix.rows[i] = term.vertex;
            matrix.values[i] = value;
        } else {
            matrix.base[term.vertex] += value * value;
        }
    });
}

void MixedBlockFinder::set_transposed_incidence(const MixedEdges& edges, MixedMatrix& matrix) {
    matrix.kind = Kind::kPlus;
    // places_ first counts each vertex's edges, and then says where the next entry of its column goes.
    places_.assign(edges.n, 0);
    for (const Index vertex : edges.vertices) ++places_[vertex];
    matrix.bounds.assign(1, 0);
    for (Index& place : places_) {
        const Index count = std::exchange(place, kNone);
        if (count < 2) continue;
        place = matrix.bounds.back();
        matrix.bounds.push_back(place + count);
    }
    matrix.rows.resize(matrix.bounds.back());
    matrix.values.resize(matrix.bounds.back());
    matrix.base.assign(edges.size(), 0.0);
    for (std::size_t edge = 0; edge < edges.size(); ++edge) {
        const double root = root_of_weight(edges.weights[edge]);
        for (const Index vertex : edges[edge]) {
            if (places_[vertex] == kNone) {
                matrix.base[edge] += edges.weights[edge];
            } else {
                matrix.rows[places_[vertex]] = static_cast<Index>(edge);
                matrix.values[places_[vertex]++] = root;
            }
        }
    }
}

// Sets coupled_ to the matrix on the rows that F touches. The others' values are known.
void MixedBlockFinder::couple(const MixedMatrix& matrix, Buffer<double>& known) {
    places_.assign(matrix.base.size(), kNone);
    for (const Index row : matrix.rows) places_[row] = 0;
    coupled_.base.clear();
    for (std::size_t row = 0; row < places_.size(); ++row) {
        if (places_[row] != kNone) {
            places_[row] = static_cast<Index>(coupled_.base.size());
            coupled_.base.push_back(matrix.base[row]);
        } else if (matrix.base[row] > 0) {
            known.push_back(matrix.gamma_alone(row));
        }
    }
    coupled_.kind = matrix.kind;
    coupled_.mass.assign(coupled_.base.size(), 1.0);
    coupled_.rows.resize(matrix.rows.size());
    std::ranges::transform(matrix.rows, coupled_.rows.begin(), [&](Index row) { return places_[row]; });
    coupled_.values = matrix.values;
    coupled_.bounds = matrix.bounds;
}

FoundStructure MixedStructureFinder::find(const MixedRows& raw, Team& team, Blocks& out) {
    out.known.clear();
    if (!edge_finder_.find(raw, grouper_, team, edges_)) return {};
    if (edges_.is_trivial(raw.measure)) return {.is_valid = true, .is_trivial = true};
    if (raw.measure == Measure::kTensor && edges_.order() == 2) return {};
    block_finder_.find(edges_, raw.measure, Twins::kMerge, grouper_, team, matrix_, out);
    return {.is_valid = true};
}

}  // namespace hyperjax
