#include "bindings/mixed.hpp"

#include <nanobind/stl/string.h>

#include <algorithm>
#include <array>
#include <string>
#include <string_view>

#include "batch/entropies.hpp"
#include "bindings/boundary.hpp"
#include "bindings/lists.hpp"
#include "bindings/plan.hpp"
#include "gradient/batch.hpp"
#include "mixed/edges.hpp"

namespace hyperjax {
namespace {

// In the order of Measure.
constexpr std::array<std::string_view, 5> kMeasureNames = {"mixed", "bolla", "rodriguez", "zhou", "incidence"};
// A tensor's unfolding has up to three terms for each vertex entry, and an Index numbers them.
constexpr std::size_t kMaxEntries = kNone / 4;

Measure measure_named(const std::string& name) {
    const auto* const found = std::ranges::find(kMeasureNames, name);
    require(found != kMeasureNames.end(), "there is no measure of that name");
    return static_cast<Measure>(found - kMeasureNames.begin());
}

// Checked copies of all that the kernels index by or read twice.
struct CheckedBatch {
    CheckedBatch(const Input<std::int64_t>& vertices, const Input<std::int64_t>& given_bounds,
                 const Input<std::int64_t>& given_offsets, const Input<double>& given_weights, const std::string& name)
        : measure(measure_named(name)),
          labels(view(vertices)),
          bounds(copy_of(given_bounds)),
          offsets(copy_of(given_offsets)),
          weights(copy_of(given_weights)) {
        require_bounds(bounds, labels.size(), 0, "the bounds of the rows must rise from 0 to the number of vertices");
        require_bounds(offsets, bounds.size() - 1, 0, "offsets must rise from 0 to the number of rows");
        require(weights.empty() || weights.size() == bounds.size() - 1, "there must be one weight for each row");
        require(std::max(labels.size(), bounds.size()) <= kMaxEntries, "there must be under 2^30 rows and entries");
    }

    [[nodiscard]] MixedRows rows(bool keeps_zeros) const {
        return {.measure = measure, .labels = labels, .bounds = bounds, .weights = weights, .keeps_zeros = keeps_zeros};
    }

    Measure measure;
    std::span<const std::int64_t> labels;
    Buffer<std::int64_t> bounds, offsets;
    Buffer<double> weights;
};

nb::object mixed_entropies(const Input<std::int64_t>& vertices, const Input<std::int64_t>& bounds,
                           const Input<std::int64_t>& offsets, const Input<double>& weights, const std::string& measure,
                           const Settings& settings, nb::handle advance) {
    const CheckedBatch batch(vertices, bounds, offsets, weights, measure);
    Buffer<double> values(batch.offsets.size() - 1);
    released(settings.threads, advance,
             [&](Team& team) { batch_entropies(batch.rows(false), batch.offsets, settings.goal, team, values); });
    return to_numpy(std::move(values));
}

nb::tuple mixed_gradients(const Input<std::int64_t>& vertices, const Input<std::int64_t>& bounds,
                          const Input<std::int64_t>& offsets, const Input<double>& weights, const std::string& measure,
                          const Settings& settings, nb::handle advance) {
    const CheckedBatch batch(vertices, bounds, offsets, weights, measure);
    require(batch.weights.size() == batch.bounds.size() - 1, "each row needs a weight");
    Buffer<double> values(batch.offsets.size() - 1), gradient(batch.weights.size());
    try {
        released(settings.threads, advance, [&](Team& team) {
            batch_gradients(batch.rows(true), batch.offsets, settings.goal, team,
                            {.entropies = values, .derivatives = gradient});
        });
    } catch (const TooLarge& refusal) {
        raise_refusal(refusal);
    }
    return as_arrays(values, gradient);
}

nb::tuple without_padding(const Input<std::int64_t, 2>& rows, std::int64_t padding) {
    const std::span<const std::int64_t> labels = view(rows);
    const std::size_t count = rows.shape(0), width = rows.shape(1);
    Buffer<std::int64_t> vertices(labels.size()), bounds(count + 1);
    std::size_t filled = 0;
    for (std::size_t row = 0; row < count; ++row) {
        bounds[row] = static_cast<std::int64_t>(filled);
        for (const std::int64_t label : labels.subspan(row * width, width)) {
            vertices[filled] = label;  // with no branch to mispredict
            filled += label == padding ? 0 : 1;
        }
    }
    bounds[count] = static_cast<std::int64_t>(filled);
    vertices.resize(filled);
    return as_arrays(vertices, bounds);
}

}  // namespace

void bind_mixed(nb::module_& module) {
    module.def("mixed_entropies", mixed_entropies, nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(),
               nb::arg().none());
    module.def("mixed_gradients", mixed_gradients, nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(),
               nb::arg().none());
    module.def("without_padding", without_padding);
    module.def("flatten_lists", flatten_lists);
}

}  // namespace hyperjax
