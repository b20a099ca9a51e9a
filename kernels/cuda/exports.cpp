// The kernel for callers other than XLA, with C linkage. hyperjax_kernels/_cuda.py is their side.
#include <algorithm>

#include "problem.hpp"

namespace hyperjax::gpu {
namespace {

bool is_real(int bytes) { return bytes == sizeof(float) || bytes == sizeof(double); }

bool is_well_formed(const Problem& problem) {
    const int label = problem.label_bytes;
    const bool has_types = (label == 1 || label == 2 || label == 4 || label == 8) && is_real(problem.real_bytes) &&
                           (problem.weights == nullptr || is_real(problem.weight_bytes));
    const bool has_sizes = problem.rows >= 0 && problem.items >= 0 && problem.k >= 2;
    const bool has_items = problem.entropies != nullptr && problem.facts != nullptr;
    return has_types && has_sizes && (problem.rows == 0 || problem.labels != nullptr) &&
           (problem.items == 0 || has_items);
}

}  // namespace

#pragma GCC visibility push(default)

// Queues the kernel on a stream of the current device. Returns null, or what went wrong.
extern "C" const char* hyperjax_launch(const Problem* problem, void* stream) {
    return is_well_formed(*problem) ? launch(*problem, stream) : "the problem's types or sizes are not valid";
}

// Writes the launches that a device with so much shared memory would get, and returns their number.
extern "C" int hyperjax_plan(const Problem* problem, int shared_limit, Launch* launches, int capacity) {
    if (!is_well_formed(*problem) || capacity < kLaunches) return 0;
    std::ranges::copy(plan(*problem, shared_limit), launches);
    return kLaunches;
}

#pragma GCC visibility pop

}  // namespace hyperjax::gpu
