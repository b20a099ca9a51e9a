// The kernel as a handler of XLA's foreign function interface. Shapes are checked here, and values by the kernel.
#include <cstddef>
#include <cstdint>
#include <limits>
#include <string>
#include <utility>

#include "problem.hpp"
#include "xla/ffi/api/ffi.h"

namespace hyperjax::gpu {
namespace {

namespace ffi = xla::ffi;

bool is_real(ffi::DataType type) { return type == ffi::F32 || type == ffi::F64; }

bool is_integer(ffi::DataType type) {
    return type == ffi::S8 || type == ffi::S16 || type == ffi::S32 || type == ffi::S64 || type == ffi::U8 ||
           type == ffi::U16 || type == ffi::U32 || type == ffi::U64;
}

int bytes_of(const ffi::AnyBuffer& buffer) { return static_cast<int>(ffi::ByteWidth(buffer.element_type())); }

// edges is (..., k). weights and derivatives have one number for each row, or none. With no offsets, the
// entropies share the rows equally; then any operand may have leading axes, and XLA may split those among devices.
ffi::Error run(void* stream, ffi::AnyBuffer edges, ffi::AnyBuffer weights, ffi::Buffer<ffi::S32> offsets,
               bool zero_is_padding, ffi::Result<ffi::AnyBuffer> entropies, ffi::Result<ffi::Buffer<ffi::S32>> facts,
               ffi::Result<ffi::AnyBuffer> derivatives) {
    constexpr std::size_t kMost = std::numeric_limits<std::int32_t>::max();
    const auto shape = edges.dimensions();
    if (!is_integer(edges.element_type()) || shape.size() < 2 || shape.back() < 2 ||
        std::cmp_greater(shape.back(), kMost)) {
        return ffi::Error::InvalidArgument("edges must be (..., k) integers, with k >= 2");
    }
    const std::size_t rows = edges.element_count() / static_cast<std::size_t>(shape.back());
    const std::size_t items = entropies->element_count();
    const auto is_per_row = [rows](const ffi::AnyBuffer& buffer) {
        return is_real(buffer.element_type()) && (buffer.element_count() == 0 || buffer.element_count() == rows);
    };
    if (!is_per_row(weights) || !is_per_row(*derivatives) || derivatives->element_type() != entropies->element_type()) {
        return ffi::Error::InvalidArgument(
            "weights and derivatives must be float32 or float64, with one for each row or none");
    }
    const bool has_offsets = offsets.element_count() != 0;
    const bool covers_rows = has_offsets ? offsets.element_count() == items + 1 : items == 0 || rows % items == 0;
    if (rows > kMost || items >= kMost || !covers_rows || facts->size_bytes() != items * sizeof(Facts)) {
        return ffi::Error::InvalidArgument(
            "B entropies need B + 1 offsets or equal items, (B, 3) facts, and under 2^31 rows");
    }
    const Problem problem = {.labels = edges.untyped_data(),
                             .label_bytes = bytes_of(edges),
                             .weights = weights.element_count() == 0 ? nullptr : weights.untyped_data(),
                             .weight_bytes = bytes_of(weights),
                             .offsets = has_offsets ? offsets.typed_data() : nullptr,
                             .rows = static_cast<std::int32_t>(rows),
                             .items = static_cast<std::int32_t>(items),
                             .k = static_cast<std::int32_t>(shape.back()),
                             .zero_is_padding = zero_is_padding,
                             .real_bytes = bytes_of(*entropies),
                             .entropies = entropies->untyped_data(),
                             .derivatives = derivatives->element_count() == 0 ? nullptr : derivatives->untyped_data(),
                             .facts = static_cast<Facts*>(facts->untyped_data())};
    const char* failure = launch(problem, stream);
    return failure == nullptr ? ffi::Error::Success() : ffi::Error::Internal(std::string("CUDA: ") + failure);
}

template <class Binding>
auto with_arguments(Binding binding) {
    return std::move(binding)
        .template Arg<ffi::AnyBuffer>()
        .template Arg<ffi::AnyBuffer>()
        .template Arg<ffi::Buffer<ffi::S32>>()
        .template Attr<bool>("zero_is_padding")
        .template Ret<ffi::AnyBuffer>()
        .template Ret<ffi::Buffer<ffi::S32>>()
        .template Ret<ffi::AnyBuffer>();
}

}  // namespace

#pragma GCC visibility push(default)

// Python loads the handler only if its jaxlib has this version of the interface, or a later one.
extern "C" int hyperjax_interface_version() { return XLA_FFI_API_MAJOR * 1000 + XLA_FFI_API_MINOR; }

// NOLINTBEGIN: the macro is XLA's
#ifdef HYPERJAX_EMULATOR
XLA_FFI_DEFINE_HANDLER_SYMBOL(
    hyperjax_fused, [](auto... arguments) { return run(nullptr, arguments...); }, with_arguments(ffi::Ffi::Bind()));
#else
XLA_FFI_DEFINE_HANDLER_SYMBOL(hyperjax_fused, run, with_arguments(ffi::Ffi::Bind().Ctx<ffi::PlatformStream<void*>>()));
#endif
// NOLINTEND

#pragma GCC visibility pop

}  // namespace hyperjax::gpu
