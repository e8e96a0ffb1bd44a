// Asio's own functions, compiled once instead of in every file that uses it.
#include <utility>

#include <boost/asio/impl/src.hpp>
