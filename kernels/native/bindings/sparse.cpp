#include "bindings/sparse.hpp"

#include <algorithm>
#include <limits>
#include <string_view>

#include "bindings/boundary.hpp"
#include "sparse/band.hpp"
#include "sparse/determinants.hpp"
#include "sparse/ordering.hpp"

namespace hyperjax {
namespace {

// Cython names a capsule by its function's signature, which shows the width of its integers.
template <class Function>
Function* routine(nb::handle given, std::string_view signature) {
    require(nb::isinstance<nb::capsule>(given), "a routine of BLAS is a capsule from SciPy");
    const auto capsule = nb::borrow<nb::capsule>(given);
    require(capsule.name() != nullptr && std::string_view(capsule.name()).starts_with(signature),
            "SciPy's BLAS does not take 32-bit integers");
    return reinterpret_cast<Function*>(capsule.data());
}

Blas checked_blas(const nb::tuple& capsules) {
    if (capsules.empty()) return {};
    require(capsules.size() == 3, "BLAS is (dgemm, zgemm, dgeqrt), or empty");
    constexpr std::string_view kGemm = "void (char *, char *, int *, int *, int *, ";
    return {.dgemm = routine<Blas::Gemm<double>>(capsules[0], kGemm),
            .zgemm = routine<Blas::Gemm<Complex>>(capsules[1], kGemm),
            .dgeqrt = routine<Blas::Geqrt>(capsules[2], "void (int *, int *, int *, ")};
}

Blocks one_block(const nb::tuple& arrays) {
    Blocks blocks = checked_blocks(arrays);
    require(blocks.size() == 1, "this solver takes one block");
    require(std::cmp_less(blocks.base.size() + blocks.bounds.size(), std::numeric_limits<int>::max()),
            "a block may have at most 2^31 - 2 rows and columns");
    return blocks;
}

SparseMatrix sparse_matrix(const nb::tuple& arrays, const Input<double>& mass) {
    const Blocks blocks = one_block(arrays);
    const Buffer<double> masses = copy_of(mass);
    require(masses.empty() || masses.size() == blocks.base.size(), "there must be one mass for each row");
    return released(1, nb::none(), [&](Team& team) { return assemble(blocks[0], masses, team); });
}

SparseMatrix band_matrix(const nb::tuple& arrays, const nb::tuple& capsules, int threads, nb::handle advance) {
    const Blocks blocks = one_block(arrays);
    const Blas blas = checked_blas(capsules);
    require(blas.loaded() && blocks.base.size() <= kMaxBandBlock, "a band needs BLAS, and at most 46,340 rows");
    return released(threads, advance, [&](Team& team) { return reduce_to_band(blocks[0], blas, team); });
}

template <class T>
Buffer<std::int64_t> widened(const Buffer<T>& values) {
    return {values.begin(), values.end()};
}

Analysis analysis_of(const SparseMatrix& matrix, const Input<std::int64_t>& given) {
    require(given.size() == matrix.size(), "an order has each row once");
    Buffer<Index> order;
    Buffer<char> seen(matrix.size(), 0);
    for (const std::int64_t row : view(given)) {
        require(row >= 0 && std::cmp_less(row, seen.size()), "an order has each row once");
        require(std::exchange(seen[static_cast<std::size_t>(row)], 1) == 0, "an order has each row once");
        order.push_back(static_cast<Index>(row));
    }
    return released(1, nb::none(), [&](Team& team) { return analyse(matrix, order, team); });
}

nb::object order_of(const SparseMatrix& matrix, double max_fill) {
    return to_numpy(
        released(1, nb::none(), [&](Team& team) { return widened(minimum_degree(matrix, max_fill, team)); }));
}

nb::object determinants(const Analysis& analysis, const Input<double>& given, const nb::tuple& capsules, int threads,
                        nb::handle advance) {
    const Blas blas = checked_blas(capsules);
    const Buffer<double> shifts = copy_of(given);
    Buffer<double> values(shifts.size());
    released(threads, advance, [&](Team& team) { log_determinants(analysis, shifts, blas, team, values); });
    return to_numpy(std::move(values));
}

double reciprocals(const Analysis& analysis, double step, const nb::tuple& capsules, nb::handle advance) {
    const Blas blas = checked_blas(capsules);
    require(!analysis.upper.mass.empty(), "this is for a graph's Laplacian");
    return released(1, advance, [&](Team& team) { return reciprocal_sum(analysis, step, blas, team); });
}

}  // namespace

void bind_sparse(nb::module_& module) {
    nb::class_<SparseMatrix>(module, "Matrix")
        .def("diagonal", [](const SparseMatrix& matrix) { return to_numpy(matrix.diagonal); })
        .def("pattern",
             [](const SparseMatrix& matrix) { return as_arrays(widened(matrix.bounds), widened(matrix.columns)); })
        .def("minimum_degree", order_of)
        .def("analyse", analysis_of);
    nb::class_<Analysis>(module, "Analysis")
        .def_ro("rows", &Analysis::rows)
        .def_ro("entries", &Analysis::entries)
        .def_ro("product_flops", &Analysis::product_flops)
        .def_ro("loop_flops", &Analysis::loop_flops)
        .def("log_determinants", determinants, nb::arg(), nb::arg(), nb::arg(), nb::arg().none())
        .def("reciprocal_sum", reciprocals, nb::arg(), nb::arg(), nb::arg().none());
    module.def("sparse_matrix", sparse_matrix);
    module.def("band_matrix", band_matrix, nb::arg(), nb::arg(), nb::arg(), nb::arg().none());
}

}  // namespace hyperjax
