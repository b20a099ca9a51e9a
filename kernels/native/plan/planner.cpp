#include "plan/planner.hpp"

#include <algorithm>
#include <cmath>

#include "band/reduction.hpp"
#include "dense/solver.hpp"
#include "gradient/derivatives.hpp"
#include "plan/costs.hpp"
#include "plan/factored.hpp"

namespace hyperjax {
namespace {

constexpr std::size_t kUnplannedRows = 64;     // the quickest plan takes longer than such a block's reduction
constexpr std::size_t kMaxBandRows = 1 << 20;  // so that n² stays far inside a word
constexpr double kDenseBytesPerEntry = 24;

bool fits_dense_solver(const Block& block, const Goal& goal) {
    const auto rows = static_cast<double>(block.size());
    if (goal.quantity == Quantity::kReciprocalSum) return false;
    if (goal.quantity == Quantity::kGradient) return goal.allows(Route::kTridiagonal) && suits_lanes(block);
    if (block.size() <= 2) return true;  // in closed form
    if (block.size() > kMaxTridiagonalBlock || kDenseBytesPerEntry * rows * rows > goal.max_bytes) return false;
    if (block.size() <= kMaxGradedBlock && goal.allows(Route::kTridiagonal) && goal.allows(Route::kGraded)) return true;
    return is_graded(block) ? block.size() <= kMaxGradedBlock && goal.allows(Route::kGraded)
                            : goal.allows(Route::kTridiagonal);
}

double dense_matrix_seconds(const Block& block) {
    return costs::dense_matrix(static_cast<double>(block.entries()), block.pairs());
}

double band_seconds(const Block& block) {
    return costs::band(static_cast<double>(block.size())) + dense_matrix_seconds(block);
}

// A rotation leaves each eigenvalue an error of eps times the largest, so this is not for a graded block.
BlockPlan band_plan(const Block& block, const Demand& demand, const Goal& goal) {
    const bool gives_quantity =
        goal.quantity == Quantity::kEntropy || (goal.quantity == Quantity::kReciprocalSum && block.is_squared());
    if (!gives_quantity || !goal.allows(Route::kBand) || block.size() > kMaxBandRows || is_graded(block)) return {};
    // The rule is fitted only once the band is there. It will keep each of a Gram matrix's two errors to half.
    const bool has_two_errors = block.is_squared() && !demand.is_reciprocal;
    const double half = demand.tolerance / 2;
    return {
        .block = block,
        .route = Route::kBand,
        .seconds = band_seconds(block),
        .bytes = band_bytes(block.size()),
        .errors = has_two_errors ? Errors{.z = half / demand.centre_error, .t = half} : Errors{.t = demand.tolerance}};
}

// The quicker of two plans that fit; or else the one that is nearer to fitting.
BlockPlan better_of(BlockPlan one, BlockPlan other, const Goal& goal) {
    const bool both_fit = std::max(one.bytes, other.bytes) <= goal.max_bytes;
    const bool is_first_better = both_fit ? one.seconds <= other.seconds : one.bytes <= other.bytes;
    return is_first_better ? std::move(one) : std::move(other);
}

BlockPlan plan_block(const Block& block, const Demand& demand, const Goal& goal, Team& team) {
    BlockPlan reduction = band_plan(block, demand, goal);
    if (fits_dense_solver(block, goal)) reduction = better_of(small_plan(block), std::move(reduction), goal);
    if (reduction.bytes <= goal.max_bytes) {
        BlockPlan factored = factored_plan(block, demand, goal, reduction.seconds, team);
        reduction.gap = factored.gap;
        return better_of(std::move(reduction), std::move(factored), goal);
    }
    // If this does not fit either, it still holds the best that can be had with no factor.
    BlockPlan factored = factored_plan(block, demand, goal, HUGE_VAL, team);
    if (factored.bytes > goal.max_bytes) factored.bytes = std::min(factored.bytes, reduction.bytes);
    return factored;
}

// What the diagonals say of a whole hypergraph.
struct Outline {
    double least_z = 0;
    double centre = 0, centre_error = 0;  // as in a Demand
};

// The sorted eigenvalues of a Gram matrix lie above its sorted bases, and their roots add up to less than the
// diagonal's. So the distance between those two says how far the mean of ln γ can be from that of the diagonal.
Outline outline_of(std::span<const Block> blocks, Sums known, const Goal& goal) {
    constexpr double kLargestLever = 6;  // 1 + |ln γ - its mean|, for the γ that carry the doubt
    constexpr double kUnknownCentre = 20;
    Sums above = known, below = known;
    for (const Block& block : blocks) {
        const Sums diagonal = diagonal_sums(block, block.diagonal, *goal.kernels);
        above += diagonal;
        below += block.is_squared() ? diagonal_sums(block, block.base, *goal.kernels) : diagonal;
    }
    // The error of Z also enters the entropy squared.
    const double doubt = std::max(kLargestLever * (1 - below.z / above.z), 2 * std::sqrt(goal.tolerance));
    return {.least_z = std::max(above.z / 4, below.z),
            .centre = 1 + above.t / above.z,
            .centre_error = goal.is_whole ? doubt : kUnknownCentre};
}

double sum_of_gammas(const Block& block, const Goal& goal) {
    return diagonal_sums(block, block.diagonal, *goal.kernels).z;
}

// Σ 1/γ is at least that of the diagonal.
Demand reciprocal_demand(const Block& block, const Goal& goal) {
    double sum = 0;
    for (const double entry : block.diagonal) sum += 1 / std::sqrt(entry);
    return {.is_reciprocal = true, .tolerance = goal.tolerance * sum};
}

}  // namespace

bool is_small(const Block& block, const Goal& goal) {
    if (!fits_dense_solver(block, goal)) return false;
    if (block.size() <= kUnplannedRows || goal.quantity == Quantity::kGradient) return true;
    return small_plan(block).seconds <= std::min(least_factored_seconds(block), band_seconds(block));
}

bool is_always_small(std::size_t rows, const Goal& goal) {
    const double bytes = kDenseBytesPerEntry * static_cast<double>(rows * rows);
    return rows <= kUnplannedRows && bytes <= goal.max_bytes && goal.allows(Route::kTridiagonal);
}

BlockPlan small_plan(const Block& block) {
    const auto rows = static_cast<double>(block.size());
    const bool graded = block.size() > 2 && is_graded(block);
    return {.block = block,
            .route = graded ? Route::kGraded : Route::kTridiagonal,
            .seconds = (graded ? costs::graded(rows) : costs::tridiagonal(rows)) + dense_matrix_seconds(block),
            .bytes = kDenseBytesPerEntry * rows * rows};
}

Plan::Plan(std::span<const Block> blocks, Sums known, const Goal& goal, Team& team) {
    double large_z = 0;
    for (const Block& block : blocks) {
        if (is_small(block, goal)) {
            small.push_back(block);
        } else {
            large.push_back({.block = block});
            large_z += sum_of_gammas(block, goal);
        }
    }
    if (large.empty()) return;

    // The small blocks and the known values are exact, so the large ones share the whole tolerance.
    const Outline outline = outline_of(blocks, known, goal);
    const auto demand_on = [&](const Block& block) -> Demand {
        if (goal.quantity == Quantity::kReciprocalSum) return reciprocal_demand(block, goal);
        const double share = std::max(sum_of_gammas(block, goal) / large_z, 0.01 / static_cast<double>(large.size()));
        return {.tolerance = goal.tolerance * outline.least_z * share,
                .centre = outline.centre,
                .centre_error = outline.centre_error,
                .gradient_tolerance = goal.gradient_tolerance};
    };
    each_large_block(large, team, [&](std::size_t index, Team& crew) {
        const Block block = large[index].block;
        const Demand demand = demand_on(block);
        large[index] = plan_block(block, demand, goal, crew);
        large[index].block = block;
        large[index].demand = demand;
    });
}

void Plan::require_room(const Goal& goal) const {
    for (const BlockPlan& plan : large) {
        if (plan.bytes > goal.max_bytes) throw TooLarge(plan.bytes, plan.block.size());
    }
}

void each_large_block(std::span<const BlockPlan> plans, Team& team,
                      const std::function<void(std::size_t, Team&)>& work) {
    std::vector<std::size_t> short_ones, others;
    for (std::size_t index = 0; index < plans.size(); ++index)
        (plans[index].block.size() <= kMaxSideBySideBlock ? short_ones : others).push_back(index);
    if (short_ones.size() < team.size()) {
        others.insert(others.end(), short_ones.begin(), short_ones.end());
        short_ones.clear();
    }
    team.run(short_ones.size(), [&](std::size_t task, std::size_t /*worker*/) {
        Team alone(&team);
        work(short_ones[task], alone);
    });
    for (const std::size_t index : others) {
        team.check();
        work(index, team);
    }
}

}  // namespace hyperjax
