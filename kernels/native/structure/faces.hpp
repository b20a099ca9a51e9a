// Step 2: from canonical edges to diag(base) + F Fᵀ, whose eigenvalues give the spectrum.
//
// For k >= 3 that is the Gram matrix of the unfolding, with eigenvalues γ², and F has a column for each face that
// several edges share. For k = 2 it is the graph Laplacian, with eigenvalues γ, and F is the signed incidence matrix.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "structure/edges.hpp"
#include "structure/grouping.hpp"
#include "support/buffer.hpp"
#include "support/team.hpp"

namespace hyperjax {

enum class Kind : std::uint8_t {
    kGram,   // diag(base) + F Fᵀ, with eigenvalues γ²
    kGraph,  // F Fᵀ with two entries in each column, and eigenvalues γ
    kPlus,   // diag(base) + F Fᵀ, with eigenvalues γ
    kMinus,  // diag(base) - F Fᵀ, with eigenvalues γ
};

inline double sign_of(Kind kind) { return kind == Kind::kMinus ? -1 : 1; }

// The matrix on the vertices that F touches. Column j of F is the range bounds[j]:bounds[j + 1] of rows and values.
struct Coupled {
    Kind kind = Kind::kGram;
    Buffer<double> base;
    Buffer<double> mass;  // how many twins a row stands for; 0 once it is merged into another
    Buffer<Index> rows;
    Buffer<double> values;
    Buffer<Index> bounds;

    [[nodiscard]] bool is_graph() const { return kind == Kind::kGraph; }
    [[nodiscard]] std::size_t columns() const { return bounds.size() - 1; }
};

// 1 / count!, which underflows to zero where count! would overflow.
double inverse_factorial(std::size_t count);

class FaceFinder {
public:
    // Appends n values to known: γ for a vertex that shares no face, and 0 for any other.
    void find(const Edges& edges, Grouper& grouper, Team& team, Coupled& out, Buffer<double>& known);

    // For k >= 3: each entry of F's place among the edges' vertices, until the grouper is used again.
    [[nodiscard]] std::span<const Index> corners() const { return corners_; }

private:
    struct Tally {
        Buffer<std::uint8_t> counts;
        Buffer<Index> wrapped;  // a vertex, each time that its count went round
    };

    void count_degrees(const Edges& edges, Team& team, double* degrees);
    void gram_diagonal(const Edges& edges, double coupling, Team& team, double* diagonal);
    void number_rows(const Edges& edges, Team& team, Coupled& out, double* diagonal);

    std::span<const Index> corners_;
    Buffer<Index> by_vertex_;
    Buffer<double> degrees_;
    std::vector<Tally> tallies_;
};

}  // namespace hyperjax
