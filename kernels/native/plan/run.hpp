// Carries out what the planner chose.
#pragma once

#include <span>

#include "plan/planner.hpp"
#include "support/team.hpp"

namespace hyperjax {

// The threads that a plan on the sparse route has room and work for.
std::size_t threads_for(const BlockPlan& plan, const Goal& goal, const Team& team);

// The sums of the large blocks. The team's progress gains `steps` in all.
Sums large_sums(std::span<const BlockPlan> plans, const Goal& goal, Team& team, double steps = 0);

// The sums of all the blocks.
Sums run_plan(const Plan& plan, const Goal& goal, Team& team, double steps = 0);

}  // namespace hyperjax
