include(Tgt)

# shim/ talks to tgtd, lun/ to the array, and scsi/ to neither.
eplog_glob(scsi_sources scsi_tests scsi)
eplog_glob(lun_sources lun_tests lun)

add_library(eplog_backend STATIC ${scsi_sources} ${lun_sources})
target_include_directories(eplog_backend PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(eplog_backend PUBLIC eplog eplog_control)

file(GLOB shim_sources CONFIGURE_DEPENDS shim/*.c shim/daemon/*.c)
add_library(bs_eplog MODULE bridge.cpp served_array.cpp ${shim_sources})
set(exports ${CMAKE_CURRENT_SOURCE_DIR}/shim/exports.map)
set_target_properties(bs_eplog PROPERTIES PREFIX "" C_STANDARD 11 C_EXTENSIONS ON
                                          LINK_DEPENDS ${exports})
# tgt's lists cast between types.
target_compile_options(bs_eplog PRIVATE -fno-strict-aliasing)
target_link_libraries(bs_eplog PRIVATE eplog_backend eplog_config tgt_headers)
target_link_options(bs_eplog PRIVATE LINKER:--version-script=${exports} LINKER:--as-needed
                                     LINKER:-z,now)

eplog_test(backend_test SOURCES ${scsi_tests} ${lun_tests} LIBRARIES eplog_backend)
