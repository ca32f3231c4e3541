isohalo_test(options_tests table_test.cpp)
