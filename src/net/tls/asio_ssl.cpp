// Asio's own functions for TLS, compiled once instead of in every file that uses them.
#include <utility>

#include <boost/asio/ssl/impl/src.hpp>
