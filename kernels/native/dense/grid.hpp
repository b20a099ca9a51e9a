// The nodes of the trapezoid rules for a small block, and the test for a graded one. The CUDA kernel shares them.
//
// The rule runs over a grid s. ln t follows s across the spectrum, and grows exponentially beyond it, which shortens
// the tails threefold.
#pragma once

#include <cmath>
#include <cstdint>
#include <numbers>

#ifdef __CUDACC__
#define HYPERJAX_SHARED __host__ __device__
#else
#define HYPERJAX_SHARED
#endif

namespace hyperjax {

// A rule for derivatives is that for log-determinants, with a longer step.
enum class Integrand : std::uint8_t {
    kGramTraces,
    kLaplacianTraces,
    kGramLogDeterminants,
    kLaplacianLogDeterminants,
    kGramDerivatives,
    kLaplacianDerivatives
};

// Smaller eigenvalues fall among the sparse nodes of the tail, and weigh too little for that to show.
inline constexpr double kLeastLaplacian = 4e-10;

// Forming γ² moves a γ by up to eps γmax² / γ. A block is *graded* if that, over Z, may pass so many eps.
inline constexpr double kMaxLoss = HYPERJAX_MAX_LOSS;

// Z and T of a matrix are those of its diagonal, plus Σ weight * integrand(t).
template <class Real>
struct Node {
    Real t, z_weight, t_weight;
};

template <class Real>
class Grid {
public:
    // For eigenvalues between e^low and e^high. The number of nodes is a multiple of `unit`.
    HYPERJAX_SHARED Grid(Integrand integrand, Real low, Real high, int unit)
        : integrand_(integrand), left_(low - kMargin), right_(high + kMargin) {
        const bool is_gram_logs =
            integrand == Integrand::kGramLogDeterminants || integrand == Integrand::kGramDerivatives;
        const Real upper_tail = is_gram_logs || integrand == Integrand::kGramTraces ? kTailForThreeHalves : kTailForOne;
        first_ = left_ - (is_gram_logs ? kTailForHalf : upper_tail);
        const Real length = right_ + upper_tail - first_;
        const Real step = integrand == Integrand::kGramDerivatives || integrand == Integrand::kLaplacianDerivatives
                              ? kDerivativeStep
                              : kMaxStep;
        count_ = unit * static_cast<int>(std::ceil(length / (step * static_cast<Real>(unit))));
        step_ = length / static_cast<Real>(count_);
    }

    [[nodiscard]] HYPERJAX_SHARED int size() const { return count_; }

    HYPERJAX_SHARED Node<Real> operator[](int index) const {
        const Real s = first_ + step_ * (static_cast<Real>(index) + Real{0.5});
        const Real rise = std::exp((s - right_) / 2);
        const Real fall = std::exp((left_ - s) / 2);
        const Real u = s + 2 * (rise - fall);
        const Real t = std::exp(u);
        const Real dt = t * (1 + rise + fall) * step_;
        if (integrand_ == Integrand::kLaplacianTraces) return {t, 0, t * dt};
        if (integrand_ == Integrand::kLaplacianLogDeterminants || integrand_ == Integrand::kLaplacianDerivatives)
            return {t, 0, -dt};
        const Real weight = -std::sqrt(t) * dt / kPi;
        if (integrand_ == Integrand::kGramTraces) return {t, weight, weight * u / 2};
        return {t, weight / (-2 * t), weight / (-2 * t) * (1 + u / 2)};
    }

private:
    static constexpr Real kPi = std::numbers::pi_v<Real>;
    // The rule's relative error is about 20 exp(-2π² / step).
    static constexpr Real kMaxStep = static_cast<Real>(0.55), kDerivativeStep = static_cast<Real>(0.68);
    static constexpr Real kMargin = 3;  // in ln t, between the spectrum and the point where the nodes spread out
    // The grid length of a tail, over which ln t runs tail + 2 exp(tail / 2), for an integrand that falls as t^power.
    static constexpr Real kTailForThreeHalves = 4;
    static constexpr Real kTailForOne = 5.25;
    static constexpr Real kTailForHalf = 6.5;

    Integrand integrand_;
    Real left_, right_, first_ = 0, step_ = 0;
    int count_ = 0;
};

}  // namespace hyperjax
