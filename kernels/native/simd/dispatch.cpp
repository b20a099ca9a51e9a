#include "simd/dispatch.hpp"

#include <stdexcept>
#include <string>

namespace hyperjax {

const std::vector<const Kernels*>& usable_kernels() {
    static const std::vector<const Kernels*> usable = [] {
        std::vector<const Kernels*> found;
#ifdef HYPERJAX_X86
        __builtin_cpu_init();
        if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
            if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
                found.push_back(&kAvx512Kernels);
            found.push_back(&kAvx2Kernels);
        }
#endif
        found.push_back(&kBaselineKernels);
        return found;
    }();
    return usable;
}

const Kernels& kernels_named(std::string_view name) {
    for (const Kernels* kernels : usable_kernels()) {
        if (kernels->name == name) return *kernels;
    }
    throw std::invalid_argument("this CPU has no instruction set named '" + std::string(name) + "'");
}

}  // namespace hyperjax
