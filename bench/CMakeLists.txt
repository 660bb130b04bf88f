# The benchmarks' own programs. Like the command, they see only the public API.

add_executable(bench_measure measure.c)

add_executable(bench_paper paper.c paper_tables.c)
target_link_libraries(bench_paper PRIVATE mlss_static OpenSSL::Crypto)

add_executable(bench_reliability reliability.c)
target_link_libraries(bench_reliability PRIVATE mlss_static)
