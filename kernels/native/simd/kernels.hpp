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

    Sums& operator+=(const Sums& other) {
        z += other.z;
        t += other.t;
        return *this;
    }
    Sums operator*(double factor) const { return {.z = z * factor, .t = t * factor}; }
};

// Z and T of a matrix are those of its diagonal, plus Σ weight * integrand(node).
struct RuleView {
    std::size_t count;  // a multiple of kNodeStep
    const double* nodes;
    const double* z_weights;
    const double* t_weights;
};
inline constexpr std::size_t kNodeStep = 8;
inline constexpr std::size_t kMaxWidth = kNodeStep;  // of a vector

// The rows begin:end of a sparse matrix. A column past `last` is read as that one.
struct SparseRows {
    const std::int32_t* bounds;
    const std::uint32_t* columns;
    const double* values;
    std::uint32_t last;
    std::size_t begin, end;
};
inline constexpr std::size_t kProbes = 16;

// A matrix by columns, or its transpose. It need not be aligned.
template <class T>
struct Operand {
    const T* start = nullptr;
    std::size_t stride = 0;
    bool transposed = false;
};

// The m × n matrix c gains alpha a b, or with `overwrite` becomes that.
template <class Real>
struct Product {
    std::size_t m, n, k;
    Real alpha;
    Operand<Real> a, b;
    bool overwrite;
    Real* c;
    std::size_t stride;
    Real* work;     // kProductWork numbers
    bool is_lower;  // whether the entries above the diagonal of c may be left as they are
};
// The packed block of a stays in the second-level cache, and a strip of b in the first.
inline constexpr std::size_t kProductRows = 96, kProductColumns = 256, kProductDepth = 256;
inline constexpr std::size_t kProductWork = (kProductRows + kProductColumns) * kProductDepth;

inline constexpr std::size_t kDerivativeWork = 2 + 2 * kNodeStep;

// A *tile* is a square matrix of this size, by rows.
inline constexpr std::size_t kTile = 24, kTileEntries = kTile * kTile;

// One tile A of a symmetric matrix on its way to a band, with the tiles of the tall matrices that are at its row and at
// its column. First A loses V Wᵀ + W Vᵀ, and then it adds its share of A U to X.
struct TileUpdate {
    double* a;
    const double *v_row, *w_row, *v_column_transposed, *w_column_transposed;
    const double *u_row, *u_column;  // null if there is no product to add
    double *x_row, *x_column;        // the same for a tile on the diagonal
};

// The sparse columns of a Cholesky factor, which come first, and the matrix that it factorises.
struct SparseColumns {
    struct Use {
        std::uint32_t column, offset;  // an entry of the factor, by its place in its column
    };

    const double* diagonal;
    const double* shift_scales;  // a row's shift is t times this
    bool is_laplacian;           // whether the rows add up to 0, so that pivots can be found with no subtraction
    // The matrix below its diagonal, and the factor's pattern there, by columns.
    const std::size_t* matrix_bounds;
    const std::uint32_t* matrix_rows;
    const double* matrix_values;
    const std::size_t* bounds;
    const std::uint32_t* rows;
    // The same pattern by rows.
    const std::size_t* use_bounds;
    const Use* uses;
};

// The numbers of a few factorisations, which differ only in the shift. Each entry is a vector over those shifts.
struct ShiftLanes {
    const double* shifts;
    const double* inverse_starts;  // for each row: 1 / (its diagonal entry + its shift)
    double* factor;                // L D
    double* inverse_pivots;
    double* leaks;             // for a Laplacian: each row's sum
    double* column;            // the column that is being gathered, and otherwise zeros
    double* log_determinants;  // gains ln (pivot / start) for each column
    double* half_squares;      // gains each column's share of ½ ‖K‖²
};
inline constexpr std::size_t kMaxShiftLanes = 4;
// Over its start. Rounding can take a pivot of a singular matrix below its true bound, which is the shift.
inline constexpr double kLeastPivot = 0x1p-48;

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

    // In each lane, z_share Z'(G) - t_share T'(G) as a packed matrix, by a rule for the resolvents. The matrices are
    // overwritten, and the first node must make them definite. work holds kDerivativeWork n vectors.
    void (*derivative_lanes)(double* matrices, std::size_t n, bool roots, const RuleView& rule, const double* z_shares,
                             double t_share, double* result, double* work);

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

    void (*multiply_doubles)(const Product<double>& product);
    void (*multiply_floats)(const Product<float>& product);

    // The tile c gains a b, or aᵀ b.
    void (*multiply_tiles)(const double* a, bool transposes_a, const double* b, double* c);
    void (*update_tile)(const TileUpdate& update);
    // Householder's QR of a matrix of kTile columns, by rows. It leaves R in the top tile, and Q = I - U T Uᵀ.
    void (*reflect_panel)(double* panel, std::size_t rows, double* u, double* t);

    std::size_t shift_lanes;
    // Factorises the sparse columns begin:end.
    void (*eliminate_columns)(const SparseColumns& pattern, const ShiftLanes& lanes, std::size_t begin,
                              std::size_t end);
    // Leaves in lanes.column a later column of the matrix, less what the sparse ones take from it. Its diagonal entry
    // holds that change alone.
    void (*gather_column)(const SparseColumns& pattern, const ShiftLanes& lanes, std::size_t column);
};

// simd/kernels.cpp is compiled once for each of these.
extern const Kernels kBaselineKernels;
extern const Kernels kAvx2Kernels;
extern const Kernels kAvx512Kernels;

}  // namespace hyperjax
