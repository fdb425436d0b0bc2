# Joins Vega and page/ into share/faultline/report.html, into which a report's data is put.
find_path(VEGA_DIR vega-view.min.js PATH_SUFFIXES share/javascript/vega PATHS /usr REQUIRED)
file(GLOB page_parts CONFIGURE_DEPENDS ${CMAKE_CURRENT_LIST_DIR}/page/*)
add_custom_command(OUTPUT ${FAULTLINE_SHARE}/report.html
  COMMAND ${CMAKE_COMMAND} -DVEGA_DIR=${VEGA_DIR} -DOUTPUT=${FAULTLINE_SHARE}/report.html
    -P ${CMAKE_CURRENT_LIST_DIR}/page/assemble.cmake
  DEPENDS ${page_parts})
add_custom_target(report_page DEPENDS ${FAULTLINE_SHARE}/report.html)
add_dependencies(faultline_testbench report_page)

# The headers here include those of waves/.
target_link_libraries(faultline_testbench INTERFACE faultline_waves)
