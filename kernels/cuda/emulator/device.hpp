// The part of CUDA that the kernel uses, on a CPU. Blocks run in turn, and threads.hpp runs the threads of each.
#pragma once

#include <atomic>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>

// NOLINTBEGIN(bugprone-reserved-identifier,readability-*,performance-enum-size): the names are CUDA's
#define __device__
#define __global__
#define __launch_bounds__(threads, blocks)

struct dim3 {
    explicit dim3(unsigned size = 0) noexcept : x(size) {}
    unsigned x;
};
inline thread_local dim3 threadIdx, blockIdx, gridDim;

namespace hyperjax::emulator {

// The running block's. It has just the size that was asked for, and starts full of NaN.
void* shared_memory();
void sync_block();
void sync_warp();
// As on a GPU, these do not order accesses to shared memory.
double shuffle(double value, int distance);
bool any_in_warp(bool vote);
// This does.
bool any_in_block(bool vote);
// False if the system cannot give the threads.
bool run(unsigned blocks, unsigned threads, std::size_t shared_bytes, const std::function<void()>& kernel);
// An A100's, unless HYPERJAX_EMULATED_SHARED gives the bytes.
int shared_limit();

}  // namespace hyperjax::emulator

inline void __syncthreads() { hyperjax::emulator::sync_block(); }
inline void __syncwarp() { hyperjax::emulator::sync_warp(); }
inline int __popc(unsigned word) { return std::popcount(word); }
inline int __ffs(int word) { return word == 0 ? 0 : std::countr_zero(static_cast<unsigned>(word)) + 1; }
inline int __ffsll(long long word) {
    return word == 0 ? 0 : std::countr_zero(static_cast<unsigned long long>(word)) + 1;
}

template <class Real>
Real __shfl_xor_sync(unsigned /*lanes*/, Real value, int distance) {
    return static_cast<Real>(hyperjax::emulator::shuffle(value, distance));
}

inline bool __any_sync(unsigned /*lanes*/, bool vote) { return hyperjax::emulator::any_in_warp(vote); }
inline bool __syncthreads_or(bool vote) { return hyperjax::emulator::any_in_block(vote); }

inline int atomicAdd(int* address, int term) {
    return std::atomic_ref(*address).fetch_add(term, std::memory_order_relaxed);
}

inline unsigned atomicOr(unsigned* address, unsigned bits) {
    return std::atomic_ref(*address).fetch_or(bits, std::memory_order_relaxed);
}

inline int atomicCAS(int* address, int expected, int desired) {
    std::atomic_ref(*address).compare_exchange_strong(expected, desired, std::memory_order_relaxed);
    return expected;
}

using cudaStream_t = void*;
enum cudaError_t { cudaSuccess, cudaErrorLaunchOutOfResources };
enum cudaDeviceAttr { cudaDevAttrMaxSharedMemoryPerBlockOptin, cudaDevAttrMultiProcessorCount };
enum cudaFuncAttribute { cudaFuncAttributeMaxDynamicSharedMemorySize };

inline const char* cudaGetErrorString(cudaError_t /*error*/) { return "too many resources requested for launch"; }

inline cudaError_t cudaGetDevice(int* ordinal) {
    *ordinal = 0;
    return cudaSuccess;
}

inline cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attribute, int /*ordinal*/) {
    *value = attribute == cudaDevAttrMultiProcessorCount ? 1 : hyperjax::emulator::shared_limit();
    return cudaSuccess;
}

template <class Kernel>
cudaError_t cudaFuncSetAttribute(Kernel /*kernel*/, cudaFuncAttribute /*attribute*/, int bytes) {
    return bytes <= hyperjax::emulator::shared_limit() ? cudaSuccess : cudaErrorLaunchOutOfResources;
}

template <class Argument>
cudaError_t cudaLaunchKernel(void (*kernel)(Argument), dim3 grid, dim3 block, void** arguments, std::size_t bytes,
                             cudaStream_t /*stream*/) {
    const auto call = [&] { kernel(*static_cast<const Argument*>(arguments[0])); };
    return hyperjax::emulator::run(grid.x, block.x, bytes, call) ? cudaSuccess : cudaErrorLaunchOutOfResources;
}
// NOLINTEND(bugprone-reserved-identifier,readability-*,performance-enum-size)
