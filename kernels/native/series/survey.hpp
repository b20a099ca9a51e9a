// What a block's entries tell, with no factorisation. docs/mathematics.md proves the bounds.
//
// Write G = Δ + C, with Δ diagonal. For a shift t, let K = (Δ + t)^-½ C (Δ + t)^-½ and F(t) = ln det(I + K). Z and T
// are those of Δ plus integrals of F. The *series* takes -½ ‖K‖² for F, and the *remainder* is R = F + ½ ‖K‖².
#pragma once

#include <array>
#include <cstddef>

#include "simd/kernels.hpp"
#include "structure/blocks.hpp"
#include "support/buffer.hpp"
#include "support/team.hpp"

namespace hyperjax {

// Bounds on the errors of Z, and of T - centre Z. The second is far smaller than that of T alone.
struct Errors {
    double z = 0, t = 0;

    [[nodiscard]] double total() const { return z + t; }
};

// For a Gram matrix: the divided differences of Z' and T' at two entries of Δ.
Sums pair_curvature(double one, double other);

class Survey {
public:
    // The series takes a step for each pair in each column of F. It is left out if those are more than max_pairs.
    Survey(const Block& block, double max_pairs, const Kernels& kernels, Team& team);

    Kind kind;
    std::size_t n;
    double least, top = 0;  // bounds on the eigenvalues
    Sums diagonal;          // of Δ
    double centre;          // the mean of ln γ, for Δ
    double least_z = 0;     // a lower bound on Z
    bool has_series = false;
    Sums series;              // of Δ, and the second order if there is one
    std::size_t entries = 0;  // of C above its diagonal, if there is a series

    // Each of these is an upper bound, and falls as t grows.
    [[nodiscard]] double radius(double t) const;     // on the spectral radius of K
    [[nodiscard]] double reach(double t) const;      // on minus its least eigenvalue
    [[nodiscard]] double square(double t) const;     // on ‖K‖²
    [[nodiscard]] double magnitude(double t) const;  // on -F and on ½ ‖K‖²
    [[nodiscard]] double remainder(double t) const;  // on |R|

    // Those of the series alone; infinite where it has no bound.
    [[nodiscard]] Errors series_errors() const;

private:
    static constexpr std::size_t kSamples = 8;  // shifts at which the radius is bounded
    static constexpr std::size_t kBins = 48;    // of the diagonal, by its logarithm

    void bound_radii(const Block& block, Team& team);
    void sum_pairs(const Block& block, Team& team);
    [[nodiscard]] std::size_t bin_of(double log) const;
    [[nodiscard]] double curvature(double t) const;

    double low_, high_;  // the extremes of Δ
    double bin_width_, log_low_;
    std::size_t bins_;
    std::array<double, kSamples> samples_ = {}, radii_ = {};
    std::array<double, kBins> floors_ = {}, parts_ = {};  // each bin's least entry of Δ, and its sum of F²
    std::array<double, kBins> shares_ = {};               // the largest share of such an entry that comes from F
    Buffer<double> squares_;                              // (bins, bins): Σ C², over the product of the floors
};

}  // namespace hyperjax
