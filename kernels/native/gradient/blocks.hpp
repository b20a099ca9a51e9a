// The sums and the function W of all the blocks of a few hypergraphs. Their small blocks share the lanes.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "dense/solver.hpp"
#include "gradient/derivatives.hpp"
#include "plan/goal.hpp"
#include "structure/blocks.hpp"
#include "support/buffer.hpp"
#include "support/team.hpp"

namespace hyperjax {

// The blocks of one hypergraph.
struct BlockRange {
    std::size_t first = 0, end = 0;
    Sums sums;                // at first those of its known values alone
    bool has_shifts = false;  // whether a block's derivatives come from a fitted rule

    [[nodiscard]] double mean_log() const { return sums.t / sums.z; }
};

// One thread's workspace.
class BlockGradients {
public:
    explicit BlockGradients(const Goal& goal) : goal_(&goal), solver_(*goal.kernels), lanes_(*goal.kernels) {}

    // Completes each hypergraph's sums, and sets the two arrays below.
    void solve(const Blocks& blocks, std::span<BlockRange> hypergraphs, Team& team);

    // As in Derivatives, for all the rows and the entries of the blocks.
    [[nodiscard]] std::span<const double> diagonal() const { return diagonal_; }
    [[nodiscard]] std::span<const double> pulls() const { return pulls_; }

private:
    Derivatives derivatives_of(const Block& block);

    const Goal* goal_;
    DenseSolver solver_;
    LaneDerivatives lanes_;
    std::vector<Block> views_;
    std::vector<BlockRange*> owners_;
    std::vector<Sums> sums_;
    std::vector<SmallBlock> small_;
    Buffer<double> diagonal_, pulls_;
};

}  // namespace hyperjax
