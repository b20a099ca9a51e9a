// What the pivots of a core's factorisation give. A pivot's *start* is its diagonal entry plus its shift.
#pragma once

#include <span>

#include "sparse/analysis.hpp"
#include "sparse/cholesky.hpp"
#include "support/team.hpp"

namespace hyperjax {

// Factorises the panels, and returns their share of F(t). A Laplacian needs each row's leak, which is its sum.
double factorise_core(const Analysis& analysis, double t, std::span<double> leaks, std::span<double> panels,
                      Cholesky<double>& cholesky);

// The share of F(t) that comes from the diagonal entries of large faces, which their extra rows stand for.
double share_of_faces(const Analysis& analysis, double t);

// A factorisation in single precision, for a matrix with no extra rows. Its rows are scaled to a diagonal near 1, each
// by a little at random, so that equal entries do not all round the same way.
struct SinglePrecision {
    // `diagonal` has the entries of the core's rows, with their shifts.
    void choose_scales(const Analysis& analysis, std::span<const double> diagonal);
    // The panels must be scaled, with zeros on their diagonal. Returns Σ ln (pivot / diagonal entry).
    double factorise(std::span<float> panels, Cholesky<float>& cholesky);
    // A model of that sum's error, or with `is_proven` a generous allowance for it.
    [[nodiscard]] double error(bool is_proven) const;

    std::size_t first = 0;                   // row of the core
    Buffer<double> scales, starts, changes;  // for each row: its scaled diagonal entry, and what elimination added
};

// The same error beforehand, from a bound on ‖K‖² and on the largest share of it that one row has.
double single_precision_error(double square, double largest_share, bool is_proven);

// One thread's factor, for a layout with no lanes.
template <class T>
struct WholeFactor {
    WholeFactor(const Analysis& pattern, const Kernels& kernels, Team& team)
        : analysis(&pattern), cholesky(pattern, kernels, team) {}

    // Returns F(t).
    double factorise(double t);

    const Analysis* analysis;
    Cholesky<T> cholesky;
    Buffer<T> panels;
    SinglePrecision single;
};

template <>
double WholeFactor<double>::factorise(double t);
template <>
double WholeFactor<float>::factorise(double t);

// ½ ‖K‖², for a matrix with no extra rows.
double half_square(const SparseMatrix& upper, double t);

// Σ 1/λ over the non-zero eigenvalues of a connected graph's Laplacian, for a layout with no lanes. That is the
// derivative at 0 of ln (det(L + t) / t), which one factorisation at t = i step gives with no cancellation, if step is
// far below them.
double reciprocal_sum(const Analysis& analysis, double step, const Kernels& kernels, Team& team);

}  // namespace hyperjax
