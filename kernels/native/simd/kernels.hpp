// The vector kernels, as a table for each instruction set. Every array is aligned to a vector unless it says otherwise.
//
// A matrix is positive semidefinite, with a largest diagonal entry of 1. A *form* is its tridiagonal form: the
// diagonal, and for each row the square of the entry that ties it to the row before.
#pragma once

#include <cstddef>
#include <cstdint>

namespace hyperjax {

struct Sums {
    double z = 0;  // Σ γ
    double t = 0;  // Σ γ ln γ
};

// Z and T of a matrix are those of its diagonal, plus Σ weight * integrand(node).
struct RuleView {
    std::size_t count;  // a multiple of kNodeStep
    const double* nodes;
    const double* z_weights;
    const double* t_weights;
};
inline constexpr std::size_t kNodeStep = 8;

// The rows begin:end of a sparse matrix. A column past `last` is read as that one.
struct SparseRows {
    const std::int32_t* bounds;
    const std::uint32_t* columns;
    const double* values;
    std::uint32_t last;
    std::size_t begin, end;
};
inline constexpr std::size_t kProbes = 16;

struct Kernels {
    const char* name;
    std::size_t width;  // doubles in a vector

    // Z and T of unaligned values, or of their square roots.
    Sums (*value_sums)(const double* values, std::size_t count, bool roots);

    // Across matrices: entry (i, j) of `width` matrices is one vector. Their lower triangles are packed by columns.
    // work holds 4 n vectors.
    void (*reduce_lanes)(double* matrices, std::size_t n, double* diagonal, double* squares, double* work);
    void (*integrate_lanes)(const double* diagonal, const double* squares, std::size_t n, bool roots,
                            const RuleView& rule, Sums* out);

    // Along rows: one matrix in square tiles of `width` columns. Those on and below the diagonal are packed by
    // columns, and n is a multiple of `width`. work holds 4 n numbers.
    void (*reduce_rows)(double* matrix, std::size_t n, double* diagonal, double* squares, double* work);
    Sums (*integrate_nodes)(const double* diagonal, const double* squares, std::size_t n, bool roots,
                            const RuleView& rule);

    // Across nodes: ln det(G + t) - ln det(diag G + t) for `width` nodes, accurate however G is graded.
    // The lower triangle of G is packed by columns, unaligned. work holds as many vectors as it has entries.
    void (*log_determinants)(const double* matrix, std::size_t n, const double* nodes, double* out, double* work);

    // Those rows of the product with a dense matrix of kProbes columns. Both dense ones are by rows, and unaligned.
    void (*multiply)(const SparseRows& rows, const double* dense, double* out);
};

// simd/kernels.cpp is compiled once for each of these.
extern const Kernels kBaselineKernels;
extern const Kernels kAvx2Kernels;
extern const Kernels kAvx512Kernels;

}  // namespace hyperjax
