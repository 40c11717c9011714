option(EPLOG_FUZZ "Build eplog-fuzz, which needs clang; see scripts/fuzz" OFF)

if(EPLOG_TESTS)
  add_library(eplog_fuzz_targets OBJECT targets.cpp entry.cpp)
  target_link_libraries(eplog_fuzz_targets PUBLIC eplog_internal eplog_config)
  target_sources(core_test PRIVATE targets_test.cpp)
  target_link_libraries(core_test PRIVATE eplog_fuzz_targets)
endif()

if(EPLOG_FUZZ)
  add_executable(eplog-fuzz entry.cpp targets.cpp)
  target_link_libraries(eplog-fuzz PRIVATE eplog_internal eplog_config)
  target_link_options(eplog-fuzz PRIVATE -fsanitize=fuzzer)
endif()
