#include "text/integers.hpp"

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <vector>

namespace hyperjax {
namespace {

constexpr std::size_t kPartBytes = std::size_t{1} << 20;
constexpr std::size_t kMaxDigits = 18;

// Whole lines in. Each cell ends at one delimiter or newline, and those were counted, so the writes stay in range.
bool parse(std::string_view lines, char delimiter, std::int64_t first, std::int64_t* values, std::int64_t* ends) {
    std::int64_t count = 0;
    for (std::size_t at = 0; at < lines.size(); ++at) {
        const std::size_t start = at;
        std::uint64_t value = 0;
        for (; lines[at] >= '0' && lines[at] <= '9'; ++at) value = value * 10 + static_cast<unsigned>(lines[at] - '0');
        const std::size_t digits = at - start;
        if (digits == 0 || digits > kMaxDigits || (digits > 1 && lines[start] == '0')) return false;
        if (lines[at] != delimiter && lines[at] != '\n') return false;
        values[count++] = static_cast<std::int64_t>(value);
        if (lines[at] == '\n') *ends++ = first + count;
    }
    return true;
}

}  // namespace

bool split_integers(std::string_view text, char delimiter, Team& team, IntegerRows& out) {
    if (!text.ends_with('\n') || delimiter == '\n') return false;
    std::vector<std::string_view> parts;
    while (!text.empty()) {
        parts.push_back(text.substr(0, text.find('\n', std::min(kPartBytes, text.size() - 1)) + 1));
        text.remove_prefix(parts.back().size());
    }
    std::vector<std::int64_t> lines(parts.size()), cells(parts.size());
    team.run(parts.size(), [&](std::size_t part, std::size_t /*worker*/) {
        lines[part] = std::ranges::count(parts[part], '\n');
        cells[part] = lines[part] + std::ranges::count(parts[part], delimiter);
    });
    out.values.resize(static_cast<std::size_t>(counts_to_starts(cells)));
    out.bounds.resize(static_cast<std::size_t>(counts_to_starts(lines)) + 1);
    out.bounds[0] = 0;
    std::atomic<bool> plain = true;
    team.run(parts.size(), [&](std::size_t part, std::size_t /*worker*/) {
        std::int64_t* ends = out.bounds.data() + lines[part] + 1;
        if (plain && !parse(parts[part], delimiter, cells[part], out.values.data() + cells[part], ends)) plain = false;
    });
    return plain;
}

}  // namespace hyperjax
