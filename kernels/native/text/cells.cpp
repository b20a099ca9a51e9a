#include "text/cells.hpp"

#include <algorithm>

namespace hyperjax {
namespace {

bool is_blank(char byte) { return byte == ' ' || byte == '\t' || byte == '\n'; }

// The text ends in a newline, which stops every scan but that of a quoted cell.
class Scanner {
public:
    Scanner(std::span<char> text, std::size_t start, char delimiter) : text_(text), at_(start), delimiter_(delimiter) {}

    [[nodiscard]] bool is_done() const { return at_ == text_.size(); }
    [[nodiscard]] std::int64_t line() const { return line_; }

    // Reads one cell, and stops at the delimiter or the newline after it.
    bool read_cell(std::size_t& start, std::size_t& end) {
        while (text_[at_] == ' ' && delimiter_ != ' ') ++at_;
        if (text_[at_] == '"') {
            if (!read_quoted(start, end)) return false;
        } else {
            start = at_;
            while (!ends_cell(text_[at_])) ++at_;
            end = at_;
        }
        while (start < end && is_blank(text_[start])) ++start;
        while (start < end && is_blank(text_[end - 1])) --end;
        return true;
    }

    // Steps over what ended the cell, and says whether that ended the row too.
    bool leave_cell() {
        const bool ends_row = text_[at_++] == '\n';
        line_ += ends_row ? 1 : 0;
        return ends_row;
    }

private:
    [[nodiscard]] bool ends_cell(char byte) const {
        return byte == delimiter_ || byte == '\n' || (delimiter_ == ' ' && byte == '\t');
    }

    bool read_quoted(std::size_t& start, std::size_t& end) {
        start = ++at_;
        for (end = start;; ++at_, ++end) {
            if (is_done()) return false;
            if (text_[at_] == '"') {
                ++at_;
                if (text_[at_] != '"') break;
            }
            const char byte = text_[at_];
            line_ += byte == '\n' ? 1 : 0;
            text_[end] = delimiter_ == ' ' && byte == '\t' ? ' ' : byte;
        }
        while (text_[at_] == ' ' && delimiter_ != ' ') ++at_;
        return ends_cell(text_[at_]);
    }

    std::span<char> text_;
    std::size_t at_;
    char delimiter_;
    std::int64_t line_ = 1;
};

}  // namespace

bool split_cells(std::span<char> text, std::size_t start, char delimiter, Cells& out) {
    if (start >= text.size() || text.back() != '\n' || delimiter == '\n' || delimiter == '"') return false;
    const auto lines = static_cast<std::size_t>(std::ranges::count(text, '\n'));
    const std::size_t cells = lines + static_cast<std::size_t>(std::ranges::count(text, delimiter));
    out.starts.reserve(cells);
    out.ends.reserve(cells);
    out.lines.reserve(lines);
    out.bounds.reserve(lines + 1);
    out.bounds.push_back(0);

    Scanner scanner(text, start, delimiter);
    while (!scanner.is_done()) {
        const std::int64_t line = scanner.line();
        bool is_filled = false;
        for (bool ends_row = false; !ends_row; ends_row = scanner.leave_cell()) {
            std::size_t first = 0, end = 0;
            if (!scanner.read_cell(first, end)) return false;
            is_filled = is_filled || first < end;
            if (first == end && delimiter == ' ') continue;
            out.starts.push_back(static_cast<std::int64_t>(first));
            out.ends.push_back(static_cast<std::int64_t>(end));
        }
        if (is_filled) {
            out.bounds.push_back(std::ssize(out.starts));
            out.lines.push_back(line);
        } else {
            out.starts.resize(static_cast<std::size_t>(out.bounds.back()));
            out.ends.resize(out.starts.size());
        }
    }
    return true;
}

}  // namespace hyperjax
