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

// Up to here, a block's dense matrix stays in the second-level cache.
inline constexpr std::size_t kMaxTridiagonalBlock = HYPERJAX_MAX_BLOCK;
// A graded block is factorised densely at each node, which pays only up to this size.
inline constexpr std::size_t kMaxGradedBlock = HYPERJAX_MAX_GRADED;
// No larger block is taken at all: its matrix alone would be 64 MiB.
inline constexpr std::size_t kMaxDenseBlock = 4096;

// Forming γ² moves a γ by up to eps γmax² / γ. In a graded block that could show, so it takes a slower kernel.
bool is_graded(const Block& block);

// The place of an entry in a lower triangle that is packed by columns.
inline std::size_t packed(std::size_t n, std::size_t row, std::size_t column) {
    return column * (2 * n - column - 1) / 2 + row;
}

// Such a triangle, of a positive semidefinite matrix whose eigenvalues are γ.
struct Triangle {
    std::size_t n;
    std::span<const double> entries;

    [[nodiscard]] std::size_t size() const { return n; }
    [[nodiscard]] static bool is_squared() { return false; }
};

// One thread's workspace.
class DenseSolver {
public:
    explicit DenseSolver(const Kernels& kernels) : kernels_(&kernels) {}

    // Sets out[i] to the sums of blocks[i].
    void solve(std::span<const Block> blocks, std::span<Sums> out, Team& team);
    void solve(std::span<const Triangle> blocks, std::span<Sums> out, Team& team);

private:
    Sums pair(const Block& block);
    template <class Matrix>
    void solve_ordered(std::span<const Matrix> blocks, std::span<Sums> out, Team& team);
    template <class Matrix>
    void across_matrices(std::span<const Matrix> blocks, std::span<const Index> chosen, std::span<Sums> out);
    template <class Matrix>
    Sums along_rows(const Matrix& block);
    Sums across_nodes(const Block& block, Team& team);
    RuleView rule_for_forms(bool squared, double least);

    const Kernels* kernels_;
    Rules rules_;
    Buffer<Index> order_;
    Buffer<double> matrix_, diagonal_, squares_, work_;
};

// The sums of all the blocks together, in tasks that depend on the blocks alone.
Sums block_sums(std::vector<Block> blocks, const Kernels& kernels, Team& team);

// The sums that a block would have if these, which are one for each row, were its eigenvalues.
Sums diagonal_sums(const Block& block, std::span<const double> entries, const Kernels& kernels);

// The sums of values that are known.
Sums known_sums(std::span<const double> values, const Kernels& kernels, Team& team);

}  // namespace hyperjax
