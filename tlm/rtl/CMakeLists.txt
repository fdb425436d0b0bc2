find_program(VERILATOR verilator REQUIRED)
execute_process(COMMAND ${VERILATOR} --getenv VERILATOR_ROOT OUTPUT_VARIABLE verilator_root
  OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
execute_process(COMMAND ${VERILATOR} --version OUTPUT_VARIABLE verilator_version)
string(REGEX MATCH "[0-9]+\\.[0-9]+" verilator_version "${verilator_version}")

# With these beside the sources, an installed copy can verilate a geometry of its own.
set(folder ${FAULTLINE_SHARE}/rtl)
file(CONFIGURE OUTPUT ${folder}/verilator-version CONTENT "${verilator_version}\n")
foreach(name verilate.sh nets.vlt model.h runtime.h)
  configure_file(verilator/${name} ${folder}/${name} COPYONLY)
  list(APPEND gathered ${folder}/${name})
endforeach()

add_library(faultline_verilated STATIC verilator/runtime.cpp)
target_include_directories(faultline_verilated SYSTEM PRIVATE
  ${verilator_root}/include ${verilator_root}/include/vltstd)
target_compile_options(faultline_verilated PRIVATE -O1)
set_target_properties(faultline_verilated PROPERTIES
  OUTPUT_NAME runtime PREFIX "" ARCHIVE_OUTPUT_DIRECTORY ${folder}
  POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)

# Changes when a source goes away, which no remaining one shows.
file(CONFIGURE OUTPUT sources.txt CONTENT "${gathered}")

# The blocks of the default configuration, so that it needs no compiler at run time.
set(verilate ${CMAKE_COMMAND} -E env FAULTLINE_RTL_CACHE=${folder}/models
  bash ${folder}/verilate.sh ${folder}/user)
add_custom_command(OUTPUT default_models.txt
  COMMAND ${CMAKE_COMMAND} -E rm -rf ${folder}/models
  COMMAND ${verilate} tlb -GSets=1 -GWays=32 -GPolicy=0 -GLatency=0 > models.new
  COMMAND ${verilate} tlb -GSets=128 -GWays=4 -GPolicy=0 -GLatency=4 >> models.new
  COMMAND ${verilate} walker -GCacheEntries=0 -GLatency=1 >> models.new
  COMMAND ${verilate} range_table -GEntries=128 >> models.new
  COMMAND ${CMAKE_COMMAND} -E rename models.new default_models.txt
  DEPENDS ${gathered} ${CMAKE_CURRENT_BINARY_DIR}/sources.txt faultline_verilated
  COMMENT "Verilating the default blocks" VERBATIM)
add_custom_target(rtl_models ALL DEPENDS default_models.txt)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(faultline_rtl STATIC ${sources})
faultline_export_headers(faultline_rtl PUBLIC tlm/rtl)
target_link_libraries(faultline_rtl PUBLIC faultline_hw PRIVATE ${CMAKE_DL_LIBS})
