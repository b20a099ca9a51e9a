// The plans that start from a block's entries: the series, and a sparse factorisation at each shift.
#pragma once

#include "plan/goal.hpp"
#include "support/team.hpp"

namespace hyperjax {

// What such a plan is likely to take at the least, with its planning.
double least_factored_seconds(const Block& block);

// It gives up, with infinite seconds and bytes, as soon as it cannot beat a rival's seconds. If its factor does not
// fit, its route is the series, with the errors of that.
BlockPlan factored_plan(const Block& block, Demand demand, const Goal& goal, double rival_seconds, Team& team);

}  // namespace hyperjax
