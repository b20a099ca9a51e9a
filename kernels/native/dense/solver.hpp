// Step 4: Z and T of blocks that are small enough to be dense in the cache.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "dense/rules.hpp"
#include "simd/kernels.hpp"
#include "structure/blocks.hpp"
#include "support/buffer.hpp"
#include "support/team.hpp"

namespace hyperjax {

// No larger block is taken at all: its matrix alone would be 64 MiB.
inline constexpr std::size_t kMaxDenseBlock = 4096;

// Forming γ² moves a γ by up to eps γmax² / γ. In a graded block that could show, so it takes a slower kernel.
bool is_graded(const Block& block);

// One thread's workspace.
class DenseSolver {
public:
    explicit DenseSolver(const Kernels& kernels) : kernels_(&kernels) {}

    // Sets out[i] to the sums of blocks[i].
    void solve(std::span<const Block> blocks, std::span<Sums> out, Team& team);

private:
    Sums pair(const Block& block);
    void across_matrices(std::span<const Block> blocks, std::span<const Index> chosen, std::span<Sums> out);
    Sums along_rows(const Block& block);
    Sums across_nodes(const Block& block, Team& team);
    RuleView rule_for_forms(bool squared, double least);

    const Kernels* kernels_;
    Rules rules_;
    Buffer<Index> order_;
    Buffer<double> matrix_, diagonal_, squares_, work_;
};

// The sums of all the blocks together, in tasks that depend on the blocks alone.
Sums block_sums(const Blocks& blocks, const Kernels& kernels, Team& team);

// The sums of values that are known.
Sums known_sums(std::span<const double> values, const Kernels& kernels, Team& team);

}  // namespace hyperjax
