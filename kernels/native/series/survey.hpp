// What a block's entries tell, with no factorisation. docs/mathematics.md proves the bounds.
//
// Write G = Δ + C, with Δ diagonal. For a shift t, let K = (Δ + t)^-½ C (Δ + t)^-½ and F(t) = ln det(I + K). Z and T
// are those of Δ plus integrals of F. The *series* takes -½ ‖K‖² for F, and the *remainder* is R = F + ½ ‖K‖².
#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "simd/kernels.hpp"
#include "sparse/products.hpp"
#include "structure/blocks.hpp"
#include "support/buffer.hpp"
#include "support/team.hpp"

namespace hyperjax {

// Bounds on the errors of Z, and of T - centre Z. Where centre is 1 plus the mean of ln γ, the second over Z is
// the error of the entropy, to first order.
struct Errors {
    double z = 0, t = 0;
};

// For a Gram matrix: the divided differences of Z' and T' at two entries of Δ, times the entry between their
// rows. Alone they could overflow, where the weights are very far apart.
Sums pair_curvature(double one, double other, double entry);

class Survey {
public:
    Survey(const Block& block, const Kernels& kernels, Team& team);

    // The series takes a step for each pair in each column of F. Returns the entries of C, if it is to keep them.
    LowerTriangle add_series(const Block& block, bool keeps_entries, Team& team);

    Kind kind;
    std::size_t n;
    double least, top = 0;  // bounds on the eigenvalues
    Sums diagonal;          // of Δ
    bool has_series = false;
    Sums series;              // of Δ, and the second order if there is one
    std::size_t entries = 0;  // of C above its diagonal, if there is a series

    // Each of these is an upper bound, and falls as t grows.
    [[nodiscard]] double radius(double t) const;     // on the spectral radius of K
    [[nodiscard]] double reach(double t) const;      // on minus its least eigenvalue
    [[nodiscard]] double square(double t) const;     // on ‖K‖²
    [[nodiscard]] double magnitude(double t) const;  // on -F and on ½ ‖K‖²
    [[nodiscard]] double remainder(double t) const;  // on |R|

    // With a series: the share of ‖K‖² that comes from pairs of rows whose entries of Δ are both near t.
    [[nodiscard]] double share_near(double t) const;

    // Those of the series alone; infinite where it has no bound. It stops once that of T is past `enough`.
    [[nodiscard]] Errors series_errors(double centre, double enough = HUGE_VAL) const;

private:
    static constexpr std::size_t kSamples = 8;  // shifts at which the radius is bounded
    static constexpr std::size_t kBins = 48;    // of the diagonal, by its logarithm

    void bound_radii(const Block& block, Team& team);
    void sort_into_bins(const Block& block);
    [[nodiscard]] double curvature(double t) const;
    [[nodiscard]] double square_among(std::size_t begin, std::size_t end, double t) const;

    double low_, high_;     // the extremes of Δ
    std::size_t bins_ = 0;  // that hold a row
    std::array<double, kSamples> samples_ = {}, radii_ = {};
    Buffer<std::uint8_t> row_bins_;
    std::array<double, kBins> floors_ = {}, ceilings_ = {};  // each bin's least and greatest entry of Δ
    std::array<double, kBins> parts_ = {};                   // its sum of F²
    std::array<double, kBins> shares_ = {};                  // the largest share of such an entry that comes from F
    Buffer<double> squares_;                                 // (bins, bins): Σ C², over the product of the floors
};

}  // namespace hyperjax
