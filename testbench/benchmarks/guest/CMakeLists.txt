# The speed workloads as bare-metal images. NAME-short does a tenth of NAME's work.
foreach(name sort scatter)
  faultline_add_bare_image(${name} ${name}.cpp)
  target_compile_definitions(bare_${name} PRIVATE TENTHS=10)
  faultline_add_bare_image(${name}-short ${name}.cpp)
  target_compile_definitions(bare_${name}-short PRIVATE TENTHS=1)
endforeach()
