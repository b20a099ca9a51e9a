// hyperjax_kernels._cpu. Its stub file, _cpu.pyi, describes each function.
#include <nanobind/nanobind.h>
#include <nanobind/stl/string.h>

#include <algorithm>
#include <exception>
#include <new>
#include <string>
#include <utility>

#include "bindings/analyses.hpp"
#include "bindings/boundary.hpp"
#include "bindings/mixed.hpp"
#include "bindings/offload.hpp"
#include "bindings/plan.hpp"
#include "bindings/text.hpp"
#include "bindings/xla.hpp"
#include "chain/shuffle.hpp"
#include "dense/solver.hpp"
#include "distance/mixtures.hpp"
#include "simd/dispatch.hpp"

namespace hyperjax {
namespace {

nb::list instruction_sets() {
    nb::list names;
    for (const Kernels* kernels : usable_kernels()) names.append(kernels->name);
    return names;
}

nb::object mixtures(const Input<std::int64_t>& given, std::size_t k, const Input<double>& weights,
                    const Input<std::int64_t>& offsets, const Input<std::int64_t>& given_pairs, std::size_t max_block,
                    const std::string& instructions, int threads, nb::handle advance) {
    const Buffer<std::int64_t> labels = copy_of(given), bounds = copy_of(offsets), pairs = copy_of(given_pairs);
    const Buffer<double> own = copy_of(weights);
    require(k >= 2 && labels.size() % k == 0 && labels.size() / k == own.size(),
            "each row needs k >= 2 labels, and a weight");
    require(labels.size() < kNone, "there must be under 2^32 entries");
    require(std::ranges::all_of(own, [](double weight) { return weight > 0; }), "each weight must be positive");
    require_bounds(bounds, own.size(), 0, "offsets must rise from 0 to the number of edges");
    const auto are_below = [](const Buffer<std::int64_t>& values, std::size_t limit) {
        return std::ranges::all_of(values,
                                   [limit](std::int64_t value) { return value >= 0 && std::cmp_less(value, limit); });
    };
    require(are_below(labels, labels.size()), "a label is out of range");
    require(pairs.size() % 2 == 0 && are_below(pairs, bounds.size() - 1), "a pair is out of range");
    const std::size_t label_count = labels.empty() ? 0 : static_cast<std::size_t>(std::ranges::max(labels)) + 1;
    const Kernels& kernels = kernels_named(instructions);
    Buffer<double> values(pairs.size() / 2);
    released(threads, advance, [&](Team& team) {
        const RawEdges raw = {.k = k, .labels = labels, .weights = own};
        const auto found =
            densities(raw, bounds, label_count, std::min(max_block, kMaxTridiagonalBlock), kernels, team);
        mixture_entropies(found, pairs, label_count, std::min(max_block, kMaxMixedBlock), kernels, team, values);
    });
    return to_numpy(std::move(values));
}

nb::object find_faces(const Input<std::int64_t, 2>& edges, const Input<double>& weights, int threads) {
    const RawEdges raw = raw_edges(edges, weights);
    Coupled matrix;
    Buffer<double> known;
    const bool valid = released(threads, nb::none(), [&](Team& team) {
        Grouper grouper;
        Edges canonical;
        if (!EdgeFinder().find(raw, grouper, team, canonical)) return false;
        FaceFinder().find(canonical, grouper, team, matrix, known);
        return true;
    });
    if (!valid) return nb::none();
    return as_arrays(known, matrix.base, Buffer<std::int64_t>(matrix.rows.begin(), matrix.rows.end()), matrix.values,
                     Buffer<std::int64_t>(matrix.bounds.begin(), matrix.bounds.end()));
}

nb::tuple find_blocks(int kind, const Input<double>& base, const Input<std::int64_t>& rows, const Input<double>& values,
                      const Input<std::int64_t>& bounds, int threads) {
    Coupled matrix = checked_matrix(kind, base, rows, values, bounds);
    Blocks found;
    released(threads, nb::none(), [&](Team& team) {
        Grouper grouper;
        BlockFinder().find(matrix, grouper, team, found);
    });
    return as_arrays(found.known, found.base, found.diagonal, found.mass, found.rows, found.values, found.bounds,
                     found.row_bounds);
}

nb::object shuffles(const Input<std::int64_t, 2>& edges, const Input<std::uint64_t>& given, std::size_t steps,
                    int threads) {
    const std::size_t k = edges.shape(1);
    require(k >= 2 && edges.shape(0) >= 2 && edges.size() < kNone, "a chain needs two edges, and under 2^32 entries");
    require(given.size() < kNone, "there are too many seeds");
    Buffer<Index> start;
    for (const std::int64_t vertex : view(edges)) {
        require(vertex >= 0 && std::cmp_less(vertex, kNone), "a vertex is out of range");
        require(start.size() % k == 0 || std::cmp_less(start.back(), vertex), "an edge's vertices must ascend");
        start.push_back(static_cast<Index>(vertex));
    }
    const Buffer<std::uint64_t> seeds = copy_of(given);
    Buffer<std::int64_t> ends(seeds.size() * start.size());
    released(threads, nb::none(), [&](Team& team) {
        team.run(seeds.size(), [&](std::size_t chain, std::size_t /*worker*/) {
            Buffer<Index> rows = start;
            shuffle(rows, k, seeds[chain], steps, team);
            std::ranges::copy(rows, &ends[chain * rows.size()]);
        });
    });
    return to_numpy(std::move(ends));
}

}  // namespace
}  // namespace hyperjax

NB_MODULE(_cpu, module) {  // NOLINT: the macro is nanobind's
    using namespace hyperjax;
    nb::register_exception_translator([](const std::exception_ptr& error, void* /*payload*/) {
        try {
            std::rethrow_exception(error);
        } catch (const std::bad_alloc&) {
            PyErr_SetString(PyExc_MemoryError, "out of memory: the system has less to give than this job needs");
        }
    });
    module.def("instruction_sets", instruction_sets);
    module.def("mixtures", mixtures, nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(),
               nb::arg(), nb::arg().none());
    module.def("find_faces", find_faces);
    module.def("find_blocks", find_blocks);
    module.def("shuffles", shuffles);
    bind_analyses(module);
    bind_mixed(module);
    bind_offload(module);
    bind_plan(module);
    bind_text(module);
    bind_xla(module);
}
