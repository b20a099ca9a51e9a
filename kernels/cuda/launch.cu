// Launches the kernel for each size of team that this device's shared memory allows. nvcc compiles this for a GPU,
// and a C++ compiler for the emulator.
#include <algorithm>

#include "fused/kernel.cuh"
#include "problem.hpp"

namespace hyperjax::gpu {
namespace {

constexpr int kMaxShared = 163 * 1024;  // what a block may have on an A100
static_assert(sizeof(Workspace<double, 128>) <= kMaxShared, "128 vertices must fit the shared memory of an A100");

template <class Real, int Size>
__global__ void __launch_bounds__(Size, 1) fused(const Problem problem) {
#ifdef __CUDACC__
    extern __shared__ __align__(16) unsigned char shared[];
#else
    auto* shared = static_cast<unsigned char*>(emulator::shared_memory());
#endif
    solve_items(problem, *reinterpret_cast<Workspace<Real, Size>*>(shared));
}

struct Device {
    int shared_bytes = 0, processors = 0;
};

template <class Real, int Size>
cudaError_t launch_teams(Problem problem, Device device, cudaStream_t stream) {
    constexpr int kBytes = sizeof(Workspace<Real, Size>);
    constexpr int kBlocksPerProcessor = 64;                // several waves, so that items of unlike sizes even out
    if (kBytes > device.shared_bytes) return cudaSuccess;  // such items stay too large
    const cudaError_t error =
        cudaFuncSetAttribute(fused<Real, Size>, cudaFuncAttributeMaxDynamicSharedMemorySize, kBytes);
    if (error != cudaSuccess) return error;
    const auto blocks = static_cast<unsigned>(std::min(problem.items, device.processors * kBlocksPerProcessor));
    void* arguments = &problem;
    return cudaLaunchKernel(fused<Real, Size>, dim3(blocks), dim3(Size), &arguments, kBytes, stream);
}

template <class Real>
cudaError_t launch_all(const Problem& problem, cudaStream_t stream) {
    Device device;
    int ordinal = 0;
    cudaError_t error = cudaGetDevice(&ordinal);
    if (error == cudaSuccess)
        error = cudaDeviceGetAttribute(&device.shared_bytes, cudaDevAttrMaxSharedMemoryPerBlockOptin, ordinal);
    if (error == cudaSuccess)
        error = cudaDeviceGetAttribute(&device.processors, cudaDevAttrMultiProcessorCount, ordinal);
    if (error == cudaSuccess) error = launch_teams<Real, kWarp>(problem, device, stream);
    if (error == cudaSuccess) error = launch_teams<Real, 2 * kWarp>(problem, device, stream);
    if (error == cudaSuccess) error = launch_teams<Real, 4 * kWarp>(problem, device, stream);
    return error;
}

}  // namespace

const char* launch(const Problem& problem, void* stream) {
    if (problem.items == 0) return nullptr;
    auto* const queue = static_cast<cudaStream_t>(stream);
    const cudaError_t error =
        problem.real_bytes == sizeof(float) ? launch_all<float>(problem, queue) : launch_all<double>(problem, queue);
    return error == cudaSuccess ? nullptr : cudaGetErrorString(error);
}

}  // namespace hyperjax::gpu
