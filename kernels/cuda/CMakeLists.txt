# The fused kernel. An install builds it through optional.cmake; the tests also build it for the emulator.
cmake_minimum_required(VERSION 3.25...3.31)
project(hyperjax_cuda LANGUAGES CXX)

option(HYPERJAX_EMULATOR "Build for the CPU emulator, and not for a GPU" OFF)
set(HYPERJAX_SANITIZERS "" CACHE STRING "For the emulator's driver, such as address,undefined or thread")

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter)
execute_process(COMMAND "${Python_EXECUTABLE}" -c
                "import importlib.util as u; print(u.find_spec('jaxlib').submodule_search_locations[0])"
                OUTPUT_VARIABLE jaxlib OUTPUT_STRIP_TRAILING_WHITESPACE)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_CUDA_VISIBILITY_PRESET hidden)
include(../native/limits.cmake)
include_directories(. ../native)
include_directories(SYSTEM "${jaxlib}/include")

if(HYPERJAX_EMULATOR)
  find_package(Threads REQUIRED)
  link_libraries(Threads::Threads)
  add_compile_definitions(HYPERJAX_EMULATOR)
  add_compile_options(-O2 -Wall -Wextra -Wshadow -Wno-unknown-pragmas)
  set_source_files_properties(launch.cu PROPERTIES LANGUAGE CXX)
  add_library(hyperjax_cuda MODULE handler.cpp exports.cpp launch.cu emulator/device.cpp emulator/fibers.cpp)
  add_executable(driver emulator/driver.cpp launch.cu emulator/device.cpp emulator/system_threads.cpp)
  if(HYPERJAX_SANITIZERS)
    target_compile_options(driver PRIVATE -fsanitize=${HYPERJAX_SANITIZERS} -fno-sanitize-recover=all -O1)
    target_link_options(driver PRIVATE -fsanitize=${HYPERJAX_SANITIZERS})
  endif()
else()
  if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES AND NOT DEFINED ENV{CUDAARCHS})
    set(CMAKE_CUDA_ARCHITECTURES all-major)  # code for each family that this nvcc knows, and PTX for later ones
  endif()
  if(CMAKE_CUDA_COMPILER)  # enable_language would hide what an nvcc that cannot start has to say
    execute_process(COMMAND "${CMAKE_CUDA_COMPILER}" --version COMMAND_ERROR_IS_FATAL ANY)
  endif()
  enable_language(CUDA)
  if(CMAKE_CUDA_COMPILER_VERSION VERSION_LESS 12)
    message(FATAL_ERROR "C++20 needs nvcc 12 or later, but ${CMAKE_CUDA_COMPILER} is ${CMAKE_CUDA_COMPILER_VERSION}")
  endif()
  add_library(hyperjax_cuda MODULE handler.cpp exports.cpp launch.cu)
  set_target_properties(hyperjax_cuda PROPERTIES CUDA_RUNTIME_LIBRARY Static)
  # CMake knows CUDA_STANDARD 20 only from 3.25.2, and Debian 12 has 3.25.1.
  target_compile_options(hyperjax_cuda PRIVATE $<$<COMPILE_LANGUAGE:CUDA>:-std=c++20>)
  install(TARGETS hyperjax_cuda LIBRARY DESTINATION .)
endif()
