pkg_check_modules(ISCSI REQUIRED IMPORTED_TARGET libiscsi)
pkg_check_modules(ISAL REQUIRED IMPORTED_TARGET libisal)
find_package(CLI11 REQUIRED)

# From the bottom up: a folder uses only those before it.
eplog_glob(sources tests workload devices target baseline run life)

add_library(eplog_bench STATIC ${sources})
# It drives the key-value store without its thread, so that the store can stand on a baseline too.
target_include_directories(eplog_bench PUBLIC ${CMAKE_CURRENT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/core/kv)
target_link_libraries(eplog_bench PUBLIC eplog eplog_kv fmt::fmt
                      PRIVATE eplog_config PkgConfig::ISCSI PkgConfig::ISAL Threads::Threads)

add_executable(eplog-bench main.cpp)
target_link_libraries(eplog-bench PRIVATE eplog_bench CLI11::CLI11)
# It only parses flags, and CLI11 is slow to optimise.
target_compile_options(eplog-bench PRIVATE -O0)

eplog_test(bench_test SOURCES ${tests} LIBRARIES eplog_bench eplog_config)
if(EPLOG_TESTS)
  add_test(NAME BenchCommand.DrivesALunAndReportsFaults
           COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/command_test.sh $<TARGET_FILE:eplog-bench>)
  set_tests_properties(BenchCommand.DrivesALunAndReportsFaults
                       PROPERTIES LABELS bench_test TIMEOUT 600)
  find_program(PYTHON3 python3)
  if(PYTHON3)
    add_test(NAME BenchSuite.UnitTests
             COMMAND ${PYTHON3} -B -m unittest discover -s suite -t . -p *_test.py
             WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
    set_tests_properties(BenchSuite.UnitTests PROPERTIES LABELS bench_test TIMEOUT 60)
  endif()
endif()
