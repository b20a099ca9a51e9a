// What the fused kernel is given, and what it answers. Every pointer is to the device's memory.
#pragma once

#include <cstdint>

namespace hyperjax::gpu {

// _fused.py has the same numbers.
enum Status : std::int32_t {  // NOLINT(performance-enum-size): it is stored as one of the facts
    kSolved = 0,
    kInvalid = 1,   // bad offsets, a repeated vertex, or a weight that is negative or not finite
    kTooLarge = 2,  // too many vertices or rows for this device's shared memory
    kDeclined = 3,  // weights too far apart for the precision, or no convergence
};

struct Facts {
    std::int32_t status, vertices, edges;  // the vertices in edges, and the distinct edges
};

struct Problem {
    const void* labels;           // (rows, k) integers. Only their equality matters, so their sign does not.
    int label_bytes;              // 1, 2, 4 or 8
    const void* weights;          // (rows,), or null: then a repeated edge counts once
    int weight_bytes;             // 4 or 8
    const std::int32_t* offsets;  // (items + 1,)
    std::int32_t rows, items, k;
    bool zero_is_padding;  // whether a row of weight 0 may hold anything, or is an edge with a derivative

    int real_bytes;   // 4 or 8: the precision of the arithmetic, and of the results
    void* entropies;  // (items,): NaN unless solved
    void* slopes;     // (rows,), or null: the derivative in each row's weight
    Facts* facts;     // (items,)
};

// Queues the kernels on a stream, with no synchronisation. Returns null, or what went wrong.
const char* launch(const Problem& problem, void* stream);

}  // namespace hyperjax::gpu
