// Compiled once for each instruction set, with HYPERJAX_TABLE, HYPERJAX_NAME and HYPERJAX_WIDTH set to match.
#include "simd/kernels.hpp"

#include "simd/integrals.hpp"
#include "simd/products.hpp"
#include "simd/reduce_lanes.hpp"
#include "simd/reduce_rows.hpp"

namespace hyperjax {

constinit const Kernels HYPERJAX_TABLE = {
    .name = HYPERJAX_NAME,
    .width = kWidth,
    .value_sums = value_sums,
    .reduce_lanes = reduce_lanes,
    .integrate_lanes = integrate_lanes,
    .reduce_rows = reduce_rows,
    .integrate_nodes = integrate_nodes,
    .log_determinants = log_determinants,
    .multiply = multiply,
};

}  // namespace hyperjax
