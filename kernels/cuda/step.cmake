# One step of optional.cmake's build, which sets `asked`, `cuda_build` and `cuda_results`. As a script, this compiles.

# Runs CMake with the given arguments. A failure is fatal if the kernel was asked for. Otherwise its output is
# installed in the kernel's place, since pip hides a warning, and hyperjax points to it when it meets a GPU.
function(run_cuda_step has_passed)
  execute_process(COMMAND "${CMAKE_COMMAND}" ${ARGN} RESULT_VARIABLE status OUTPUT_VARIABLE log ERROR_VARIABLE log)
  if(status STREQUAL "0")
    set(${has_passed} TRUE PARENT_SCOPE)
    return()
  endif()
  set(${has_passed} FALSE PARENT_SCOPE)
  message(NOTICE "${log}")
  if(asked)
    message(FATAL_ERROR "HYPERJAX_CUDA asks for the CUDA kernel, but its build failed, for the cause above. "
                        "It needs nvcc 12 or later, on the PATH or named by CUDACXX. "
                        "HYPERJAX_CUDA=0 installs without it.")
  endif()
  message(WARNING "The CUDA kernel's build failed, for the cause above. The install goes on without it.")
  file(WRITE "${cuda_results}/cuda_build_failure.txt" "${log}")
endfunction()

if(CMAKE_SCRIPT_MODE_FILE)
  file(REMOVE "${cuda_results}/cuda_build_failure.txt")
  run_cuda_step(is_built --build "${cuda_build}" --config Release)
  if(is_built)
    run_cuda_step(is_installed --install "${cuda_build}" --config Release --prefix "${cuda_results}")
  endif()
endif()
