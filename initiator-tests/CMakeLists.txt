# Tests of the built product through the system's tgtd. They need root.

if(NOT EPLOG_TESTS)
  return()
endif()

pkg_check_modules(ISCSI REQUIRED IMPORTED_TARGET libiscsi)
pkg_check_modules(FUSE REQUIRED IMPORTED_TARGET fuse3)
find_package(nlohmann_json REQUIRED)

# tgtd is not built with a sanitizer, so the module's runtime must be preloaded before it.
set(sanitizer_runtime "")
if(EPLOG_SANITIZE MATCHES "address|thread")
  string(SUBSTRING ${CMAKE_MATCH_0} 0 1 initial)
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    set(runtime_name lib${initial}san.so)
  else()
    set(runtime_name libclang_rt.${initial}san-${CMAKE_SYSTEM_PROCESSOR}.so)
  endif()
  execute_process(COMMAND ${CMAKE_CXX_COMPILER} -print-file-name=${runtime_name}
                  OUTPUT_VARIABLE sanitizer_runtime OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()

eplog_glob(harness tests . harness)
eplog_test(initiator_test SOURCES ${harness} ${tests}
           LIBRARIES PkgConfig::ISCSI PkgConfig::FUSE nlohmann_json::nlohmann_json)
add_dependencies(initiator_test bs_eplog eplogctl)
target_include_directories(initiator_test PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_definitions(initiator_test PRIVATE
                           EPLOGCTL_PATH="$<TARGET_FILE:eplogctl>"
                           MODULE_PATH="$<TARGET_FILE:bs_eplog>"
                           TESTS_PATH="${PROJECT_BINARY_DIR}/tests"
                           SANITIZER_RUNTIME_PATH="${sanitizer_runtime}"
                           SOURCE_PATH="${PROJECT_SOURCE_DIR}")

# The module's hooks alone, built for a tgt in one of whose headers `old` reads `new`.
function(add_mismatched_hooks name header old new)
  set(headers ${CMAKE_CURRENT_BINARY_DIR}/${name})
  get_target_property(tgt tgt_headers INTERFACE_INCLUDE_DIRECTORIES)
  foreach(file iscsid.h transport.h)
    file(READ ${tgt}/iscsi/${file} text)
    if(file STREQUAL header)
      string(REPLACE "${old}" "${new}" text "${text}")
    endif()
    file(CONFIGURE OUTPUT ${headers}/iscsi/${file} CONTENT "${text}" @ONLY)
  endforeach()
  file(GLOB sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/backend/shim/daemon/*.c)
  add_library(${name} MODULE ${sources})
  set_target_properties(${name} PROPERTIES PREFIX "" EXPORT_COMPILE_COMMANDS OFF
                        LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  target_include_directories(${name} SYSTEM PRIVATE ${headers} ${tgt} ${tgt}/iscsi)
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR}/backend)
  target_compile_options(${name} PRIVATE -O0)
  target_link_libraries(${name} PRIVATE tgt_headers)
  target_link_options(${name} PRIVATE LINKER:-init=daemon_attach LINKER:-Bsymbolic)
  add_dependencies(initiator_test ${name})
endfunction()

add_mismatched_hooks(longer_transport transport.h "(*ep_show)" "(*added)(void), (*ep_show)")
add_mismatched_hooks(shorter_transport transport.h "int (*ep_show)" "// int (*ep_show)")
add_mismatched_hooks(longer_connection iscsid.h "tx_digest[4]" "tx_digest[4], added[8]")
