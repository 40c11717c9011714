eplog_test(golden_test SOURCES golden_test.cpp migration_test.cpp self_checksummed_test.cpp
           LIBRARIES eplog_internal eplog_kv eplog_sim)
if(EPLOG_TESTS)
  target_compile_definitions(golden_test PRIVATE GOLDEN_FOLDER="${CMAKE_CURRENT_SOURCE_DIR}")
endif()
