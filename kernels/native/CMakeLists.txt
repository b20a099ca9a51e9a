cmake_minimum_required(VERSION 3.25...3.31)
project(hyperjax LANGUAGES CXX)

option(HYPERJAX_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(Threads REQUIRED)
if(NOT nanobind_ROOT)
  execute_process(COMMAND "${Python_EXECUTABLE}" -m nanobind --cmake_dir
                  OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
find_package(nanobind CONFIG REQUIRED)

if(HYPERJAX_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -O1 -g -D_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=address,undefined)
endif()

include(limits.cmake)
file(GLOB sources CONFIGURE_DEPENDS */*.cpp)
list(FILTER sources EXCLUDE REGEX "simd/kernels.cpp$")
nanobind_add_module(_cpu NOMINSIZE NB_SUPPRESS_WARNINGS ${sources})
target_link_libraries(_cpu PRIVATE Threads::Threads)

# IEEE arithmetic is kept: sqrt need not set errno, and a product may fuse with a sum.
function(configure target)
  target_include_directories(${target} PRIVATE "${CMAKE_CURRENT_SOURCE_DIR}")
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wshadow -fno-math-errno -ffp-contract=fast ${ARGN})
endfunction()
configure(_cpu)

# One source gives the kernels of every instruction set. simd/dispatch.cpp chooses among them at run time.
function(add_kernels name table width)
  add_library(${name} OBJECT simd/kernels.cpp)
  configure(${name} ${ARGN})
  target_compile_definitions(${name} PRIVATE HYPERJAX_NAME="${name}" HYPERJAX_TABLE=${table} HYPERJAX_WIDTH=${width})
  target_link_libraries(_cpu PRIVATE ${name})
endfunction()
add_kernels(baseline kBaselineKernels 2)

include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" HYPERJAX_X86)
if(HYPERJAX_X86)
  target_compile_definitions(_cpu PRIVATE HYPERJAX_X86)
  add_kernels(avx2 kAvx2Kernels 4 -mavx2 -mfma)
  add_kernels(avx512 kAvx512Kernels 8 -mavx512f -mavx512dq -mfma -mprefer-vector-width=512)
endif()

execute_process(COMMAND "${Python_EXECUTABLE}" -c
                "import importlib.util as u; print(u.find_spec('jaxlib').submodule_search_locations[0])"
                OUTPUT_VARIABLE jaxlib OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
if(EXISTS "${jaxlib}/include/xla/ffi/api/ffi.h")
  target_include_directories(_cpu SYSTEM PRIVATE "${jaxlib}/include")
  target_compile_definitions(_cpu PRIVATE HYPERJAX_XLA)
endif()

install(TARGETS _cpu LIBRARY DESTINATION hyperjax_kernels)

include(../cuda/optional.cmake)
