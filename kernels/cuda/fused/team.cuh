// The threads that solve one hypergraph: one warp, or a block of several. There is one thread for each vertex.
#pragma once

#ifndef __CUDACC__
#include "emulator/device.hpp"
#endif

namespace hyperjax::gpu {

inline constexpr int kWarp = 32;

template <class Real, int Size>
class Team {
public:
    // scratch is shared, with one number for each warp.
    __device__ explicit Team(Real* scratch) : scratch_(scratch) {}

    [[nodiscard]] __device__ static int rank() { return static_cast<int>(threadIdx.x); }

    // Orders the team's accesses to shared memory.
    __device__ static void sync() {
        if constexpr (Size == kWarp) {
            __syncwarp();
        } else {
            __syncthreads();
        }
    }

    // Each thread gets the same bits from a reduction, so all of them take the same branches.
    [[nodiscard]] __device__ Real sum(Real x) const {
        return reduce(x, [](Real a, Real b) { return a + b; });
    }
    [[nodiscard]] __device__ Real max(Real x) const {
        return reduce(x, [](Real a, Real b) { return a > b ? a : b; });
    }
    [[nodiscard]] __device__ bool any(bool x) const { return max(x ? 1 : 0) > 0; }

private:
    template <class Join>
    [[nodiscard]] __device__ Real reduce(Real x, Join join) const {
        constexpr unsigned kAllLanes = 0xFFFFFFFF;
        for (int distance = kWarp / 2; distance > 0; distance /= 2)
            x = join(x, __shfl_xor_sync(kAllLanes, x, distance));
        if constexpr (Size > kWarp) {
            if (rank() % kWarp == 0) scratch_[rank() / kWarp] = x;
            sync();
            x = scratch_[0];
            for (int warp = 1; warp < Size / kWarp; ++warp) x = join(x, scratch_[warp]);
            sync();
        }
        return x;
    }

    Real* scratch_;
};

}  // namespace hyperjax::gpu
