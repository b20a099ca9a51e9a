// Compiled once for each instruction set, with HYPERJAX_TABLE, HYPERJAX_NAME and HYPERJAX_WIDTH set to match.
#include "simd/kernels.hpp"

#include "simd/derivatives.hpp"
#include "simd/gemm.hpp"
#include "simd/integrals.hpp"
#include "simd/products.hpp"
#include "simd/reduce_lanes.hpp"
#include "simd/reduce_rows.hpp"
#include "simd/shift_lanes.hpp"
#include "simd/tiles.hpp"

namespace hyperjax {

constinit const Kernels HYPERJAX_TABLE = {
    .name = HYPERJAX_NAME,
    .width = kWidth,
    .value_sums = value_sums,
    .reduce_lanes = reduce_lanes,
    .integrate_lanes = integrate_lanes,
    .derivative_lanes = derivative_lanes,
    .reduce_rows = reduce_rows,
    .integrate_nodes = integrate_nodes,
    .log_determinants = log_determinants,
    .multiply = multiply,
    .multiply_doubles = Gemm<double>::run,
    .multiply_floats = Gemm<float>::run,
    .multiply_tiles = multiply_tiles,
    .update_tile = update_tile,
    .reflect_panel = reflect_panel,
    .shift_lanes = kShiftLanes,
    .eliminate_columns = eliminate_columns,
    .gather_column = gather_column,
};

}  // namespace hyperjax
