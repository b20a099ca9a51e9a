// At a large shift, entries decay below the least normal number, where x86 is a hundred times slower. They count for
// nothing, so a thread flushes them to zero for as long as this object lives.
#pragma once

#ifdef __SSE2__
#include <xmmintrin.h>
#endif

namespace hyperjax {

class FlushToZero {
public:
#ifdef __SSE2__
    FlushToZero() { _MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON); }
    ~FlushToZero() { _MM_SET_FLUSH_ZERO_MODE(before_); }
    FlushToZero(const FlushToZero&) = delete;
    FlushToZero& operator=(const FlushToZero&) = delete;

private:
    unsigned before_ = _MM_GET_FLUSH_ZERO_MODE();
#endif
};

}  // namespace hyperjax
