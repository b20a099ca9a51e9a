// The fused kernel: each team takes one hypergraph from its raw rows to its entropy, all in shared memory.
#pragma once

#include <cmath>
#include <cstdint>

#include "dense/grid.hpp"
#include "fused/blocks.cuh"
#include "fused/faces.cuh"
#include "fused/gradient.cuh"
#include "fused/householder.cuh"
#include "fused/jacobi.cuh"
#include "fused/loader.cuh"
#include "fused/quadrature.cuh"
#include "fused/resolvents.cuh"
#include "problem.hpp"

namespace hyperjax::gpu {

template <class Real>
struct Result {
    Facts facts;
    Real entropy;
};

template <class Real>
struct Degrees {
    Real least;  // in the blocks of two or more vertices, since a lone vertex's γ is exact
    Real greatest, total;
};

// Whether the tridiagonal form would lose digits that show in the result.
template <class Real>
__device__ bool is_graded(Degrees<Real> degrees, bool with_derivatives) {
    constexpr bool kIsSingle = sizeof(Real) == sizeof(float);
    // Below the CPU's limit, since the rows are not sorted here. Single precision has fewer digits still to lose.
    constexpr Real kLoss = static_cast<Real>(kIsSingle ? kMaxLoss / 1024 : kMaxLoss / 8);
    // A derivative's relative error is up to eps times the square of this ratio of degrees.
    constexpr Real kSpread = kIsSingle ? 16 : 256;
    if (with_derivatives && degrees.greatest > kSpread * degrees.least) return true;
    return degrees.greatest * degrees.greatest > kLoss * degrees.least * degrees.total;
}

// What either route finds.
template <class Real>
struct Spectrum {
    Sums<Real> sums;
    int rank;   // or more
    Form form;  // in which the workspace now holds W, if derivatives were asked for
    bool has_converged;
};

template <class Real, int Size>
__device__ Spectrum<Real> by_rotations(Team<Size> team, const Workspace<Real, Size>& space, const Blocks& blocks,
                                       bool is_graph) {
    factorise(team, space, blocks, is_graph);
    const bool has_converged = orthogonalise(team, space, blocks);
    const Real eigenvalue = normalise(space, blocks.place);
    const Real gamma = is_graph ? eigenvalue : std::sqrt(eigenvalue);
    const Sums<Real> sums = {team.sum(gamma), team.sum(x_log_x(gamma))};
    space.pairs(blocks.place)[blocks.place.row].first = eigenvalue_derivative(gamma, sums, is_graph);
    team.sync();
    return {sums, team.sum(gamma > 0 ? 1 : 0), Form::kEigenvectors, has_converged};
}

template <class Real, int Size>
__device__ Spectrum<Real> by_quadrature(Team<Size> team, const Workspace<Real, Size>& space, const Blocks& blocks,
                                        const Item<Real>& item, Real least_degree, bool with_derivatives) {
    const bool is_graph = item.k == 2;
    reduce(team, space, blocks);
    const Range<Real> range = range_of(team, space, blocks, is_graph, least_degree);
    const Sums<Real> sums = sums_by_quadrature(team, space, blocks, is_graph, range);
    if (with_derivatives) {
        sum_resolvents(team, space, blocks, range, sums);
        undo_reduction(team, space, blocks);
    }
    return {sums, is_graph ? item.n - 1 : item.n, Form::kEntries, true};
}

// With no edge, or a lone pair, it is 0 and not rounding noise.
template <class Real>
__device__ Real entropy_of(const Spectrum<Real>& spectrum) {
    const auto [z, t] = spectrum.sums;
    return spectrum.rank > 1 && z > 0 ? std::fmax(std::log(z) - t / z, Real{0}) : 0;
}

template <class Real, int Size>
__device__ void write_derivatives(const Problem& problem, const Workspace<Real, Size>& space, const Item<Real>& item,
                                  Sums<Real> sums, Form form) {
    const Pullback<Real, Size> pullback(space, item, form);
    for (int row = Team<Size>::rank(); row < item.rows; row += Size) {
        // A first pair leaves the entropy at 0.
        const Real derivative = sums.z == 0 && item.k == 2 ? 0 : pullback.derivative(row);
        static_cast<Real*>(problem.derivatives)[item.begin + row] = static_cast<Real>(derivative * item.inverse_scale);
    }
}

template <class Real, int Size>
__device__ Result<Real> solve(const Problem& problem, const Launch& launch, unsigned char* shared, Item<Real> item) {
    constexpr Result<Real> kNoRoom = {{kTooLarge, 0, 0}, NAN};
    if (item.rows > kMaxRows || item.k > Size) return kNoRoom;
    const Workspace<Real, Size> space(shared, item.rows, item.k);
    if (space.layout.bytes(Size) > launch.shared_bytes) return kNoRoom;
    const Team<Size> team(space.vertices().scratch);

    const Status status = Loader<Real, Size>(problem, team, space, item).load();
    if (status == kTooLarge) return {{kTooLarge, Size + 1, 0}, NAN};
    if (status == kInvalid) return {{kInvalid, 0, 0}, NAN};
    const int edges = mark_sharing_rows(team, space, item, problem.weights != nullptr);
    const Result<Real> declined = {{kDeclined, item.n, edges}, NAN};
    if (status == kDeclined) return declined;

    const Blocks blocks = place_blocks(team, space, item);
    if (space.layout.bytes(blocks.entries) > launch.shared_bytes) return kNoRoom;
    const Real degree = fill_matrix(team, space, item, blocks.place);
    const Degrees<Real> degrees = {.least = -team.max(blocks.place.size > 1 ? -degree : -Real{INFINITY}),
                                   .greatest = team.max(degree),
                                   .total = team.sum(degree)};

    const bool is_graph = item.k == 2, with_derivatives = problem.derivatives != nullptr;
    bool is_careful = degrees.greatest == 0 || (is_graph ? with_derivatives : is_graded(degrees, with_derivatives));
    if (with_derivatives && !is_careful && space.layout.bytes(blocks.entries, blocks.linked) > launch.shared_bytes) {
        if (!launch.is_last) return kNoRoom;
        is_careful = true;  // which needs no room beside the matrix
    }

    const Spectrum<Real> spectrum = is_careful
                                        ? by_rotations(team, space, blocks, is_graph)
                                        : by_quadrature(team, space, blocks, item, degrees.least, with_derivatives);
    if (!spectrum.has_converged) return declined;
    if (with_derivatives) write_derivatives(problem, space, item, spectrum.sums, spectrum.form);
    return {{kSolved, item.n, edges}, entropy_of(spectrum)};
}

__device__ inline std::int32_t offset_of(const Problem& problem, std::int64_t index) {
    if (problem.offsets != nullptr) return problem.offsets[index];
    return static_cast<std::int32_t>(index) * (problem.rows / problem.items);
}

template <class Real, int Size>
__device__ void solve_item(const Problem& problem, const Launch& launch, unsigned char* shared, std::int64_t index) {
    using Threads = Team<Size>;
    const std::int32_t begin = offset_of(problem, index), end = offset_of(problem, index + 1);
    Result<Real> result = {{kInvalid, 0, 0}, NAN};
    if (0 <= begin && begin <= end && end <= problem.rows) {
        result = solve<Real, Size>(problem, launch, shared, {.begin = begin, .rows = end - begin, .k = problem.k});
        const bool lacks_derivatives = problem.derivatives != nullptr && result.facts.status != kSolved;
        for (std::int64_t row = std::int64_t{begin} + Threads::rank(); lacks_derivatives && row < end; row += Size) {
            static_cast<Real*>(problem.derivatives)[row] = NAN;
        }
    }
    Threads::sync();  // every thread has read the facts, and is done with the workspace
    if (Threads::rank() == 0) {
        problem.facts[index] = result.facts;
        static_cast<Real*>(problem.entropies)[index] = result.entropy;
    }
}

// The first launch sees every item. A later one sees those that were too large for the one before.
template <class Real, int Size>
__device__ void solve_items(const Problem& problem, const Launch& launch, unsigned char* shared) {
    const auto is_waiting = [&](std::int64_t index) {
        if (index >= problem.items) return false;
        return launch.is_first || (problem.facts[index].status == kTooLarge && problem.facts[index].vertices <= Size);
    };
    const std::int64_t teams = gridDim.x;
    for (std::int64_t first = blockIdx.x; first < problem.items; first += teams * Size) {
        // Most launches have nothing to do, which the threads find out for many items at once.
        if (!Team<Size>::any(is_waiting(first + teams * Team<Size>::rank()))) continue;
        for (std::int64_t index = first; index < problem.items && index < first + teams * Size; index += teams) {
            if (is_waiting(index)) solve_item<Real, Size>(problem, launch, shared, index);
        }
    }
}

}  // namespace hyperjax::gpu
