// A block's part of a gradient. dS = tr(W dG) for a function W of G, which is needed only where G has entries.
#pragma once

#include <span>

#include "dense/rules.hpp"
#include "dense/solver.hpp"
#include "plan/goal.hpp"
#include "structure/blocks.hpp"
#include "support/buffer.hpp"

namespace hyperjax {

// For each row of a block, the diagonal of W. For each entry of F, its *pull*: the sum over the other entries of its
// column of W between their rows, times their values; in a graph, times 1.
struct Derivatives {
    std::span<double> diagonal, pulls;
};

// A block, with the mean of ln γ over its whole hypergraph. Its derivatives are those of Z S, at a fixed Z.
struct SmallBlock {
    Block block;
    double mean_log = 0;
    Derivatives out;
};

// The same for a whole matrix of the kind kPlus or kMinus, with room for the lower triangle of W, packed by columns.
struct SmallTriangle {
    Triangle block;
    Kind kind;
    double least_weight;  // of an edge
    double mean_log;
    std::span<double> out;
};

// A block of a Gram matrix, and room for the lower triangle of its root, packed by columns.
struct RootedBlock {
    Block block;
    std::span<double> root;
};

// Of a block's diagonal over its least eigenvalue that matters. A derivative's relative error is some eps times this.
inline constexpr double kMaxSpread = 2e6;

// Whether a block is so well conditioned that a rotation leaves each derivative eight digits and more.
bool is_well_conditioned(const Block& block);

// Whether it is small too.
bool suits_lanes(const Block& block);

// One thread's workspace.
class LaneDerivatives {
public:
    explicit LaneDerivatives(const Kernels& kernels) : kernels_(&kernels) {}

    // The blocks are of one kind. They are reordered.
    void solve(std::span<SmallBlock> blocks, Team& team);
    void solve(std::span<SmallTriangle> blocks, Team& team);
    // The root is 2 G Z'(G).
    void solve(std::span<RootedBlock> blocks, Team& team);

private:
    template <class Job>
    void solve_all(std::span<Job> blocks, Team& team);
    template <class Job>
    void solve_group(std::span<const Job> group);

    const Kernels* kernels_;
    Rules rules_;
    Buffer<double> matrices_, results_, shares_, nodes_, work_;
};

// Any block, by selected inversion at each shift. The mean of ln γ is not known yet, so Z and T go apart.
class SparseDerivatives {
public:
    SparseDerivatives(const BlockPlan& plan, const Goal& goal, Team& team);

    [[nodiscard]] Sums sums() const { return sums_; }
    // As for a SmallBlock.
    void write(double mean_log, Derivatives out) const;

private:
    Sums sums_;
    Buffer<Sums> diagonal_, pulls_;
};

}  // namespace hyperjax
