// From raw rows of labels to numbered vertices, relative weights, and each vertex's set of rows.
#pragma once

#include <cfloat>
#include <cmath>
#include <cstdint>

#include "fused/arithmetic.cuh"
#include "fused/workspace.cuh"
#include "problem.hpp"

namespace hyperjax::gpu {

__device__ inline std::uint64_t label_at(const Problem& problem, std::int64_t entry) {
    if (problem.label_bytes == 1) return static_cast<const std::uint8_t*>(problem.labels)[entry];
    if (problem.label_bytes == 2) return static_cast<const std::uint16_t*>(problem.labels)[entry];
    if (problem.label_bytes == 4) return static_cast<const std::uint32_t*>(problem.labels)[entry];
    return static_cast<const std::uint64_t*>(problem.labels)[entry];
}

__device__ inline double weight_at(const Problem& problem, int row) {
    if (problem.weights == nullptr) return 1;
    if (problem.weight_bytes == sizeof(float)) return static_cast<const float*>(problem.weights)[row];
    return static_cast<const double*>(problem.weights)[row];
}

template <class Real, int Size>
class Loader {
public:
    __device__ Loader(const Problem& problem, Team<Size> team, const Workspace<Real, Size>& space, Item<Real>& item)
        : problem_(&problem), team_(team), space_(&space), item_(&item) {}

    // Fills the rows, and sets the item's n, scale and coupling.
    __device__ Status load() {
        clear();
        hash_labels();
        item_->n = table().claims;
        if (item_->n > Size) return kTooLarge;
        number_vertices();
        if (team_.any(!load_rows())) return kInvalid;
        const bool is_in_range = load_weights();
        team_.sync();
        item_->coupling = 1;
        for (int factor = 2; factor < item_->k; ++factor) item_->coupling *= reciprocal(static_cast<Real>(factor));
        return team_.any(!is_in_range) ? kDeclined : kSolved;
    }

private:
    static constexpr int kSlots = VertexArrays<Real, Size>::kSlots;
    // A smaller relative weight would leave the range of the precision, once it is squared.
    static constexpr double kLeastWeight = sizeof(Real) == sizeof(float) ? 1e-14 : 1e-100;

    [[nodiscard]] __device__ auto& table() const { return space_->vertices().numbering; }
    [[nodiscard]] __device__ double weight(int row) const { return weight_at(*problem_, item_->begin + row); }
    [[nodiscard]] __device__ std::uint64_t label(int entry) const {
        return label_at(*problem_, std::int64_t{item_->begin} * item_->k + entry);
    }

    __device__ void clear() {
        const int rank = team_.rank();
        for (int first = 0; first < kSlots; first += Size) table().holders[first + rank] = -1;
        if (rank == 0) table().claims = 0;
#pragma unroll 1
        for (int word = 0; word < space_->layout.words; ++word) space_->rows_of(rank)[word] = {};
        if (rank < space_->layout.words) space_->sharing_rows()[rank] = {};
        team_.sync();
    }

    // The slot of an entry's label, which is claimed if the label is new; -1 if that is one vertex too many.
    // Each thread stops at its first -1, so a free slot is always left.
    __device__ int slot_of(int entry) {
        constexpr std::uint64_t kOdd = 0x9E3779B97F4A7C15;  // 2^64 over the golden ratio
        const std::uint64_t wanted = label(entry);
        auto slot = static_cast<unsigned>((wanted * kOdd >> 56U) * kSlots >> 8U);
        int holder = atomicCAS(&table().holders[slot], -1, entry);
        while (holder >= 0 && label(holder) != wanted) {
            slot = (slot + 1) % kSlots;
            holder = atomicCAS(&table().holders[slot], -1, entry);
        }
        if (holder < 0) {
            const int claim = atomicAdd(&table().claims, 1);
            if (claim >= Size) return -1;
            table().labels[claim] = wanted;
            table().slots[claim] = static_cast<std::uint8_t>(slot);
        }
        return static_cast<int>(slot);
    }

    // Leaves the slots of each row's labels as its members.
    __device__ void hash_labels() {
        int slot = 0;
        for (int row = team_.rank(); row < item_->rows && slot >= 0; row += Size) {
            const bool is_padding = problem_->zero_is_padding && weight(row) == 0;
            space_->signature(row) = is_padding ? kPadding : 0;
#pragma unroll 1
            for (int i = 0; i < item_->k && slot >= 0 && !is_padding; ++i) {
                slot = slot_of(row * item_->k + i);
                space_->members(row)[i] = static_cast<std::uint8_t>(slot);
            }
        }
        team_.sync();
    }

    // Vertices go by the order of their labels, so no result depends on which thread claimed a slot first.
    __device__ void number_vertices() {
        const int claim = team_.rank();
        if (claim < item_->n) {
            int below = 0;
            for (int other = 0; other < item_->n; ++other)
                below += table().labels[other] < table().labels[claim] ? 1 : 0;
            table().vertices[table().slots[claim]] = static_cast<std::uint8_t>(below);
        }
        team_.sync();
    }

    // False if one of this thread's rows is not valid.
    __device__ bool load_rows() {
        bool is_valid = true;
        for (int row = team_.rank(); row < item_->rows; row += Size) {
            if (space_->signature(row) == kPadding) continue;
            std::uint8_t signature = 0;
#pragma unroll 1
            for (int i = 0; i < item_->k; ++i) {
                const std::uint8_t vertex = table().vertices[space_->members(row)[i]];
                space_->members(row)[i] = vertex;
                signature ^= vertex;
                is_valid &= add_row(space_->rows_of(vertex), row);
            }
            space_->signature(row) = signature;
            is_valid &= weight(row) >= 0 && weight(row) <= DBL_MAX;
        }
        return is_valid;
    }

    // False if one of this thread's weights is too small.
    __device__ bool load_weights() {
        if (problem_->weights != nullptr) {
            double largest = DBL_MIN;
#pragma unroll 1
            for (int row = team_.rank(); row < item_->rows; row += Size) largest = std::fmax(largest, weight(row));
            largest = std::fmin(largest, 1 / DBL_MIN);  // so that its reciprocal is a normal number too
            item_->inverse_scale = ldexp(1.0, -team_.max(ilogb(largest)));
        }
        bool is_in_range = true;
#pragma unroll 1
        for (int row = team_.rank(); row < item_->rows; row += Size) {
            const double relative = weight(row) * item_->inverse_scale;
            is_in_range &= weight(row) == 0 || relative >= kLeastWeight;
            space_->weight(row) = static_cast<Real>(relative);
        }
        return is_in_range;
    }

    const Problem* problem_;
    Team<Size> team_;
    const Workspace<Real, Size>* space_;
    Item<Real>* item_;
};

}  // namespace hyperjax::gpu
