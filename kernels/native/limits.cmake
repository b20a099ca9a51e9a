# The limits that Python and C++ share have one home, which an install with no compiler can read too.
set(home "${CMAKE_CURRENT_LIST_DIR}/../hyperjax_kernels/_limits.py")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${home}")
file(STRINGS "${home}" limits REGEX "^[A-Z_]+ = [-0-9.e]+$")
foreach(limit IN LISTS limits)
  string(REPLACE " = " "=" limit "${limit}")
  add_compile_definitions("HYPERJAX_${limit}")
endforeach()
