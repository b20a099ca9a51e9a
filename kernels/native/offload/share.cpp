#include "offload/share.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include "dense/solver.hpp"
#include "plan/run.hpp"

namespace hyperjax {
namespace {

constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

Goal without_reductions(Goal goal) {
    for (const Route route : {Route::kTridiagonal, Route::kGraded, Route::kBand})
        goal.barred_routes |= 1U << static_cast<unsigned>(route);
    return goal;
}

// For one of two plans that share a hypergraph.
Goal half_of(Goal goal) {
    goal.tolerance /= 2;
    goal.is_whole = false;
    return goal;
}

}  // namespace

void SharedHypergraph::plan(RowRange range, const Goal& goal, Team& team) {
    if (std::isnan(sums.z)) return;
    std::vector<Block> offered, others;
    for (const Block& block : blocks.views(0, blocks.size()))
        (block.size() >= range.least && block.size() <= range.most ? offered : others).push_back(block);
    sums = known_sums(blocks.known, *goal.kernels, team);

    Plan kept(others, sums, offered.empty() ? goal : half_of(goal), team);
    small_ = std::move(kept.small);
    on_host_ = std::move(kept.large);
    sums += block_sums(small_, *goal.kernels, team);

    Plan rivals(offered, sums, without_reductions(on_host_.empty() ? goal : half_of(goal)), team);
    candidates.resize(rivals.large.size());
    each_large_block(rivals.large, team, [&](std::size_t index, Team& crew) {
        const BlockPlan& rival = rivals.large[index];
        candidates[index].on_device = dense_rule(rival.block, rival.demand, *goal.kernels, crew);
    });
    for (std::size_t i = 0; i < candidates.size(); ++i) candidates[i].on_host = std::move(rivals.large[i]);
}

bool SharedHypergraph::has_long_block_for_host() const {
    const auto is_long = [](const BlockPlan& plan) { return plan.block.size() > kMaxSideBySideBlock; };
    return std::ranges::any_of(on_host_, is_long) ||
           std::ranges::any_of(candidates, [&](const Candidate& own) { return !own.sums && is_long(own.on_host); });
}

void SharedHypergraph::finish(const Goal& goal, Team& team) {
    for (Candidate& candidate : candidates) {
        if (candidate.sums) {
            sums += *candidate.sums;
        } else {
            on_host_.push_back(std::exchange(candidate.on_host, {}));
        }
    }
    const auto is_too_large = [&](const BlockPlan& plan) {
        return plan.bytes > goal.max_bytes || std::isinf(plan.bytes);
    };
    if (std::isnan(sums.z) || std::ranges::any_of(on_host_, is_too_large)) {
        sums = {.z = kNaN, .t = kNaN};
    } else if (goal.quantity == Quantity::kGradient) {
        finish_gradient(goal, team);
    } else {
        sums += large_sums(on_host_, goal, team);
    }
    on_host_.clear();
}

// Every sum comes first, since a derivative needs the mean of ln γ over its whole hypergraph.
void SharedHypergraph::finish_gradient(const Goal& goal, Team& team) {
    diagonal.assign(blocks.base.size(), kNaN);
    pulls.assign(blocks.values.size(), kNaN);
    std::vector<SparseDerivatives> sparse;
    for (const BlockPlan& plan : on_host_) sums += sparse.emplace_back(plan, goal, team).sums();
    for (std::size_t i = 0; i < sparse.size(); ++i) {
        const SmallBlock job = derivatives_of(on_host_[i].block);
        sparse[i].write(job.mean_log, job.out);
    }
    std::vector<SmallBlock> jobs(small_.size());
    std::ranges::transform(small_, jobs.begin(), [&](const Block& block) { return derivatives_of(block); });
    LaneDerivatives(*goal.kernels).solve(jobs, team);
}

SmallBlock SharedHypergraph::derivatives_of(const Block& block) {
    return {.block = block,
            .mean_log = sums.t / sums.z,
            .out = {.diagonal = std::span(diagonal).subspan(static_cast<std::size_t>(block.first_row), block.size()),
                    .pulls = std::span(pulls).subspan(block.begin(0), block.entries())}};
}

}  // namespace hyperjax
