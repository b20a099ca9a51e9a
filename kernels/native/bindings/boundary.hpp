// What crosses between Python and the kernels. Every size and index is checked here, so the kernels check none.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <tuple>
#include <type_traits>
#include <utility>

#include "structure/blocks.hpp"
#include "structure/edges.hpp"
#include "support/buffer.hpp"
#include "support/team.hpp"

namespace hyperjax {

namespace nb = nanobind;

template <class T, std::size_t Axes = 1>
using Input = nb::ndarray<const T, nb::ndim<Axes>, nb::c_contig, nb::device::cpu>;

// Raises ValueError.
void require(bool condition, const char* message);

template <class Array, class T = typename Array::Scalar>
std::span<const T> view(const Array& array) {
    require(reinterpret_cast<std::uintptr_t>(array.data()) % alignof(T) == 0, "an array is not aligned");
    return {array.data(), array.size()};
}

// A private copy, which no other thread can change once it has been checked.
template <class T>
Buffer<T> copy_of(const Input<T>& array) {
    const auto values = view(array);
    return {values.begin(), values.end()};
}

// A NumPy array that takes over the buffer.
template <class T>
nb::object to_numpy(Buffer<T> buffer) {
    auto held = std::make_unique<Buffer<T>>(std::move(buffer));
    held->reserve(1);  // NumPy wants an address even for no elements
    const Buffer<T>& values = *held;
    T* start = held->data();
    const nb::capsule owner(held.get(), [](void* address) noexcept {
        const std::unique_ptr<Buffer<T>> freed(static_cast<Buffer<T>*>(address));
    });
    std::ignore = held.release();
    return nb::ndarray<nb::numpy, T>(start, {values.size()}, owner).cast();
}

// A tuple of NumPy arrays, which take over the buffers.
template <class... Buffers>
nb::tuple as_arrays(Buffers&&... buffers) {
    return nb::make_tuple(to_numpy(std::exchange(buffers, std::remove_cvref_t<Buffers>()))...);
}

// Requires bounds that rise from 0 to `total`, by at least `least` at each step.
void require_bounds(std::span<const std::int64_t> bounds, std::size_t total, std::int64_t least, const char* message);

// An empty weights array stands for no weights.
RawEdges raw_edges(const Input<std::int64_t, 2>& edges, const Input<double>& weights);

// A checked copy of diag(base) + F Fᵀ.
Coupled checked_matrix(int kind, const Input<double>& base, const Input<std::int64_t>& rows,
                       const Input<double>& values, const Input<std::int64_t>& bounds);

// A checked copy of the tuple (kind, base, diagonal, mass, rows, values, bounds, row_bounds, column_bounds).
Blocks checked_blocks(const nb::tuple& arrays);

// Runs work(team) without the GIL. Ctrl-C stops it, and `advance`, unless it is None, hears of its steps.
template <class Work>
auto released(int threads, nb::handle advance, const Work& work) {
    require(threads > 0 && threads <= Team::kMaxSize, "threads must be from 1 to 4096");
    Team team(static_cast<std::size_t>(threads), [advance](std::size_t steps) {
        const nb::gil_scoped_acquire held;
        if (PyErr_CheckSignals() != 0) throw nb::python_error();
        if (!advance.is_none()) advance(steps);
    });
    const nb::gil_scoped_release unlocked;
    return work(team);
}

}  // namespace hyperjax
