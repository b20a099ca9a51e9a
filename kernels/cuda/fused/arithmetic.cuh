// Scalar functions that several steps share.
#pragma once

#include <cmath>

#include "fused/team.cuh"

namespace hyperjax::gpu {

template <class Real>
struct Sums {
    Real z, t;  // Σ γ and Σ γ ln γ
};

template <class Real>
__device__ Real x_log_x(Real x) {
    return x > 0 ? x * std::log(x) : 0;
}

// The derivative of S in the eigenvalue that belongs to γ.
template <class Real>
__device__ Real eigenvalue_derivative(Real gamma, Sums<Real> sums, bool is_graph) {
    if (gamma == 0) return 0;
    const Real derivative = (sums.t / sums.z - std::log(gamma)) / sums.z;
    return is_graph ? derivative : derivative / (2 * gamma);
}

// 1 / x to an ulp, where x and 1 / x are normal numbers. A division also tests for the others, at thrice the cost.
__device__ inline double reciprocal(double x) {
#ifdef __CUDA_ARCH__
    double guess;  // right to 20 bits, which one step of third order takes to 60
    asm("rcp.approx.ftz.f64 %0, %1;" : "=d"(guess) : "d"(x));
    const double error = fma(-x, guess, 1.0);
    return fma(guess, fma(error, error, error), guess);
#else
    return 1 / x;
#endif
}

__device__ inline float reciprocal(float x) { return 1 / x; }

}  // namespace hyperjax::gpu
