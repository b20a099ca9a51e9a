// Z and T without eigenvalues: from the diagonal, and a quadrature of what the rest of the matrix changes.
#pragma once

#include "simd/kernels.hpp"
#include "simd/vector.hpp"

namespace hyperjax {
namespace {

// X(t) = tr (T + t)^-1 - tr (diag T + t)^-1 for a form T, by the derivative of the LDL recurrence.
// The traces are never formed: X is a sum of positive terms, so it stays accurate where it is tiny.
struct TraceGap {
    Vector t = {}, inverse_pivot = {}, derivative = {}, gap = {};

    void add_row(Vector diagonal, Vector square) {
        const Vector shifted = diagonal + t;
        const Vector pull = square * inverse_pivot;
        const Vector pivot = larger(shifted - pull, t);
        const Vector inverse = 1 / (pivot * shifted);  // one division serves both
        inverse_pivot = inverse * shifted;
        gap += pull * inverse_pivot * (derivative + inverse * pivot);
        derivative = (1 + pull * derivative) * inverse_pivot;
    }

    // Rounding can leave a zero eigenvalue slightly negative; the true X is below n / t.
    [[nodiscard]] Vector bounded(std::size_t n) const {
        const Vector limit = static_cast<double>(n) / t;
        return gap < limit ? gap : limit;
    }
};

constexpr std::size_t kChains = 4;  // recurrences side by side, which hide the latency of a division
static_assert(kNodeStep % kChains == 0 && kNodeStep % kWidth == 0);

inline Sums value_sums(const double* values, std::size_t count, bool roots) {
    Vector z = {}, t = {};
    const auto add = [&](Vector x) {
        x = roots ? root(x) : x;
        z += x;
        t += x_log_x(x);
    };
    std::size_t i = 0;
    for (; i + kWidth <= count; i += kWidth) {
        Vector x;
        __builtin_memcpy(&x, values + i, sizeof x);
        add(x);
    }
    alignas(Vector) double rest[kWidth] = {};
    for (std::size_t lane = 0; i + lane < count; ++lane) rest[lane] = values[i + lane];
    add(*vectors(rest));
    return {.z = total(z), .t = total(t)};
}

inline void integrate_lanes(const double* diagonal, const double* squares, std::size_t n, bool roots,
                            const RuleView& rule, Sums* out) {
    Vector z = {}, t = {};
    for (std::size_t node = 0; node < rule.count; node += kChains) {
        TraceGap chains[kChains];
        for (std::size_t c = 0; c < kChains; ++c) chains[c].t = splat(rule.nodes[node + c]);
        for (std::size_t i = 0; i < n; ++i) {
#pragma GCC unroll 4
            for (TraceGap& chain : chains) chain.add_row(vectors(diagonal)[i], vectors(squares)[i]);
        }
        for (std::size_t c = 0; c < kChains; ++c) {
            const Vector gap = roots ? chains[c].gap : chains[c].bounded(n);
            z += rule.z_weights[node + c] * gap;
            t += rule.t_weights[node + c] * gap;
        }
    }
    for (std::size_t i = 0; i < n; ++i) {
        const Vector x = roots ? root(vectors(diagonal)[i]) : vectors(diagonal)[i];
        z += x;
        t += x_log_x(x);
    }
    for (std::size_t lane = 0; lane < kWidth; ++lane) out[lane] = {.z = z[lane], .t = t[lane]};
}

inline Sums integrate_nodes(const double* diagonal, const double* squares, std::size_t n, bool roots,
                            const RuleView& rule) {
    Vector z = {}, t = {};
    const std::size_t count = rule.count / kWidth;
    for (std::size_t node = 0; node < count; node += kChains) {
        TraceGap chains[kChains];
        for (std::size_t c = 0; c < kChains; ++c) chains[c].t = vectors(rule.nodes)[node + c < count ? node + c : node];
        for (std::size_t i = 0; i < n; ++i) {
#pragma GCC unroll 4
            for (TraceGap& chain : chains) chain.add_row(splat(diagonal[i]), splat(squares[i]));
        }
        for (std::size_t c = 0; c < kChains && node + c < count; ++c) {
            z += vectors(rule.z_weights)[node + c] * chains[c].bounded(n);
            t += vectors(rule.t_weights)[node + c] * chains[c].bounded(n);
        }
    }
    const Sums plain = value_sums(diagonal, n, roots);
    return {.z = plain.z + total(z), .t = plain.t + total(t)};
}

// The diagonal of the working copy holds only what elimination takes from it, so nothing cancels at a large t.
inline void log_determinants(const double* matrix, std::size_t n, const double* nodes, double* out, double* work) {
    Vector* column = vectors(work);
    for (std::size_t i = 0; i < n * (n + 1) / 2; ++i) column[i] = splat(matrix[i]);
    for (std::size_t j = 0, at = 0; j < n; at += n - j++) column[at] = Vector{};
    Vector kept = splat(1), lost = {};  // the ratio of the determinants, and one less that
    for (std::size_t j = 0; j < n; matrix += n - j, column += n - j, ++j) {
        const Vector shifted = *matrix + *vectors(nodes);
        const Vector inverse = 1 / (shifted + *column);
        const Vector share = -*column / shifted;
        lost += kept * share;
        kept *= 1 - share;
        Vector* target = column + (n - j);
        for (std::size_t c = 1; c < n - j; target += n - j - c++) {
            const Vector multiplier = column[c] * inverse;
            for (std::size_t i = c; i < n - j; ++i) target[i - c] -= column[i] * multiplier;
        }
    }
    for (std::size_t lane = 0; lane < kWidth; ++lane) {
        out[lane] = lost[lane] < 0.5 ? __builtin_log1p(-lost[lane]) : __builtin_log(kept[lane]);
    }
}

}  // namespace
}  // namespace hyperjax
