# Run with -P. Writes OUTPUT from page.html, with the style and every script in place.
file(READ ${CMAKE_CURRENT_LIST_DIR}/page.css style)
file(READ ${CMAKE_CURRENT_LIST_DIR}/modules.js script)

# Each module comes after those that it needs.
foreach(module util canvas time format loader dataflow statistics scale scenegraph expression
    event-selector selection functions runtime transforms view-transforms encode parser view)
  file(READ ${VEGA_DIR}/vega-${module}.min.js text)
  string(REGEX REPLACE "//# sourceMappingURL=[^\n]*" "" text "${text}")
  string(APPEND script "nextModule = 'vega-${module}';\n${text}\n")
endforeach()

foreach(part text widgets charts timeline run sweep replay main)
  file(READ ${CMAKE_CURRENT_LIST_DIR}/${part}.js text)
  string(APPEND script "${text}")
endforeach()

file(READ ${CMAKE_CURRENT_LIST_DIR}/page.html page)
string(REPLACE "{{style}}" "${style}" page "${page}")
string(REPLACE "{{script}}" "${script}" page "${page}")
file(WRITE ${OUTPUT} "${page}")
