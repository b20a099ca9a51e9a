// What the fused kernel is given, and what it answers. Every pointer is to the device's memory.
#pragma once

#include <array>
#include <cstdint>

namespace hyperjax::gpu {

// hyperjax_kernels/_cuda.py has the same numbers, and the same structures.
enum Status : std::int32_t {  // NOLINT(performance-enum-size): it is stored as one of the facts
    kSolved = 0,
    kInvalid = 1,   // bad offsets, a repeated vertex, or a weight that is negative or not finite
    kTooLarge = 2,  // too many vertices or rows, or blocks too large for this device's shared memory
    kDeclined = 3,  // weights too far apart for the precision, or no convergence
};

struct Facts {
    std::int32_t status;
    std::int32_t vertices;  // in edges; or if the item is too large, at least so many
    std::int32_t edges;     // that are distinct
};

struct Problem {
    const void* labels;           // (rows, k) integers. Only their equality matters, so their sign does not.
    int label_bytes;              // 1, 2, 4 or 8
    const void* weights;          // (rows,), or null: then a repeated edge counts once
    int weight_bytes;             // 4 or 8
    const std::int32_t* offsets;  // (items + 1,), or null: then the items share the rows equally
    std::int32_t rows, items, k;
    bool zero_is_padding;  // whether a row of weight 0 may hold anything, or is an edge with a derivative

    int real_bytes;     // 4 or 8: the precision of the arithmetic, and of the results
    void* entropies;    // (items,): NaN unless solved
    void* derivatives;  // (rows,), or null: the derivative in each row's weight
    Facts* facts;       // (items,)
};

// One launch of the kernel. An item that does not fit is left to the next.
struct Launch {
    std::int32_t threads = 0, shared_bytes = 0;  // of a team
    bool is_first = false, is_last = false;
};

struct Arguments {
    Problem problem = {};
    Launch launch;
};

inline constexpr int kLaunches = 6;
using Plan = std::array<Launch, kLaunches>;

// For a device that gives a team at most `shared_limit` bytes.
Plan plan(const Problem& problem, int shared_limit);

// Queues the kernels on a stream, with no synchronisation. Returns null, or what went wrong.
const char* launch(const Problem& problem, void* stream);

}  // namespace hyperjax::gpu
