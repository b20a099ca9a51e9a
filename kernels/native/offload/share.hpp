// One hypergraph whose large blocks another device may solve. The host solves all that the device does not.
#pragma once

#include <cmath>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "offload/rule.hpp"
#include "plan/goal.hpp"

namespace hyperjax {

// A block that is on offer to the device.
struct Candidate {
    BlockPlan on_host;  // by the series or sparse factors
    DenseRule on_device;
    std::optional<Sums> sums;  // if the device has solved it
};

struct RowRange {
    std::size_t least, most;
};

// Its steps are called in the order in which they stand. It must not move once it has been planned.
class SharedHypergraph {
public:
    Blocks blocks;
    std::vector<Candidate> candidates;
    Sums sums;                       // of what has been solved so far; NaN if that has failed
    Buffer<double> diagonal, pulls;  // the Derivatives of all the blocks, for a gradient

    // Solves the small blocks, and fits a rule for each block in the range.
    void plan(RowRange range, const Goal& goal, Team& team);

    // Whether finish may need all the threads, and all the memory.
    [[nodiscard]] bool has_long_block_for_host() const;

    // Solves the blocks that the device has not. For a gradient, it writes their derivatives.
    void finish(const Goal& goal, Team& team);

    // A block, with the room for its derivatives.
    SmallBlock derivatives_of(const Block& block);

private:
    void finish_gradient(const Goal& goal, Team& team);

    std::vector<Block> small_;
    std::vector<BlockPlan> on_host_;
};

}  // namespace hyperjax
