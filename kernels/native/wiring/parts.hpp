// The entropy of a density matrix to second order in its off-diagonal entries: S(ρ) ≈ H(diag ρ) - c(ρ), where
// c(ρ) is the sum over i < j of ρ_ij² (ln ρ_ii - ln ρ_jj) / (ρ_ii - ρ_jj).
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "support/buffer.hpp"
#include "support/team.hpp"

namespace hyperjax {

// How a matrix M gives the density matrix, up to its trace. Python numbers them alike.
enum class Form : std::uint8_t {
    kRoot,        // √M, to first order in M's off-diagonal entries; the amounts are weights and degrees
    kPlain,       // M itself; the amounts are their roots
    kNormalised,  // the same, with each row and column divided by the root of its degree
};

// A matrix as a function of the weights of some edges. Off its diagonal it is F Fᵀ, up to one sign.
// Each entry of F is a coefficient times an amount, which is that of an edge, or from m on, that of a vertex.
struct MatrixTerms {
    Form form = Form::kRoot;
    std::size_t n = 0;
    Buffer<Index> members;  // of the edges
    Buffer<Index> edge_bounds;
    Buffer<Index> rows;  // of F's entries, ascending within a column
    Buffer<Index> column_bounds;
    Buffer<Index> amounts;
    Buffer<double> coefficients;
    Buffer<double> diagonal_coefficients;  // an entry adds this, times its amount squared, to the diagonal

    [[nodiscard]] std::size_t m() const { return edge_bounds.size() - 1; }
};

// The results for one pair: H of the first density, of the second and of their mixture; then c of the same three.
inline constexpr std::size_t kPartsOfPair = 6;

// `weights` has m for the first hypergraph of each pair, and then m for the second. Without wiring, c is left 0.
void entropy_parts(const MatrixTerms& terms, std::span<const double> weights, bool with_wiring, Team& team,
                   std::span<double> parts);

}  // namespace hyperjax
