# With the tests, the C++ examples of the manual and of the public headers are compiled.

if(NOT EPLOG_TESTS)
  return()
endif()

file(GLOB sources CONFIGURE_DEPENDS README.md docs/*.md core/include/eplog/*.h
     core/kv/include/eplog/*.h)
set(script ${CMAKE_CURRENT_LIST_DIR}/ExtractExamples.cmake)
add_custom_command(OUTPUT examples.cpp DEPENDS ${script} ${sources} VERBATIM
                   COMMAND ${CMAKE_COMMAND} -DOUTPUT=examples.cpp "-DSOURCES=${sources}"
                           -P ${script})
add_library(examples OBJECT ${PROJECT_BINARY_DIR}/examples.cpp)
set_target_properties(examples PROPERTIES EXPORT_COMPILE_COMMANDS OFF UNITY_BUILD OFF)
target_compile_options(examples PRIVATE -O0)
target_link_libraries(examples PRIVATE eplog eplog_kv)
