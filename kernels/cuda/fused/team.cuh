// The threads that solve one hypergraph: one warp, or a thread block of several. Each vertex has one thread.
#pragma once

#ifndef __CUDACC__
#include "emulator/device.hpp"
#endif

namespace hyperjax::gpu {

inline constexpr int kWarp = 32;
inline constexpr unsigned kAllLanes = 0xFFFFFFFF;

struct Prefix {
    int before, total;  // the sum over the threads of lower rank, and over all
};

// Every thread of the team must make each call. All get the same bits from a reduction, so they branch alike.
template <int Size>
class Team {
public:
    // scratch is shared, with one number for each warp.
    __device__ explicit Team(double* scratch) : scratch_(scratch) {}

    [[nodiscard]] __device__ static int rank() { return static_cast<int>(threadIdx.x); }

    // Orders the team's accesses to shared memory.
    __device__ static void sync() {
        if constexpr (Size == kWarp) {
            __syncwarp();
        } else {
            __syncthreads();
        }
    }

    template <class T>
    [[nodiscard]] __device__ T sum(T x) const {
        return reduce(x, [](T a, T b) { return a + b; });
    }
    template <class T>
    [[nodiscard]] __device__ T max(T x) const {
        return reduce(x, [](T a, T b) { return a > b ? a : b; });
    }
    [[nodiscard]] __device__ static bool any(bool x) {
        if constexpr (Size == kWarp) {
            return __any_sync(kAllLanes, x);
        } else {
            return __syncthreads_or(x);
        }
    }

    [[nodiscard]] __device__ Prefix prefix(int x) const {
        Prefix sums = {.before = 0, .total = x};
        for (int distance = 1; distance < kWarp; distance *= 2) {
            const int other = __shfl_xor_sync(kAllLanes, sums.total, distance);
            if (rank() / distance % 2 == 1) sums.before += other;
            sums.total += other;
        }
        if constexpr (Size > kWarp) {
            publish(sums.total);
            sums.total = 0;
            for (int warp = 0; warp < Size / kWarp; ++warp) {
                if (warp == rank() / kWarp) sums.before += sums.total;
                sums.total += static_cast<int>(scratch_[warp]);
            }
            sync();
        }
        return sums;
    }

private:
    __device__ void publish(double of_warp) const {
        if (rank() % kWarp == 0) scratch_[rank() / kWarp] = of_warp;
        sync();
    }

    template <class T, class Join>
    [[nodiscard]] __device__ T reduce(T x, Join join) const {
        for (int distance = kWarp / 2; distance > 0; distance /= 2)
            x = join(x, __shfl_xor_sync(kAllLanes, x, distance));
        if constexpr (Size > kWarp) {
            publish(x);
            x = static_cast<T>(scratch_[0]);
            for (int warp = 1; warp < Size / kWarp; ++warp) x = join(x, static_cast<T>(scratch_[warp]));
            sync();
        }
        return x;
    }

    double* scratch_;
};

}  // namespace hyperjax::gpu
