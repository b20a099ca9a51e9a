#include "bindings/sparse.hpp"

#include <nanobind/stl/string.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <string>

#include "bindings/boundary.hpp"
#include "simd/dispatch.hpp"
#include "sparse/band.hpp"
#include "sparse/determinants.hpp"
#include "sparse/ordering.hpp"
#include "sparse/route.hpp"

namespace hyperjax {
namespace {

Blocks one_block(const nb::tuple& arrays) {
    Blocks blocks = checked_blocks(arrays);
    require(blocks.size() == 1, "this solver takes one block");
    require(std::cmp_less(blocks.base.size() + blocks.bounds.size(), std::numeric_limits<int>::max()),
            "a block may have at most 2^31 - 2 rows and columns");
    return blocks;
}

constexpr std::size_t kMaxBandBlock = std::size_t{1} << 20;  // so that n² stays far inside a word

// One block, with what has been learned of it.
struct Surveyed {
    Blocks blocks;
    const Kernels* kernels;
    Survey survey;
    std::size_t max_clique;
};

Surveyed surveyed(const nb::tuple& arrays, const std::string& instructions, int threads) {
    Blocks blocks = one_block(arrays);
    const Kernels& kernels = kernels_named(instructions);
    require(std::ranges::all_of(blocks.diagonal, [](double entry) { return entry >= 0 && entry < 1e300; }) &&
                std::ranges::max(blocks.diagonal) > 0 &&
                std::ranges::all_of(blocks.base, [](double entry) { return std::abs(entry) < 1e300; }) &&
                std::ranges::all_of(blocks.values, [](double value) { return std::abs(value) < 1e100; }),
            "a block's entries must be finite, and its diagonal not negative or zero");
    const Survey survey = released(threads, nb::none(), [&](Team& team) {
        return Survey(blocks[0], kPairsPerEntry * static_cast<double>(blocks[0].entries()), kernels, team);
    });
    const std::size_t max_clique = clique_limit(blocks[0], survey);
    return {.blocks = std::move(blocks), .kernels = &kernels, .survey = survey, .max_clique = max_clique};
}

Rule rule_of(const Surveyed& own, double tolerance, bool is_proven) {
    require(tolerance > 0 && std::isfinite(tolerance), "a tolerance must be positive");
    const Survey& survey = own.survey;
    const Demand demand = {.tolerance = std::clamp(tolerance, 1e-15, 1.0) * survey.least_z,
                           .is_proven = is_proven,
                           .subtracts = own.max_clique > kMaxClique};
    return released(1, nb::none(), [&](Team& /*team*/) { return fit_rule(survey, demand); });
}

SparseMatrix sparse_matrix(const Surveyed& own, const Input<double>& mass, double scale) {
    const Buffer<double> masses = copy_of(mass);
    require(masses.empty() || masses.size() == own.survey.n, "there must be one mass for each row");
    require(scale == 1 || !masses.empty(), "only a graph can be scaled");
    SparseMatrix matrix =
        released(1, nb::none(), [&](Team& team) { return assemble(own.blocks[0], masses, own.max_clique, team); });
    for (auto* array : {&matrix.diagonal, &matrix.values}) {
        for (double& entry : *array) entry *= scale;
    }
    return matrix;
}

SparseMatrix band_matrix(const nb::tuple& arrays, const std::string& instructions, int threads, nb::handle advance) {
    const Blocks blocks = one_block(arrays);
    const Kernels& kernels = kernels_named(instructions);
    require(blocks.base.size() <= kMaxBandBlock, "a band may have at most 2^20 rows");
    return released(threads, advance, [&](Team& team) { return reduce_to_band(blocks[0], kernels, team); });
}

nb::tuple sums_of(const Surveyed& own, const Rule& rule, const Analysis& analysis, int threads, nb::handle advance) {
    const Sums sums = released(threads, advance,
                               [&](Team& team) { return rule_sums(own.survey, rule, analysis, *own.kernels, team); });
    return nb::make_tuple(sums.z, sums.t);
}

nb::tuple pair_of(Sums sums) { return nb::make_tuple(sums.z, sums.t); }
nb::tuple pair_of(Errors errors) { return nb::make_tuple(errors.z, errors.t); }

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

nb::object determinants(const Analysis& analysis, const Input<double>& given, const std::string& instructions,
                        int threads, nb::handle advance) {
    const Kernels& kernels = kernels_named(instructions);
    const Buffer<double> shifts = copy_of(given);
    Buffer<double> values(shifts.size());
    released(threads, advance, [&](Team& team) { log_determinants(analysis, shifts, kernels, team, values); });
    return to_numpy(std::move(values));
}

double reciprocals(const Analysis& analysis, double step, const std::string& instructions, nb::handle advance) {
    const Kernels& kernels = kernels_named(instructions);
    require(!analysis.upper.mass.empty(), "this is for a graph's Laplacian");
    return released(1, advance, [&](Team& team) { return reciprocal_sum(analysis, step, kernels, team); });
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
    nb::class_<Rule>(module, "Rule")
        .def_prop_ro("errors", [](const Rule& rule) { return pair_of(rule.errors); })
        .def_prop_ro(
            "doubles",
            [](const Rule& rule) { return std::ranges::count(rule.shifts, Precision::kDouble, &Shift::precision); })
        .def_prop_ro("singles", [](const Rule& rule) {
            return std::ranges::count(rule.shifts, Precision::kSingle, &Shift::precision);
        });
    nb::class_<Surveyed>(module, "Survey")
        .def_prop_ro("centre", [](const Surveyed& own) { return own.survey.centre; })
        .def_prop_ro("least_z", [](const Surveyed& own) { return own.survey.least_z; })
        .def_prop_ro("series", [](const Surveyed& own) { return pair_of(own.survey.series); })
        .def_prop_ro("series_errors", [](const Surveyed& own) { return pair_of(own.survey.series_errors()); })
        .def_prop_ro("matrix_bytes", [](const Surveyed& own) { return matrix_bytes(own.blocks[0], own.survey); })
        .def("rule", rule_of)
        .def("matrix", sparse_matrix)
        .def("sums", sums_of, nb::arg(), nb::arg(), nb::arg(), nb::arg().none());
    module.def("survey", surveyed);
    module.attr("exact_tolerance") = kExactTolerance;
    module.def("band_matrix", band_matrix, nb::arg(), nb::arg(), nb::arg(), nb::arg().none());
}

}  // namespace hyperjax
