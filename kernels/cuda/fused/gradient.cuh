// dS = tr(W dG), where W has the eigenvectors of G, and as eigenvalues the derivatives of S in those of G.
#pragma once

#include <cmath>
#include <cstdint>

#include "fused/faces.cuh"
#include "fused/workspace.cuh"

namespace hyperjax::gpu {

// How the workspace holds W.
enum class Form : std::uint8_t {
    kEntries,       // as the matrix
    kEigenvectors,  // as the rows of the matrix, with its eigenvalues first in the pairs
};

template <class Real, int Size>
class Pullback {
public:
    __device__ Pullback(const Workspace<Real, Size>& space, const Item<Real>& item, Form form)
        : space_(&space), item_(&item), form_(form) {}

    // The derivative in one row's relative weight. A graph needs the eigenvectors.
    [[nodiscard]] __device__ Real derivative(int row) const {
        if (space_->signature(row) == kPadding) return 0;
        return item_->k == 2 ? of_pair(row) : of_edge(row);
    }

private:
    [[nodiscard]] __device__ Place place_of(int vertex) const { return space_->vertices().places[vertex]; }

    // For two vertices of one block.
    [[nodiscard]] __device__ Real entry(Place i, Place j) const {
        if (form_ == Form::kEntries) return space_->matrix_row(i, i.row)[j.row];
        Real total = 0;
#pragma unroll 1
        for (int l = 0; l < i.size; ++l) {
            const Real* const vector = space_->matrix_row(i, l);
            total += vector[i.row] * space_->pairs(i)[l].first * vector[j.row];
        }
        return total;
    }

    [[nodiscard]] __device__ Real of_pair(int row) const {
        const Place i = place_of(space_->members(row)[0]), j = place_of(space_->members(row)[1]);
        Real total = 0, in_null_space = 2;
#pragma unroll 2
        for (int l = 0; l < i.size; ++l) {
            const Real* const vector = space_->matrix_row(i, l);
            const Real difference = vector[i.row] - vector[j.row];
            total += space_->pairs(i)[l].first * difference * difference;
            in_null_space -= difference * difference;
        }
        // That share is at least 4 / n if the pair joins two components. A new eigenvalue then rises from 0.
        return in_null_space * Size > 1 ? INFINITY : total;
    }

    [[nodiscard]] __device__ Real of_edge(int row) const {
        Real total = 0;
#pragma unroll 1
        for (int i = 0; i < item_->k; ++i) {
            const int vertex = space_->members(row)[i];
            const Place place = place_of(vertex);
            const Real degree = space_->vertices().degrees[vertex];
            if (degree == 0) return INFINITY;
            total += (degree + item_->coupling * space_->weight(row)) * entry(place, place);
            for_each_on_face(*space_, item_->k, row, vertex, [&](int other, int column) {
                total += item_->coupling * space_->weight(other) * entry(place, place_of(column));
            });
        }
        return 2 * total;
    }

    const Workspace<Real, Size>* space_;
    const Item<Real>* item_;
    Form form_;
};

}  // namespace hyperjax::gpu
