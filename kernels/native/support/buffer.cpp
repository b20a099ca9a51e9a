#include "support/buffer.hpp"

#ifdef __linux__
#include <sys/mman.h>
#endif

#include <memory>

namespace hyperjax {

void advise_huge_pages([[maybe_unused]] void* start, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
    constexpr std::size_t kHugePage = std::size_t{1} << 21;
    if (bytes >= 2 * kHugePage && std::align(kHugePage, kHugePage, start, bytes) != nullptr) {
        madvise(start, bytes - (bytes % kHugePage), MADV_HUGEPAGE);  // only advice, so failure does no harm
    }
#endif
}

}  // namespace hyperjax
