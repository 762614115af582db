cmake_minimum_required(VERSION 3.18)
project(obspy_octo LANGUAGES CXX)

option(OCTO_WERROR "Treat warnings as errors" OFF)
option(OCTO_TESTS "Build the engine's tests instead of the Python module" OFF)
set(OCTO_SANITIZE "" CACHE STRING "Sanitizers, such as address,undefined or thread")

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)

if(MSVC)
  add_compile_options(/W3 /utf-8 /wd4244 /wd4267 /wd4305 $<$<BOOL:${OCTO_WERROR}>:/WX>)
else()
  # Without fused multiply-adds, the vector and portable paths agree to the last bit.
  add_compile_options(-Wall -Wextra -ffp-contract=off -fno-math-errno -fno-trapping-math
                      $<$<BOOL:${OCTO_WERROR}>:-Werror>)
endif()
if(CMAKE_CXX_COMPILER_ID MATCHES "Clang" AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 14)
  add_compile_options(-Wno-bitwise-instead-of-logical)  # `&` between tests avoids branches
endif()
if(OCTO_SANITIZE)
  add_compile_options(-g1 -O1 -fsanitize=${OCTO_SANITIZE} -fno-sanitize-recover=all
                      -D_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=${OCTO_SANITIZE})
endif()

find_package(Threads REQUIRED)
file(GLOB_RECURSE engine_sources CONFIGURE_DEPENDS src/*.cpp)
list(FILTER engine_sources EXCLUDE REGEX "/src/bindings/[^/]*$")
add_library(engine STATIC ${engine_sources})
target_include_directories(engine PUBLIC src)
target_link_libraries(engine PUBLIC Threads::Threads)

# Only this file may hold AVX2 instructions; it is called after a check of the processor.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|amd64"
   AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64"
   AND NOT CMAKE_GENERATOR_PLATFORM MATCHES "ARM")
  target_compile_definitions(engine PRIVATE OCTO_AVX2)
  set_source_files_properties(src/simd/avx2.cpp PROPERTIES
                              COMPILE_OPTIONS $<IF:$<BOOL:${MSVC}>,/arch:AVX2,-mavx2>)
endif()

if(OCTO_TESTS)
  file(GLOB test_sources CONFIGURE_DEPENDS tests/cpp/*.cpp)
  add_executable(engine_tests ${test_sources})
  find_package(doctest 2.4 REQUIRED)
  target_link_libraries(engine_tests PRIVATE engine doctest::doctest)
  # For the tests alone, so that the module's build still shows a missing #include.
  set(common <algorithm> <cmath> <functional> <memory> <mutex> <numeric> <thread> <vector>)
  target_precompile_headers(engine PRIVATE ${common})
  target_precompile_headers(engine_tests PRIVATE ${common} <random> <sstream>)
  set_source_files_properties(src/simd/avx2.cpp PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
  enable_testing()
  add_test(NAME engine COMMAND engine_tests)
  set_tests_properties(engine PROPERTIES TIMEOUT 900)  # a hang is a failure
else()
  set(PYBIND11_FINDPYTHON ON)
  find_package(pybind11 CONFIG REQUIRED)
  file(GLOB binding_sources CONFIGURE_DEPENDS src/bindings/*.cpp)
  pybind11_add_module(_core NO_EXTRAS ${binding_sources})
  target_link_libraries(_core PRIVATE engine)
  install(TARGETS _core DESTINATION obspy_octo)
endif()
