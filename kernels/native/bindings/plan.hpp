// The planner, as Python calls it.
#pragma once

#include <nanobind/nanobind.h>

#include <cstdint>
#include <string>
#include <vector>

#include "bindings/boundary.hpp"
#include "plan/goal.hpp"

namespace hyperjax {

// What every entry point is given. It keeps the function that its goal calls.
struct Settings {
    Settings(const std::string& instructions, int thread_count, double max_bytes,
             const std::vector<std::string>& barred, nb::object dissector);

    Goal goal;
    int threads;
    nb::object dissect;
};

// A checked copy of the bounds of a batch's hypergraphs.
Buffer<std::int64_t> checked_offsets(const Input<std::int64_t>& offsets, const RawEdges& raw);

// Raises OverflowError(bytes that are needed, rows of the block), which the engine puts into words.
[[noreturn]] void raise_refusal(const TooLarge& refusal);

void bind_plan(nanobind::module_& module);

}  // namespace hyperjax
