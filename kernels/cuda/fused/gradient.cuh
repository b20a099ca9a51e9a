// dS = tr(W dG), where W has the eigenvectors of G, and as eigenvalues the slopes of S in those of G.
#pragma once

#include <cmath>

#include "fused/workspace.cuh"

namespace hyperjax::gpu {

// The eigenvectors are in the matrix, and W's eigenvalues in `second`.
template <class Real, int Size>
class Pullback {
public:
    __device__ Pullback(Workspace<Real, Size>& space, const Item<Real>& item) : space_(&space), item_(&item) {}

    // The derivative in one row's relative weight.
    [[nodiscard]] __device__ Real slope(int row) const {
        const Mask<Size> edge = space_->edges[row];
        if (edge.count() == 0) return 0;
        return item_->k == 2 ? of_pair(edge) : of_edge(edge);
    }

private:
    [[nodiscard]] __device__ Real entry(int i, int j) const {
        Real total = 0;
        for (int l = 0; l < item_->n; ++l) total += space_->at(i, l) * space_->second[l] * space_->at(j, l);
        return total;
    }

    [[nodiscard]] __device__ Real of_pair(Mask<Size> edge) const {
        const int i = edge.first();
        edge.flip(i);
        const int j = edge.first();
        Real total = 0, in_null_space = 2;
        for (int l = 0; l < item_->n; ++l) {
            const Real difference = space_->at(i, l) - space_->at(j, l);
            total += space_->second[l] * difference * difference;
            in_null_space -= difference * difference;
        }
        // That share is at least 4 / n if the pair joins two components. A new eigenvalue then rises from 0.
        return in_null_space * Size > 1 ? INFINITY : total;
    }

    [[nodiscard]] __device__ Real of_edge(const Mask<Size> edge) const {
        Real own = 0, total = 0;
        for (int other = 0; other < item_->rows; ++other) {
            const Mask<Size> theirs = space_->edges[other];
            const Mask<Size> mine = edge.without(theirs);
            if (mine.count() == 0) own += space_->weights[other];
            if (mine.count() == 1) total += space_->weights[other] * entry(mine.first(), theirs.without(edge).first());
        }
        total *= item_->coupling;
        for (Mask<Size> rest = edge; rest.count() > 0; rest.flip(rest.first())) {
            const int vertex = rest.first();
            if (space_->degrees[vertex] == 0) return INFINITY;
            total += (space_->degrees[vertex] + item_->coupling * own) * entry(vertex, vertex);
        }
        return 2 * total;
    }

    Workspace<Real, Size>* space_;
    const Item<Real>* item_;
};

// The slope of S in the eigenvalue that belongs to γ.
template <class Real>
__device__ Real eigenvalue_slope(Real gamma, Sums<Real> sums, bool is_graph) {
    if (gamma == 0) return 0;
    const Real slope = (sums.t / sums.z - std::log(gamma)) / sums.z;
    return is_graph ? slope : slope / (2 * gamma);
}

}  // namespace hyperjax::gpu
