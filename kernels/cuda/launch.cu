// Launches the kernel with ever larger teams and workspaces. nvcc compiles this for a GPU, and a C++ compiler for the
// emulator.
#include <algorithm>

#include "fused/kernel.cuh"
#include "problem.hpp"

namespace hyperjax::gpu {
namespace {

// So many threads may share a multiprocessor's 65,536 registers, which leaves each 128.
[[maybe_unused]] constexpr int kResidentThreads = 512;

template <class Real, int Size>
__global__ void __launch_bounds__(Size, kResidentThreads / Size) fused(const Arguments arguments) {
#ifdef __CUDACC__
    extern __shared__ __align__(16) unsigned char shared[];
#else
    auto* shared = static_cast<unsigned char*>(emulator::shared_memory());
#endif
    solve_items<Real, Size>(arguments.problem, arguments.launch, shared);
}

// A launch with room for so many rows, and for one block of so many vertices beside lone ones.
template <class Real, int Size>
Launch with_room(const Problem& problem, int rows, int block) {
    const Layout<Real, Size> layout(rows, std::min(problem.k, Size));
    const int entries = block * stride_of(block) + Size - block;
    const bool has_resolvents = problem.derivatives != nullptr && problem.k > 2;
    return {.threads = Size, .shared_bytes = has_resolvents ? layout.bytes(entries, Size) : layout.bytes(entries)};
}

// The less shared memory a team has, the more teams a multiprocessor holds. Only the first launch depends on the
// batch, and the second has teams of the same size, so an item's result does not depend on its neighbours.
template <class Real>
Plan plan_in(const Problem& problem, int shared_limit) {
    const int usual_rows = std::min(problem.rows / std::max(problem.items, 1), kMaxRows / 2);
    // Most hypergraphs are sparse, and have small blocks. So each larger team first tries with little room.
    constexpr int kSparseRows = 256, kSparseBlock = 40;
    Plan launches = {
        with_room<Real, kWarp>(problem, usual_rows + usual_rows / 2, std::min(usual_rows, kWarp)),
        with_room<Real, kWarp>(problem, kMaxRows, kWarp),
        with_room<Real, 2 * kWarp>(problem, kSparseRows, kSparseBlock),
        with_room<Real, 2 * kWarp>(problem, kMaxRows, 2 * kWarp),
        with_room<Real, 4 * kWarp>(problem, kSparseRows, kSparseBlock),
        with_room<Real, 4 * kWarp>(problem, kMaxRows, 4 * kWarp),
    };
    for (Launch& next : launches) next.shared_bytes = std::min(next.shared_bytes, shared_limit);
    launches.front().is_first = true;
    launches.back().is_last = true;
    return launches;
}

struct Device {
    int shared_limit = 0, processors = 0;
};

cudaError_t describe(Device& device) {
    int ordinal = 0;
    cudaError_t error = cudaGetDevice(&ordinal);
    if (error == cudaSuccess)
        error = cudaDeviceGetAttribute(&device.shared_limit, cudaDevAttrMaxSharedMemoryPerBlockOptin, ordinal);
    if (error == cudaSuccess)
        error = cudaDeviceGetAttribute(&device.processors, cudaDevAttrMultiProcessorCount, ordinal);
    return error;
}

template <class Real>
cudaError_t queue(Arguments arguments, Device device, cudaStream_t stream) {
    constexpr int kTeamsPerProcessor = 64;  // several waves, so that items of unlike sizes even out
    const Launch& next = arguments.launch;
    auto* kernel = fused<Real, kWarp>;
    if (next.threads == 2 * kWarp) kernel = fused<Real, 2 * kWarp>;
    if (next.threads == 4 * kWarp) kernel = fused<Real, 4 * kWarp>;
    // Always the device's limit: this belongs to the kernel, which another thread may be launching too.
    const cudaError_t error =
        cudaFuncSetAttribute(kernel, cudaFuncAttributeMaxDynamicSharedMemorySize, device.shared_limit);
    if (error != cudaSuccess) return error;
    const int teams = std::min(arguments.problem.items, device.processors * kTeamsPerProcessor);
    void* pointer = &arguments;
    return cudaLaunchKernel(kernel, dim3(static_cast<unsigned>(teams)), dim3(static_cast<unsigned>(next.threads)),
                            &pointer, static_cast<std::size_t>(next.shared_bytes), stream);
}

}  // namespace

Plan plan(const Problem& problem, int shared_limit) {
    if (problem.real_bytes == sizeof(float)) return plan_in<float>(problem, shared_limit);
    return plan_in<double>(problem, shared_limit);
}

const char* launch(const Problem& problem, void* stream) {
    if (problem.items == 0) return nullptr;
    Device device;
    cudaError_t error = describe(device);
    const auto queue_one = problem.real_bytes == sizeof(float) ? queue<float> : queue<double>;
    for (const Launch& next : plan(problem, device.shared_limit)) {
        if (error == cudaSuccess) error = queue_one({problem, next}, device, static_cast<cudaStream_t>(stream));
    }
    return error == cudaSuccess ? nullptr : cudaGetErrorString(error);
}

}  // namespace hyperjax::gpu
