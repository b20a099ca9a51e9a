// The one place where a native route is chosen. Single calls, batches, gradients and XLA's handlers all come here.
#pragma once

#include <span>
#include <vector>

#include "plan/goal.hpp"
#include "support/team.hpp"

namespace hyperjax {

// Up to so many rows, a block needs little memory, and does better with one thread of its own than with a share of
// many.
inline constexpr std::size_t kMaxSideBySideBlock = 600;

// Whether a block is solved sooner than it is planned. Such blocks go to a DenseSolver together.
bool is_small(const Block& block, const Goal& goal);

// Whether that holds for every block of up to so many rows whose eigenvalues are γ, when an entropy is asked.
bool is_always_small(std::size_t rows, const Goal& goal);

// The route of such a block, and its time.
BlockPlan small_plan(const Block& block);

// The blocks of one hypergraph.
struct Plan {
    // `known` has the sums of the values that no block holds.
    Plan(std::span<const Block> blocks, Sums known, const Goal& goal, Team& team);

    // Throws TooLarge if a block fits no route.
    void require_room(const Goal& goal) const;

    std::vector<Block> small;
    std::vector<BlockPlan> large;
};

// Calls work(index, team) for each of the plans. Blocks that are too short to share threads go side by side.
void each_large_block(std::span<const BlockPlan> plans, Team& team,
                      const std::function<void(std::size_t, Team&)>& work);

}  // namespace hyperjax
