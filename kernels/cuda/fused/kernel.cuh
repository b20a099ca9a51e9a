// The fused kernel: each team takes one hypergraph from its raw rows to its entropy, all in shared memory.
#pragma once

#include "dense/grid.hpp"
#include "fused/gradient.cuh"
#include "fused/jacobi.cuh"
#include "fused/quadrature.cuh"
#include "fused/structure.cuh"
#include "problem.hpp"

namespace hyperjax::gpu {

template <class Real>
struct Result {
    Facts facts;
    Real entropy;
};

template <class Real, int Size>
__device__ void write_slopes(const Problem& problem, Team<Real, Size> team, Workspace<Real, Size>& space,
                             const Item<Real>& item, Sums<Real> sums) {
    space.second[team.rank()] = eigenvalue_slope(space.first[team.rank()], sums, item.k == 2);
    team.sync();
    const Pullback<Real, Size> pullback(space, item);
    for (int row = team.rank(); row < item.rows; row += Size) {
        // A first pair leaves the entropy at 0.
        const Real slope = sums.z == 0 && item.k == 2 ? 0 : pullback.slope(row);
        static_cast<Real*>(problem.slopes)[item.begin + row] = static_cast<Real>(slope / item.scale);
    }
}

template <class Real, int Size>
__device__ Result<Real> solve(const Problem& problem, Workspace<Real, Size>& space, Item<Real> item) {
    // Below the CPU's limit, since the rows are not sorted here. Single precision has fewer digits still to lose.
    constexpr Real kLoss = static_cast<Real>(sizeof(Real) == sizeof(float) ? kMaxLoss / 1024 : kMaxLoss / 8);
    const Team<Real, Size> team(space.scratch);
    Facts facts = Loader<Real, Size>(problem, team, space, item).load();
    if (facts.status != kSolved) return {facts, NAN};

    space.degrees[team.rank()] = 0;
    if (team.rank() < item.n) fill_row(space, item, team.rank());
    team.sync();
    const Real degree = space.degrees[team.rank()];
    const Real least = -team.max(team.rank() < item.n ? -degree : -INFINITY);
    const Real greatest = team.max(degree);
    const bool is_graded = item.k > 2 && greatest * greatest > kLoss * least * team.sum(degree);

    Sums<Real> sums = {0, 0};
    int rank = item.k == 2 ? item.n - 1 : item.n;  // or more
    if (problem.slopes != nullptr || is_graded) {
        if (!decompose(team, space, item)) return {{kDeclined, facts.vertices, facts.edges}, NAN};
        const Real gamma = space.first[team.rank()];
        sums = {team.sum(gamma), team.sum(x_log_x(gamma))};
        rank = static_cast<int>(team.sum(gamma > 0 ? 1 : 0));
        if (problem.slopes != nullptr) write_slopes(problem, team, space, item, sums);
    } else if (greatest > 0) {
        sums = sums_by_quadrature(team, space, item, least);
    }
    // With no edge, or a lone pair, the entropy is 0 and not rounding noise.
    return {facts, rank > 1 && sums.z > 0 ? std::fmax(std::log(sums.z) - sums.t / sums.z, Real{0}) : 0};
}

// The kernel of one warp sees every item. A larger one sees those that were too large for the one before.
template <class Real, int Size>
__device__ void solve_items(const Problem& problem, Workspace<Real, Size>& space) {
    using Threads = Team<Real, Size>;
    for (std::int64_t index = blockIdx.x; index < problem.items; index += gridDim.x) {
        if (Size > kWarp && problem.facts[index].status != kTooLarge) continue;
        const std::int32_t begin = problem.offsets[index], end = problem.offsets[index + 1];
        Result<Real> result = {{kInvalid, 0, 0}, NAN};
        if (0 <= begin && begin <= end && end <= problem.rows) {
            result = solve(problem, space, Item<Real>{.begin = begin, .rows = end - begin, .k = problem.k});
            const bool lacks_slopes = problem.slopes != nullptr && result.facts.status != kSolved;
            for (std::int64_t row = std::int64_t{begin} + Threads::rank(); lacks_slopes && row < end; row += Size) {
                static_cast<Real*>(problem.slopes)[row] = NAN;
            }
        }
        Threads::sync();  // every thread has read the status, and is done with the workspace
        if (Threads::rank() == 0) {
            problem.facts[index] = result.facts;
            static_cast<Real*>(problem.entropies)[index] = result.entropy;
        }
    }
}

}  // namespace hyperjax::gpu
