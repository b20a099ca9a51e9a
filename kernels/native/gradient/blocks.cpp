#include "gradient/blocks.hpp"

#include "plan/planner.hpp"

namespace hyperjax {

// Every sum comes first, since a derivative needs the mean of ln γ over its whole hypergraph.
void BlockGradients::solve(const Blocks& blocks, std::span<BlockRange> hypergraphs, Team& team) {
    struct Large {
        Block block;
        const BlockRange* owner;
        SparseDerivatives derivatives;
    };
    std::vector<Large> large;
    diagonal_.resize(blocks.base.size());
    pulls_.resize(blocks.values.size());
    views_.clear();
    owners_.clear();
    for (BlockRange& hypergraph : hypergraphs) {
        for (std::size_t i = hypergraph.first; i < hypergraph.end; ++i) {
            if (is_small(blocks[i], *goal_)) {
                views_.push_back(blocks[i]);
                owners_.push_back(&hypergraph);
            } else {
                hypergraph.has_shifts = true;
            }
        }
        if (!hypergraph.has_shifts) continue;
        const Plan plan(blocks.views(hypergraph.first, hypergraph.end), hypergraph.sums, *goal_, team);
        plan.require_room(*goal_);
        for (const BlockPlan& block_plan : plan.large) {
            large.push_back({block_plan.block, &hypergraph, SparseDerivatives(block_plan, *goal_, team)});
            hypergraph.sums += large.back().derivatives.sums();
        }
    }
    sums_.resize(views_.size());
    solver_.solve(views_, sums_, team);
    for (std::size_t i = 0; i < views_.size(); ++i) owners_[i]->sums += sums_[i];
    small_.clear();
    for (std::size_t i = 0; i < views_.size(); ++i)
        small_.push_back({views_[i], owners_[i]->mean_log(), derivatives_of(views_[i])});
    lanes_.solve(small_, team);
    for (const Large& solved : large) solved.derivatives.write(solved.owner->mean_log(), derivatives_of(solved.block));
}

Derivatives BlockGradients::derivatives_of(const Block& block) {
    return {.diagonal = std::span(diagonal_).subspan(static_cast<std::size_t>(block.first_row), block.size()),
            .pulls = std::span(pulls_).subspan(block.begin(0), block.entries())};
}

}  // namespace hyperjax
