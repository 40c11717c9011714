find_package(libcuckoo REQUIRED)

eplog_glob(sources tests .)

# Of the engine it sees only the public headers. The tgt module must not link it: libcuckoo's
# Apache-2.0 licence is not compatible with GPL-2.0.
add_library(eplog_kv STATIC ${sources})
set_target_properties(eplog_kv PROPERTIES EXPORT_NAME kv)
target_include_directories(eplog_kv PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_link_libraries(eplog_kv PUBLIC eplog
                      PRIVATE fmt::fmt $<BUILD_INTERFACE:libcuckoo::libcuckoo> ${XXHASH_LIBRARY})

eplog_test(kv_test SOURCES ${tests} LIBRARIES eplog_kv eplog_sim)
