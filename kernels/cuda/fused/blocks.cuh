// The blocks of the matrix, which is the Gram matrix of the unfolding, or for k = 2 the Laplacian.
// Only the blocks are stored. Every later step works on all of them at once, with one thread for each row.
#pragma once

#include <cstdint>

#include "fused/faces.cuh"
#include "fused/workspace.cuh"

namespace hyperjax::gpu {

// The vertices that this thread's vertex reaches through shared faces, itself included.
template <class Real, int Size>
__device__ VertexSet<Size> find_block(Team<Size> team, const Workspace<Real, Size>& space, const Item<Real>& item) {
    VertexSet<Size> reached = {}, expanded = {};
    reached.add(team.rank());
    expanded.add(team.rank());
    for_each_link(space, item, team.rank(), [&](int column, Real /*term*/) { reached.add(column); });
    space.vertices().links[team.rank()] = reached;
    team.sync();
    for (int next = reached.first_outside(expanded); next >= 0; next = reached.first_outside(expanded)) {
        expanded.add(next);
        reached.add(space.vertices().links[next]);
    }
    return reached;
}

// Gives each vertex its place. A thread with no vertex gets a block of one zero.
template <class Real, int Size>
__device__ Blocks place_blocks(Team<Size> team, const Workspace<Real, Size>& space, const Item<Real>& item) {
    const VertexSet<Size> block = find_block(team, space, item);
    const int size = block.count();
    const int row = block.count_below(team.rank());

    // The first vertex of each block claims the room for it.
    const Prefix linked = team.prefix(row == 0 && size > 1 ? size : 0);
    const Prefix lone = team.prefix(size == 1 ? 1 : 0);
    const Prefix entries = team.prefix(row == 0 ? size * stride_of(size) : 0);
    Place* const places = space.vertices().places;
    if (row == 0) {
        places[team.rank()] = {
            .corner = static_cast<std::int16_t>(entries.before),
            .start = static_cast<std::int16_t>(size > 1 ? linked.before : linked.total + lone.before),
            .size = static_cast<std::int16_t>(size),
            .row = 0};
    }
    team.sync();
    // NOLINTNEXTLINE(clang-analyzer-security.ArrayBound): a block holds at least its own vertex
    Place place = places[block.first_outside({})];
    place.row = static_cast<std::int16_t>(row);
    if (row > 0) places[team.rank()] = place;
    team.sync();
    return {.place = place, .linked = linked.total, .largest = team.max(size), .entries = entries.total};
}

// Each thread fills its own vertex's row, so no sum is atomic and the order is fixed. Returns the vertex's degree.
template <class Real, int Size>
__device__ Real fill_matrix(Team<Size> team, const Workspace<Real, Size>& space, const Item<Real>& item, Place place) {
    Real degree = 0, squares = 0;
    for_each_row(space, team.rank(), nullptr, [&](int row) {
        degree += space.weight(row);
        squares += space.weight(row) * space.weight(row);
    });
    Real* const entries = space.matrix_row(place, place.row);
    for (int column = 0; column < place.size; ++column) entries[column] = 0;
    entries[place.row] = item.k == 2 ? degree : degree * degree + item.coupling * squares;
    for_each_link(space, item, team.rank(),
                  [&](int column, Real term) { entries[space.vertices().places[column].row] += term; });
    space.vertices().degrees[team.rank()] = degree;
    team.sync();
    return degree;
}

}  // namespace hyperjax::gpu
