// The rules of grid.hpp as tables, for the vector kernels.
#pragma once

#include <map>
#include <tuple>

#include "dense/grid.hpp"
#include "simd/kernels.hpp"
#include "support/buffer.hpp"

namespace hyperjax {

// Spectra are rounded outwards to powers of two, so a few rules serve a whole batch.
class Rules {
public:
    // For eigenvalues between least and top. The view lasts as long as this object.
    RuleView covering(Integrand integrand, double least, double top);

private:
    std::map<std::tuple<Integrand, int, int>, Buffer<double>> known_;
};

}  // namespace hyperjax
