#include "bindings/xla.hpp"

#ifdef HYPERJAX_XLA

#include <algorithm>
#include <cstdint>
#include <exception>
#include <span>
#include <string_view>
#include <utility>

#include "batch/entropies.hpp"
#include "gradient/batch.hpp"
#include "simd/dispatch.hpp"
#include "xla/ffi/api/ffi.h"

namespace hyperjax {
namespace {

namespace ffi = xla::ffi;

// No exception may cross into XLA.
template <class Work>
ffi::Error on_threads(std::int64_t threads, const Work& work) {
    try {
        Team team(static_cast<std::size_t>(std::clamp<std::int64_t>(threads, 1, Team::kMaxSize)));
        work(team);
    } catch (const std::exception& error) {
        return ffi::Error::Internal(error.what());
    }
    return ffi::Error::Success();
}

struct Arrays {
    const ffi::Buffer<ffi::S32>* edges;
    const ffi::AnyBuffer *weights, *entropies, *derivatives;
};

std::span<const double> as_doubles(std::span<const double> values, Buffer<double>& /*room*/) { return values; }

std::span<const double> as_doubles(std::span<const float> values, Buffer<double>& room) {
    room.assign(values.begin(), values.end());
    return room;
}

template <class Real>
void score(const Arrays& arrays, const Goal& goal, Team& team) {
    constexpr std::size_t kChunkEntries = std::size_t{1} << 20;  // bounds the widened copy of the input
    const auto k = static_cast<std::size_t>(arrays.edges->dimensions().back());
    const auto m = static_cast<std::size_t>(arrays.weights->dimensions().back());
    const std::size_t step = kChunkEntries / (m * k + 1) + 1, items = arrays.entropies->element_count();
    const auto narrow = [](double x) { return static_cast<Real>(x); };
    for (std::size_t first = 0; first < items; first += step) {
        const std::size_t count = std::min(step, items - first);
        const std::int32_t* rows = arrays.edges->typed_data() + first * m * k;
        const Real* given = arrays.weights->typed_data<Real>() + first * m;
        const Buffer<std::int64_t> labels(rows, rows + count * m * k);
        Buffer<double> widened;
        const RawEdges raw = {.k = k, .labels = labels, .weights = as_doubles(std::span(given, count * m), widened)};
        Buffer<std::int64_t> offsets(count + 1);
        for (std::size_t i = 0; i <= count; ++i) offsets[i] = static_cast<std::int64_t>(i * m);
        Buffer<double> values(count);
        if (arrays.derivatives->element_count() == 0) {
            Buffer<std::int64_t> sizes(2 * count);
            batch_entropies(raw, offsets, goal, IfTooLarge::kThrow, team, {.entropies = values, .sizes = sizes});
        } else {
            Buffer<double> derivatives(count * m);
            batch_gradients(raw, offsets, goal, team, {.entropies = values, .derivatives = derivatives});
            std::ranges::transform(derivatives, arrays.derivatives->typed_data<Real>() + first * m, narrow);
        }
        std::ranges::transform(values, arrays.entropies->typed_data<Real>() + first, narrow);
    }
}

// edges is (..., m, k), weights (..., m) and the entropies (...). The derivatives are like the weights, or empty.
ffi::Error entropy(ffi::Buffer<ffi::S32> edges, ffi::AnyBuffer weights, std::string_view instructions,
                   std::int64_t threads, double max_bytes, ffi::Result<ffi::AnyBuffer> out,
                   ffi::Result<ffi::AnyBuffer> derivatives) {
    const auto shape = edges.dimensions();
    if (shape.size() < 2 || shape.back() < 2 || !(shape.first(shape.size() - 1) == weights.dimensions()) ||
        !(shape.first(shape.size() - 2) == out->dimensions()) ||
        (derivatives->element_count() != 0 && !(derivatives->dimensions() == weights.dimensions()))) {
        return ffi::Error::InvalidArgument(
            "edges must be (..., m, k) with k >= 2, and weights and derivatives (..., m)");
    }
    const ffi::DataType type = weights.element_type();
    if (type != out->element_type() || type != derivatives->element_type() || (type != ffi::F32 && type != ffi::F64) ||
        !(max_bytes > 0)) {
        return ffi::Error::InvalidArgument(
            "weights and the results must all be float32 or float64, and max_bytes positive");
    }
    const Arrays arrays = {.edges = &edges, .weights = &weights, .entropies = &*out, .derivatives = &*derivatives};
    return on_threads(threads, [&](Team& team) {
        (type == ffi::F32
             ? score<float>
             : score<double>)(arrays, {.kernels = &kernels_named(instructions), .max_bytes = max_bytes}, team);
    });
}

// A matrix by rows, times (columns, kProbes).
ffi::Error product(ffi::BufferR1<ffi::S32> bounds, ffi::BufferR1<ffi::U32> columns, ffi::BufferR1<ffi::F64> values,
                   ffi::BufferR2<ffi::F64> dense, std::string_view instructions, std::int64_t threads,
                   ffi::Result<ffi::BufferR2<ffi::F64>> out) {
    const std::span<const std::int32_t> starts(bounds.typed_data(), bounds.element_count());
    const std::size_t entries = values.element_count(), height = out->element_count() / kProbes;
    if (dense.dimensions()[0] < 1 || std::cmp_not_equal(dense.dimensions()[1], kProbes) ||
        std::cmp_not_equal(out->dimensions()[1], kProbes) || starts.size() != height + 1 ||
        columns.element_count() != entries || starts.front() != 0 || std::cmp_not_equal(starts.back(), entries) ||
        !std::ranges::is_sorted(starts)) {
        return ffi::Error::InvalidArgument("the shapes or the bounds of a sparse product do not agree");
    }
    const auto last = static_cast<std::uint32_t>(std::min<std::int64_t>(dense.dimensions()[0] - 1, kNone));
    return on_threads(threads, [&](Team& team) {
        const Kernels& kernels = kernels_named(instructions);
        // Tasks have like numbers of entries, however those are spread over the rows.
        const std::size_t tasks = entries / Team::kStrip + 1;
        const auto cut = [&](std::size_t task) {
            const auto found = std::ranges::lower_bound(starts, static_cast<std::int64_t>(task * Team::kStrip));
            return task == tasks ? height : static_cast<std::size_t>(found - starts.begin());
        };
        team.run(tasks, [&](std::size_t task, std::size_t /*worker*/) {
            kernels.multiply({.bounds = starts.data(),
                              .columns = columns.typed_data(),
                              .values = values.typed_data(),
                              .last = last,
                              .begin = cut(task),
                              .end = cut(task + 1)},
                             dense.typed_data(), out->typed_data());
        });
    });
}

XLA_FFI_DEFINE_HANDLER(kProduct, product,  // NOLINT: the macro is XLA's
                       ffi::Ffi::Bind()
                           .Arg<ffi::BufferR1<ffi::S32>>()
                           .Arg<ffi::BufferR1<ffi::U32>>()
                           .Arg<ffi::BufferR1<ffi::F64>>()
                           .Arg<ffi::BufferR2<ffi::F64>>()
                           .Attr<std::string_view>("instructions")
                           .Attr<std::int64_t>("threads")
                           .Ret<ffi::BufferR2<ffi::F64>>());

XLA_FFI_DEFINE_HANDLER(kEntropy, entropy,  // NOLINT: the macro is XLA's
                       ffi::Ffi::Bind()
                           .Arg<ffi::Buffer<ffi::S32>>()
                           .Arg<ffi::AnyBuffer>()
                           .Attr<std::string_view>("instructions")
                           .Attr<std::int64_t>("threads")
                           .Attr<double>("max_bytes")
                           .Ret<ffi::AnyBuffer>()
                           .Ret<ffi::AnyBuffer>());

}  // namespace

void bind_xla(nanobind::module_& module) {
    module.attr("xla_entropy") = nanobind::capsule(reinterpret_cast<void*>(kEntropy));
    module.attr("xla_product") = nanobind::capsule(reinterpret_cast<void*>(kProduct));
    module.attr("xla_version") = nanobind::make_tuple(XLA_FFI_API_MAJOR, XLA_FFI_API_MINOR);
}

}  // namespace hyperjax

#else

void hyperjax::bind_xla(nanobind::module_& /*module*/) {}

#endif
