#pragma once

namespace dka::store {

class Connection;
class Sealer;

// One kind of thing in the store, seen from inside a transaction.
class Table {
public:
    Table(Connection& connection, const Sealer& sealer) : connection_(connection), sealer_(sealer) {}

protected:
    Connection& connection_;
    const Sealer& sealer_;
};

}  // namespace dka::store
