#include "structure/grouping.hpp"

namespace hyperjax {

// A cell of the sieve has two bits: one for a first word that falls into it, and one for a second.
void Grouper::sift() {
    constexpr std::size_t kCellsPerItem = 12, kCells = 16;  // in an element of the sieve
    const std::size_t mask = std::bit_ceil(sifted_.size() * kCellsPerItem / kCells) - 1;
    sieve_.assign(mask + 1, 0);
    std::uint32_t* const sieve = sieve_.data();
    const auto element_of = [=](std::uint64_t word) { return (word >> 36U) & mask; };
    const auto cell_of = [](std::uint64_t word) { return (word >> 32U) % kCells; };
    for (const std::uint64_t word : sifted_) {
        std::uint32_t& element = sieve[element_of(word)];
        const std::uint32_t first = 1U << cell_of(word);
        element |= first | (element & first) << kCells;
    }
    std::size_t kept = 0;
    for (const std::uint64_t word : sifted_) {
        sifted_[kept] = word;
        kept += sieve[element_of(word)] >> (kCells + cell_of(word)) & 1U;
    }
    sifted_.resize(kept);
}

void Grouper::join(const std::vector<Groups>& parts, std::size_t items, Team& team) {
    const auto shift = static_cast<std::size_t>(std::bit_width(items / kMaxParts));
    Buffer<Index> next_group(kMaxParts, 0), next_member(kMaxParts, 0);
    const auto each_group = [&](const auto& visit) {
        for (const Groups& part : parts) {
            team.check();
            for (std::size_t group = 0; group < part.size(); ++group) visit(part[group], part[group][0] >> shift);
        }
    };
    each_group([&](std::span<const Index> members, std::size_t range) {
        ++next_group[range];
        next_member[range] += static_cast<Index>(members.size());
    });
    groups_.bounds.resize(std::size_t{counts_to_starts(next_group)} + 1);
    groups_.members.resize(counts_to_starts(next_member));
    each_group([&](std::span<const Index> members, std::size_t range) {
        for (const Index member : members) groups_.members[next_member[range]++] = member;
        groups_.bounds[++next_group[range]] = next_member[range];
    });
}

}  // namespace hyperjax
