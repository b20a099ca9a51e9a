// The gradients of small hypergraphs of mixed sizes, from their whole matrices. It spares the search for blocks, which
// takes as long as the arithmetic.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "dense/solver.hpp"
#include "gradient/derivatives.hpp"
#include "mixed/small.hpp"
#include "support/buffer.hpp"
#include "support/team.hpp"

namespace hyperjax {

// One thread's workspace.
class SmallMixedGradients {
public:
    explicit SmallMixedGradients(const Kernels& kernels) : solver_(kernels), lanes_(kernels) {}

    // Queues a hypergraph, with the places of its results. False unless it is small, its matrix is linear in the
    // weights, and those are positive and not far apart.
    bool add(const MixedRows& raw, double& entropy, std::span<double> row_gradient);
    // Sets the results of all that are queued.
    void solve(Team& team);

private:
    struct Item {
        MixedRows raw;
        SmallMatrices::Outline outline;
        double least_weight;  // over the largest
        double* entropy;
        std::span<double> row_gradient;
    };

    static void pull_back(const Item& item, Triangle w, double z);

    SmallMatrices matrices_;
    DenseSolver solver_;
    LaneDerivatives lanes_;
    std::vector<Item> items_;
    std::vector<Sums> sums_;
    std::vector<SmallTriangle> jobs_;
    Buffer<double> results_;
};

}  // namespace hyperjax
