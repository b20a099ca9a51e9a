// Trapezoid rules for Z and T of a small block, over a grid s. ln t follows s across the spectrum, and grows
// exponentially beyond it, which shortens the tails threefold.
#pragma once

#include <cstdint>
#include <map>
#include <tuple>

#include "simd/kernels.hpp"
#include "support/buffer.hpp"

namespace hyperjax {

enum class Integrand : std::uint8_t { kGramTraces, kLaplacianTraces, kGramLogDeterminants };

// Spectra are rounded outwards to powers of two, so a few rules serve a whole batch.
class Rules {
public:
    // For eigenvalues between least and top. The view lasts as long as this object.
    RuleView covering(Integrand integrand, double least, double top);

private:
    std::map<std::tuple<Integrand, int, int>, Buffer<double>> known_;
};

}  // namespace hyperjax
