#include "bindings/xla.hpp"

#ifdef HYPERJAX_XLA

#include <algorithm>
#include <cstdint>
#include <exception>
#include <string_view>

#include "dense/batch.hpp"
#include "dense/solver.hpp"
#include "simd/dispatch.hpp"
#include "xla/ffi/api/ffi.h"

namespace hyperjax {
namespace {

namespace ffi = xla::ffi;

template <class Real>
void score(const ffi::Buffer<ffi::S32>& edges, const ffi::AnyBuffer& weights, const ffi::AnyBuffer& out,
           const Kernels& kernels, Team& team) {
    constexpr std::size_t kChunkEntries = std::size_t{1} << 20;  // bounds the widened copy of the input
    const auto k = static_cast<std::size_t>(edges.dimensions().back());
    const auto m = static_cast<std::size_t>(weights.dimensions().back());
    const std::size_t step = kChunkEntries / (m * k + 1) + 1;
    for (std::size_t first = 0; first < out.element_count(); first += step) {
        const std::size_t count = std::min(step, out.element_count() - first);
        const std::int32_t* rows = edges.typed_data() + first * m * k;
        const Real* given = weights.typed_data<Real>() + first * m;
        const Buffer<std::int64_t> labels(rows, rows + count * m * k);
        const Buffer<double> widened(given, given + count * m);
        Buffer<std::int64_t> offsets(count + 1);
        for (std::size_t i = 0; i <= count; ++i) offsets[i] = static_cast<std::int64_t>(i * m);
        Buffer<double> values(count);
        Buffer<std::int64_t> sizes(2 * count);
        batch_entropies({.k = k, .labels = labels, .weights = widened}, offsets,
                        {.plain = kMaxDenseBlock, .graded = kMaxDenseBlock}, kernels, team,
                        {.entropies = values, .sizes = sizes});
        std::ranges::transform(values, out.typed_data<Real>() + first, [](double x) { return static_cast<Real>(x); });
    }
}

// edges is (..., m, k), weights (..., m) and the result (...).
ffi::Error entropy(ffi::Buffer<ffi::S32> edges, ffi::AnyBuffer weights, std::string_view instructions,
                   std::int64_t threads, ffi::Result<ffi::AnyBuffer> out) {
    const auto shape = edges.dimensions();
    if (shape.size() < 2 || shape.back() < 2 || !(shape.first(shape.size() - 1) == weights.dimensions()) ||
        !(shape.first(shape.size() - 2) == out->dimensions())) {
        return ffi::Error::InvalidArgument("edges must be (..., m, k) with k >= 2, and weights (..., m)");
    }
    const ffi::DataType type = weights.element_type();
    if (type != out->element_type() || (type != ffi::F32 && type != ffi::F64)) {
        return ffi::Error::InvalidArgument("weights and the result must both be float32 or float64");
    }
    try {
        Team team(static_cast<std::size_t>(std::clamp<std::int64_t>(threads, 1, Team::kMaxSize)));
        (type == ffi::F32 ? score<float> : score<double>)(edges, weights, *out, kernels_named(instructions), team);
    } catch (const std::exception& error) {
        return ffi::Error::Internal(error.what());
    }
    return ffi::Error::Success();
}

XLA_FFI_DEFINE_HANDLER(kEntropy, entropy,  // NOLINT: the macro is XLA's
                       ffi::Ffi::Bind()
                           .Arg<ffi::Buffer<ffi::S32>>()
                           .Arg<ffi::AnyBuffer>()
                           .Attr<std::string_view>("instructions")
                           .Attr<std::int64_t>("threads")
                           .Ret<ffi::AnyBuffer>());

}  // namespace

void bind_xla(nanobind::module_& module) {
    module.attr("xla_handler") = nanobind::capsule(reinterpret_cast<void*>(kEntropy));
    module.attr("xla_version") = nanobind::make_tuple(XLA_FFI_API_MAJOR, XLA_FFI_API_MINOR);
}

}  // namespace hyperjax

#else

void hyperjax::bind_xla(nanobind::module_& /*module*/) {}

#endif
