// What another device needs to factorise a block as a dense matrix, and the way back from its results.
#pragma once

#include <cstddef>
#include <span>

#include "gradient/derivatives.hpp"
#include "shifts/rule.hpp"
#include "structure/blocks.hpp"
#include "support/team.hpp"

namespace hyperjax {

// A rule for F itself: no series is subtracted, and no face has an extra row.
struct DenseRule {
    Rule rule;
    Sums constant;         // the rule's, with the sums of the diagonal
    double condition = 1;  // at least that of the block, once it is scaled to a unit diagonal and its zero is left out
};

DenseRule dense_rule(const Block& block, const Demand& demand, const Kernels& kernels, Team& team);

// Writes the block into the corner of a square of zeros with `width` rows.
void write_dense(const Block& block, std::span<double> square, std::size_t width, Team& team);

// The derivatives of a Gram matrix or a Laplacian. `inverses` is such a square with Σ weight ((G + t)^-1 - (Δ + t)^-1),
// where each weight is (mean_log + 1) times that of Z, less that of T.
void read_derivatives(const SmallBlock& job, const Rule& rule, std::span<const double> inverses, std::size_t width,
                      Team& team);

}  // namespace hyperjax
