// A function of one matrix in each lane: that of its tridiagonal form by quadrature, and then the reflections undone.
#pragma once

#include "simd/kernels.hpp"
#include "simd/reduce_lanes.hpp"
#include "simd/vector.hpp"

namespace hyperjax {
namespace {

// The rule gives f(T) - f(Δ) for any diagonal Δ within its range. That is T's own diagonal; but where the eigenvalues
// are γ, T may be singular, and an entry that could be below the range is replaced by 1.
inline Vector reference_of(Vector diagonal, bool roots) {
    constexpr double kLeastReference = 0x1p-6;
    if (roots) return diagonal;
    return diagonal < kLeastReference ? splat(1) : diagonal;
}

// Adds Σ weight ((T + t)^-1 - (Δ + t)^-1) over kNodeStep nodes to the packed `out`. Below its diagonal, an entry of
// the inverse is its right neighbour times a ratio of the LDL recurrence.
inline void add_resolvents(const Vector* diagonal, const Vector* ties, std::size_t n, bool roots, const double* nodes,
                           const Vector* weights, Vector* out, Vector* work) {
    Vector* ratios = work;                   // (n, kNodeStep)
    Vector* corners = work + n * kNodeStep;  // first the inverse pivots, and then the diagonal of the inverse
    for (std::size_t i = 0; i < n; ++i) {
        for (std::size_t c = 0, at = i * kNodeStep; c < kNodeStep; ++c, ++at) {
            const Vector pull = i == 0 ? Vector{} : ties[i - 1] * ratios[at - kNodeStep];
            corners[at] = 1 / (diagonal[i] + nodes[c] + pull);
            ratios[at] = -ties[i] * corners[at];
        }
    }
    Vector below[kNodeStep] = {};
    for (std::size_t i = n; i-- > 0;) {
        Vector entries[kNodeStep];
        Vector sum = {};
        const Vector reference = reference_of(diagonal[i], roots);
        for (std::size_t c = 0, at = i * kNodeStep; c < kNodeStep; ++c, ++at) {
            below[c] = corners[at] + ratios[at] * ratios[at] * below[c];
            entries[c] = below[c] * weights[c];
            sum += entries[c] - weights[c] / (reference + nodes[c]);
        }
        Vector* entry = out + i * (2 * n - i - 1) / 2 + i;
        *entry += sum;
        for (std::size_t j = i; j-- > 0;) {
            entry -= n - j - 1;
#pragma GCC unroll 8
            for (std::size_t c = 0; c < kNodeStep; ++c) entries[c] *= ratios[j * kNodeStep + c];
            *entry += ((entries[0] + entries[1]) + (entries[2] + entries[3])) +
                      ((entries[4] + entries[5]) + (entries[6] + entries[7]));
        }
    }
}
static_assert(kNodeStep == 8);

// The packed `out` becomes H out H, for the reflection H = I - tau u uᵀ on the rows past j.
inline void reflect(const Vector* u, Vector tau, std::size_t j, std::size_t n, Vector* out, Vector* p) {
    Vector* column = out;
    for (std::size_t c = 0; c <= j; column += n - ++c) {
        Vector even = {}, odd = {};
        std::size_t i = j + 1;
        for (; i + 1 < n; i += 2) {
            even += column[i] * u[i];
            odd += column[i + 1] * u[i + 1];
        }
        const Vector along = tau * (even + odd + (i < n ? column[i] * u[i] : Vector{}));
        for (i = j + 1; i < n; ++i) column[i] -= along * u[i];
    }
    Vector* const corner = column;
    for (std::size_t i = j + 1; i < n; ++i) p[i] = Vector{};
    for (std::size_t c = j + 1; c < n; column += n - ++c) {
        const Vector own = u[c];
        Vector sum = column[c] * own;
        for (std::size_t i = c + 1; i < n; ++i) {
            p[i] += column[i] * own;
            sum += column[i] * u[i];
        }
        p[c] += sum;
    }
    Vector shift = {};
    for (std::size_t i = j + 1; i < n; ++i) shift += u[i] * p[i];
    for (std::size_t i = j + 1; i < n; ++i) p[i] = tau * (p[i] - 0.5 * tau * shift * u[i]);
    column = corner;
    for (std::size_t c = j + 1; c < n; column += n - ++c) {
        const Vector own = u[c], other = p[c];
        for (std::size_t i = c; i < n; ++i) column[i] -= u[i] * other + p[i] * own;
    }
}

inline void derivative_lanes(double* matrices, std::size_t n, bool roots, const RuleView& rule, const double* z_shares,
                             double t_share, double* result, double* work) {
    Vector* const diagonal = vectors(work);
    Vector* const ties = diagonal + n;
    Vector* const rest = ties + n;
    Vector* const out = vectors(result);
    const Vector share = *vectors(z_shares);
    reduce<true>(vectors(matrices), n, diagonal, ties, rest);

    for (std::size_t i = 0; i < n * (n + 1) / 2; ++i) out[i] = Vector{};
    for (std::size_t i = 0, at = 0; i < n; at += n - i++) {
        const Vector gamma = roots ? root(diagonal[i]) : reference_of(diagonal[i], roots);
        const Vector derivative = share - t_share * (1 + x_log_x(gamma) / gamma);
        out[at] = roots ? derivative / (2 * gamma) : derivative;
    }
    for (std::size_t node = 0; node < rule.count; node += kNodeStep) {
        Vector weights[kNodeStep];
        for (std::size_t c = 0; c < kNodeStep; ++c)
            weights[c] = share * rule.z_weights[node + c] - t_share * rule.t_weights[node + c];
        add_resolvents(diagonal, ties, n, roots, rule.nodes + node, weights, out, rest);
    }
    for (std::size_t j = n - 1; j-- > 0;) {
        const Vector* column = vectors(matrices) + j * (2 * n - j - 1) / 2;
        reflect(column, column[j], j, n, out, rest);
    }
}

}  // namespace
}  // namespace hyperjax
