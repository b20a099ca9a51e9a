// From raw rows of labels to the matrix: the Gram matrix of the unfolding, or for k = 2 the Laplacian.
#pragma once

#include <cfloat>
#include <cstdint>

#include "fused/workspace.cuh"
#include "problem.hpp"

namespace hyperjax::gpu {

__device__ inline std::uint64_t label_at(const Problem& problem, std::int64_t entry) {
    switch (problem.label_bytes) {
        case 1: return static_cast<const std::uint8_t*>(problem.labels)[entry];
        case 2: return static_cast<const std::uint16_t*>(problem.labels)[entry];
        case 4: return static_cast<const std::uint32_t*>(problem.labels)[entry];
        default: return static_cast<const std::uint64_t*>(problem.labels)[entry];
    }
}

__device__ inline double weight_at(const Problem& problem, int row) {
    if (problem.weights == nullptr) return 1;
    if (problem.weight_bytes == sizeof(float)) return static_cast<const float*>(problem.weights)[row];
    return static_cast<const double*>(problem.weights)[row];
}

template <class Real, int Size>
class Loader {
public:
    using Space = Workspace<Real, Size>;

    __device__ Loader(const Problem& problem, Team<Real, Size> team, Space& space, Item<Real>& item)
        : problem_(&problem), team_(team), space_(&space), item_(&item) {}

    // Fills the edges and their weights, and sets the item's n, scale and coupling.
    __device__ Facts load() {
        if (item_->rows > Space::kMaxRows || item_->k > Size || !number_vertices()) return {kTooLarge, 0, 0};
        if (team_.any(!load_edges())) return {kInvalid, 0, 0};
        team_.sync();
        const bool is_in_range = load_weights();
        team_.sync();
        const int edges = count_distinct();
        item_->coupling = 1;
        for (int factor = 2; factor < item_->k; ++factor) item_->coupling /= static_cast<Real>(factor);
        return {team_.any(!is_in_range) ? kDeclined : kSolved, item_->n, edges};
    }

private:
    // A smaller relative weight would leave the range of the precision, once it is squared.
    static constexpr double kLeastWeight = sizeof(Real) == sizeof(float) ? 1e-14 : 1e-100;

    [[nodiscard]] __device__ bool is_padding(int row) const {
        return problem_->zero_is_padding && weight_at(*problem_, item_->begin + row) == 0;
    }
    [[nodiscard]] __device__ std::uint64_t label(int entry) const {
        return label_at(*problem_, std::int64_t{item_->begin} * item_->k + entry);
    }

    // The slot of an entry's label, which is claimed if the label is new; -1 if the table is full.
    __device__ int slot_of(int entry) {
        constexpr std::uint64_t kOdd = 0x9E3779B97F4A7C15;  // 2^64 over the golden ratio
        const std::uint64_t own = label(entry);
        auto slot = static_cast<int>((own * kOdd >> 56U) * Space::kSlots >> 8U);
        for (int probe = 0; probe < Space::kSlots; ++probe, slot = (slot + 1) % Space::kSlots) {
            const int holder = atomicCAS(&space_->numbering.entries[slot], -1, entry);
            if (holder < 0 || label(holder) == own) return slot;
        }
        return -1;
    }

    // Vertices go by the order of their labels, so no result depends on which thread claimed a slot first.
    __device__ bool number_vertices() {
        auto& table = space_->numbering;
        for (int slot = team_.rank(); slot < Space::kSlots; slot += Size) table.entries[slot] = -1;
        team_.sync();
        for (int entry = team_.rank(); entry < item_->rows * item_->k; entry += Size) {
            if (!is_padding(entry / item_->k) && slot_of(entry) < 0) break;
        }
        team_.sync();
        int count = 0;
        for (int slot = team_.rank(); slot < Space::kSlots; slot += Size) {
            if (table.entries[slot] < 0) continue;
            table.labels[slot] = label(table.entries[slot]);
            ++count;
        }
        item_->n = static_cast<int>(team_.sum(static_cast<Real>(count)));
        team_.sync();
        if (item_->n > Size) return false;
        for (int slot = team_.rank(); slot < Space::kSlots; slot += Size) {
            if (table.entries[slot] < 0) continue;
            int below = 0;
            for (int other = 0; other < Space::kSlots; ++other) {
                below += table.entries[other] >= 0 && table.labels[other] < table.labels[slot] ? 1 : 0;
            }
            table.vertices[slot] = below;
        }
        team_.sync();
        return true;
    }

    // False if one of this thread's rows is not valid.
    __device__ bool load_edges() {
        bool is_valid = true;
        for (int row = team_.rank(); row < item_->rows; row += Size) {
            const double weight = weight_at(*problem_, item_->begin + row);
            Mask<Size> edge = {};
            if (!is_padding(row)) {
                for (int place = 0; place < item_->k; ++place) {
                    // The slot is missing only if the labels change meanwhile.
                    const int slot = slot_of(row * item_->k + place);
                    if (slot >= 0) edge.flip(space_->numbering.vertices[slot]);
                }
                is_valid = is_valid && edge.count() == item_->k && weight >= 0 && weight <= DBL_MAX;
            }
            space_->edges[row] = edge;
        }
        return is_valid;
    }

    // False if one of this thread's weights is too small.
    __device__ bool load_weights() {
        // The team reduces in its own precision, so it finds the largest exponent, which any precision holds.
        int exponent = DBL_MIN_EXP - 1;
        for (int row = team_.rank(); row < item_->rows; row += Size) {
            const double weight = weight_at(*problem_, item_->begin + row);
            if (weight > 0 && ilogb(weight) > exponent) exponent = ilogb(weight);
        }
        item_->scale = ldexp(1.0, static_cast<int>(team_.max(static_cast<Real>(exponent))));
        bool is_in_range = true;
        for (int row = team_.rank(); row < item_->rows; row += Size) {
            const double weight = weight_at(*problem_, item_->begin + row);
            is_in_range = is_in_range && (weight == 0 || weight / item_->scale >= kLeastWeight);
            space_->weights[row] = static_cast<Real>(weight / item_->scale);
        }
        return is_in_range;
    }

    // With no weights, a repeat gets the weight 0. Otherwise repeats stay, and add up in the matrix.
    __device__ int count_distinct() {
        int count = 0;
        for (int row = team_.rank(); row < item_->rows; row += Size) {
            const Mask<Size> edge = space_->edges[row];
            bool is_first = edge.count() > 0;
            for (int other = 0; other < row; ++other) is_first &= edge.without(space_->edges[other]).count() > 0;
            if (!is_first && problem_->weights == nullptr) space_->weights[row] = 0;
            count += is_first ? 1 : 0;
        }
        team_.sync();
        return static_cast<int>(team_.sum(static_cast<Real>(count)));
    }

    const Problem* problem_;
    Team<Real, Size> team_;
    Space* space_;
    Item<Real>* item_;
};

// Each thread fills its own vertex's row, and its degree. So there are no atomic sums, and the order is fixed.
template <class Real, int Size>
__device__ void fill_row(Workspace<Real, Size>& space, const Item<Real>& item, int vertex) {
    for (int column = 0; column < item.n; ++column) space.at(vertex, column) = 0;
    Real degree = 0;
    for (int row = 0;; ++row) {
        // Each thread first seeks its next edge, so that the warp then scans the others in step.
        while (row < item.rows && !space.edges[row].has(vertex)) ++row;
        if (row >= item.rows) break;
        Mask<Size> face = space.edges[row];
        face.flip(vertex);
        const Real weight = space.weights[row];
        degree += weight;
        if (item.k == 2) {
            if (face.first() >= 0) space.at(vertex, face.first()) -= weight;
            continue;
        }
        for (int other = 0; other < item.rows; ++other) {
            const Mask<Size> rest = space.edges[other].without(face);
            if (rest.count() == 1) space.at(vertex, rest.first()) += item.coupling * weight * space.weights[other];
        }
    }
    space.at(vertex, vertex) += item.k == 2 ? degree : degree * degree;
    space.degrees[vertex] = degree;
}

}  // namespace hyperjax::gpu
