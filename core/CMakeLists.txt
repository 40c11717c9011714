pkg_check_modules(BLKID REQUIRED IMPORTED_TARGET blkid)
pkg_check_modules(ISAL REQUIRED IMPORTED_TARGET libisal)
find_package(tsl-robin-map REQUIRED)
find_library(AIO_LIBRARY aio REQUIRED)
find_library(JERASURE_LIBRARY Jerasure REQUIRED)
find_library(GF_COMPLETE_LIBRARY gf_complete REQUIRED)
find_library(XXHASH_LIBRARY xxhash REQUIRED)
# jerasure.h includes its siblings without their folder.
find_path(JERASURE_INCLUDE_DIR galois.h PATH_SUFFIXES jerasure REQUIRED)

# From the bottom up: a folder uses only those before it. Of the engine, dedup sees only the public
# headers.
eplog_glob(sources tests
           io request coding format map members log checkpoint format1
           engine/read engine/recovery engine/write engine/commit engine repair dedup array)

add_library(eplog STATIC ${sources})
set_target_properties(eplog PROPERTIES UNITY_BUILD_BATCH_SIZE 15)
target_include_directories(eplog PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
                           PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_include_directories(eplog SYSTEM PRIVATE ${JERASURE_INCLUDE_DIR})
target_link_libraries(eplog PUBLIC tl::expected
                      PRIVATE fmt::fmt Threads::Threads PkgConfig::BLKID PkgConfig::ISAL
                              $<BUILD_INTERFACE:tsl::robin_map>
                              ${AIO_LIBRARY} ${JERASURE_LIBRARY} ${GF_COMPLETE_LIBRARY}
                              ${XXHASH_LIBRARY})

# For code inside core/ that sees more than the public headers.
add_library(eplog_internal INTERFACE)
target_include_directories(eplog_internal INTERFACE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(eplog_internal INTERFACE eplog fmt::fmt tsl::robin_map PkgConfig::ISAL)

if(EPLOG_TESTS)
  find_package(rapidcheck REQUIRED)
endif()
eplog_test(core_test SOURCES ${tests} LIBRARIES eplog_internal rapidcheck)
if(EPLOG_TESTS)
  target_include_directories(core_test SYSTEM PRIVATE ${JERASURE_INCLUDE_DIR})
endif()

add_subdirectory(control)
add_subdirectory(fuzz)
add_subdirectory(sim)
add_subdirectory(kv)
add_subdirectory(golden)
