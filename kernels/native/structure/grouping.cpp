#include "structure/grouping.hpp"

namespace hyperjax {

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
