# Adds the CUDA kernel to an install.
#
# HYPERJAX_CUDA=1 in the environment builds it, or fails with the cause. 0 leaves it out. Otherwise it is tried if there
# are a GPU and an nvcc. It is a CMake project of its own, so no failure of it can then cost the CPU kernels.
set(asked "$ENV{HYPERJAX_CUDA}")
set(nvcc "$ENV{CUDACXX}")
if(NOT nvcc)
  unset(nvcc)
  find_program(nvcc nvcc HINTS ENV CUDA_PATH PATHS /usr/local/cuda PATH_SUFFIXES bin NO_CACHE)
endif()
if(asked STREQUAL "")
  execute_process(COMMAND nvidia-smi -L RESULT_VARIABLE gpu_status OUTPUT_QUIET ERROR_QUIET)
  if(NOT gpu_status STREQUAL "0" OR NOT nvcc)
    return()
  endif()
elseif(NOT asked)
  return()
endif()

set(cuda_build "${CMAKE_CURRENT_BINARY_DIR}/cuda")
set(cuda_results "${CMAKE_CURRENT_BINARY_DIR}/cuda-results")  # the library, or the account of the failure
file(REMOVE_RECURSE "${cuda_results}")
file(MAKE_DIRECTORY "${cuda_results}")
install(DIRECTORY "${cuda_results}/" DESTINATION hyperjax_kernels USE_SOURCE_PERMISSIONS)
include("${CMAKE_CURRENT_LIST_DIR}/step.cmake")

set(cuda_options -DCMAKE_BUILD_TYPE=Release)
if(NOT CMAKE_CUDA_COMPILER AND nvcc)
  list(APPEND cuda_options "-DCMAKE_CUDA_COMPILER=${nvcc}")
endif()
foreach(name Python_EXECUTABLE CMAKE_MAKE_PROGRAM CMAKE_CXX_COMPILER CMAKE_CUDA_COMPILER CMAKE_CUDA_HOST_COMPILER)
  if(${name})
    list(APPEND cuda_options "-D${name}=${${name}}")
  endif()
endforeach()
if(CMAKE_CUDA_ARCHITECTURES)
  set(ENV{CUDAARCHS} "${CMAKE_CUDA_ARCHITECTURES}")
endif()

run_cuda_step(is_configured -S "${CMAKE_CURRENT_LIST_DIR}" -B "${cuda_build}" -G "${CMAKE_GENERATOR}" ${cuda_options})
if(is_configured)
  add_custom_target(cuda_kernel ALL VERBATIM
                    COMMAND "${CMAKE_COMMAND}" "-Dasked=${asked}" "-Dcuda_build=${cuda_build}"
                            "-Dcuda_results=${cuda_results}" -P "${CMAKE_CURRENT_LIST_DIR}/step.cmake")
endif()
