#include "text/rows.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

namespace hyperjax {
namespace {

using Digits = std::array<char, 32>;  // the longest number has 24 characters

// Between these, Python writes no exponent.
constexpr double kLeastFixed = 1e-4;
constexpr double kFixedLimit = 1e16;

void append(std::string& text, std::int64_t value) {
    Digits digits{};
    text.append(digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), value).ptr);
}

void append(std::string& text, double value) {
    const bool fixed = value == 0 || (std::abs(value) >= kLeastFixed && std::abs(value) < kFixedLimit);
    const auto format = fixed ? std::chars_format::fixed : std::chars_format::scientific;
    Digits digits{};
    char* end = std::to_chars(digits.data(), digits.data() + digits.size(), value, format).ptr;
    text.append(digits.data(), end);
    if (fixed && std::find(digits.data(), end, '.') == end) text += ".0";
}

}  // namespace

std::string join_rows(std::span<const std::string> pieces, std::span<const NumberColumn> columns, std::size_t count,
                      Team& team) {
    std::string text;
    team.in_order(count, [&](std::size_t row) {
        for (std::size_t i = 0; i < columns.size(); ++i) {
            text += pieces[i];
            std::visit([&](const auto& column) { append(text, column[row]); }, columns[i]);
        }
        text += pieces.back();
    });
    return text;
}

}  // namespace hyperjax
