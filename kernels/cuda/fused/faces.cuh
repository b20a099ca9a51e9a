// The rows that share a face. They are the intersection of the row sets of the face's vertices, so one AND tests 64
// rows, and rows are always met in the same order.
#pragma once

#include <cstdint>

#include "fused/workspace.cuh"

namespace hyperjax::gpu {

// Marks the rows that share a face with another row, and returns the number of distinct edges.
// With no weights, a repeated row gets the weight 0. Otherwise repeats stay, and add up in the matrix.
template <class Real, int Size>
__device__ int mark_sharing_rows(Team<Size> team, const Workspace<Real, Size>& space, const Item<Real>& item,
                                 bool is_weighted) {
    int distinct = 0;
    for (int row = team.rank(); row < item.rows; row += Size) {
        if (space.signature(row) == kPadding) continue;
        bool is_sharing = false, is_repeat = false;
#pragma unroll 1
        for (int word = 0; word < space.layout.words; ++word) {
            // The other rows that hold all of the vertices so far, and those that lack at most one.
            const std::uint64_t self = row_bit(row, word);
            std::uint64_t with_all = ~self, with_most = ~self;
#pragma unroll 1
            for (int i = 0; i < item.k; ++i) {
                const std::uint64_t holders = space.rows_of(space.members(row)[i])[word].bits();
                with_most = (with_most & holders) | with_all;
                with_all &= holders;
            }
            is_sharing |= with_most != 0;
            is_repeat |= word * kRowsPerWord <= row && (with_all & (self - 1)) != 0;
        }
        if (is_sharing) add_row(space.sharing_rows(), row);
        if (is_repeat && !is_weighted) space.weight(row) = 0;
        if (!is_repeat) ++distinct;
    }
    team.sync();
    return team.sum(distinct);
}

// Calls visit(other row, its vertex outside the face) for each other row that holds the face of `row` opposite
// `vertex`. It needs k >= 3.
template <class Real, int Size, class Visit>
__device__ void for_each_on_face(const Workspace<Real, Size>& space, int k, int row, int vertex, Visit visit) {
    const auto face = static_cast<unsigned>(vertex) ^ space.signature(row);
    // The face is the row with its last member in the place of `vertex`. Most faces have just two members.
    const std::uint8_t* const members = space.members(row);
    const int last = members[k - 1];
    const auto rows_of_member = [&](int i) {
        const int member = members[i];
        return space.rows_of(member == vertex ? last : member);
    };
    const RowWord* const first = rows_of_member(0);
    const RowWord* const second = rows_of_member(1);
#pragma unroll 1
    for (int word = 0; word < space.layout.words; ++word) {
        std::uint64_t others = first[word].bits() & second[word].bits() & ~row_bit(row, word);
#pragma unroll 1
        for (int i = 2; i < k - 1; ++i) others &= rows_of_member(i)[word].bits();
        while (others != 0) {
            const int other = pop_row(others, word);
            visit(other, static_cast<int>(face ^ space.signature(other)));
        }
    }
}

// Calls visit(row) for each row of a vertex; or with `filter`, for those that are in that set too.
template <class Real, int Size, class Visit>
__device__ void for_each_row(const Workspace<Real, Size>& space, int vertex, const RowWord* filter, Visit visit) {
    int word = -1;
    std::uint64_t rows = 0;
    while (true) {
        // Each thread first seeks its next row, in whichever word, so that the warp then visits in step.
        while (rows == 0 && ++word < space.layout.words) {
            rows = space.rows_of(vertex)[word].bits();
            if (filter != nullptr) rows &= filter[word].bits();
        }
        if (!__any_sync(kAllLanes, rows != 0)) break;
        if (rows != 0) visit(pop_row(rows, word));
    }
}

// Calls visit(column, term) for each term that a shared face, or an edge of a graph, adds to a vertex's matrix row.
// The whole team must call it.
template <class Real, int Size, class Visit>
__device__ void for_each_link(const Workspace<Real, Size>& space, const Item<Real>& item, int vertex, Visit visit) {
    if (item.k == 2) {
        for_each_row(space, vertex, nullptr, [&](int row) {
            visit(static_cast<int>(static_cast<unsigned>(vertex) ^ space.signature(row)), -space.weight(row));
        });
        return;
    }
    for_each_row(space, vertex, space.sharing_rows(), [&](int row) {
        const Real factor = item.coupling * space.weight(row);
        for_each_on_face(space, item.k, row, vertex,
                         [&](int other, int column) { visit(column, factor * space.weight(other)); });
    });
}

}  // namespace hyperjax::gpu
