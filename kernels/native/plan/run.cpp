#include "plan/run.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "band/reduction.hpp"
#include "dense/solver.hpp"
#include "plan/costs.hpp"
#include "shifts/spectrum.hpp"
#include "sparse/pivots.hpp"

namespace hyperjax {
namespace {

Sums reciprocal_sum_of(std::span<const double> squares) {
    long double sum = 0;
    for (const double square : squares) sum += 1 / std::sqrt(square);
    return {.z = static_cast<double>(sum), .t = 0};
}

// A band's factor has no fill in its own order.
Layout band_layout(std::size_t rows) {
    Tree chain = {.order = Buffer<Index>(rows), .parents = Buffer<Index>(rows), .counts = Buffer<Index>(rows)};
    for (Index row = 0; row < rows; ++row) {
        chain.order[row] = row;
        chain.parents[row] = row + 1 < rows ? row + 1 : kNone;
        chain.counts[row] = static_cast<Index>(std::min(kTile + 1, rows - row));
    }
    return lay_out(chain, {.least_count = kTile + 2, .is_dense = false});
}

Sums band_sums(const BlockPlan& plan, const Goal& goal, Team& team, Progress progress) {
    const Block& block = plan.block;
    const SparseMatrix band = reduce_to_band(block, *goal.kernels, team, progress);
    const double least = 0.99 * std::max(std::ranges::min(block.base), 0.0);
    Spectrum spectrum = spectrum_from_rows(band, block.is_squared(), least, team);
    if (plan.gap) set_zero_apart(spectrum, *plan.gap, std::ranges::min(band.diagonal));
    Demand demand = plan.demand;
    demand.tolerance = plan.errors.t;  // which the plan has promised
    const std::optional<Rule> rule = fit_rule(spectrum, demand);
    if (!rule) throw std::range_error("no rule of shifts is exact enough for this block");
    const Analysis analysis(band, band_layout(block.size()), team);
    Sums sums = plan.demand.is_reciprocal ? reciprocal_sum_of(band.diagonal)
                                          : diagonal_sums(block, band.diagonal, *goal.kernels);
    return sums += rule_sums(*rule, analysis, {}, *goal.kernels, team, {});
}

Sums kirchhoff_sum(const BlockPlan& plan, const Goal& goal, Team& team) {
    constexpr double kHeadroom = 0x1p332;  // on the matrix, so that the square of the complex step does not underflow
    constexpr double kStepShare = 1e-9;    // of the least non-zero eigenvalue
    Analysis analysis(plan.matrix, plan.layout, team);
    for (auto* array : {&analysis.upper.diagonal, &analysis.upper.values}) {
        for (double& entry : *array) entry *= kHeadroom;
    }
    // No non-zero eigenvalue is below the least weight over the square of the number of vertices.
    const double vertices = std::accumulate(plan.block.mass.begin(), plan.block.mass.end(), 0.0);
    const double step = kStepShare * kHeadroom * plan.block.least_weight() / (vertices * vertices);
    return {.z = kHeadroom * reciprocal_sum(analysis, step, *goal.kernels, team), .t = 0};
}

Sums sparse_sums(const BlockPlan& plan, const Goal& goal, Team& team, Progress progress) {
    const bool is_reciprocal = goal.quantity == Quantity::kReciprocalSum;
    if (is_reciprocal && !plan.block.is_squared()) return kirchhoff_sum(plan, goal, team);
    Team crew(&team, threads_for(plan, goal, team));
    const Analysis analysis(plan.matrix, plan.layout, crew);
    Sums sums = is_reciprocal ? reciprocal_sum_of(plan.block.diagonal) : plan.start;
    return sums += rule_sums(plan.rule, analysis, plan.single_budget, *goal.kernels, crew, progress);
}

Sums sums_of(const BlockPlan& plan, const Goal& goal, Team& team, Progress progress) {
    if (plan.route == Route::kTridiagonal || plan.route == Route::kGraded)
        return block_sums({plan.block}, *goal.kernels, team);
    ++blocks_solved_by(plan.route);
    if (plan.route == Route::kSeries) return plan.start;
    return plan.route == Route::kBand ? band_sums(plan, goal, team, progress) : sparse_sums(plan, goal, team, progress);
}

}  // namespace

std::size_t threads_for(const BlockPlan& plan, const Goal& goal, const Team& team) {
    if (plan.seconds < costs::kLeastShared) return 1;
    const double with_room = 1 + std::max(goal.max_bytes - plan.bytes, 0.0) / plan.thread_bytes;
    return static_cast<std::size_t>(std::min(with_room, static_cast<double>(team.size())));
}

Sums large_sums(std::span<const BlockPlan> plans, const Goal& goal, Team& team, double steps) {
    double seconds = 0;
    for (const BlockPlan& plan : plans) seconds += plan.seconds;
    std::vector<Sums> parts(plans.size());
    each_large_block(plans, team, [&](std::size_t index, Team& crew) {
        parts[index] =
            sums_of(plans[index], goal, crew, {.team = &crew, .steps = steps * plans[index].seconds / seconds});
    });
    Sums sums;
    for (const Sums& part : parts) sums += part;
    return sums;
}

Sums run_plan(const Plan& plan, const Goal& goal, Team& team, double steps) {
    Sums sums = large_sums(plan.large, goal, team, steps);
    return sums += block_sums(plan.small, *goal.kernels, team);
}

}  // namespace hyperjax
