// What the entries of a matrix prove of its eigenvalues, as the fit of a rule needs it.
#pragma once

#include "series/survey.hpp"
#include "shifts/gap.hpp"
#include "shifts/rule.hpp"
#include "sparse/matrix.hpp"
#include "structure/blocks.hpp"
#include "support/team.hpp"

namespace hyperjax {

// For any matrix with no eigenvalue below `least`, from the norms of its rows.
Spectrum spectrum_from_rows(const SparseMatrix& matrix, bool is_squared, double least, Team& team);

// For a connected Laplacian, or a rotation of one, with this least diagonal entry.
void set_zero_apart(Spectrum& spectrum, Gap gap, double least_diagonal);

// For a block whose eigenvalues are γ.
Spectrum linear_spectrum(const Block& block, const SparseMatrix& matrix, std::optional<Gap> gap, Team& team);

// For a Gram matrix, from its survey, which must outlive the result. Unless it `is_proven`, the error of a rule that
// subtracts the series is a model, which counts on R being of third order.
Spectrum gram_spectrum(const Survey& survey, bool subtracts, bool is_proven);

}  // namespace hyperjax
