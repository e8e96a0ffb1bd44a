#pragma once

#include <memory>
#include <string>

#include "dka/net/io/ip.hpp"
#include "dka/net/io/loop.hpp"
#include "dka/net/tls/client_tls.hpp"
#include "dka/net/tls/tls.hpp"

namespace dka::net {

// A connection, incoming or outgoing, plain or TLS, with a deadline. It is used on its loop, one operation at a time,
// but any thread may destroy it. After an error it is of no more use, unless a read was cut off.
class Stream {
public:
    // While a stream is idle, a draining loop ends it at once.
    enum class Activity { idle, busy };

    Stream(Loop& loop, Socket socket);
    // This one is yet to connect.
    explicit Stream(Loop& loop) : Stream(loop, Socket(loop.executor())) {}
    Stream(Stream&& other) noexcept = default;
    Stream& operator=(Stream&& other) noexcept;
    ~Stream();

    // Each holds for all operations until the next call of either.
    void set_deadline(Steady::time_point deadline, Activity activity);
    void set_timeout(Seconds timeout);
    // Whether the last operation failed because time ran out, or the loop is draining.
    bool was_cut_off() const;
    bool is_draining() const;
    // Only then is the peer to blame.
    bool has_timed_out() const { return was_cut_off() && !is_draining(); }

    Task<Result<void>> connect(Endpoint server);
    Task<Result<void>> start_tls(TlsSession session);
    // The identity must outlast the handshake.
    Task<Result<void>> accept_tls(const TlsIdentity& identity);
    // It is null while the stream is plain.
    SSL* tls() const;

    // Appends at least one byte.
    Task<Result<void>> read(std::string& buffer);
    Task<Result<void>> write(std::string_view bytes);

    // From here on, what is written waits for `linger`, and leaves in one segment with the goodbye.
    void hold_output();
    // Says goodbye in TLS, and does not wait for the answer. The socket closes with the stream.
    Task<void> shut_down();
    // Does the same, and then discards input for a moment: closing on unread input would reset the connection and
    // could destroy our last words.
    Task<void> linger();
    // Leaves it to the loop to write the last words and shut down. Any thread may call it.
    static void close_in_background(Stream stream, std::string last_words);

private:
    struct Parts;
    std::shared_ptr<Parts> parts_;
};

}  // namespace dka::net
