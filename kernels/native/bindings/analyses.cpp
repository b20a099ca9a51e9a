#include "bindings/analyses.hpp"

#include <algorithm>
#include <array>
#include <functional>

#include "bindings/boundary.hpp"
#include "screening/sets.hpp"
#include "wiring/parts.hpp"

namespace hyperjax {
namespace {

nb::object correlated_sets(const Input<double, 3>& matrices, std::size_t k, std::size_t criterion, double limit,
                           std::size_t max_sets, int threads) {
    const std::size_t n = matrices.shape(1);
    require(matrices.shape(2) == n && n < kNone, "correlation matrices are square");
    require(k >= 3 && k <= n, "k must be from 3 to the number of variables");
    constexpr std::array kCriteria = {Criterion::kDeterminant, Criterion::kIndefinite, Criterion::kSquares};
    require(criterion < kCriteria.size(), "a criterion is from 0 to 2");
    const Screen screen = {.n = n, .k = k, .criterion = kCriteria[criterion], .limit = limit, .max_sets = max_sets};
    const auto values = view(matrices);
    ScreenedSets found;
    if (!released(threads, nb::none(), [&](Team& team) { return screen_sets(values, screen, team, found); })) {
        return nb::none();
    }
    return as_arrays(found.members, found.values, found.offsets);
}

// A checked copy of indices that lie in [0, limit).
Buffer<Index> checked_indices(const Input<std::int64_t>& array, std::size_t limit, const char* message) {
    Buffer<Index> indices(array.size());
    std::ranges::transform(view(array), indices.begin(), [&](std::int64_t index) {
        require(index >= 0 && std::cmp_less(index, limit), message);
        return static_cast<Index>(index);
    });
    return indices;
}

Buffer<Index> checked_bounds(const Input<std::int64_t>& array, std::size_t total, const char* message) {
    const Buffer<std::int64_t> bounds = copy_of(array);
    require_bounds(bounds, total, 1, message);
    return {bounds.begin(), bounds.end()};
}

nb::object parts_of_entropy(int form, std::size_t n, const Input<std::int64_t>& members,
                            const Input<std::int64_t>& edge_bounds, const Input<std::int64_t>& rows,
                            const Input<std::int64_t>& column_bounds, const Input<std::int64_t>& amounts,
                            const Input<double>& coefficients, const Input<double>& diagonal_coefficients,
                            const Input<double, 3>& weights, bool with_wiring, int threads) {
    require(form >= 0 && form <= static_cast<int>(Form::kNormalised), "a form is from 0 to 2");
    require(n <= members.size(), "there are more vertices than members of edges");
    require(n + members.size() + rows.size() < kNone, "there must be under 2^32 entries");
    require(amounts.size() == rows.size() && coefficients.size() == rows.size() &&
                diagonal_coefficients.size() == rows.size(),
            "each entry needs a row, an amount and two coefficients");
    MatrixTerms terms;
    terms.form = static_cast<Form>(form);
    terms.n = n;
    terms.members = checked_indices(members, n, "a member is out of range");
    terms.edge_bounds = checked_bounds(edge_bounds, members.size(), "the edges do not cover the members");
    terms.rows = checked_indices(rows, n, "an entry's row is out of range");
    terms.column_bounds = checked_bounds(column_bounds, rows.size(), "the columns do not cover the entries");
    terms.amounts = checked_indices(amounts, terms.m() + n, "an entry's amount is out of range");
    terms.coefficients = copy_of(coefficients);
    terms.diagonal_coefficients = copy_of(diagonal_coefficients);
    for (std::size_t column = 0; column + 1 < terms.column_bounds.size(); ++column) {
        const auto begin = terms.rows.begin() + terms.column_bounds[column];
        const auto end = terms.rows.begin() + terms.column_bounds[column + 1];
        require(std::adjacent_find(begin, end, std::greater_equal<>()) == end, "the rows of a column must ascend");
    }
    require(weights.shape(1) == 2 && weights.shape(2) == terms.m(), "each pair needs two weights for each edge");

    const auto values = view(weights);
    Buffer<double> parts(weights.shape(0) * kPartsOfPair);
    released(threads, nb::none(), [&](Team& team) { entropy_parts(terms, values, with_wiring, team, parts); });
    return to_numpy(std::move(parts));
}

}  // namespace

void bind_analyses(nb::module_& module) {
    module.def("correlated_sets", correlated_sets);
    module.def("entropy_parts", parts_of_entropy);
}

}  // namespace hyperjax
