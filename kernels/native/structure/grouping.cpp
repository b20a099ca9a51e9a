#include "structure/grouping.hpp"

namespace hyperjax {

// A cell of the sieve gains a bit for each word that falls into it.
std::span<std::uint64_t> Grouper::Table::sift(std::span<std::uint64_t> words) {
    // Below the first, a table is quick anyway. Past the second, the sieve would not fit the cache.
    constexpr std::size_t kLeastWords = 512, kMaxWords = 4 * kPartItems, kCellsPerWord = 6;
    if (words.size() < kLeastWords || words.size() > kMaxWords) return words;
    const std::size_t mask = std::bit_ceil(words.size() * kCellsPerWord) - 1;
    sieve_.resize(mask + 1);
    std::uint8_t* const sieve = sieve_.data();
    std::fill_n(sieve, mask + 1, 0);
    for (const std::uint64_t word : words) {
        std::uint8_t& cell = sieve[word >> 32U & mask];
        cell = static_cast<std::uint8_t>(2 * cell + 1);
    }
    std::size_t kept = 0;
    for (const std::uint64_t word : words) {
        words[kept] = word;
        kept += std::size_t{sieve[word >> 32U & mask]} >> 1U & 1U;
    }
    return words.first(kept);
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
