-- Asks for one of `count` keys at random, and counts its requests in a file that others can read meanwhile.
-- wrk URL -- PATH_PATTERN COUNT CONNECTION_HEADER COUNTER_FILE [PAUSE_MS]
local ffi = require("ffi")
ffi.cdef("int open(const char *, int); void *mmap(void *, size_t, int, int, int, long);")
local O_RDWR, PROT_READ_WRITE, MAP_SHARED = 2, 3, 1
local pattern, count, requests

function init(arguments)
  pattern = "GET " .. arguments[1] .. " HTTP/1.1\r\nHost: dka.example.com\r\nAccept: application/json\r\n" ..
            "Connection: " .. arguments[3] .. "\r\n\r\n"
  count = tonumber(arguments[2])
  requests = ffi.cast("int64_t *", ffi.C.mmap(nil, 8, PROT_READ_WRITE, MAP_SHARED, ffi.C.open(arguments[4], O_RDWR), 0))
  if arguments[5] then
    local pause = tonumber(arguments[5])
    delay = function() return pause end
  end
end

function request()
  requests[0] = requests[0] + 1
  return string.format(pattern, math.random(count) - 1)
end

function done(summary, latency)
  local errors = summary.errors
  io.write(string.format("RESULT %d %d %d %d %d\n", summary.requests, summary.duration, latency:percentile(99),
                         errors.status, errors.connect + errors.write + errors.timeout))
end
