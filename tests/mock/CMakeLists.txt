isohalo_test(mock_tests mock_test.cpp)
