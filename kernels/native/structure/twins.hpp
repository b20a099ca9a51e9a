// Twins are rows that the matrix cannot tell apart. The difference of two is an eigenvector, so t twins give
// t - 1 known eigenvalues and one merged row.
#pragma once

#include "structure/faces.hpp"
#include "structure/grouping.hpp"
#include "support/buffer.hpp"
#include "support/team.hpp"

namespace hyperjax {

class TwinMerger {
public:
    // Leaves each merged row with no mass and no entries, and appends its γ to known.
    void merge(Coupled& matrix, Grouper& grouper, Team& team, Buffer<double>& known);

private:
    // What a row holds: a shared face, or for a graph a neighbour, with the entry of F.
    struct Link {
        Index key;
        double value;
        bool operator==(const Link& other) const = default;
    };

    // Lists the rows whose hash another row has too.
    void find_suspects(const Coupled& matrix, Grouper& grouper, Team& team);
    void list_links(const Coupled& matrix, Team& team);

    Buffer<std::uint64_t> hashes_;
    Buffer<Index> suspects_, places_;  // each row's place among the suspects, or kNone
    Buffer<Index> ends_;
    Buffer<Link> links_;
};

}  // namespace hyperjax
